"""`gpudec puncture`."""

import dataclasses
import json
from typing import Annotated

import typer

from gpudec import InputError
from gpudec.analysis import PuncturingDesign, design_puncturing
from gpudec.cli.analysis.advice import naming_options
from gpudec.cli.shared.common import (
    CodeWords,
    SeedOption,
    ThreadsOption,
    progress_bar,
)
from gpudec.cli.shared.output import (
    ColumnsOption,
    CsvOption,
    Field,
    Fields,
    JsonOption,
    LatexOption,
    Output,
    print_text,
)
from gpudec.cli.shared.scales import (
    Ebn0Option,
    Esn0Option,
    RankingSnrOption,
    one_snr,
    snr_row,
    snr_text,
)
from gpudec.codes import Code

_FIELDS: Fields = {
    "weight": Field("weight"),
    "start": Field("at the start", "{:,}".format),
    "found": Field("found", "{:,}".format),
}


def puncture(
    words: CodeWords,
    length: Annotated[
        int | None, typer.Option("--length", "-n", metavar="N", help="Bits to send (default: the code's own N).")
    ] = None,
    snr: RankingSnrOption = None,
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    max_weight: Annotated[
        int | None, typer.Option("--max-weight", "-w", metavar="W", help="The last weight that counts.")
    ] = None,
    rounds: Annotated[int, typer.Option("--rounds", metavar="N", help="Patterns to count exactly.")] = 12,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
) -> None:
    """Search for a better puncturing pattern than the even one, or than a code's own.

    Examples:
      gpudec puncture 'G=133,171 crc=0x43 K=32 N=64 tb'
      gpudec puncture 'G=133,171 crc=0x11021 K=64 zt' --length 128 --snr 5 --rounds 30
    """
    form = Output(as_json, as_csv, as_latex, columns)
    form.check(_FIELDS)
    if as_json and columns is not None:
        raise InputError("--columns picks from the table, and --json prints the whole design; use --csv.")
    code = Code.parse(" ".join(words))
    snr_db = one_snr(snr, ebn0, esn0, code.message_length / length if length and length > 0 else code.rate)
    with naming_options(), progress_bar("Trying patterns") as progress:
        design = design_puncturing(
            code,
            length,
            snr_db=snr_db,
            max_weight=max_weight,
            rounds=rounds,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if as_json:
        fields = {field.name: getattr(design, field.name) for field in dataclasses.fields(design)}
        summary = {"code": design.code.description, "d_min": design.d_min, "multiplicity": design.multiplicity}
        summary |= {} if snr_db is None else snr_row(snr_db, design.code.rate)
        print(json.dumps(fields | summary | {"puncture_at": design.code.puncture_at}))
        return
    if form.is_text:
        _print_report(design)
    found, start = design.spectrum, design.start_spectrum
    rows = [{"weight": w, "start": start.get(w, 0), "found": found.get(w, 0)} for w in sorted(start | found)]
    form.print_rows(rows, _FIELDS)


def _print_report(design: PuncturingDesign) -> None:
    found, start = design.spectrum, design.start_spectrum
    print(f"{design.code}  (N={design.code.block_length})")  # on one line, to be copied
    verdict = "No better pattern was found" if found == start else "Best pattern found"
    print(f"{verdict}: d_min {design.d_min}, multiplicity {design.multiplicity:,}")
    if design.snr_db is not None:
        print_text(
            f"AWGN union bound at {snr_text(design.snr_db, design.code.rate)}, up to weight {design.max_weight}: "
            f"{design.union_bound:.4e}, from {design.start_union_bound:.4e}"
        )
    print()
