import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

from gpudec import Code, InputError, code_names
from tests import reference_encoder
from tests.strategies import WITH_OPEN, code_fields, small_codes


def messages_for(code, count=6):
    messages = np.random.default_rng(code.block_length).integers(0, 2, (count, code.message_length))
    messages[0], messages[1] = 0, 1
    return messages


def assert_equals_reference(code, count=6):
    messages = messages_for(code, count)
    assert code.encode(messages).tolist() == [reference_encoder.encode(code, message) for message in messages]


@settings(max_examples=600)
@given(small_codes(WITH_OPEN, interleaved=True, repeated=True))
def test_small_codes_equal_the_reference(code):
    assert_equals_reference(code, count=12)


@pytest.mark.parametrize("name", code_names("*-v[456]-m10") + code_names("[lcigj]*"))
def test_named_codes_equal_the_reference(name):
    assert_equals_reference(Code.parse(name), count=3)


@pytest.mark.parametrize(
    "text",
    [
        "G=133,171 K=1 tb",
        "G=133,171 K=4 tb",
        "G=133,171 crc=0x3 K=4 tb",
        "G=133,171 K=2 zt",
        "G=13,15 feedback=13 K=2 tb",
        "H=107,135,133,141 K=3 tb",
        "H=107,135,133,141 K=3 zt",
        "H=107,135,133,141 crc=0x9,0xB,0x13 K=80 tb",
        "H=107,135,133,141 crc=0x1,0x107,0x1 crc_reflect=none,both,none K=40 zt",
        "H=33,25,37,31 puncture_at=0,5,127 invert=0,2 K=90 zt",
        "H=103,155,135,161 crc=0x135D K=144 zt",
        "H=3,5,7,11,13,15,17,21,23,25,27,31 K=110 zt",
        "H=0,1,2,3,4,5,6,7,10,11,12,13,14,15,16,17 K=60 truncated",
        "G=75063,56711 K=33 zt",
        "G=1,2,3,4,5,6,7,5 K=65 tb",
        "G=1,2,3,4,5,6,7,10,11,12,13,14,15,16,17,15 scramble=0x1D2 K=65 tb",
        "G=23,35,0/0,5,13 feedback=37,13 crc=CRC-24/BLE crc_bytes=little crc_covers=8:40 K=60 tail=9 zt",
        "H=107,135,133,141 crc=0x11021,0x11021,0x1 crc_bytes=little,big,big scramble=0b01101 K=40 tb",
        "G=133,171 crc=0x142F0E1EBA9EA3693 crc_init=0x123456789ABCDEF0 K=97 zt",
    ],
)
def test_short_frames_and_extremes_equal_the_reference(text):
    assert_equals_reference(Code.parse(text))


@pytest.mark.parametrize("name", ["standard-zt-v4-m0", "standard-zt-v5-m0", "standard-zt-v6-m0"])
def test_the_tail_from_every_state_is_the_first_in_exhaustive_order(name):
    code = Code.parse(f"{name} K=9")
    messages = list(itertools.product((0, 1), repeat=9))
    assert code.encode(messages).tolist() == [reference_encoder.encode(code, message) for message in messages]


@pytest.mark.parametrize("name", code_names("standard-*-m3"))
def test_standard_codewords_meet_the_parity_check_as_polynomials(name):
    code = Code.parse(name)
    for word in code.encode(messages_for(code)):
        streams = zip(word.reshape(-1, 4).T, reversed(code.encoder.parity_checks), strict=True)
        check = sum(np.convolve(bits, [h >> power & 1 for power in range(7)]) for bits, h in streams)
        if code.termination == "tb":
            check = np.pad(check, (0, 26)).reshape(2, 32).sum(axis=0)
        assert not (check % 2).any()


@given(small_codes())
def test_codes_are_affine(code):
    zero, _, first, second = messages_for(code, 4)
    assert not np.bitwise_xor.reduce(code.encode([zero, first, second, first ^ second])).any()


