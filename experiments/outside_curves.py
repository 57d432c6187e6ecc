"""Compare simulated error rates and list ranks with those published by Yang et al. and by AFF3CT.

    python experiments/outside_curves.py ../shared/reference
    python experiments/outside_curves.py ../shared/reference --undetected

Each comparison is a z-score: the difference in units of its standard error, which counts both sides' sampling error.
"""

import argparse
import csv
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gpudec

Row = dict[str, str]

FEWEST_FRAMES = 200
FEWEST_ERRORS = 10
UNDETECTED_FRAMES, UNDETECTED_PRECISION = 20_000_000, 0.02


class Comparison(NamedTuple):
    quantity: str
    ours: float
    theirs: float
    z: float


class Line(NamedTuple):
    source: str
    row: Row
    frames: int | None
    found: Comparison


def read_rows(path: Path) -> list[Row]:
    with path.open() as file:
        return list(csv.DictReader(file))


def code_of(row: Row) -> gpudec.Code:
    # Yang lists parity checks in the order of sending, and H lists them the other way round.
    checks = ",".join(reversed(row.get("parity_checks", "").split()))
    encoder = f"H={checks}" if checks else f"G={','.join(row['generators'].split())}"
    feedback = f"feedback={row['feedback']}" if row.get("feedback") else ""
    return gpudec.Code.parse(f"{encoder} {feedback} crc={row['crc'] or 1} K={row['k']} {row['termination']}")


def their_frames(row: Row) -> float:
    """Where the source gives only rates: the fewest frames, with 100 errors or more, that yield its six digits."""
    if row["frames"]:
        return float(row["frames"])
    rates = np.array([float(row[name]) for name in ("fer", "p_error_list1", "p_erasure_list1")])
    frames = np.rint(np.arange(100, 200_000) / rates[0])
    counts = np.outer(frames, rates)
    return float(frames[np.argmax((np.abs(counts - np.rint(counts)) <= 1e-5 * counts).all(axis=1))])


def compare_fer(errors: int, frames: int, row: Row, column: str = "fer", quantity: str = "FER") -> Comparison:
    """On the arcsine scale, where a count's variance does not depend on its rate."""
    ours, theirs = errors / frames, float(row[column])
    difference = 2 * (math.asin(math.sqrt(ours)) - math.asin(math.sqrt(theirs)))
    return Comparison(quantity, ours, theirs, difference / math.sqrt(1 / frames + 1 / their_frames(row)))


def compare_rank(point: gpudec.Point, spread: float, row: Row) -> Comparison:
    theirs = float(row["mean_list_rank"])
    z = (point.mean_rank - theirs) / (spread * math.sqrt(1 / point.frames + 1 / their_frames(row)))
    return Comparison("mean rank", point.mean_rank, theirs, z)


def compare_with_yang(row: Row, frames: int) -> Iterator[Comparison]:
    """Their ranks count every path, as `single` does, and their FER leaves out erasures."""
    (point,) = gpudec.sweep(
        code_of(row),
        [float(row["snr_db"])],
        errors=None,
        max_frames=frames,
        method="single",
        max_list=int(row["max_list"]) if row["max_list"] else None,
        quiet=True,
    )
    if frames * float(row["fer"]) >= FEWEST_ERRORS:
        yield compare_fer(point.frame_errors - point.erasures, frames, row)
    # Where the source gives no spread, that of our own ranks stands in.
    spread = float(row["std_list_rank"] or np.sqrt(np.cov(gpudec.RANK_EDGES, fweights=point.rank_histogram)))
    if row["mean_list_rank"] and spread:
        yield compare_rank(point, spread, row)


def compare_with_aff3ct(row: Row, frames: int) -> Iterator[Comparison]:
    """AFF3CT falls back on the best path, and counts a frame only if its message is wrong."""
    code = code_of(row)
    if frames * float(row["fer"]) >= FEWEST_ERRORS:
        job = gpudec.Job(code, code.snr_db(float(row["ebn0_db"])))
        messages, received = gpudec.generate_frames(job, np.arange(frames))
        result = gpudec.decode(code, received, max_list=int(row["max_list"]))
        yield compare_fer(int((result.bits != messages).any(axis=1).sum()), frames, row)


