import typer

from gpudec.cli.shared import records
from gpudec.cli.shared.common import (
    err,
)
from gpudec.cli.shared.output import ColumnsOption, CsvOption, JsonOption, LatexOption, Output
from gpudec.results import RECORD_COLUMNS


def show(
    context: typer.Context,
    files: records.FilesArgument,
    code: records.CodeFilter = None,
    method: records.MethodFilter = None,
    snr: records.SnrFilter = None,
    ebn0: records.Ebn0Filter = None,
    esn0: records.Esn0Filter = None,
    seed: records.SeedFilter = None,
    max_list: records.MaxListFilter = None,
    label: records.LabelFilter = None,
    channel: records.ChannelFilter = None,
    min_confidence: records.ConfidenceFilter = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
) -> None:
    """Print the points of results files, also while a sweep writes them.

    Examples:
      gpudec show run.h5
      gpudec show run.h5 --columns +ber
      gpudec show run.h5 --columns ebn0,fer,interval --latex > table.tex
      gpudec show *.h5 --code 'standard-tb-*' --snr 5 --csv > table.csv
    """
    form = Output(as_json, as_csv, as_latex, columns)
    form.check(RECORD_COLUMNS)
    results = records.select(files, context)
    if not results:
        err.print("There are no such points.")
    form.print_results(results)
