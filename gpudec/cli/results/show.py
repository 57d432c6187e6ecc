from typing import Any

import typer

from gpudec.cli.shared import records
from gpudec.cli.shared.common import err
from gpudec.cli.shared.output import ColumnsOption, CsvOption, JsonOption, LatexOption, Output
from gpudec.results import RECORD_COLUMNS


@records.with_filters
def show(
    context: typer.Context,
    files: records.CurvesArgument,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
    **_filters: Any,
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
