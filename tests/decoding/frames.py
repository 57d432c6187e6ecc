import numpy as np

import gpudec
from gpudec import RANK_EDGES, Channel

OWN_AWGN = Channel("awgn", lambda bits, snr_db, rng: rng.normal(10 ** (snr_db / 20) * (1 - 2 * bits)))
ERASURES = Channel("erasures", lambda bits, _, rng: np.where(rng.random(bits.shape) < 0.4, 0, np.inf * (1 - 2 * bits)))


def noisy_frames(code, count, snr_db, seed=0):
    """Messages and their LLRs, from NumPy's generator and not from the product's."""
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, 2, (count, code.message_length), np.uint8)
    signal = 10 ** (snr_db / 20) * (1.0 - 2.0 * code.encode(messages))
    return messages, (signal + rng.standard_normal(signal.shape)).astype(np.float32)


def as_int8(llr):
    return np.clip(np.rint(32 * llr), -128, 127).astype(np.int8)


def rounding(llr):
    """Metrics that differ by less than this tie in float32."""
    return 2e-7 * np.abs(llr, dtype=float).sum(axis=-1)


def assert_same_decisions(one, other):
    for field in ("bits", "ok", "rank"):
        np.testing.assert_array_equal(getattr(one, field), getattr(other, field), err_msg=field)


def assert_counts_of_decode(job, frames):
    tally = gpudec.select_backend("cpu").simulate(job, 0, frames)
    messages, llr = gpudec.generate_frames(job, range(frames))
    result = gpudec.decode(job.code, llr, job.method, backend="cpu", max_list=job.max_list)
    wrong = result.bits != messages
    assert tally.failed.tolist() == np.flatnonzero(wrong.any(axis=1) | ~result.ok).tolist()
    assert (tally.erasures, tally.bit_errors, tally.rank_sum) == ((~result.ok).sum(), wrong.sum(), result.rank.sum())
    bins = np.searchsorted(RANK_EDGES, result.rank, "right") - 1
    np.testing.assert_array_equal(tally.rank_histogram, np.bincount(bins, minlength=len(RANK_EDGES)))
    assert tally.step_frames.sum() == frames


def methods_of(code):
    return ("ml", "single", "multi", "wava", "viterbi") if code.termination == "tb" else ("ml", "viterbi")