def compare_undetected(rows: list[Row], frames: int) -> Iterator[tuple[Row, Comparison]]:
    """One code at one SNR, with every list limit from one sweep. Rows share frames on both sides, and so their luck."""
    limits = [int(row["max_list"]) for row in rows]
    code, snr_db = code_of(rows[0]), float(rows[0]["snr_db"])
    points = gpudec.sweep(code, snr_db, errors=None, max_frames=frames, max_list=limits, quiet=True)
    for row, limit in zip(rows, limits, strict=True):
        (point,) = points.filter(max_list=limit)
        for quantity, column, errors in (
            ("undetected", "p_undetected", point.undetected_errors),
            ("erasures", "p_erasure", point.erasures),
        ):
            if min(frames, their_frames(row)) * float(row[column]) >= FEWEST_ERRORS:
                yield row, compare_fer(errors, frames, row, column, quantity)
        if spread := float(np.sqrt(np.cov(gpudec.RANK_EDGES, fweights=point.rank_histogram))):
            yield row, compare_rank(point, spread, row)


def compare_estimates(rows: list[Row], precision: float) -> Iterator[tuple[Row, Comparison]]:
    """The same undetected rates, estimated."""
    limits = [int(row["max_list"]) for row in rows]
    code, snr_db = code_of(rows[0]), float(rows[0]["snr_db"])
    found = gpudec.estimate_fer(code, snr_db, max_list=limits, count="undetected", precision=precision, quiet=True)
    for row, limit in zip(rows, limits, strict=True):
        (estimate,), theirs = found.filter(max_list=limit), float(row["p_undetected"])
        z = (estimate.uer - theirs) / math.sqrt(estimate.uer_standard_error**2 + estimate.uer / their_frames(row))
        yield row, Comparison("undetected, estimated", estimate.uer, theirs, z)


def affordable_frames(row: Row, effort: float) -> int:
    """Frames for about equal work at every point. The count is fixed beforehand, so it cannot bias a rate."""
    rank = float(row.get("mean_list_rank") or min(int(row["max_list"] or 32), 32))
    work = 4 + 2 ** int(row["v"]) * min(0.03 + 0.3 * (rank - 1), 0.4) + 0.6 * rank
    return int(min(effort * 250_000 / work, 100_000 * effort))


def curves(reference: Path, effort: float) -> Iterator[Line]:
    cases = [("Yang", row, compare_with_yang) for row in read_rows(reference / "yang_curves.csv")]
    others = read_rows(reference / "other_curves.csv")
    cases += [("AFF3CT", row, compare_with_aff3ct) for row in others if row["curve"].startswith("aff3ct")]
    for source, row, compare in cases:
        frames = affordable_frames(row, effort)
        for found in compare(row, frames) if frames >= FEWEST_FRAMES else ():
            yield Line(source, row, frames, found)


def list_limits(reference: Path, effort: float) -> Iterator[Line]:
    rows, frames = read_rows(reference / "field" / "undetected.csv"), int(effort * UNDETECTED_FRAMES)
    for row, found in compare_undetected(rows, frames):
        yield Line(row["source"], row, frames, found)
    for row, found in compare_estimates(rows, UNDETECTED_PRECISION / math.sqrt(effort)):
        yield Line(row["source"], row, None, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path, help="the folder with yang_curves.csv and other_curves.csv")
    parser.add_argument("--effort", type=float, default=1, help="scales the frames of each point")
    parser.add_argument("--undetected", action="store_true", help="compare with field/undetected.csv instead")
    options = parser.parse_args()
    scores = defaultdict(list)
    table = csv.writer(sys.stdout)
    table.writerow(["source", "code", "snr_db", "max_list", "frames", *Comparison._fields])
    for source, row, frames, found in (list_limits if options.undetected else curves)(
        options.reference, options.effort
    ):
        figures = (f"{figure:.4g}" for figure in found[1:])
        table.writerow([source, code_of(row), row["snr_db"], row["max_list"], frames, found.quantity, *figures])
        scores[f"{source} {row['termination']} {found.quantity}"].append(found.z)
    for group, found_scores in scores.items():
        z = np.array(found_scores)
        print(
            f"{group}: {len(z)} points, z has mean {z.mean():+.2f} and RMS {np.sqrt(np.mean(z**2)):.2f}; "
            f"{np.sum(abs(z) > 3)} beyond 3, the largest {abs(z).max():.1f}",
            file=sys.stderr,
        )


if __name__ == "__main__":
    main()
