"""A list of results, with filters and conversions."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar, overload

from gpudec.channels import Channel
from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.results.curves.filters import is_pattern as is_pattern
from gpudec.results.curves.filters import matching
from gpudec.results.curves.filters import several as several
from gpudec.results.curves.grouping import Curve as Curve
from gpudec.results.estimate import Estimate
from gpudec.results.point import Point
from gpudec.results.published.point import PublishedPoint
from gpudec.results.record import LATER_FIELDS
from gpudec.results.record import Record as Record
from gpudec.results.tables.choosing import ColumnNames
from gpudec.results.tables.records import table_of
from gpudec.results.tables.table import WIDTH, Table

if TYPE_CHECKING:
    import pandas

R = TypeVar("R", bound=Record)
Other = TypeVar("Other", bound=Record)


class Results(list[R]):
    """A list of records, as `sweep` and `load` return it. Make one from any iterable of them.

    Its slices, sums and copies are `Results` too, and a notebook shows it as a table.

    Examples:
        >>> from gpudec import sweep
        >>> results = sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True)
        >>> len(results), results[-1].snr_db
        (2, 1.0)
    """

    def __init__(self, iterable: Iterable[R] = (), /) -> None:
        if isinstance(iterable, str | os.PathLike):
            raise InputError(f"Results holds records; read those of a file with load({os.fspath(iterable)!r}).")
        super().__init__(several(iterable))

    @overload
    def __getitem__(self, place: SupportsIndex) -> R: ...
    @overload
    def __getitem__(self, place: slice) -> Results[R]: ...
    def __getitem__(self, place: SupportsIndex | slice) -> R | Results[R]:
        if isinstance(place, str):
            raise InputError(f"Results is a list; for the column {place!r}, take to_dataframe()[{place!r}].")
        return Results(super().__getitem__(place)) if isinstance(place, slice) else super().__getitem__(place)

    def __add__(self, others: list[Other]) -> Results[R | Other]:  # type: ignore[override]
        return Results([*self, *several(others)])

    def __radd__(self, others: list[Other]) -> Results[R | Other]:  # type: ignore[misc]
        return Results([*others, *self]) if isinstance(others, list) else NotImplemented

    def copy(self) -> Results[R]:
        """Another list of the same records.

        Returns:
            That list.

        Examples:
            >>> Results().copy().points
            []
        """
        return Results(self)

    def _repr_html_(self) -> str | None:
        return self.table()._repr_html_() if all(isinstance(record, Record) for record in self) else None

    @property
    def points(self) -> Results[Point]:
        """The records that come from counting errors."""
        return Results(record for record in self if isinstance(record, Point))

    @property
    def estimates(self) -> Results[Estimate]:
        """The records that come from importance sampling."""
        return Results(record for record in self if isinstance(record, Estimate))

    @property
    def published(self) -> Results[PublishedPoint]:
        """The records that come from tables of others' curves."""
        return Results(record for record in self if isinstance(record, PublishedPoint))

    def filter(
        self,
        *,
        code: Code | str | Iterable[Code | str] | None = None,
        method: str | Iterable[str] | None = None,
        snr_db: float | Iterable[float] | None = None,
        ebn0_db: float | Iterable[float] | None = None,
        seed: int | Iterable[int] | None = None,
        max_list: int | str | Iterable[int | str | None] | None = None,
        label: str | Iterable[str] | None = None,
        esn0_db: float | Iterable[float] | None = None,
        channel: str | Channel | Iterable[str | Channel] | None = None,
        min_confidence: float | Iterable[float] | None = None,
        **fields: Any,
    ) -> Results[R]:
        """The records that match every option given. Each takes one value or several.

        Args:
            code: Codes, names, descriptions or shell patterns of names.
            method: Decoders.
            snr_db: SNRs, which match to the decimals that tables print.
            ebn0_db: Values of Eb/N0, likewise.
            seed: Seeds.
            max_list: List limits, or "none". An estimate with none also has the default, where that never runs out.
            label: Labels or shell patterns.
            esn0_db: Values of Es/N0.
            channel: Channels, or shell patterns of their names.
            min_confidence: Minimum confidences, with 0 for none.
            **fields: Values of any other column, such as `kind="count"` or `trusted=True`.

        Returns:
            Those records, in their order.

        Examples:
            >>> from gpudec import sweep
            >>> results = sweep("standard-tb-v4-m[34]", [1, 2], errors=5, quiet=True)
            >>> [point.code_name for point in results.filter(code="*-m4", snr_db=2)]
            ['standard-tb-v4-m4']
        """
        decibels = {"snr_db": snr_db, "ebn0_db": ebn0_db, "esn0_db": esn0_db}
        decoder = {"method": method, "max_list": max_list, "min_confidence": min_confidence}
        wanted = {"code": code, "seed": seed, "label": label, "channel": channel} | decibels | decoder | fields
        return Results(matching(self, {name: values for name, values in wanted.items() if values is not None}))

    def curves(self) -> dict[Curve, Results[R]]:
        """Group the records that differ only in their SNR.

        Returns:
            The records of each curve, by rising SNR. A key has `code`, `kind`, `method`, `max_list`, `seed`,
            `label`, `channel` and `min_confidence`.

        Examples:
            >>> from gpudec import sweep
            >>> results = sweep("standard-tb-v4-m3", [1, 2], errors=5, method=["ml", "wava"], quiet=True)
            >>> {curve.method: len(points) for curve, points in results.curves().items()}
            {'ml': 2, 'wava': 2}
        """
        curves: dict[Curve, Results[R]] = {}
        for record in self:
            curves.setdefault(Curve.of(record), Results()).append(record)
        for records in curves.values():
            records.sort(key=lambda record: record.snr_db)
        return curves

    def table(self, columns: ColumnNames = None, *, width: int = WIDTH) -> Table:
        """The table of `gpudec show`, with a section for each curve.

        Args:
            columns: Fields of the records, or "fer_interval" and "uer_interval", as a list or with commas. With a +
                before the first, they follow the usual columns.
            width: The characters that the usual columns may take.

        Returns:
            A table to print, or to show in a notebook.

        Examples:
            >>> from gpudec import sweep
            >>> print(sweep("G=7,5 K=20 zt", 3, errors=5, quiet=True).table("snr,esn0,errors"))
            G=7,5 K=20 zt, ml  (N=44, K=20)
             SNR  Es/N0  errors
            3.00  -0.01       5
        """
        return table_of(self, columns, width=width)

    def to_latex(self, columns: ColumnNames = None) -> str:
        """The records as a table for a paper, which needs the LaTeX package booktabs.

        Args:
            columns: As for `table`. The usual ones are the SNRs, the rates and their intervals.

        Returns:
            A `tabular`.

        Examples:
            >>> from gpudec import sweep
            >>> print(sweep("G=7,5 K=20 zt", 3, errors=5, quiet=True).to_latex("snr,errors").splitlines()[-3])
            $3.00$ & $5$ \\\\
        """
        return table_of(self, columns, brief=True).latex()

    def to_dataframe(self) -> pandas.DataFrame:
        """The records as a table. It needs pandas.

        Returns:
            One row for each record, with the columns of `gpudec show --csv`.

        Examples:
            >>> from gpudec import sweep
            >>> sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True).to_dataframe()["frame_errors"].tolist()
            [5, 5]
        """
        try:
            import pandas
        except ImportError:
            raise InputError("A DataFrame needs pandas: pip install pandas.") from None
        table = pandas.DataFrame([record.to_dict() for record in self])
        return table[sorted(table.columns, key=LATER_FIELDS.__contains__)]


def in_order(records: Iterable[R]) -> Results[R]:
    """By curve, with m2 before m10 and published ones last, and then by SNR."""

    def place(record: Record) -> tuple[Any, ...]:
        curve = Curve.of(record)
        if isinstance(record, PublishedPoint):
            return True, record.source, _natural(record.label), _natural(record.code_name), *curve, record.snr_db
        return False, _natural(record.code_name), *curve._replace(label=""), curve.rest, record.snr_db

    return Results(sorted(records, key=place))


@functools.lru_cache(maxsize=4096)
def _natural(name: str) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name)
