import contextlib
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import Code, Crc, InputError, limits
from tests.strategies import WITH_OPEN, small_codes


@settings(max_examples=300)
@given(small_codes(WITH_OPEN, interleaved=True, repeated=True))
def test_a_code_parses_back(code):
    assert Code.parse(str(code)) == code == Code.parse(code.description)
    assert hash(Code.parse(code.description.upper())) == hash(code)


def test_a_code_can_be_sent_to_another_process():
    code = Code.parse("lte-pdcch crc_mask=0x1234")
    assert pickle.loads(pickle.dumps(code)) == code


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("G=155,117 form=reversed K=9 zt", "G=133,171 K=9 zt"),
        ("G=554,744 form=left K=9 zt", "G=133,171 K=9 zt"),
        ("G=64,74 form=left K=9 zt", "G=15,17 K=9 zt"),
        ("G=54,60 form=left K=9 zt", "G=13,14 K=9 zt"),
        ("G=54,6 form=left K=9 zt", "G=13,14 K=9 zt"),
        ("G=15,3 form=reversed K=9 zt", "G=13,14 K=9 zt"),
        ("G=15,13 feedback=15 form=reversed K=9 zt", "G=13,15 feedback=13 K=9 zt"),
        ("G=54,64 feedback=54 form=left K=9 zt", "G=13,15 feedback=13 K=9 zt"),
        ("H=141,133,135,107 form=reversed K=9 zt", "H=103,155,135,161 K=9 zt"),
        ("G=0o133,0o171 form=matlab K=9 zt", "G=133,171 K=9 zt"),
        ("G=7,5 crc=0x8810 crc_form=koopman K=9 zt", "G=7,5 crc=0x11021 K=9 zt"),
        ("G=7,5 crc=0x1021 crc_form=normal m=16 K=9 zt", "G=7,5 crc=0x11021 K=9 zt"),
        ("G=7,5 crc=0x1 K=9 zt", "G=7,5 K=9 zt"),
        ("  ZT k = 9\tg = 7, 5 CRC=b\n", "G=7,5 crc=0xB K=9 zt"),
        ("G=7,5 puncture_at=3,1,3 K=9 zt", "G=7,5 puncture_at=1,3 K=9 zt"),
        ("standard-tb-v6-m10 crc=0x419", "H=107,135,133,141 crc=0x419 K=86 tb"),
        ("Standard-TB-v6-m10 zt K=80 crc=0x59F", "H=107,135,133,141 crc=0x59F K=80 zt"),
        ("punctured-tb-v6-m10 puncture=none crc=none", "G=133,171 K=86 tb"),
        ("punctured-tb-v6-m10 G=171,133", "G=171,133 puncture=110,101 crc=0x40D K=86 tb"),
        ("lte-pbch crc_mask=0xFFFF", "G=133,171,165 crc=0x11021 crc_xor=0xFFFF K=24 tb"),
        ("gsm-xcch crc=none", "G=23,33 K=184 zt"),
        ("punctured-tb-v6-m10 H=107,135,133,141", "H=107,135,133,141 crc=0x40D K=86 tb"),
    ],
)
def test_notations(text, meaning):
    assert Code.parse(text).description == meaning


def test_keyword_constructors():
    standard = Code.standard([0o107, 0o135, 0o133, 0o141], message_length=86, termination="tb", crc=0x529)
    assert str(standard) == "standard-tb-v6-m10"
    punctured = Code.feedforward(
        np.array([0o133, 0o171]), message_length=86, termination="tb", crc=np.int64(0x40D), puncture=["110", "101"]
    )
    assert repr(punctured) == "Code.parse('punctured-tb-v6-m10')"
    gsm = Code.feedforward([0o23, 0o33], message_length=25, termination="zt", crc=Crc(0x575, xor_out=0x3FF))
    assert gsm.name == "gsm-sch"


def test_snr_uses_the_rate_without_crc_and_tail():
    code = Code.parse("G=7,5 crc=0x9 K=5 zt")
    assert code.snr_db(3) == pytest.approx(3 + 10 * np.log10(2 * 5 / 20))
    assert code.ebn0_db(code.snr_db(3)) == pytest.approx(3)


