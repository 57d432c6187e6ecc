from gpudec.cli.shared import records
from gpudec.cli.shared.common import CsvOption, JsonOption, err


def show(
    files: records.FilesArgument,
    code: records.CodeFilter = None,
    method: records.MethodFilter = None,
    snr: records.SnrFilter = None,
    ebn0: records.Ebn0Filter = None,
    seed: records.SeedFilter = None,
    max_list: records.MaxListFilter = None,
    label: records.LabelFilter = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Print the points of results files, also while a sweep writes them.

    Examples:
      gpudec show run.h5
      gpudec show *.h5 --code 'standard-tb-*' --snr 5 --csv > table.csv
    """
    records.check_one_format(as_json, as_csv)
    results = records.select(files, code, method, snr, ebn0, seed, max_list, label)
    if not results:
        err.print("There are no such points.")
    records.print_results(results, as_json, as_csv)
