from gpudec.cli import selection
from gpudec.cli.common import CsvOption, JsonOption, err


def show(
    files: selection.FilesArgument,
    code: selection.CodeFilter = None,
    method: selection.MethodFilter = None,
    snr: selection.SnrFilter = None,
    ebn0: selection.Ebn0Filter = None,
    seed: selection.SeedFilter = None,
    max_list: selection.MaxListFilter = None,
    label: selection.LabelFilter = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Print the points of results files, also while a sweep writes them.

    Examples:
      gpudec show run.h5
      gpudec show *.h5 --code 'standard-tb-*' --snr 5 --csv > table.csv
    """
    selection.check_one_format(as_json, as_csv)
    results = selection.select(files, code, method, snr, ebn0, seed, max_list, label)
    if not results:
        err.print("There are no such points.")
    selection.print_results(results, as_json, as_csv)
