"""The package as it is shipped, and the native code under other compilers' eyes."""

import os
import platform
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SANITIZED_TESTS = [
    "tests/codes/test_description.py",
    "tests/codes/test_encoding.py",
    "tests/framefiles/test_text.py",
    "tests/decoding/test_brute_force.py",
    "tests/decoding/test_api.py",
    "tests/decoding/test_extremes.py::test_no_shape_of_input_overflows_the_metrics",
    "tests/decoding/test_channel.py::test_every_instruction_set_gives_the_same_bits",
    "tests/decoding/test_real_codes.py::test_16_bit_metrics_never_overflow",
    "tests/decoding/backends/cuda/test_against_cpu.py::test_every_method_gives_the_results_of_the_cpu",
    "tests/analysis/distances/test_spectra.py",
]


def run(*command, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout[-3000:] + ended.stderr[-3000:]
    return ended.stdout


def installed_python(site):
    """Python with the dependencies of this environment, but only the gpudec in `site`: -S skips editable installs."""
    paths = [str(site), *(path for path in sys.path if path.endswith("site-packages"))]
    return [sys.executable, "-S"], os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


@pytest.mark.skipif(sys.platform != "linux", reason="needs GCC's sanitizers")
def test_a_wheel_built_from_the_sdist_runs_clean_under_asan_and_ubsan(tmp_path):
    options = [f"-Ccmake.define.GPUDEC_{name}=ON" for name in ("SANITIZE", "SPLIT16")]
    run(
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        *options,
        "--outdir",
        tmp_path,
        ROOT,
        env=os.environ | {"CXX": "g++"},
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    python, environment = installed_python(site)
    libraries = [run("g++", f"-print-file-name={name}").strip() for name in ("libasan.so", "libstdc++.so")]
    environment |= {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": "detect_leaks=0", "GPUDEC_TEST_SANITIZE": "1"}
    outside = {"cwd": tmp_path, "env": environment}

    where = "import gpudec.decoding.backends.cuda.program.source as s, gpudec._cpu as c"
    where += "; print(s.kernel_folder(), *c.instruction_sets())"
    folder, *instruction_sets = run(*python, "-c", where, **outside).split()
    assert (Path(folder), instruction_sets[-1]) == (site / "gpudec" / "kernels", "split16")
    assert "standard-tb-v4-m5" in run(
        *python, "-m", "gpudec.cli", "sweep", "standard-tb-v4-m5", "--snr", "3", **outside
    )

    for folder in ("tests", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    pytest_command = *python, "-m", "pytest", "-q", "-x", "-s", "-k", "not SSE2 and not block_global"
    assert " passed" in run(*pytest_command, *SANITIZED_TESTS, **outside)


@pytest.mark.parametrize("compiler", ["aarch64-linux-gnu-g++", "clang++"])
def test_the_kernels_compile_without_warnings_elsewhere(compiler):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    unit = "avx512" if compiler == "clang++" and platform.machine() == "x86_64" else "baseline"
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Wno-psabi", "-Werror", "-S", "-o", "-", "-I", ROOT / "kernels"]
    assert "make_engine" in run(compiler, *flags, ROOT / "kernels" / "cpu" / "isa" / f"{unit}.cpp")
