"""Results in whatever form a caller has them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from gpudec.errors import InputError
from gpudec.results.collection import Results, several
from gpudec.results.crossing import Crossing
from gpudec.results.record import Record
from gpudec.results.storage.files import load
from gpudec.system.paths import PathLike

Source = Record | Crossing | PathLike | Iterable[Any]
"""A record, a search's crossing or a results file, or any number of them, also in lists."""


def records_of(source: Source) -> Results[Record]:
    """The records that `source` holds, with those of its files last."""
    records: Results[Record] = Results()
    paths: list[PathLike] = []

    def gather(item: Any) -> None:
        if isinstance(item, Record):
            records.append(item)
        elif isinstance(item, str | os.PathLike):
            paths.append(item)
        elif isinstance(item, Crossing):
            records.extend(item.points)
        elif isinstance(item, Mapping):
            gather(list(item.values()))
        elif hasattr(item, "columns") or ((parts := several(item)) and parts[0] is item):  # a DataFrame, or no list
            raise InputError(f"Give points, estimates or the paths of results files, not {type(item).__name__}.")
        else:
            for part in parts:
                gather(part)

    gather(source)
    return records + load(paths) if paths else records
