"""The words that describe real links, against outcomes from elsewhere."""

import pickle
import subprocess
import sys
import warnings
import zlib

import numpy as np
import pytest
from crccheck.crc import ALLCRCCLASSES

import gpudec
from gpudec import Code, Crc, InputError, code_names, explain
from gpudec.plots import trellis_text
from tests.decoding.frames import noisy_frames


def bits(text):
    return [int(digit) for digit in text if digit in "01"]


def bits_of(data, order="big"):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


@pytest.fixture
def cases(reference):
    if not (reference.parent / "cases").is_dir():
        pytest.skip("../shared/cases is absent")
    return reference.parent / "cases"


@pytest.mark.parametrize(
    ("text", "message", "word"),
    [
        ("G=7,5 K=8 truncated", "10100101", f"{0xE2F8:b}"),
        ("G=7,5 puncture=110 K=4 zt", "1011", "11000111"),
        ("G=23,35,0/0,5,13 v=4,3 K=8 truncated", "10110011", "110101010000"),
        ("G=7,5 K=4 N=9 zt", "1011", "111000011"),
        ("G=7,5 invert=1 K=1 tail=4 zt", "1", "10 11 10 01 01"),
        ("G=2 scramble=0b001 K=8 truncated", "11110000", "11010100"),
    ],
)
def test_known_codewords(text, message, word):
    assert Code.parse(text).encode(bits(message)).tolist() == bits(word)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "whitened.txt",
            "G=17,13 crc=0x100065B crc_init=0x555555 scramble=0xB14BEA85BCE5660D K=40 zt",
            bits_of(b"\0\3BLE", "little"),
        ),
        ("crc-low-byte-first.txt", "G=133,171 crc=CRC-32/ISO-HDLC crc_bytes=little K=16 zt", bits_of(b"hi")),
    ],
)
def test_recorded_packets(cases, name, text, message):
    result = gpudec.decode(text, 1.0 - 2.0 * np.array(bits((cases / name).read_text())))
    assert (result.bits.tolist(), result.ok, result.rank) == (message.tolist(), True, 1)


def test_a_recording_with_a_long_tail(cases):
    code = Code.parse("G=161,127 form=reversed K=8 tail=8 zt")
    frames = np.fromfile(cases / "long-tail.u8", np.uint8).reshape(-1, code.block_length)
    assert np.packbits(gpudec.decode(code, 1.0 - 2.0 * frames).bits).tobytes() == b"\xa5" * 7


def test_a_crc_over_some_bytes_sent_low_byte_first_is_that_of_zlib():
    code = Code.parse("G=2 crc=crc-32 crc_bytes=little crc_covers=8:24 K=32 truncated")
    assert np.packbits(code.encode(bits_of(b"<hi>"))).tobytes() == b"<hi>" + zlib.crc32(b"hi").to_bytes(4, "little")


def test_every_name_of_the_catalogue_gives_its_check_value():
    known = [crc for crc in ALLCRCCLASSES if crc.width() <= gpudec.limits.MAX_CRC_DEGREE]
    assert len(known) >= 112
    for crc in known:
        (code,) = {Code.parse(f"G=2 crc={name} K=72 truncated") for name in crc._names}
        assert int("".join(map(str, code.encode(bits_of(b"123456789"))[72:])), 2) == crc.check_result()


