"""What the Makefile installs, read from pyproject.toml and the machine.

build    Print the build requirements.
lowest   Print the build requirements, the dependencies and the CPU extras, each pinned to its lower bound.
python   Succeed on the oldest Python that gpudec allows. Later ones have no wheels of the lowest versions.
cuda     Print the major CUDA version that suits the driver.
"""

import ctypes
import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
BUILD = PYPROJECT["build-system"]["requires"]


def pinned(requirement: str) -> str:
    if ">=" not in requirement:
        sys.exit(f"{requirement} has no lower bound in pyproject.toml.")
    return requirement.replace(">=", "==", 1)


def lowest() -> list[str]:
    # CuPy needs NumPy 2, so the CUDA extras cannot join the lowest NumPy.
    offered = PROJECT["optional-dependencies"]
    extras = [needs for name, needs in offered.items() if not re.match("cuda|docs|test|dev", name)]
    return [pinned(requirement) for needs in (BUILD, PROJECT["dependencies"], *extras) for requirement in needs]


def require_oldest_python() -> None:
    oldest = PROJECT["requires-python"].removeprefix(">=")
    if f"{sys.version_info.major}.{sys.version_info.minor}" != oldest:
        sys.exit(f"The lowest versions were not tested: that needs Python {oldest}.")


def cuda_version() -> int:
    version = ctypes.c_int()  # 1000·major + 10·minor
    try:
        ctypes.CDLL("libcuda.so.1").cuDriverGetVersion(ctypes.byref(version))
    except OSError as error:
        sys.exit(f"No test can run on a device: there is no NVIDIA driver ({error}).")
    offered = [int(name.removeprefix("cuda")) for name in PROJECT["optional-dependencies"] if name.startswith("cuda")]
    suitable = [major for major in offered if major <= version.value // 1000]
    if not suitable:
        sys.exit(f"No test can run on a device: the driver is for CUDA {version.value // 1000}, below {min(offered)}.")
    return max(suitable)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["build"]:
            print(*BUILD, sep="\n")
        case ["lowest"]:
            print(*lowest(), sep="\n")
        case ["python"]:
            require_oldest_python()
        case ["cuda"]:
            print(cuda_version())
        case _:
            sys.exit(__doc__)
