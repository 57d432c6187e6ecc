"""The package as it is shipped, and the native code under other compilers' eyes."""

import os
import platform
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from gpudec import _cpu

ROOT = Path(__file__).parents[1]
SANITIZED_TESTS = [
    "tests/codes/test_description.py::test_any_text_gives_a_working_code_or_our_own_error",
    "tests/codes/test_encoding.py::test_small_codes_equal_the_reference",
    "tests/codes/test_encoding.py::test_short_frames_and_extremes_equal_the_reference",
    "tests/codes/test_encoding.py::test_shapes_and_types",
    "tests/decoding/test_brute_force.py",
    "tests/decoding/test_api.py",
    "tests/decoding/lists/test_extremes.py::test_no_shape_of_input_overflows_the_metrics",
    "tests/decoding/test_channel.py::test_every_instruction_set_gives_the_same_bits",
    "tests/decoding/lists/test_real_codes.py::test_16_bit_metrics_never_overflow",
    "tests/decoding/lists/test_early_exit.py::test_that_holds_for_small_codes_of_every_kind",
    "tests/decoding/lists/test_early_exit.py::test_a_quiet_cut_lets_most_frames_leave_in_the_first_pass",
    "tests/decoding/lists/test_several_limits.py",
    "tests/decoding/lists/test_short_lists.py::test_every_form_of_the_walk_finds_what_the_long_list_finds",
    "tests/decoding/lists/test_confidence.py::test_codes_whose_lists_end_long_before_their_last_path",
    "tests/decoding/lists/test_confidence.py::test_known_bits_erased_frames_and_huge_values",
    "tests/decoding/test_channel_models.py::test_every_instruction_set_gives_the_same_bits",
    "tests/decoding/soft/test_algorithms.py::test_the_exact_algorithms_equal_brute_force",
    "tests/links/test_kernels.py::test_the_peaks_are_those_of_the_plain_correlation",
    "tests/sanitized_cuda.py",
    "tests/analysis/distances/test_spectra.py",
    "tests/simulation/sampling/test_draws.py::test_cells_that_are_too_large_to_take_whole_and_wide_stages",
    "tests/simulation/sampling/test_events.py::test_paths_are_drawn_and_summed_by_their_terms",
    "tests/simulation/sampling/test_events.py::test_the_weights_of_a_mixture_give_the_channel_back",
    "tests/decoding/soft/test_algorithms.py::test_a_list_holds_every_codeword_up_to_its_limit",
]
UNITS = {"AVX-512-VBMI2": "avx512", "AVX-512": "avx512", "AVX2": "avx2", "SSE2": "baseline"}
# Shorter records of each allocation, and less freed memory held back, speed NumPy up.
ASAN_OPTIONS = "detect_leaks=0:malloc_context_size=2:quarantine_size_mb=32"


def run(*command, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout[-3000:] + ended.stderr[-3000:]
    return ended.stdout


def installed_python(site):
    """Python with the dependencies of this environment, but only the gpudec in `site`: -S skips editable installs."""
    paths = [str(site), *(path for path in sys.path if path.endswith("site-packages"))]
    return [sys.executable, "-S"], os.environ | {"PYTHONPATH": os.pathsep.join(paths), "PYTEST_ADDOPTS": ""}


@pytest.mark.skipif(sys.platform != "linux", reason="needs GCC's sanitizers")
def test_a_wheel_built_from_the_sdist_runs_clean_under_asan_and_ubsan(tmp_path):
    """The instruction sets share their source, so the best one here and split16 stand for all."""
    best = _cpu.instruction_sets()[0]
    idle = {name: unit for name, unit in UNITS.items() if best in UNITS and unit != UNITS[best]}
    defines = {"SANITIZE": "ON", "SPLIT16": "ON", "IDLE_UNITS": ";".join(set(idle.values()))}
    options = [f"-Ccmake.define.GPUDEC_{name}={value}" for name, value in defines.items() if value]
    build = sys.executable, "-m", "build", "--no-isolation", *options, "--outdir", tmp_path, ROOT
    run(*build, env=os.environ | {"CXX": "g++"})
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    python, environment = installed_python(site)
    libraries = [run("g++", f"-print-file-name={name}").strip() for name in ("libasan.so", "libstdc++.so")]
    environment |= {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": ASAN_OPTIONS, "GPUDEC_TEST_SANITIZE": "1"}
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
    wanted = " and ".join(f"not {name}" for name in idle)
    report = run(*python, "-m", "pytest", "-q", "-x", "-s", "--durations=10", "-k", wanted, *SANITIZED_TESTS, **outside)
    print(report)
    assert " passed" in report


@pytest.mark.parametrize("compiler", ["aarch64-linux-gnu-g++", "clang++"])
def test_the_kernels_compile_without_warnings_elsewhere(compiler):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    unit = "avx512" if compiler == "clang++" and platform.machine() == "x86_64" else "baseline"
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Wno-psabi", "-Werror", "-S", "-o", "-", "-I", ROOT / "kernels"]
    assert "make_engine" in run(compiler, *flags, ROOT / "kernels" / "cpu" / "isa" / f"{unit}.cpp")