SAME = {
    "G=1011011,1111001 base=2": "G=133,171",
    "G=0b1011011,0b1111001": "G=133,171",
    "G=91,121 base=10": "G=133,171",
    "G=0x6d,0x4f base=16 form=reversed": "G=133,171",
    "G=109,79 form=gnuradio": "G=133,171",
    "G=79,-109 form=gnuradio": "G=171,133 invert=1",
    "ccsds-r12 G=109,79 form=gnuradio": "G=133,171",
    "G=133,171 puncture=111001": "G=133,171 puncture=110,101",
    "G=133,171 puncture=1,1,1,0,0,1": "G=133,171 puncture=110,101",
    "G=7,5 puncture=110": "G=7,5 puncture=101,110",
    "G=23,35,0 / 0,5,13": "G=23,35,0/0,5,13 v=4,3",
    "G=31,27,0/0,12,15 form=reversed": "G=23,35,0/0,5,13 v=4,3",
    "G=7,5 tail=2 N=36 scramble=0x00": "G=7,5",
    "G=7,5 scramble=0b00001011": "G=7,5 scramble=0x0B",
    "G=7,5 crc=0xB crc_covers=:": "G=7,5 crc=0xB",
    "G=7,5 crc=0xB crc_covers=3:": "G=7,5 crc=0xB crc_covers=3:16",
    "G=7,5 crc=CRC-8/SMBUS crc_bytes=little": "G=7,5 crc=0x107",
    "G=7,5 crc=crc16_xmodem crc_mask=0x12": "G=7,5 crc=0x11021 crc_xor=0x12",
    "G=7,5 crc=X-25 crc_xor=0 crc_reflect=none": "G=7,5 crc=0x11021 crc_init=0xFFFF",
    "gsm-sch crc=CRC-16/XMODEM": "G=23,33 crc=0x11021",
}


@pytest.mark.parametrize("text", SAME)
def test_notations_have_one_description(text):
    assert Code.parse(f"{text} K=16 zt").description == f"{SAME[text]} K=16 zt"


REFUSALS = {
    "G=109,79 K=8 zt": "form=gnuradio",
    "G=171,-133 K=8 zt": "has a sign",
    "G=1011011,1111001 K=8 zt": "add base=2",
    "G=7,5 base=3 K=8 zt": "base is one of",
    "G=23,35,0/5,13 K=8 zt": "differ in length",
    "G=23,35,0/5,13,0 K=8 zt": "column of zeros",
    "G=23,35,0/0,0,0 K=8 zt": "Each row of G",
    "G=23,35,0/0,5,13 v=4,3,2 K=8 zt": "3 values for the 2 row",
    "G=23,35,0/0,5,13 v=3,3 K=8 zt": "v=4, not v=3",
    "G=23,35,0/0,5,13 K=9 zt": "whole stages",
    "G=23,35,0/0,5,13 feedback=37 K=8 zt": "for each row: 2, not 1",
    "G=371,247,1/1,371,247 K=8 zt": "the limit is 15",
    "G=7,5 K=8 tail=1 zt": "must empty the encoder, must be at least 2",
    "G=7,5 K=8 tail=65 zt": "the limit is 64",
    "G=7,5 K=8 tail=4 tb": "zero tail of zt",
    "G=7,5 scramble=0xZ K=8 zt": "neither hexadecimal nor binary",
    "G=7,5 crc=CRC-16/XMODEN K=8 zt": "nearest are CRC-16/XMODEM",
    "G=7,5 crc=CRC-82/DARC K=8 zt": "the limit is 64",
    "G=7,5 crc=0x8408 K=8 zt": "reflected form of 0x1021.*crc=0x11021",
    "G=7,5 crc=0xEDB88320 K=8 zt": "reflected form of 0x4C11DB7.*crc=0x104C11DB7",
    "G=7,5 crc=0x1021 crc_init=0xFFFF K=8 zt": "wider than its 12 bits.*crc=0x11021",
    "G=7,5 crc=0x43 crc_bytes=little K=8 zt": "no whole bytes",
    "G=7,5 crc=0x43 crc_covers=0:9 K=8 zt": "runs past the K=8",
    "G=7,5 crc=0x43 crc_covers=4:4 K=8 zt": "covers no bit",
    "G=7,5 crc=0x43 crc_covers=4 K=8 zt": "a range of message bits",
    "G=7,5 crc_covers=0:4 K=8 zt": "there is no CRC",
    "G=7,5 crc=CRC-32 crc_covers=0:4 K=8 zt": "whole bytes",
    "H=7,5,3 crc=0x3,0x3 crc_covers=0:4 K=8 zt": "one for each rail",
    "G=7 K=8 open": "start state is unknown",
}