REFUSALS = {
    "": "The code is empty",
    "standard-tb-v6-m13": "unknown; the nearest is standard-tb-v6-m",
    "turbo": "'turbo' is unknown; `gpudec codes` shows",
    "G=133,181 K=9 zt": "181 in G is not octal: it has the digit 8",
    "H=9,7 K=9 zt": "it has the digit 9",
    "G=133,x K=9 zt": "'x' in G is not octal",
    "G=7,5 crc=0xG K=9 zt": "is not hexadecimal",
    "G=7,5 K=-1 zt": "is not a whole number",
    "G=7,5 K=0 zt": "K must be at least 1",
    f"G=7,5 K={'9' * 5000} zt": "past every limit",
    "G=7,5 zt": "needs K",
    "G=7,5 K=9": "needs a termination",
    "G=7,5 K=9 zt tb": "gives termination twice",
    "G=7,5 K=9 K=9 zt": "gives K twice",
    "G=7,5 zt K=": "K= has no value",
    "G=7,5 N=128 zt": "needs K",
    "G=7,5 K=10 N=25 puncture=0 zt": "nothing is left",
    "G=7,5 K=10 zt interleave=0,1,1": "no permutation of 0 to 2: 2 is missing",
    "G=7,5 K=10 zt interleave=2,1,3": "it counts from 1",
    "G=7,5 K=10 zt interleave=4,3,2,1,0": "5 places, which does not divide the N=24",
    "G=7,5 K=10 zt interleave=1,0,-1": "not a whole number",
    "G=7,5 K=10 zt interleave=block:5": "5 whole rows",
    "G=7,5 K=10 zt interleave=block:0": "0 whole rows",
    "G=7,5 K=10 zt interleave=qpp:2,6": "no permutation of N=24",
    "G=7,5 K=10 zt interleave=qpp:5": "block:ROWS, qpp:F1,F2",
    "G=7,5 K=10 zt interleave=@": "name of a file",
    "G=7,5 K=10 zt whiten=pn15": "nor one of ccsds, pn9",
    "G=7,5 K=10 zt whiten=lfsr:0x91": "a polynomial and a seed",
    "G=7,5 K=10 zt whiten=lfsr:0x90:1": "constant term",
    "G=7,5 K=10 zt scramble=lfsr:0x91:0": "not all of them can be 0",
    "G=7,5 K=10 zt scramble=lfsr:0x91:0x80": "first 7 bits",
    "G=7,5 K=10 zt sync=0x2DD4": "belongs to a link",
    "G=7,5 K=10 N=9 zt": "too much is punctured",
    "H=7,5,3 K=10 N=9 zt": "too much is punctured",
    "G=7,5 K=10 N=0 zt": "N must be at least 1",
    "G=7,5 K=9 zt punture=1,1": "did you mean 'puncture='",
    "G=7,5 K=9 zt ????": "the words are H= G=",
    "K=9 zt": "either generators",
    "G=7,5 H=7,5 K=9 zt": "either generators",
    "H=7,5 feedback=7 K=9 zt": "feedback= goes with G",
    "G=7,5 feedback=7,5 K=9 zt": "one feedback polynomial",
    "G=13,15 feedback=7 K=9 zt": "must have exactly 4 bits",
    "G=7,5 form=octal K=9 zt": "form is one of matlab, reversed, left",
    "H=7,5 form=left K=9 zt": "form=left goes with G",
    "lte-pbch form=left": "says how you wrote G or H",
    "lte-pbch crc_form=koopman": "says how you wrote crc",
    "G=0,0 K=9 zt": "needs a polynomial that is not 0",
    "G=7,0 K=9 zt": "a generator of 0",
    "G=1,1 K=9 zt": "memory v of G=1,1 must be at least 1",
    "G=133,171 v=5 K=9 zt": "has memory v=6, not v=5",
    "H=7 K=9 zt": "polynomials in H must be at least 2",
    "H=7,5,2,6 K=9 zt": "has no systematic encoder",
    "H=107,135,133,141 crc=0x529 K=85 tb": "not fill whole stages of 3 input bits; the nearest valid is K=83 or K=86",
    "G=13,15 feedback=13 K=14 tb": "cannot tail-bite at K=14.*nearest valid is K=13 or K=15",
    "H=2,5,7 K=6 tb": "cannot tail-bite at K=6.*nearest valid is K=4 or K=8",
    "G=5,7 feedback=5 K=9 tb": "no K lets this encoder tail-bite",
    "H=2,2,2,15 K=9 zt": "cannot return to state 0",
    "G=3,6 K=8 tb": "two messages one codeword.*lose information",
    "G=7,5 puncture=10,00 K=9 zt": "two messages one codeword.*too much is punctured",
    "G=7,5 puncture=11,10,11 K=9 zt": "one row per generator: 2, not 3",
    "G=7,5 puncture=110,10 K=9 zt": "differ in length",
    "G=7,5 puncture=12,11 K=9 zt": "strings of 0 and 1",
    "G=7,5 puncture_at=22 K=9 zt": "run from 0 to 21",
    "G=7,5 invert=2 K=9 zt": "numbered 0 to 1",
    "G=7,5 crc=0x8810 K=9 zt": "no constant term.*koopman if it means 0x11021",
    "G=7,5 crc=0 K=9 zt": "polynomial must be at least 1",
    "G=7,5 crc=0x1021 m=16 K=9 zt": "add crc_form=normal",
    "G=7,5 crc=0x1021 crc_form=normal K=9 zt": "give its degree",
    "G=7,5 crc=0x9 crc_init=0x8 K=9 zt": "initial value 0x8 is wider than its 3 bits",
    "G=7,5 crc=0x9 crc_mask=0x8 K=9 zt": "final XOR 0x8 is wider",
    "G=7,5 crc=0x9 crc_init=1,2 K=9 zt": "crc_init has 2 values for 1 CRC",
    "G=7,5 crc=0x9 crc_reflect=yes K=8 zt": "crc_reflect is one of",
    "G=7,5 crc=0x9 crc_reflect=in K=9 zt": "whole bytes",
    "H=2,5,7 crc=3,3,3 K=9 zt": "this encoder has 2, not 3",
    "H=2,5,7 crc=0x11,1 K=2 zt": "rail too short",
    "G=133171,171133 K=9 zt": f"is 15, and the limit is {limits.MAX_MEMORY}",
    "G=7,5 v=99999999999 form=reversed K=9 zt": f"the limit is {limits.MAX_MEMORY}",
    f"G={','.join('7' * 17)} K=9 zt": f"the limit is {limits.MAX_GENERATORS}",
    f"H={','.join('7' * 17)} K=16 zt": f"the limit is {limits.MAX_STREAMS}",
    f"G=7,5 crc={2**65 + 1:X} K=9 zt": "degree 65, and the limit is 64",
    f"H=2,5,7 crc={2**40 + 1:X},{2**40 + 1:X} K=90 zt": "total CRC degree is 80",
    "G=7,5 K=1000000000000 zt": "past the limit of K=499998",
    "G=133,171 K=262145 zt": "past the limit of K=262144",
}


