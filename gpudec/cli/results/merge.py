from pathlib import Path
from typing import Annotated

import typer

from gpudec import results
from gpudec.cli.shared.common import OUTPUT_FLAGS, err, printable
from gpudec.cli.shared.records import FilesArgument


def merge(
    files: FilesArgument,
    output: Annotated[
        Path, typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="What it already holds is merged in too.")
    ],
) -> None:
    """Add up results files, counting every frame once.

    Example:
      gpudec merge shard-*.h5 -o all.h5
    """
    merged = results.merge(files, out=output)
    estimates = f" and {len(merged.estimates):,} estimate(s)" if merged.estimates else ""
    frames = sum(point.frames for point in merged.points)
    err.print(printable(f"{output} holds {len(merged.points):,} point(s) with {frames:,} frames{estimates}."))
