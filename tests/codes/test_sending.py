"""Named sequences and interleavers, against their published beginnings and their definitions."""

import numpy as np
import pytest

from gpudec import Code, FileError, InputError, explain
from gpudec.codes import stored_code

PLAIN = "G=171,133 crc=0x11021 K=64 zt"
MESSAGE = np.random.default_rng(0).integers(0, 2, 64)
CODED = Code.parse(PLAIN).encode(MESSAGE)


@pytest.mark.parametrize(
    ("text", "written", "beginning"),
    [
        ("ccsds", "ccsds", "ff480ec09a"),
        ("LFSR:1a9:ff", "ccsds", "ff480ec09a"),
        ("pn9", "pn9", "ffe11d9aed"),
        ("lfsr:91:5c", "lfsr:0x91:0x5C", "b87f1d8a"),
        ("0x0b71", "0x0B71", "0b710b710b"),
    ],
)
def test_sequences(text, written, beginning):
    whitened, scrambled = Code.parse(f"{PLAIN} whiten={text}"), Code.parse(f"G=2 K=80 scramble={text} truncated")
    assert whitened.description.endswith(f"whiten={written} zt") and Code.parse(whitened.description) == whitened
    assert np.packbits(whitened.encode(MESSAGE) ^ CODED).tobytes().hex().startswith(beginning)
    assert np.packbits(scrambled.encode([0] * 80)).tobytes().hex().startswith(beginning)


@pytest.mark.parametrize(
    ("words", "table"),
    [
        ("interleave=block:4", [row * 43 + column for column in range(43) for row in range(4)]),
        ("interleave=qpp:5,86", [(5 * i + 86 * i * i) % 172 for i in range(172)]),
        ("N=400", [i % 172 for i in range(400)]),
        ("N=175 interleave=1,0", [(i ^ 1) % 172 for i in range(175)]),
    ],
)
def test_interleavers_and_repetition(words, table):
    code = Code.parse(f"{PLAIN} {words}")
    assert code.encode(MESSAGE).tolist() == CODED[table].tolist()
    assert code.copies.ravel().tolist() == np.bincount(table).tolist()
    assert dict(explain(code)).keys() & {"interleaved", "repeated"}


@pytest.mark.parametrize("text", ["3\n0\n1\n2\n", "# order\n[3, 0, 1, 2]", "\ufeff3.0e+00;0;1;2"])
def test_a_description_holds_the_table_of_a_file_as_it_is_now(tmp_path, text):
    path = tmp_path / "Order.txt"
    path.write_text("1 0")
    assert Code.parse(f"{PLAIN} interleave=@{path}").interleave == (1, 0)
    path.write_text(text, "utf-8")
    assert Code.parse(f"{PLAIN} interleave=@{path}").description.endswith("interleave=3,0,1,2 zt")
    with pytest.raises(InputError):
        stored_code(f"{PLAIN} interleave=@{path}")  # a results file never makes gpudec open another


@pytest.mark.parametrize("content", [b"", b"0 1.5", b"place\n1\n0", b"\x93NUMPY\x01\x00", b"0 nan"])
def test_a_file_that_is_no_table_is_refused(tmp_path, content):
    with pytest.raises(FileError, match="Cannot read the interleaver"):
        Code.parse(f"{PLAIN} interleave=@{tmp_path / 'order'}")
    (tmp_path / "order").write_bytes(content)
    with pytest.raises(InputError, match="only whole numbers"):
        Code.parse(f"{PLAIN} interleave=@{tmp_path / 'order'}")


def test_a_prefix_gives_the_base_of_a_generator():
    assert Code.parse("G=0x6d,0x4f form=reversed K=8 zt") == Code.parse("G=133,171 K=8 zt")