@pytest.mark.parametrize("text", REFUSALS, ids=lambda text: text[:50])
def test_a_refusal_names_its_cause_in_one_line(text):
    with pytest.raises(InputError, match=REFUSALS[text]) as refusal:
        Code.parse(text)
    assert "\n" not in str(refusal.value)
    assert str(refusal.value)[-1] in ".?"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"termination": "tail"}, "zt, tb, truncated or open"),
        ({"message_length": 8.5}, "whole number"),
        ({"crc": "0x9"}, "whole number"),
        ({"generators": ["7", "5"]}, "whole number"),
        ({"generators": []}, "at least 1"),
        ({"generators": [7, -5]}, "at least 0"),
        ({"memory": 1}, "needs v=2"),
        ({"feedback": "7"}, "whole number"),
        ({"puncture": [[1, 1], [1, 0]]}, "strings of 0 and 1"),
        ({"puncture_at": [-1]}, "at least 0"),
    ],
)
def test_bad_keywords(changes, cause):
    with pytest.raises(InputError, match=cause):
        Code.feedforward(**{"generators": [7, 5], "message_length": 8, "termination": "zt"} | changes)


def test_only_text_parses():
    with pytest.raises(InputError, match="not int"):
        Code.parse(133)


KEYS = [
    "G",
    "H",
    "feedback",
    "v",
    "form",
    "crc",
    "crc_form",
    "m",
    "crc_init",
    "crc_xor",
    "crc_mask",
    "crc_reflect",
    "puncture",
    "puncture_at",
    *["N", "tail", "scramble", "base", "crc_bytes", "crc_covers"],
    "invert",
    "K",
]
ITEMS = st.one_of(
    st.integers(0, 40).map(str),
    st.text("01234567", min_size=1, max_size=6),
    st.sampled_from(["none", "left", "reversed", "koopman", "normal", "in", "out", "both", "0x", "0o", "", "9" * 30]),
    st.text(max_size=3),
)
WORDS = st.one_of(
    st.builds("{}={}".format, st.sampled_from(KEYS), st.lists(ITEMS, min_size=1, max_size=3).map(",".join)),
    st.sampled_from(WITH_OPEN),
)
STARTS = st.sampled_from(["", "K=12 zt", "K=8 tb G=7,5", "K=8 zt H=2,5,7", "gsm-sch", "standard-tb-v4-m3"])


@settings(max_examples=1200)
@given(
    st.one_of(st.text(), st.builds(lambda start, words: " ".join([start, *words]), STARTS, st.lists(WORDS, max_size=3)))
)
def test_any_text_gives_a_working_code_or_our_own_error(text):
    code = None
    with contextlib.suppress(InputError):
        code = Code.parse(text)
    if code:
        assert Code.parse(str(code)) == code
        assert code.encode(np.ones(code.message_length)).shape == (code.block_length,)


def test_the_manual_states_every_limit_as_it_is():
    page = (Path(__file__).parents[2] / "docs" / "codes.md").read_text()
    stated = {name: int(value.replace(",", "")) for value, name in re.findall(r"\| ([\d,]+) \| `([A-Z_]+)` \|", page)}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