@pytest.mark.parametrize("text", REFUSALS)
def test_refusals(text):
    with pytest.raises(InputError, match=REFUSALS[text]):
        Code.parse(text)


@pytest.mark.parametrize(
    ("written", "degree", "meant"),
    [("0x1021", 12, "CRC-16/XMODEM"), ("0x8005", 15, "0x18005"), ("0xA001", 15, "reflected"), ("0x07", 2, "CRC-8")],
)
def test_a_well_known_crc_without_its_top_bit_keeps_its_meaning_and_warns(written, degree, meant):
    with pytest.warns(UserWarning, match=f"degree {degree}.*{meant}"):
        code = Code.parse(f"G=7,5 crc={written} K=8 zt")
    assert code.crc == int(written, 16)
    with warnings.catch_warnings(action="error"):
        assert Code.parse(f"G=7,5 crc={written} m={degree} K=8 zt") == pickle.loads(pickle.dumps(code)) == code
        assert Code.feedforward([7, 5], message_length=8, termination="zt", crc=Crc(code.crc)) == code


def test_keyword_constructors_warn_too_and_the_crcs_of_named_codes_do_not():
    with pytest.warns(UserWarning, match="CRC-16/XMODEM"):
        Code.feedforward([7, 5], message_length=8, termination="zt", crc=0x1021)
    with warnings.catch_warnings(action="error"):
        for name in code_names():
            Code.parse(Code.parse(name).description)


def test_the_command_prints_that_warning_once_as_a_plain_line():
    line = [sys.executable, "-m", "gpudec.cli", "spectrum", "G=7,5 crc=0x1021 K=8 zt"]
    (warning,) = subprocess.run(line, capture_output=True, text=True, check=True).stderr.splitlines()
    assert warning.startswith("Warning: crc=0x1021 is taken as a CRC of degree 12")


def test_analysis_says_why_it_refuses():
    with pytest.raises(InputError, match="one from each start state"):
        gpudec.spectrum("G=7,5 K=8 open")
    for words in ("crc_bytes=little", "crc_covers=0:4"):
        with pytest.raises(InputError, match="leave those out"):
            gpudec.design_crc(f"G=7,5 crc=0x11021 {words} K=8 zt", 4)


def test_the_rate_two_thirds_code_of_matlab_has_free_distance_five():
    assert min(gpudec.spectrum("G=23,35,0/0,5,13 K=60 zt")) == 5


def test_the_new_words_are_explained_and_drawn():
    facts = dict(explain("G=3,1,3/1,2,2 crc=XMODEM crc_bytes=little crc_covers=0:4 scramble=0xA K=8 tail=3 zt"))
    assert (facts["input 1 to output 0"], facts["memory"][-3:]) == ("1 = D", "2,2")
    assert facts["CRC"].endswith("sent low byte first, over message bits 0 to 3, known as CRC-16/XMODEM")
    assert "a tail of 3" in facts["termination"] and "4 bits" in facts["scrambled"]
    assert "00/000 to 00   10/101 to 01   01/011 to 10   11/110 to 11" in trellis_text("G=3,1,3/1,2,2 K=8 zt")


def test_scrambling_changes_no_decision():
    plain, scrambled = (Code.parse(f"G=13,15 feedback=13 crc=0xB {words} K=30 tb") for words in ("", "scramble=0xB14"))
    llr = noisy_frames(plain, 50, 0)[1]
    flips = 1 - 2.0 * scrambled.encode(np.zeros(30))
    assert (flips < 0).any()
    np.testing.assert_array_equal(gpudec.decode(scrambled, llr * flips).rank, gpudec.decode(plain, llr).rank)
