"""Names that a release exported from one package and that now live in another. They stay importable from the first."""

import importlib
from collections.abc import Callable
from typing import Any

MOVED = {
    "gpudec.analysis": {"gap_to_bound": "gpudec.results"},
    "gpudec.codes": {"plot_trellis": "gpudec.plots"},
    "gpudec.decoding": dict.fromkeys(("Benchmark", "benchmark"), "gpudec.simulation"),
    "gpudec.results": dict.fromkeys(
        ("plot_ber", "plot_fer", "plot_mean_rank", "plot_rank_distribution"), "gpudec.plots"
    ),
}


def old_routes(package: str, exported: list[str]) -> Callable[[str], Any]:
    """Add the names that left `package` to its `__all__`, and return the `__getattr__` that finds them.

    They are found only when asked for, since their new packages import the old ones.
    """
    exported += MOVED[package]

    def find(name: str) -> Any:
        if name not in MOVED[package]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(MOVED[package][name]), name)

    return find
