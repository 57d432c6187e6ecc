"""A-posteriori LLRs from their definition, on the reference encoder."""

import itertools
from functools import lru_cache

import numpy as np

from tests import reference_encoder


@lru_cache(maxsize=4)
def all_words(code):
    """Each message with each of its words. The encoder is affine, so those of the unit messages give them all."""
    k = code.message_length
    *units, zero = (reference_encoder.encode(code, unit) for unit in np.eye(k + 1, k, dtype=int).tolist())
    messages = np.array(list(itertools.product((0, 1), repeat=k)))
    words = messages @ (np.array(units) ^ zero) % 2
    zeros = [reference_encoder.encode(code, [0] * k, start) for start in reference_encoder.starts(code)]
    return np.tile(messages, (len(zeros), 1)), np.concatenate([words ^ one for one in zeros])


def log_likelihoods(llr, bits):
    """[word], for one frame."""
    return -np.where(bits != (llr < 0), np.abs(llr.astype(float)), 0).sum(axis=1)


def llrs_of(logs, bits):
    zeros, ones = (np.logaddexp.reduce(np.where(bits == b, logs[:, None], -np.inf), axis=0) for b in (0, 1))
    with np.errstate(invalid="ignore"):
        return np.where(zeros == ones, 0, zeros - ones)


def posteriors(code, frames, soft, priors=None):
    messages, words = all_words(code)
    priors = np.zeros((len(frames), code.message_length)) if priors is None else priors
    logs = [log_likelihoods(llr, words) + log_likelihoods(p, messages) for llr, p in zip(frames, priors, strict=True)]
    return np.array([llrs_of(own, words if soft == "code" else messages) for own in logs])


def frames_of(code, count, amplitude, seed=0):
    """True LLRs."""
    random = np.random.default_rng(seed)
    sent = 1.0 - 2.0 * code.encode(random.integers(0, 2, (count, code.message_length)))
    return 2 * amplitude * (amplitude * sent + random.standard_normal(sent.shape))
