"""Where a run keeps its work, and how it publishes figures and tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from matplotlib import pyplot

import gpudec

T = TypeVar("T")


@dataclass(frozen=True)
class Study:
    work: Path
    """Results files. A run that finds them goes on from there."""
    page: Path
    """The page whose tables are filled in. Figures go to a folder of the same name."""
    quick: bool

    def pick(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    @property
    def target_fer(self) -> float:
        return self.pick(1e-4, 1e-1)

    def file(self, name: str) -> Path:
        return self.work / f"{name}.h5"

    def crossing(self, code: gpudec.Code | str, file: str, method: Any = "ml", errors: int = 400) -> gpudec.Crossing:
        """Where a code reaches the target FER."""
        return gpudec.find_snr(code, self.target_fer, errors=self.pick(errors, 100), method=method, out=self.file(file))

    def estimate(self, code: gpudec.Code | str, snr_db: float) -> gpudec.Estimate:
        out, samples = self.file("far-tail"), self.pick(8000, 50)
        stored = gpudec.load(out).estimates.filter(code=code, seed=0) if out.exists() else []
        usable = [one for one in stored if one.snr_db == snr_db and one.samples >= samples]
        return usable[0] if usable else gpudec.estimate_fer(code, snr_db, samples=samples, out=out)

    def best_code(self, name: str, degree: int) -> gpudec.Code:
        """The code with its best CRC of this degree. A design can take minutes, so it is kept."""
        kept = self.work / f"{name}-degree-{degree}.txt"
        if not (kept.exists() and kept.stat().st_size):
            kept.write_text(gpudec.design_crc(name, degree=degree).code.description)
        return gpudec.Code.parse(kept.read_text())

    def save(self, figure: Any, name: str) -> None:
        figure.savefig(self.page.with_suffix("") / f"{name}.png", dpi=130)
        pyplot.close(figure)

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Replace what stands between the page's two marks of this name."""
        lines = [f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows)]
        marks = f"<!-- {name} -->\n", f"<!-- /{name} -->"
        text, found = re.subn(
            ".*?".join(marks), lambda _: "".join(lines).join(marks), self.page.read_text(), flags=re.S
        )
        if not found:
            raise SystemExit(f"{self.page} has no place for the table {name}.")
        self.page.write_text(text)


def panels(count: int = 1, width: float = 5.6) -> tuple[Any, list[Any]]:
    figure, axes = pyplot.subplots(1, count, figsize=(width * count, 4.2), layout="constrained", squeeze=False)
    return figure, list(axes[0])


def interval(value: float, low: float, high: float, digits: int = 3) -> str:
    return f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
