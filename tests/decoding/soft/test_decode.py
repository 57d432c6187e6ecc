"""`decode(soft=, prior=)`."""

import _thread
import csv
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import Code, InputError, decode
from gpudec.decoding.soft.output import algorithm_for
from tests.decoding.soft import brute_force
from tests.decoding.soft.brute_force import frames_of
from tests.strategies import TERMINATIONS, small_codes

pytestmark = pytest.mark.filterwarnings("ignore::gpudec.ChancePassWarning")


def test_the_textbook_examples(reference):
    rows = list(csv.DictReader((reference / "field" / "bcjr_vectors.csv").read_text().splitlines()))
    assert len(rows) == 2
    for row in rows:
        llr, expected = (np.array(row[name].split(), float) for name in ("channel_llrs", "message_llrs"))
        assert decode(row["code"], llr, soft="message").llr == pytest.approx(expected, abs=float(row["tolerance"]))


@settings(max_examples=50)
@given(
    small_codes(terminations=(*TERMINATIONS, "open"), interleaved=True, repeated=True),
    st.sampled_from(["message", "code"]),
    st.sampled_from([np.int8, np.float32, np.float64]),
)
def test_a_prior_counts_in_the_soft_output_the_decision_and_its_confidence(code, soft, dtype):
    frames = frames_of(code, 4, 1.0).astype(dtype)
    priors = np.random.default_rng(1).normal(0, 3, (4, code.message_length)).astype(np.float32)
    priors[0, 0] = -np.inf
    if code.machine.outputs + code.machine.inputs > 16:
        priors = None
    result = decode(
        code,
        frames.reshape(2, 2, -1),
        soft=soft,
        prior=None if priors is None else priors.reshape(2, 2, -1),
        confidence=True,
    )
    assert result.llr.dtype == (np.float64 if dtype is np.float64 else np.float32)
    assert result.llr.reshape(4, -1) == pytest.approx(brute_force.posteriors(code, frames, soft, priors), abs=0.005)
    if priors is None:
        return
    messages, words = brute_force.all_words(code)
    for llr, prior, bits, confidence in zip(
        frames, priors, result.bits.reshape(4, -1), result.confidence.flat, strict=True
    ):
        logs = brute_force.log_likelihoods(llr, words) + brute_force.log_likelihoods(prior, messages)
        own = logs[(messages == bits).all(axis=1)]
        assert own.max() == pytest.approx(logs.max(), abs=1e-3)
        assert confidence == pytest.approx(np.exp(np.logaddexp.reduce(own) - np.logaddexp.reduce(logs)), abs=0.06)


@pytest.mark.parametrize("soft", ["message", "code"])
@pytest.mark.parametrize(
    ("description", "bits"),
    [("G=7,5 crc=0xB K=7 tb whiten=0x6", 2), ("G=7,5 K=7 zt", 3), ("H=13,15,17 K=8 zt", 3), ("G=7,5 K=6 N=24 tb", 2)],
)
def test_symbol_metrics(description, bits, soft):
    code, random = Code.parse(description), np.random.default_rng(0)
    metrics, prior = random.normal(0, 2, (code.block_length // bits, 2**bits)), random.normal(0, 2, code.message_length)
    metrics[3, 1] = -np.inf
    messages, words = brute_force.all_words(code)
    labels = words.reshape(len(words), -1, bits) @ (1 << np.arange(bits)[::-1])
    logs = metrics[np.arange(len(metrics)), labels].sum(axis=1) + brute_force.log_likelihoods(prior, messages)
    result = decode(code, metrics, bits_per_symbol=bits, soft=soft, prior=prior)
    expected = brute_force.llrs_of(logs, words if soft == "code" else messages)
    assert result.llr == pytest.approx(expected, abs=0.005)
    assert result.bits.tolist() == messages[logs.argmax()].tolist()


@pytest.mark.parametrize(
    ("description", "algorithm"),
    [
        ("G=561,753 K=64 tb", "trellis"),
        ("G=133,171 crc=0x40D K=64 zt", "trellis"),
        ("G=133,171 crc=0x104C11DB7 K=12 tb", "codewords"),
        ("G=133,171 crc=0x11021 K=40 zt", "list"),
    ],
)
def test_each_algorithm_is_reached(description, algorithm):
    code = Code.parse(description)
    assert algorithm_for(code) == algorithm
    result = decode(code, frames_of(code, 1, 1.8).astype(np.float32), soft="message")
    assert (result.llr.dtype, np.isfinite(result.llr).all()) == (np.float32, True)
    assert ((result.llr < 0) == result.bits).all()
    assert decode(code, np.zeros((0, code.block_length)), soft="code").llr.shape == (0, code.block_length)


def test_threads_change_nothing():
    code = Code.parse("G=133,171 K=64 tb")
    frames = frames_of(code, 200, 1.5)
    assert (decode(code, frames, soft="code", threads=1).llr == decode(code, frames, soft="code", threads=3).llr).all()


def test_only_what_is_forced_is_infinite():
    huge = decode("G=7,5 K=4 zt", np.full(12, 3e38, np.float32), soft="message")
    assert (huge.llr == np.finfo(np.float32).max).all()
    known = decode("G=7,5 K=4 zt", [-np.inf] + [1] * 11, soft="message").llr
    assert (known[0], np.isfinite(known[1:]).all()) == (-np.inf, True)
    contradicted = decode("G=7,5 K=4 zt", [np.inf] + [1] * 11, soft="message", prior=[-np.inf, 0, 0, 0])
    assert (contradicted.ok, contradicted.llr.tolist()) == (False, [0] * 4)


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("G=7,5 K=4 zt", {"soft": True}, '"message" or "code"'),
        ("G=7,5 K=4 zt", {"prior": [0] * 5}, "K=4"),
        ("G=7,5 K=4 zt", {"prior": np.zeros((3, 4))}, r"need \(2, 4\)"),
        ("G=7,5 K=4 zt", {"prior": [0, np.nan, 0, 0]}, "bit 1 is NaN"),
        ("G=7,5 K=4 zt", {"prior": [True] * 4}, "booleans"),
        ("G=56721,61713 K=500 tb", {"soft": "code"}, "each start state"),
    ],
)
def test_refusals(code, options, message):
    with pytest.raises(InputError, match=message):
        decode(code, np.ones((2, Code.parse(code).block_length)), **options)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_call_hears_ctrl_c(threads):
    code = Code.parse("G=10533,17661 K=64 tb")
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        decode(code, np.ones((64, 128)), soft="message", threads=threads)