def fault_by_brute_force(fields):
    """The start of a refusal that trying every message justifies, or None."""
    code, length = SimpleNamespace(**fields), fields["message_length"]
    inputs = length + sum(crc.degree for crc in code.crcs)
    if any(inputs // len(code.crcs) < crc.degree for crc in code.crcs):
        return "rail too short"
    try:
        # A decoder walks every path, also those that fail the CRC, so each needs its tail.
        for one in np.eye(inputs, dtype=int).tolist():
            reference_encoder.encode_inputs(code, one)
    except reference_encoder.NoSuchPath:
        return "cannot tail-bite" if code.termination == "tb" else "cannot return to state 0"
    words = [reference_encoder.encode(code, message) for message in itertools.product((0, 1), repeat=length)]
    of_zero = [reference_encoder.encode(code, [0] * length, start) for start in reference_encoder.starts(code)]
    return "two messages one codeword" if any(word in of_zero for word in words[1:]) else None


@settings(max_examples=300)
@given(code_fields(WITH_OPEN).filter(lambda fields: fields["message_length"] <= 7))
def test_a_code_is_refused_exactly_when_brute_force_finds_a_fault(fields):
    if fault := fault_by_brute_force(fields):
        with pytest.raises(InputError, match=fault):
            Code(**fields)
    else:
        assert Code(**fields).block_length >= fields["message_length"]


@pytest.mark.parametrize("termination", WITH_OPEN)
@pytest.mark.parametrize(
    "text", ["G=7,5 K=3", "G=3,2 crc=0x3 K=3", "G=7,5 feedback=7 crc=0x3 K=3", "H=3,5,7 crc=0x3 K=3"]
)
def test_every_puncturing_of_a_tiny_code_is_judged_as_by_brute_force(text, termination):
    whole = Code.parse(f"{text} {termination.replace('open', 'truncated')}")
    fields = {name: getattr(whole, name) for name in Code.__dataclass_fields__} | {"termination": termination}
    refused = 0
    for deleted in itertools.product((False, True), repeat=whole.block_length):
        fields["puncture_at"] = tuple(np.flatnonzero(deleted).tolist())
        if fault_by_brute_force(fields):
            refused += 1
            with pytest.raises(InputError, match="two messages one codeword"):
                Code(**fields)
        else:
            assert Code(**fields).block_length == deleted.count(False)
    assert 0 < refused < 2**whole.block_length


@pytest.mark.parametrize("shape", [(), (0,), (5,), (2, 0), (2, 3)])
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32])
def test_shapes_and_types(shape, dtype):
    code = Code.parse("G=7,5 K=4 zt")
    words = code.encode(np.broadcast_to(np.array([1, 0, 1, 1], dtype), (*shape, 4)))
    assert (words.shape, words.dtype) == ((*shape, 12), np.uint8)
    assert (words == [1, 1, 1, 0, 0, 0, 0, 1, 0, 1, 1, 1]).all()


def test_a_long_frame_is_a_convolution():
    code = Code.parse("G=133,171 K=50000 zt")
    message = messages_for(code, 3)[2]
    outputs = [np.convolve(message, taps) % 2 for taps in ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])]
    assert (code.encode(message) == np.column_stack(outputs).ravel()).all()


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([1, 0, 1], r"shape \(3,\), but this code needs K=4"),
        (np.zeros((4, 7)), "transpose"),
        ([1, 0, 2, 0], "0 or 1, not 2"),
        ([1, 0, -1, 0], "0 or 1, not -1"),
        ([1, 0, np.nan, 0], "0 or 1, not nan"),
        ([1, 0, 256, 0], "0 or 1, not 256"),
        ("1011", "must be real numbers"),
        ([[1, 0, 1, 1], [1]], "not a rectangular array"),
        (1, r"shape \(\)"),
    ],
)
def test_bad_messages(messages, cause):
    with pytest.raises(InputError, match=cause):
        Code.parse("G=7,5 K=4 zt").encode(messages)
