"""Recordings that are misread or misdescribed: the command names the cause, and its advice gives the right bits."""

import re
import shlex

import numpy as np
import pytest

from gpudec import Code, encode_stream
from tests.cli.test_frames import folder, run  # noqa: F401

P = "G=171,133 crc=CRC-16/IBM-3740 K=64 zt"
RANDOM = np.random.default_rng(0)
MESSAGES, BITS = RANDOM.integers(0, 2, (60, 64)), RANDOM.integers(0, 2, 17_904)


def noisy(words, sigma=0.5):
    return 1.0 - 2.0 * np.ravel(words) + np.random.default_rng(1).normal(0, sigma, np.size(words))


def packets(code=P):
    return noisy(Code.parse(code).encode(MESSAGES))


def follow_the_advice(code, values, *options):
    """What the command says, and the bits that come of doing as it says."""
    np.save("llr.npy", values)
    said = run("decode", code, "llr.npy", *options).stderr
    (advice,) = re.findall(r"tried decode with .*: (.*?)\. Then", said)
    code = next(iter(re.findall("use the code '(.*?)'", advice)), code)
    more = shlex.split(" ".join(re.findall(r"(?:add|give) (--.*?)(?= and|$)", advice)))
    assert not set(more) & set(options)
    run("decode", code, "llr.npy", *options, *more, "-o", "bits.npy")
    return said, np.load("bits.npy")


@pytest.mark.parametrize(
    ("values", "named"),
    [
        (packets() + 1.5, "as x - 1.5"),
        (40 - packets(), "as 40 - x"),
        (np.where(RANDOM.random((60, 172)) < 0.05, 0.5, Code.parse(P).encode(MESSAGES)), "as 0.5 - x"),
        (packets(f"{P} scramble=ccsds"), "Another mask on the CRC looks the same"),
        (packets(f"{P} scramble=pn9"), "the scrambler pn9"),
        (packets(f"{P} crc_mask=0x4601"), "A scrambler over the message and its CRC looks the same"),
        (np.append(RANDOM.normal(size=70 * 172), packets(P.replace("171,133", "133,171"))), "The input does not fit"),
    ],
)
def test_advice_on_frames_gives_the_messages(values, named):
    said, bits = follow_the_advice(P, values, "--max-list", "64")
    assert named in said and np.array_equal(bits[-60:], MESSAGES)


def test_an_offset_is_named_even_if_the_zero_word_passes_the_crc():
    code = "G=171,133 crc=CRC-16/XMODEM K=64 zt"
    assert np.array_equal(follow_the_advice(code, packets(code) + 4)[1], MESSAGES)


@pytest.mark.parametrize("code", ["G=171,133 K=64 zt", "G=171,133 crc=CRC-16/XMODEM K=64 zt"])
@pytest.mark.parametrize("ones", [0, 0.02, 0.1])
def test_messages_that_are_nearly_all_zeros_have_no_offset(code, ones):
    np.save("llr.npy", noisy(Code.parse(code).encode(np.random.default_rng(2).random((32, 64)) < ones), 0.7))
    assert "does not fit" not in run("decode", code, "llr.npy").stderr


def test_advice_does_not_ask_for_what_was_given():
    said, bits = follow_the_advice(P, np.append([1, -1, 1], packets()), "--drop-partial")
    assert "give --skip 3." in said and np.array_equal(bits, MESSAGES)


@pytest.mark.parametrize("late", [0, 1])
def test_a_stream_that_was_taken_for_frames(late):
    said, bits = follow_the_advice("ccsds-r12", noisy(encode_stream("ccsds-r12", BITS))[late : late + 35_800])
    assert "add --continuous." in said and np.array_equal(bits[:17_890], BITS[:17_890])


@pytest.mark.parametrize("noise_first", [0, 30_000])
def test_a_swap_takes_the_inversion_along(noise_first):
    values = np.append(RANDOM.normal(size=noise_first), noisy(encode_stream("G=133,171 invert=0", BITS)))
    said, bits = follow_the_advice("ccsds-r12", values, "--continuous")
    assert "'G=133,171 invert=1' fits just as well" in said and np.array_equal(bits[-17_000:-9], BITS[-17_000:-9])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("decode llr.npy --skip-lines 1", "--skip-lines is for a table in a text file"),
        ("encode bits.npy --decimal-comma", "--decimal-comma is for a table in a text file"),
        ("decode llr.npy --bit-order lsb", "--bit-order is for bits that are packed"),
        ("encode bits.npy --bit-order lsb --to hex --to-bit-order msb", "--bit-order is for bits that are packed"),
        ("decode llr.npy --to-bit-order lsb", "--to-bit-order is for output in bytes or hex"),
        ("encode bits.npy --bpsk --to hex", "--bpsk needs another output format"),
        ("decode llr.npy --signed --offset-binary 3", "--signed says"),
        ("decode bits.npy --hard --dc-offset 1 --drop-partial --layout stream", "--dc-offset is for soft values"),
        ("decode llr.npy --method viterbi --max-list 4", "has no list"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(arguments, cause):
    np.save("llr.npy", packets())
    np.save("bits.npy", MESSAGES)
    command, *rest = arguments.split()
    assert cause in run(command, P, *rest, status=1).stderr
