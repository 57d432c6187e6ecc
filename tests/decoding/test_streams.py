"""Streams, against a plain encoder and one plain Viterbi pass over everything."""

import tracemalloc

import numpy as np
import pytest

from gpudec import Code, InputError, StreamDecoder, StreamEncoder, decode_stream, encode_stream

CODES = [
    "G=171,133",
    "ccsds-r12",
    "ccsds-r34",
    "G=171,133 puncture=1000101,1111010",
    "G=133,171,165",
    "G=13,15 feedback=13",
    "H=33,25,37,31",
    "G=23,35,0/0,5,13 v=4,3",
    "G=23,35 puncture=" + "1110" * 20 + "11",
]


def sent(code, count, seed=0):
    bits = np.random.default_rng(seed).integers(0, 2, count, np.uint8)
    return bits, 1.0 - 2.0 * encode_stream(code, bits)


def noisy(signs, snr_db, seed=1):
    return 10 ** (snr_db / 20) * signs + np.random.default_rng(seed).normal(size=signs.size)


def one_viterbi_pass(llr):
    """For G=171,133, with the newest bit highest in the register."""
    registers = np.arange(128)
    outputs = np.array([[bin(r & g).count("1") % 2 for r in registers] for g in (0o171, 0o133)])
    metric, choices = np.zeros(64), []
    for pair in llr.reshape(-1, 2):
        both = (metric[registers % 64] + pair @ outputs).reshape(64, 2)
        choices.append(both.argmin(axis=1))
        metric = both.min(axis=1)
    state, bits = metric.argmin(), []
    for choice in reversed(choices):
        bits.append(state >> 5)
        state = (2 * state + choice[state]) % 64
    return np.array(bits[::-1])


@pytest.mark.parametrize("code", CODES)
def test_the_encoder_gives_a_truncated_frame_in_any_pieces(code):
    bits, encoder = sent(code, 600)[0], StreamEncoder(code)
    words = np.concatenate([encoder.push(piece) for piece in np.split(bits, [1, 1, 8, 131, 400])])
    assert np.array_equal(words, Code.parse(f"{code} K=600 truncated").encode(bits))


