"""The search finds what was sent, wherever and however turned it lies, and nothing else."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import InputError, decode, encode_stream
from gpudec.codes.encoders.families import ShiftEncoder
from gpudec.links import FrameFinder, Link, find_frames, search
from tests.decoding.backends.cuda.conftest import cupy, stand_in  # noqa: F401
from tests.strategies import small_codes

PACKETS = "G=171,133 crc=CRC-16/IBM-3740 K=64 zt sync=0x2DD4"
STREAM = "ccsds-tm K=128"
LINKS = [
    PACKETS,
    "G=171,133 K=64 zt sync=0x2DD4",
    "G=23,35 crc=0x107 K=64 zt sync=0x2DD4 side=28 interleave=block:3 whiten=pn9",
    "G=7,5 crc=CRC-32/ISO-HDLC K=64 truncated sync=0b1111100110101",
    "lte-pbch N=200 interleave=block:4 whiten=ccsds sync=0x1ACFFC1D",
    "standard-tb-v4-m5 sync=0x1ACFFC1D",
    "G=53,75 crc=0x11021 K=64 N=96 tb sync=0x1ACFFC1D",
    "cc1101-fec K=72 scramble=pn9",
    STREAM,
    f"{STREAM} nrzm",
    f"{STREAM} crc=none",
    f"{STREAM} crc=none nrzm",
    "ccsds-tm K=136 puncture=101,110 invert=none",
    "ccsds-tm K=129 puncture=10,11 invert=none nrzm",
    "G=7,5,7 crc=0x11021 K=64 stream marker=0xEB90 nrzm",
    "G=7,5 puncture=11,10 K=100 stream marker=0xFAF320",
]


def recording(link, count=12, sigma=0.4, gaps=True, seed=0):
    """Bursts in noise, or one stream with other bits between its frames; their offsets; and the messages."""
    link, random = Link.parse(link), np.random.default_rng(seed)
    messages = random.integers(0, 2, (count, link.code.message_length), np.uint8)
    sizes = random.integers(3, 200, count) * gaps
    if link.sync:
        parts = [
            np.pad(1.0 - 2.0 * word, (2 * size, 0)) for word, size in zip(link.encode(messages), sizes, strict=True)
        ]
        offsets, signal = np.cumsum(list(map(len, parts))) - link.length, np.concatenate(parts)
    else:
        code = dataclasses.replace(link.code, encoder=ShiftEncoder((2,), 1), puncture=(), invert=())
        plain = Link(code, marker=link.marker)  # what goes into the encoder
        parts = [
            np.append(random.integers(0, 2, size), plain.encode(one)) for one, size in zip(messages, sizes, strict=True)
        ]
        inputs, stages = np.concatenate(parts), np.cumsum(list(map(len, parts))) - plain.length
        signal = 1.0 - 2.0 * encode_stream(link.inner, np.bitwise_xor.accumulate(inputs) if link.nrzm else inputs)
        offsets = np.array([encode_stream(link.inner, inputs[:stage]).size for stage in stages])
    return signal + random.normal(0, sigma, signal.size), offsets, messages


def assert_found(found, offsets, messages):
    assert found.offsets.tolist() == list(offsets)
    assert all(map(np.array_equal, found.bits, messages))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("gaps", [True, False])
def test_what_was_sent_is_found_in_either_polarity(link, gaps):
    llr, offsets, messages = recording(link, gaps=gaps, sigma=0.25 if "N=96" in link else 0.4)
    assert_found(find_frames(link, -llr), offsets, messages)
    cut = np.round(30 * llr[offsets[0] + 5 : -5]).astype(np.int8)  # into the first and the last frame
    assert_found(find_frames(link, cut), offsets[1:-1] - offsets[0] - 5, messages[1:-1])


@settings(max_examples=40)
@given(small_codes(interleaved=True, repeated=True), st.integers(0, 9))
def test_any_code_after_a_sync_word(code, seed):
    link = Link(code, sync="".join(map(str, np.random.default_rng(seed).integers(0, 2, 96))))
    llr, offsets, messages = recording(link, 4, 0.1, seed=seed)
    assert_found(find_frames(link, llr), offsets, messages)


def test_many_matches_are_tried_in_parts(monkeypatch):
    monkeypatch.setattr(search, "_VALUES_AT_A_TIME", 1000)
    llr, offsets, messages = recording(PACKETS)
    assert_found(find_frames(PACKETS, llr), offsets, messages)


@pytest.mark.parametrize("link", [PACKETS, STREAM, f"{STREAM} crc=none"])
@pytest.mark.parametrize("gaps", [True, False])
def test_pieces_give_what_the_whole_does(link, gaps):
    llr = recording(link, 30, 0.85 if "none" not in link else 0.6, gaps)[0]
    whole, finder = find_frames(link, llr), FrameFinder(link)
    pieces = [
        *map(finder.push, np.split(llr, np.sort(np.random.default_rng(0).integers(0, llr.size, 40)))),
        finder.finish(),
    ]
    assert len(whole) > 15 and (whole.rank.max() > 1 or "none" in link)
    for field in ("offsets", "bits", "rank", "corrected"):
        assert np.array_equal(np.concatenate([getattr(piece, field) for piece in pieces]), getattr(whole, field))


@pytest.mark.parametrize("link", [PACKETS, STREAM, "G=7,5,7 crc=0x11021 K=65 zt sync=0x1ACFFC1D"])
def test_each_frame_has_its_own_quarter_turn(link):
    llr, offsets, messages = recording(link, gaps=link != STREAM)
    samples = np.pad(llr, (0, llr.size % 2)).view(complex)
    for offset in offsets[1:]:
        samples[offset // 2 :] *= 1j
    found = find_frames(link, samples)
    assert_found(found, offsets, messages)
    assert found.turns.tolist() == [0, 1, 2, 3] * 3


def test_bpsk_in_complex_samples_and_values_at_any_scale():
    llr, offsets, messages = recording(PACKETS)
    known = np.where(np.abs(llr) > 1.5, np.inf * llr, llr)
    fading = llr * np.logspace(-4, 4, llr.size)
    for samples in (llr + 0.1j, 1e-200 * llr, 1e200 * llr, known, fading, np.sign(llr).astype(np.int16), llr.tolist()):
        assert_found(find_frames(PACKETS, samples), offsets, messages)


def test_several_lengths():
    links = [PACKETS.replace("K=64", f"K={length}") for length in (16, 24, 64, 72)]
    parts = [recording(links[number], 1, seed=seed) for seed, number in enumerate([2, 0, 3, 3, 1, 0])]
    found = find_frames(links, np.concatenate([llr for llr, _, _ in parts]))
    starts = np.cumsum([0, *(llr.size for llr, _, _ in parts[:-1])])
    assert_found(found, starts + [part[1][0] for part in parts], [part[2][0] for part in parts])
    assert found.link.tolist() == [2, 0, 3, 3, 1, 0]


def test_weak_frames_in_a_row_are_those_of_decode_at_known_offsets():
    llr, offsets, _ = recording(PACKETS, 200, 0.95, gaps=False)
    values = np.round(24 * llr).clip(-127, 127).astype(np.int8)
    known, found = (
        decode(Link.parse(PACKETS).code, values.reshape(200, -1)[:, 16:], max_list=1024),
        find_frames(PACKETS, values),
    )
    assert set(found.offsets) <= set(offsets[known.ok]) and len(found) > 0.93 * known.ok.sum()
    for field in ("bits", "rank", "corrected"):
        assert np.array_equal(getattr(found, field), getattr(known, field)[np.isin(offsets, found.offsets)])
    assert len(find_frames(PACKETS, values, 1)) < 0.7 * len(found)


def test_the_values_after_a_frame_are_its_tail():
    """The last bit of a frame reaches two values of its own, and here both are wrong."""
    llr, offsets, messages = recording(STREAM, sigma=0)
    for offset in offsets[:-1] + Link.parse(STREAM).length:
        llr[offset - 2 : offset] *= -1
    found = find_frames(STREAM, llr, 1)
    assert_found(found, offsets, messages)
    assert found.corrected.tolist() == [2] * 11 + [0]


def test_a_stream_may_stop_right_after_a_frame():
    random = np.random.default_rng(0)
    bursts = [
        np.append(recording(STREAM, 1, gaps=False, seed=seed)[0], random.normal(0, 1.2, 99)) for seed in range(100)
    ]
    assert len(find_frames(STREAM, np.concatenate(bursts))) == 100


def test_the_expected_number_of_false_frames_is_about_right():
    link = "G=171,133 crc=0x107 K=128 zt sync=0x1ACFFC1D"
    llr, offsets, messages = recording(link, 1000, 0.9, gaps=False)
    found = find_frames(link, llr, 32)
    wrong = (found.bits != messages[np.searchsorted(offsets, found.offsets)]).any(axis=1).sum()
    assert 0.4 * found.expected_false < wrong < 1.3 * found.expected_false and wrong > 10


@pytest.mark.parametrize("link", [PACKETS, LINKS[1], STREAM, f"{STREAM} crc=none", "G=7,5 crc=0xB K=64 zt sync=0xFF5D"])
def test_noise_silence_and_other_signals_give_no_frame(link):
    random = np.random.default_rng(0)
    noise, other = random.normal(size=200_000), encode_stream("ccsds-r12", random.integers(0, 2, 50_000))
    impulses = random.standard_cauchy(50_000)
    assert not len(find_frames(link, np.concatenate([noise, np.zeros(9999), np.sign(noise[:50_000]), impulses])))
    assert not len(find_frames(link, 1 - 2.0 * other + 0.5 * noise[:100_000])) or link == LINKS[1]


def test_a_carrier_after_a_packet_is_no_frame_of_zeros():
    link = "G=171,133 crc=CRC-16/XMODEM K=64 zt sync=0x2DD4"
    llr, offsets, messages = recording(link, 1)
    assert_found(find_frames(link, np.append(llr, np.random.default_rng(0).normal(1, 0.4, 2000))), offsets, messages)


def test_a_wrong_crc_passes_far_less_often_than_its_list_would_let_it():
    assert not len(find_frames(PACKETS.replace("IBM-3740", "ARC"), recording(PACKETS, 400, gaps=False)[0]))


def test_the_false_rate_is_kept():
    noise = np.random.default_rng(0).normal(size=200_000)
    assert 0 < len(find_frames("G=7,5 K=20 zt sync=0x2DD4", noise, false_rate=3e-4)) < 3e-4 * noise.size


def test_memory_does_not_grow():
    piece = np.round(30 * recording(STREAM, 100, gaps=False)[0]).astype(np.int8)
    finder = FrameFinder(STREAM)
    finder.push(piece)
    tracemalloc.start()
    count = sum(len(finder.push(piece)) for _ in range(60))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 6000 and peak < 20 * piece.size


@pytest.mark.parametrize(
    "link", ["G=7,5 crc=0x107 K=64 zt sync=0x2DD4", "G=7,5 crc=0x107 K=64 stream marker=0x1ACFFC1D"]
)
def test_both_back_ends_agree(cupy, link):  # noqa: F811
    llr = recording(link, 20, 0.7)[0]
    cpu, cuda = (find_frames(link, llr, backend=backend) for backend in ("cpu", "cuda"))
    assert len(cpu) > 10
    assert all(
        np.array_equal(getattr(cpu, name), getattr(cuda, name)) for name in ("offsets", "bits", "rank", "corrected")
    )


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((PACKETS, [1, np.nan]), {}, "position 1 is NaN"),
        ((PACKETS, np.ones((3, 3))), {}, "one vector"),
        ((PACKETS, np.ones(3, np.uint8)), {}, "no sign"),
        (([], [1]), {}, "empty"),
        ((PACKETS, [1], 0), {}, "at least 1"),
        ((PACKETS, [1]), {"threshold": 1.5}, "correlation"),
        ((PACKETS, [1]), {"false_rate": 0}, "chance"),
        (("G=7,5 K=8 zt sync=0xB8", [1]), {}, "too short to tell from noise"),
    ],
)
def test_refusals(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        find_frames(*arguments, **options)


def test_nothing_to_search():
    assert find_frames(PACKETS, []).bits.shape == (0, 64)
