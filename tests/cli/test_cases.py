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


def test_a_short_stream(cases):
    result = run("decode", "G=171,133", str(cases / "stream.txt"), "--hard", "--continuous")
    assert "".join(result.stdout.split()) == "10110011100011110100110101110010"


def test_warnings(cases):
    said = run("decode", "ccsds-r12 K=32", str(cases / "uninverted.txt"), "--hard").stderr
    assert "no inversion of output 1: use the code 'G=171,133 K=32 zt'" in said
    said = run("decode", "lte-pdcch", str(cases / "other-masks.csv")).stderr
    assert "8 of 8 frame(s) passed the CRC only after" in said


@pytest.mark.parametrize(
    ("name", "code", "order", "digits"),
    [
        (
            "whitened.txt",
            "G=17,13 crc=0x100065B crc_init=0x555555 scramble=0xB14BEA85BCE5660D K=40 zt",
            "lsb",
            "0003424c45\n",
        ),
        ("long-tail.u8", "G=161,127 form=reversed K=8 tail=8 zt", "msb", "a5\n" * 7),
    ],
)
def test_bytes_out(cases, name, code, order, digits):
    assert run("decode", code, str(cases / name), "--hard", "--to", "hex", "--bit-order", order).stdout == digits