@pytest.mark.parametrize("code", CODES)
def test_a_stream_picked_up_anywhere(code):
    bits, signs = sent(code, 9000)
    period = StreamDecoder(code).period
    for start in sorted({0, 1, period - 1, 7 * period + period // 2}):
        llr = signs[start:].astype(np.int8)
        llr[[3000, 7000]] *= -1
        result = decode_stream(code, llr)
        assert (result.phase, result.slips, result.corrected, result.locked) == (start % period, (), 2, True)
        assert np.array_equal(result.bits[30:-30], bits[-result.bits.size :][30:-30])
        assert abs(result.bits.size - bits.size * llr.size / signs.size) < 4


@pytest.mark.parametrize(("pattern", "snr_db"), [("1,1", 0.5), ("101,110", 3.5)])
def test_it_errs_as_one_viterbi_pass_does(pattern, snr_db):
    code = f"G=171,133 puncture={pattern}"
    bits, signs = sent(code, 30000)
    llr, full = noisy(signs, snr_db), np.zeros(60000)
    full[np.resize([bit == "1" for stage in zip(*pattern.split(","), strict=True) for bit in stage], 60000)] = llr
    result, errors = decode_stream(code, llr), np.count_nonzero(one_viterbi_pass(full) != bits)
    assert errors > 500
    assert np.count_nonzero(result.bits != bits) == pytest.approx(errors, rel=0.02)
    assert result.corrected == pytest.approx(np.count_nonzero((llr < 0) != encode_stream(code, result.bits)), abs=10)


@pytest.mark.parametrize(("code", "snr_db", "second"), [("G=171,133", 4, 1), ("ccsds-r34", 7, -1)])
@pytest.mark.parametrize("piece", [10**6, 3000])
def test_slips_are_found_and_repaired(code, snr_db, second, piece):
    bits, signs = sent(code, 90000)
    llr = np.delete(noisy(signs, snr_db), 70000)
    llr = np.delete(llr, 76000) if second > 0 else np.insert(llr, 76000, 1.0)
    decoder = StreamDecoder(code)
    decoded = np.concatenate([*(decoder.push(llr[i : i + piece]) for i in range(0, llr.size, piece)), decoder.finish()])
    assert [(pytest.approx(slip.position, abs=200), slip.lost) for slip in decoder.slips] == [
        (70000, 1),
        (76000, second),
    ]
    assert np.count_nonzero(decoded != bits) < 150


def test_a_signal_that_rises_out_of_noise():
    bits, signs = sent("G=171,133", 20000)
    noise = noisy(np.zeros(50001), 0)
    assert not decode_stream("G=171,133", noise).locked
    result = decode_stream("G=171,133", np.concatenate([noise, noisy(signs, 8)]))
    assert result.locked
    assert np.array_equal(result.bits[-19800:-10], bits[-19800:-10])


@pytest.mark.parametrize("delay", [200, 4096])
def test_no_bit_trails_by_more_than_the_delay(delay):
    bits, signs = sent("G=171,133", 6000)
    decoder, done = StreamDecoder("G=171,133", delay=delay), np.empty(0, np.uint8)
    for stop in range(150, signs.size, 150):
        done = np.concatenate([done, decoder.push(signs[stop - 150 : stop])])
        assert stop // 2 - done.size <= delay
    assert np.array_equal(done, bits[: done.size])


def test_memory_does_not_grow():
    piece, decoder = np.ones(2**16, np.int8), StreamDecoder("G=7,5", phase=0)
    tracemalloc.start()
    count = sum(decoder.push(piece).size for _ in range(100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < count / 2


def test_short_streams_and_known_bits():
    bits, signs = sent("G=171,133", 32)
    assert decode_stream("G=171,133", []).bits.size == 0
    assert np.array_equal(decode_stream("G=171,133", np.inf * signs).bits, bits)
    assert np.array_equal(decode_stream("G=171,133", signs[3:], phase=1).bits, bits[1:])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: decode_stream("lte-pbch", [1.0]), "crc= counts from the start of a frame"),
        (lambda: decode_stream("G=7,5", [1, np.nan]), "position 1 is NaN"),
        (lambda: decode_stream("G=7,5", np.ones((3, 2))), "one vector"),
        (lambda: decode_stream("G=7,5", [1], phase=2), "The phase is 2"),
        (lambda: StreamDecoder("G=7,5", delay=3), "at least"),
        (lambda: encode_stream("G=7,5", [2]), "0 or 1"),
        (lambda: encode_stream("H=33,25,37,31", [1]), "takes 3 bits"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize("code", ["ccsds-r12", "ccsds-r34", "G=7,5"])
@pytest.mark.parametrize("piece", [10**6, 4999])
def test_turns_of_a_qpsk_carrier_are_followed(code, piece):
    bits, signs = sent(code, 45000)
    samples = np.round(9 * noisy(signs, 9)).view(complex)
    samples[:9000] *= 1j
    samples[20000:] *= -1j
    llr, decoder = samples.view(float).astype(np.int8), StreamDecoder(code, iq=True)
    decoded = np.concatenate([*(decoder.push(llr[i : i + piece]) for i in range(0, llr.size, piece)), decoder.finish()])
    assert [position for position, _ in decoder.turns] == pytest.approx([0, 18000, 40000], abs=100)
    assert decoder.slips == decoder.noise == []
    differences = decoded ^ bits  # a transparent code may invert the bits after each turn
    assert np.count_nonzero(differences if code == "G=7,5" else np.diff(differences)) < 40


@pytest.mark.parametrize("piece", [10**6, 700])
def test_a_stretch_of_noise_is_named(piece):
    signs = sent("G=171,133", 40000)[1]
    signs[30000:50000] = 0
    llr, decoder = noisy(signs, 3), StreamDecoder("G=171,133")
    for start in range(0, llr.size, piece):
        decoder.push(llr[start : start + piece])
    decoder.finish()
    assert decoder.noise == [pytest.approx((30000, 50000), abs=4500)]
