"""Every command, extra and build tool, briefly. `make test-lowest` runs this on the lowest versions that we allow."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nanobind
import numpy as np
import pytest
from distributed import Client
from typer.main import get_command
from typer.testing import CliRunner

import gpudec
from gpudec.cli.app import app

ROOT = Path(__file__).parents[1]
CODE = "standard-tb-v4-m5"
LINK = "G=7,5 crc=0x11021 K=16 zt sync=0x1ACFFC1D"
# A command line, and a text that it prints or a file that it writes.
USES = [
    (f"sweep {CODE} --ebn0 2:3:1 --errors 20 --method ml,wava --max-list 8 --max-time 1m", CODE),
    (f"sweep {CODE} --target-fer 1e-2 --errors 20 --json", "snr_db"),
    ("show run.h5", CODE),
    ("show run.h5 --csv", "fer_low"),
    ("plot run.h5 -o fer.png --bounds", Path("fer.png")),
    ("plot run.h5 -o ranks.svg --kind rank-distribution", Path("ranks.svg")),
    ("merge run.h5 -o all.h5", Path("all.h5")),
    ("replay run.h5 --snr 3", CODE),
    (f"encode {CODE} messages.npy --bpsk -o words.mat", Path("words.mat")),
    (f"decode {CODE} llr.npy -o bits.h5 --status status.csv", Path("bits.h5")),
    (f"find '{LINK}' link.npy", "0 "),
    ("codes", "standard-tb"),
    ("codes 'G=7,5 crc=0x9 K=20 tb' -o trellis.png", Path("trellis.png")),
    ("design 'G=7,5 K=20 zt' --degree 3", "0x"),
    ("puncture 'G=15,17 K=12 N=20 zt' --rounds 2", "puncture_at="),
    (f"spectrum {CODE} --csv", "weight"),
    ("bounds 128 86 --snr 4,5 --json", "rcu"),
    ("bounds --gap run.h5 --fer 1e-2", CODE),
    (f"estimate {CODE} --snr 7 --samples 200 --json", "standard_error"),
    ("doctor", "Processor"),
    (f"bench {CODE} --seconds 0.1 --threads 1 --json", CODE),
]
COMMANDS = sorted(get_command(app).commands)


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def run(*command, cwd=ROOT):
    ended = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout[-3000:] + ended.stderr[-3000:]
    return ended.stdout


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke")
    code = gpudec.Code.parse(CODE)
    messages = np.random.default_rng(0).integers(0, 2, (3, code.message_length))
    np.save(folder / "messages.npy", messages)
    np.save(folder / "llr.npy", 1 - 2.0 * code.encode(messages))
    np.save(folder / "link.npy", 1 - 2.0 * gpudec.Link.parse(LINK).encode(messages[:, :16]).ravel())
    gpudec.sweep(code, [3, 4, 5], errors=20, out=folder / "run.h5", quiet=True)
    return folder


def test_no_command_is_left_out():
    assert sorted({line.split()[0] for line, _ in USES}) == COMMANDS


@pytest.mark.parametrize(("line", "outcome"), USES, ids=[line for line, _ in USES])
def test_a_command_runs(line, outcome, inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    ended = invoke(line)
    assert ended.exit_code == 0, ended.output
    assert outcome.stat().st_size if isinstance(outcome, Path) else outcome in ended.output


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_explains_itself_and_refuses_an_unknown_flag(command):
    assert f"gpudec {command}" in invoke(f"{command} --help").output
    assert invoke(f"{command} --no-such-flag").exit_code == 2


def test_the_program_starts():
    assert gpudec.__version__ in run(sys.executable, "-m", "gpudec.cli", "--version")


def test_the_pandas_extra(inputs):
    assert gpudec.load(inputs / "run.h5").to_dataframe()["frame_errors"].tolist() == [20, 20, 20]


def test_the_cluster_extra(inputs):
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=1, **local) as client:
        assert gpudec.sweep(CODE, 3, errors=20, client=client, quiet=True) == gpudec.load(inputs / "run.h5")[:1]


def test_the_build_tools_accept_the_project(tmp_path):
    """A wheel without its native code, and the bindings as far as the compiler's checks, which takes only seconds."""
    settings = {"wheel.cmake": "false"}
    build = f"from scikit_build_core.build import build_wheel; build_wheel({str(tmp_path)!r}, {settings})"
    run(sys.executable, "-c", build)
    assert list(tmp_path.glob(f"gpudec-{gpudec.__version__}-*.whl"))

    options = {"Python_EXECUTABLE": sys.executable, "nanobind_DIR": nanobind.cmake_dir()}
    options["CMAKE_EXPORT_COMPILE_COMMANDS"] = "ON"
    defines = [f"-D{name}={value}" for name, value in options.items()]
    cmake = shutil.which("cmake", path=Path(sys.executable).parent) or "cmake"
    run(cmake, "-S", ROOT, "-B", tmp_path, *defines)
    units = json.loads((tmp_path / "compile_commands.json").read_text())
    bindings = [unit for unit in units if ROOT / "kernels" in Path(unit["file"]).parents and uses_nanobind(unit)]
    assert bindings
    for unit in bindings:
        run(*shlex.split(unit["command"]), "-fsyntax-only", cwd=unit["directory"])


def uses_nanobind(unit):
    text = Path(unit["file"]).read_text()
    return "nanobind" in text or "NB_MODULE" in text
