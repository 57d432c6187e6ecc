import numpy as np
import pytest

from gpudec import Code
from gpudec.framefiles import can_tell_sign, diagnose_frames, suggest_convention, to_llr

CODES = ["standard-tb-v6-m10", "punctured-zt-v6-m10", "lte-pbch", "gsm-xcch", "G=133,171 K=100 zt", "yang-zt-v3-m3"]


def received(text, snr_db=5, frames=32, seed=0):
    code, random = Code.parse(text), np.random.default_rng(seed)
    words = code.encode(random.integers(0, 2, (frames, code.message_length)))
    return 10 ** (snr_db / 20) * (1.0 - 2.0 * words) + random.normal(size=words.shape)


@pytest.mark.parametrize("code", CODES)
def test_the_opposite_sign_is_noticed(code):
    suggestion = suggest_convention(code, -received(code))
    assert (suggestion.flip_sign, suggestion.code, suggestion.frames) == (True, Code.parse(code), 32)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("G=133,171 K=100 zt", "G=155,117 K=100 zt"),
        ("G=133,171 K=100 zt", "G=171,133 K=100 zt"),
        ("G=133,171 crc=0x11021 K=60 tb", "G=117,155 crc=0x11021 K=60 tb"),
        ("G=13,15 feedback=13 crc=0x23 K=59 zt", "G=15,13 feedback=15 crc=0x23 K=59 zt"),
        ("H=107,135,133,141 crc=0x529 K=86 tb", "H=161,135,155,103 crc=0x529 K=86 tb"),
    ],
)
def test_reversed_and_swapped_generators_are_noticed(given, sent, sign):
    suggestion = suggest_convention(given, sign * received(sent))
    assert (suggestion.code, suggestion.flip_sign) == (Code.parse(sent), sign < 0)


@pytest.mark.parametrize("code", [*CODES, "G=7,5 K=2 zt"])
@pytest.mark.parametrize("snr_db", [-40, 0, 3, 40])
def test_the_right_convention_and_mere_noise_get_no_advice(code, snr_db):
    llr = received(code, snr_db, frames=12)
    assert suggest_convention(code, llr) is None
    assert [suggest_convention(code, frame) for frame in llr[:4]] == [None] * 4


@pytest.mark.parametrize(
    ("given", "sent"), [("lte-pbch", "lte-pbch-4ports"), ("lte-pdcch", "lte-pdcch crc_mask=0x4601")]
)
def test_another_crc_mask_is_noticed(given, sent):
    suggestion = suggest_convention(given, received(sent, snr_db=0))
    assert (suggestion.code, suggestion.flip_sign) == (Code.parse(sent), False)


@pytest.mark.parametrize("code", ["G=133,171 K=100 zt", "yang-zt-v3-m3"])
def test_a_lucky_reading_of_a_few_frames_of_noise_is_no_advice(code):
    assert not any(
        suggest_convention(code, received(code, -40, frames, seed)) for frames in (3, 8) for seed in range(8)
    )


def test_a_code_that_holds_each_words_complement_cannot_tell():
    assert suggest_convention("G=133,171 K=60 tb", -received("G=133,171 K=60 tb")) is None


def test_empty_erased_and_known_frames():
    assert suggest_convention("lte-pbch", np.zeros((0, 120))) is None
    assert suggest_convention("lte-pbch", np.zeros((3, 120))) is None
    known = np.inf * np.sign(received("lte-pbch", 40, frames=2))
    assert suggest_convention("lte-pbch", np.vstack([np.zeros((40, 120)), -known])).frames == 2


@pytest.mark.parametrize(("name", "code"), [("ao73_frame", "ccsds-r12 K=2560"), ("lte_pbch", "lte-pbch-2ports")])
def test_recordings(reference, name, code):
    llr = np.load(reference / "offair" / f"{name}.npy")
    assert suggest_convention(code, llr) is None
    assert suggest_convention(code, -llr).flip_sign


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("ccsds-r12 K=100", "G=171,133 K=100 zt"),
        ("G=133,171 K=100 zt", "ccsds-r12 K=100"),
        ("lte-pbch", "lte-pbch G=171,133,165"),
        ("ccsds-r34 K=90", "ccsds-r34 K=90 invert=0"),
        ("G=171,133 K=50000 zt", "G=171,133 invert=1 K=50000 zt"),
        ("G=46321,51271 crc=0x11021 K=200 zt", "G=51271,46321 crc=0x11021 K=200 zt"),
    ],
)
def test_inverted_and_swapped_outputs_are_noticed(given, sent):
    suggestion = suggest_convention(given, received(sent, 6, frames=8))
    assert (suggestion.code, suggestion.flip_sign) == (Code.parse(sent), False)
    assert suggestion.error_rates[1] < 0.04 < suggestion.error_rates[0]


@pytest.mark.parametrize("code", ["lte-pbch", "G=133,171 K=100 zt"])
@pytest.mark.parametrize("slip", [1, -2, 5])
def test_a_slip_is_noticed(code, slip):
    suggestion = suggest_convention(code, np.roll(received(code, 6), slip))
    assert (suggestion.code, suggestion.slip, suggestion.flip_sign) == (Code.parse(code), slip, False)


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("G=133,171 crc=0x11021 K=80 zt", "G=133,171 crc=0x11021 K=64 zt"),
        ("G=133,171 K=100 zt", "G=133,171 K=101 zt"),
        ("lte-pdcch", "lte-pdcch K=31"),
        ("G=133,171 crc=0x11D K=64 zt", "G=133,171 crc=0x11D K=64 tail=8 zt"),
    ],
)
def test_a_wrong_length_is_noticed(given, sent):
    stream, length = received(sent, 6).ravel(), Code.parse(given).block_length
    assert suggest_convention(given, stream[: stream.size // length * length].reshape(-1, length)).code == Code.parse(
        sent
    )


def test_noise_is_told_from_a_signal_without_a_crc():
    code = Code.parse("G=133,171 K=100 zt")
    assert [diagnose_frames(code, received(code, snr_db)).is_noise for snr_db in (-40, 2)] == [True, False]


@pytest.mark.parametrize(
    ("code", "can"),
    [
        ("G=133,171 K=60 tb", False),
        ("G=133,171 K=9000 tb", False),
        ("G=133,171 K=60 open", False),
        ("G=7,5 K=60 tb", True),
        ("lte-pbch", True),
        ("G=133,171 K=9000 zt", True),
    ],
)
def test_which_codes_can_tell_a_sign(code, can):
    assert can_tell_sign(code) is can


class Tensor:
    """As a tensor with a gradient, it cannot be turned into an array directly."""

    def __init__(self, values):
        self.values = values

    def __array__(self, *_, **__):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")

    def __dlpack__(self, **options):
        return self.values.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.values.__dlpack_device__()


def test_the_arrays_that_decode_takes():
    llr = received("lte-pbch")
    assert suggest_convention("lte-pbch", Tensor(-llr)).flip_sign
    assert np.array_equal(to_llr(Tensor(llr), flip_sign=True), -llr)


@pytest.mark.parametrize(
    "words", ["interleave=block:4", "whiten=pn9", "N=400", "N=400 interleave=block:4 whiten=ccsds"]
)
def test_a_swap_is_noticed_behind_an_interleaver_whitening_or_repetition(words):
    given, sent = (f"G={generators} crc=0x11021 K=64 zt {words}" for generators in ("171,133", "133,171"))
    assert suggest_convention(given, received(sent)).code == Code.parse(sent)
    assert suggest_convention(sent, received(sent)) is None
