"""Small files of the kinds that users of other decoders report, which lie outside the repository."""

import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from gpudec import decode, read_frames
from gpudec.cli.app import app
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


P, LIST = "G=171,133 crc=CRC-16/IBM-3740 K=64 zt", ("--max-list", "64")


@pytest.mark.parametrize("name", ["t_y.mat", "ser0.csv", "iq.csv", "jitter.csv", "const.csv", "n2.mat", "2n.npy"])
def test_streams_in_tables(cases, name):
    result = run("decode", "G=171,133", "--continuous", str(cases / "tables" / name))
    assert "".join(result.stdout.split()) == (cases / "tables" / "stream.right.txt").read_text().strip()
    assert "Warning" not in result.stderr


@pytest.mark.parametrize(
    "name", ["o_ascii.mat", "o_dlmz.csv", "np_cplx.txt", "o_mat2str.txt", "np_N1.npy", "py_ind.json"]
)
def test_frames_in_tables(cases, name):
    result = run("decode", "G=7,5 crc=0x43 K=16 zt", str(cases / "tables" / name))
    assert result.stdout.replace(" ", "") == (cases / "tables" / "frames.right.txt").read_text()


@pytest.mark.parametrize(
    ("arguments", "code", "named", "remedy"),
    [
        ("f2_squelch.s8", f"{P} crc_init=0", "5 of 20 frame(s) are erasures", ""),
        ("f4_noise_first.s8", P, "use the code 'G=133,171 crc", "G=133,171"),
        (
            "f5a_half.f32",
            P,
            "as 0.5 - x) and the opposite sign: add --dc-offset 0.5 and add --flip-sign",
            "--dc-offset 0.5 --flip-sign",
        ),
        ("f7a_dc_offset.s8", P, "add --dc-offset 4", "--dc-offset 48"),
        ("f7e_big_endian.f32", P, "look big-endian; add --big-endian", "--big-endian"),
        ("f7f_big_endian_int.i16", P, "look big-endian; add --big-endian", "--big-endian"),
        ("f7g_hex_generators.s8", f"{P} G=0x6d,0x4f base=16", "use the code 'G=133,171 crc", "G=133,171"),
        *(
            (name, P, "", "")
            for name in ("f7b_soft.soft", "f7c_c64.c64", "f7d_sigmf.sigmf-data", "f7d_sigmf.sigmf-meta")
        ),
        ("x06_block.s8", P, "no better than noise", "interleave=block:4"),
        ("x07_qpp.s8", P, "no better than noise", "interleave=qpp:5,86"),
        ("x08_table.s8", P, "no better than noise", "interleave=@x08_table.order.txt"),
        ("x09_scramble_ccsds.s8", P, "the scrambler ccsds", "scramble=ccsds"),
        ("x10_scramble_pn9.s8", P, "the scrambler pn9", "scramble=pn9"),
        ("x11_scramble_lfsr.s8", P, "A scrambler over the message", "scramble=lfsr:0x91:0x5C"),
        ("x12_whiten_hex.s8", P, "no better than noise", "whiten=0x0B71E4"),
        ("x13_whiten_pn9.s8", f"{P} puncture=1110", "no better than noise", "interleave=block:3 whiten=pn9"),
    ],
)
def test_recordings_of_frames(cases, monkeypatch, arguments, code, named, remedy):
    def decoded(code, *options):
        words = {word.partition("=")[0]: word for word in code.split()}  # a later word takes the place of an earlier
        code = " ".join(words.values()).replace("IBM-3740", "XMODEM" if "crc_init" in words else "IBM-3740")
        return CliRunner().invoke(app, ["decode", code, arguments, *LIST, "--to", "hex", *options])

    monkeypatch.chdir(cases / "radio")
    said = decoded(code).stderr
    assert named in said and ("crc_xor" not in said or "A scrambler" in said)
    result = (
        decoded(code, *remedy.split())
        if remedy.startswith("--")
        else decoded(f"{P if 'G=' in remedy else code} {remedy}")
    )
    right = Path(arguments).with_suffix(".right.txt").read_text().split()
    assert [line if wanted != "-" else "-" for line, wanted in zip(result.stdout.split(), right, strict=True)] == right
    assert "does not fit" not in result.stderr


def test_recordings_of_streams(cases, monkeypatch):
    def right(name):
        return Path(f"{name}.right.txt").read_text().strip()

    def decoded(code, name, *options):
        result = run("decode", code, name, "--to", "hex", *options)
        return "".join(result.stdout.split()), result.stderr

    monkeypatch.chdir(cases / "radio")
    digits, said = decoded("ccsds-r12", "f1_qpsk_slip.cs8", "--continuous", "--complex", "iq")
    assert re.search(r"slip near value 2(3,9|4,0)\d\d: a turn of 90°", said)
    assert sum(a != b for a, b in zip(digits, right("f1_qpsk_slip"), strict=True)) < 10
    said = decoded("ccsds-r12", "f1_qpsk_slip.cs8", "--continuous", "--from", "i8")[1]
    assert re.search(r"Values 2\d,\d+ to 4\d,\d+ fit no better than noise", said)
    said = decoded("ccsds-r12", "f3_swapped.s8", "--continuous")[1]
    assert "use the code 'G=133,171 invert=0'" in said and "'G=133,171 invert=1' fits just as well" in said
    said = decoded("ccsds-r12", "f5b_stream_as_frames.s8")[1]
    assert "add --continuous" in said and "--skip" not in said and "--flip-sign" not in said
    assert decoded("ccsds-r12", "f5b_stream_as_frames.s8", "--continuous")[0].startswith(right("f5b_stream_as_frames"))


def test_a_long_list_on_noise_warns_once(cases):
    with pytest.warns(UserWarning, match="chance passes") as said:
        decode(P, np.fromfile(cases / "radio" / "f6_long_list.s8", "i1").reshape(20, 172))
    assert len(said) == 1
