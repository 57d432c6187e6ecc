"""`gpudec puncture`."""

import dataclasses
import json
from typing import Annotated

import typer

from gpudec.analysis import PuncturingDesign, design_puncturing
from gpudec.cli.shared.columns import CodeWords, print_table
from gpudec.cli.shared.common import JsonOption, SeedOption, ThreadsOption, progress_bar


def puncture(
    words: CodeWords,
    length: Annotated[
        int | None, typer.Option("--length", "-n", metavar="N", help="Bits to send (default: the code's own N).")
    ] = None,
    snr: Annotated[
        float | None, typer.Option("--snr", metavar="DB", help="Rank by the union bound at this SNR, not by distance.")
    ] = None,
    max_weight: Annotated[
        int | None, typer.Option("--max-weight", "-w", metavar="W", help="The last weight that counts.")
    ] = None,
    rounds: Annotated[int, typer.Option("--rounds", metavar="N", help="Patterns to count exactly.")] = 12,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search for a better puncturing pattern than the even one, or than a code's own.

    Examples:
      gpudec puncture 'G=133,171 crc=0x43 K=32 N=64 tb'
      gpudec puncture 'G=133,171 crc=0x11021 K=64 zt' --length 128 --snr 5 --rounds 30
    """
    with progress_bar("Trying patterns") as progress:
        design = design_puncturing(
            " ".join(words),
            length,
            snr_db=snr,
            max_weight=max_weight,
            rounds=rounds,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if as_json:
        fields = {field.name: getattr(design, field.name) for field in dataclasses.fields(design)}
        summary = {"code": design.code.description, "d_min": design.d_min, "multiplicity": design.multiplicity}
        print(json.dumps(fields | summary | {"puncture_at": design.code.puncture_at}))
    else:
        _print_report(design)


def _print_report(design: PuncturingDesign) -> None:
    found, start = design.spectrum, design.start_spectrum
    print(f"{design.code.description}  (N={design.code.block_length})")
    verdict = "No better pattern was found" if found == start else "Best pattern found"
    print(f"{verdict}: d_min {design.d_min}, multiplicity {design.multiplicity:,}")
    if design.snr_db is not None:
        print(
            f"Union bound at {design.snr_db:g} dB, up to weight {design.max_weight}: "
            f"{design.union_bound:.4e}, from {design.start_union_bound:.4e}"
        )
    print()
    rows = [{"weight": w, "start": start.get(w, 0), "found": found.get(w, 0)} for w in sorted(start | found)]
    whole = "{:,}".format
    print_table(rows, {"weight": ("weight", str), "start": ("at the start", whole), "found": ("found", whole)})
