"""Small files of the kinds that users of other decoders report, which lie outside the repository."""

import numpy as np
import pytest

from gpudec import read_frames
from tests.cli.test_frames import run

CODE = "G=133,171 crc=0x11D K=24 zt"


@pytest.fixture
def cases(reference):
    if not (reference.parent / "cases").is_dir():
        pytest.skip("../shared/cases is absent")
    return reference.parent / "cases"


@pytest.mark.parametrize(
    ("arguments", "frames"),
    [
        *((name, 12) for name in ("clean.csv", "appended.npy", "bpsk.cf32", "soft.wav")),
        *((f"octave-{name}", 12) for name in ("default.mat", "int8.txt", "two.txt", "struct.mat")),
        ("three-bit.csv --offset-binary 3", 12),
        ("counter-column.csv", 1),
    ],
)
def test_files_that_hold_the_messages(cases, arguments, frames):
    name, *options = arguments.split()
    result = run("decode", CODE, str(cases / name), *options)
    assert result.stdout.replace(" ", "").split() == (cases / "messages.txt").read_text().split()[:frames]
    assert "Warning" not in result.stderr


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("empty-last-column.csv", "empty cell in column 77 ('75')"),
        ("empty-row.csv", "Line 5"),
        ("three-bit.csv", "--offset-binary 3"),
        ("other-length.npz", "shape (12, 70)"),
    ],
)
def test_files_that_get_a_message(cases, name, cause):
    assert cause in run("decode", CODE, str(cases / name), status=1).stderr


def test_a_matlab_file_that_also_holds_an_object(cases):
    with read_frames(cases / "matlab-with-string.mat", 3, variable="a") as frames:
        assert np.concatenate(list(frames)).tolist() == [[1, 2, 3]]


def test_a_byte_as_hex():
    assert run("encode", "G=7,5 K=8 truncated", "-", "--from", "hex", "--to", "hex", stdin="A5").stdout == "e2f8\n"
    assert run("decode", "G=7,5 K=8 truncated", "-", "--from", "hex", "--to", "hex", stdin="e2f8").stdout == "a5\n"
