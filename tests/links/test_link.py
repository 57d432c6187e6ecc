"""Links as text, and their bits against a plain encoder and published vectors."""

import binascii
import pickle

import numpy as np
import pytest

from gpudec import Code, InputError
from gpudec.links import Link, explain

P = "G=171,133 crc=CRC-16/IBM-3740 K=64 zt"
S = "G=171,133 invert=1 crc=CRC-16/IBM-3740 K=64 stream marker=0x1ACFFC1D"
MESSAGES = np.random.default_rng(0).integers(0, 2, (5, 64), np.uint8)


def bits(digits):
    return np.unpackbits(np.frombuffer(bytes.fromhex(digits), np.uint8))


@pytest.mark.parametrize("nrzm", [False, True])
def test_ccsds_telemetry_as_its_standards_define_it(nrzm):
    """131.0-B lists the randomizer's first 40 bits, and 132.0-B's check is the CCITT CRC from all ones."""
    frames, inputs = [b"abc", b"\0\0\0", b"\xff\x10\x07"], []
    for frame in frames:
        inputs += [bits("1ACFFC1D"), bits(f"{frame.hex()}{binascii.crc_hqx(frame, 0xFFFF):04x}") ^ bits("FF480EC09A")]
    inputs = np.bitwise_xor.accumulate(np.concatenate(inputs)) if nrzm else np.concatenate(inputs)
    first, second = (
        np.convolve(inputs, taps)[: inputs.size] % 2 for taps in ([1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1])
    )
    link = Link.parse("ccsds-tm K=24 nrzm" if nrzm else "ccsds-tm K=24")
    sent = np.concatenate(list(link.encode_batches(bits(frame.hex()) for frame in frames)))
    assert np.array_equal(sent, np.column_stack([first, 1 - second]).ravel())


def test_cc1101_gives_the_example_of_design_note_504():
    assert np.array_equal(
        Link.parse("cc1101-fec K=32").encode(bits("03010203")), bits("D391 C83C0020 84CF3331 A2FC404A 443047EF")
    )


@pytest.mark.parametrize("size", [1, 2, 7, 20])
def test_cc1101_ends_each_length_with_its_terminator(size):
    link, message = Link.parse(f"cc1101-fec K={8 * size} scramble=pn9"), np.resize(MESSAGES, 8 * size)
    sent = link.encode(message)[16:].reshape(-1, 16, 2)
    pairs = np.empty_like(sent)
    for j in range(16):
        pairs[:, 4 * (3 - j % 4) + 3 - j // 4] = sent[:, j]
    inputs = []
    for first in pairs[:, :, 0].ravel():  # 1 + D² + D³
        inputs.append((first + sum(inputs[-3:-1])) % 2)
    data = np.packbits(inputs).tobytes()
    assert data[size + 2 :] == b"\x0b" * (2 - size % 2)
    assert data[0] == np.packbits(message)[0] ^ 0xFF


def test_side_bits_share_the_interleaver_and_the_whitening():
    sent = Link.parse(f"{P} sync=0x2DD4 side=28 interleave=block:10 whiten=0xB7").encode(MESSAGES)
    plain = np.pad(Code.parse(P).encode(MESSAGES), ((0, 0), (28, 0))).reshape(5, 10, 20).transpose(0, 2, 1)
    assert np.array_equal(
        sent, np.column_stack([np.tile(bits("2DD4"), (5, 1)), plain.reshape(5, 200) ^ bits("B7" * 25)])
    )


@pytest.mark.parametrize(
    "text",
    [
        f"{P} sync=0b10110",
        f"{P} SYNC = 0x002d interleave=block:4",
        f"side=28 {P} sync=0x2DD4 interleave=qpp:3,10 whiten=pn9",
        f"{S} nrzm puncture=101,110",
        "lte-pbch N=480 sync=0x2DD4",
        "ccsds-r34 K=96 stream marker=0x1ACFFC1D",
        "CCSDS-TM crc=none K=80 marker=0x03915ED3",
        "cc1101-fec K=24 sync=0xD391D391",
    ],
)
def test_a_link_parses_back_and_is_explained(text):
    link = Link.parse(text)
    assert Link.parse(str(link)) == link == pickle.loads(pickle.dumps(link))
    assert dict(explain(text))["description"] == link.description
    assert dict(explain(link))["frame"].startswith(f"{link.length} values")
    assert link.encode(np.zeros((6, link.code.message_length))).size // 6 == link.length


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (P, "needs either sync="),
        (f"{S} sync=0x2DD4", "needs either sync="),
        (f"{P} marker=0x1ACF", "go together"),
        ("G=7,5 K=8 stream", "go together"),
        (f"{S} zt", "two terminations"),
        (f"{P} sync=0x2DD4 nrzm", "goes with stream"),
        (f"{P} sync=0x2DD4 sync=0x2DD4", "sync twice"),
        (f"{P} sync=xyz", "neither hexadecimal nor binary"),
        (f"{P} sync=0b10", "at least 4"),
        (f"{P} sync=", "has no value"),
        (f"{S} nrzm=1", "by itself"),
        (f"{P} sync=0x2DD4 side=3 interleave=block:4", "N=175"),
        (f"{S} interleave=block:4", "interleave= belongs to frames that are coded one by one"),
        (f"{S} side=4", "side= belongs"),
        ("G=13,15 feedback=13 K=8 stream marker=0x1ACF", "feedforward"),
        ("G=7,5 puncture=10,11 K=8 stream marker=0x1ACF", "catastrophic"),
        ("G=171,133 K=8 stream marker=0xAB", "at least 10"),
        ("cc1101-fec K=12", "whole bytes"),
        ("cc1101-fec whiten=pn9", "scramble=pn9"),
        ("ccsds-tn", "the nearest is ccsds-tm"),
        (Code.parse(P), "A link is"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        Link.parse(text)
