"""`gpudec find`, and `encode` and `codes` on links."""

import hashlib
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest

from gpudec.links import Link, find_frames
from tests.cli.test_cases import cases  # noqa: F401
from tests.cli.test_frames import folder, run  # noqa: F401
from tests.links.test_finder import PACKETS, STREAM, recording

S = "G=171,133 invert=1 crc=CRC-16/IBM-3740 K=256 stream marker=0x1ACFFC1D"
M17 = (
    "G=23,35 crc=0x15935 crc_init=0xFFFF K=144 zt sync=0xFF5D side=96 interleave=qpp:45,92 "
    "puncture=1111101111101111101101101111101111101111111111011111011111011011011111011111011111 "
    "whiten=0xD6B5E23082FF8462BA4E9690D898DD5D0CC85243911DF86E682F35DA14EACD76198DD580D133871357182D2978C3"
)


def lines(offsets, messages):
    return "".join(
        f"{offset} {np.packbits(bits).tobytes().hex()}\n" for offset, bits in zip(offsets, messages, strict=True)
    )


@pytest.mark.parametrize("link", [PACKETS, "cc1101-fec K=64", "ccsds-tm K=64 nrzm"])
@pytest.mark.parametrize("name", ["sent.i8", "sent.csv", "sent.npy", "sent.mat", "sent.bytes"])
def test_what_encode_writes_is_found(link, name):
    messages = np.random.default_rng(0).integers(0, 2, (40, 64))
    if name == "sent.bytes" and link == PACKETS:  # each frame fills whole bytes
        link = PACKETS.replace("0x2DD4", "0x2DD4A")
    np.save("messages.npy", messages)
    run("encode", link, "messages.npy", "-o", name, *([] if name == "sent.bytes" else ["--bpsk"]))
    result = run("find", link, name, *(["--layout", "rows"] if name == "sent.mat" else []))
    assert result.stdout == lines(Link.parse(link).length * np.arange(40), messages)
    assert "Warning" not in result.stderr and re.search(r"expect [\d.e-]+ false", result.stderr)


def test_hdf5_holds_offsets_ranks_and_corrections():
    llr, offsets, _ = recording(PACKETS, 20, 0.8)
    np.save("llr.npy", llr)
    run("find", PACKETS, "llr.npy", "-o", "frames.h5", "--skip", str(offsets[1]))
    found = find_frames(PACKETS, llr)
    with h5py.File("frames.h5") as file:
        assert all(
            np.array_equal(file[name], getattr(found, name)[1:]) for name in ("offsets", "bits", "rank", "corrected")
        )
    np.save("llr.npy", llr[:100])
    run("find", PACKETS, "llr.npy", "-o", "frames.h5")
    with h5py.File("frames.h5") as file:
        assert file["bits"].shape == (0, 64)


def test_several_links():
    short = PACKETS.replace("K=64", "K=16")
    (first, _, long_messages), (second, _, short_messages) = recording(PACKETS, 1), recording(short, 1)
    np.save("llr.npy", np.append(first, second))
    data = np.packbits(np.append(long_messages, short_messages)).tobytes()
    assert run("find", short, PACKETS, "llr.npy", "--to", "bytes").stdout_bytes == data
    run("find", *short.split(), PACKETS, "llr.npy", "-o", "frames.npz")
    assert np.load("frames.npz")["length"].tolist() == [64, 16]
    assert "several lengths" in run("find", short, PACKETS, "llr.npy", "-o", "frames.npy", status=1).stderr


@pytest.mark.parametrize(
    ("given", "sent", "seen"),
    [
        (PACKETS, PACKETS.replace("171,133", "133,171"), "sync word was found"),
        (PACKETS, f"{PACKETS} scramble=pn9", "no such frame passed its CRC"),
        (PACKETS, PACKETS.replace("K=64", "K=48"), "with a length of K=48"),
        (PACKETS, f"{PACKETS} side=4", "sync word was found"),
        (PACKETS, f"{PACKETS} crc_xor=0xFFFF", "A scrambler over the message"),
        (STREAM, f"{STREAM} scramble=none", "Another mask on the CRC looks the same"),
        (STREAM, f"{STREAM} nrzm", "The stream itself does decode"),
        (STREAM, f"{STREAM} G=133,171 invert=0", "No marker stands out"),
        (STREAM, "ccsds-tm K=2000", "no such frame passed its CRC"),
    ],
)
def test_when_nothing_is_found_the_advice_finds_the_frames(given, sent, seen):
    llr, offsets, messages = recording(sent, 24, gaps="sync" in sent)
    np.save("llr.npy", llr)
    result = run("find", given, "llr.npy")
    assert seen in result.stderr and (not result.stdout or "likely false" in result.stderr)
    (advised,) = re.findall("use the link '(.*?)'", result.stderr)
    assert run("find", advised, "llr.npy").stdout == lines(offsets, messages)


def test_when_nothing_is_found_an_option_may_be_missing():
    llr = recording(PACKETS)[0]
    for values, said in [
        ((1j * llr.view(complex)).view(float), "--complex iq"),
        (llr + 3, "add --dc-offset 3"),
        (np.random.default_rng(0).normal(size=20_000), "No sync word stands out"),
        (np.zeros(5000), "No sync word stands out: 0 place(s)"),
    ]:
        np.save("llr.npy", values)
        assert said in run("find", PACKETS, "llr.npy").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["find", "llr.npy"], "Give a link and then the input"),
        (["find", "lte-pbch", "llr.npy"], "needs either sync="),
        (["find", "ccsds-tm crc=none", "llr.npy", "--max-list", "4"], "has no list"),
        (["find", PACKETS, "llr.npy", "--skip-lines", "1"], "is for a table in a text file"),
        (["find", PACKETS, "llr.npy", "-o", "llr.npy"], "is the input"),
        (["decode", PACKETS, "llr.npy"], "gpudec find"),
        (["decode", "ccsds-tm", "llr.npy"], "gpudec find"),
        (["encode", "ccsds-tm", "llr.npy", "--continuous"], "does not apply"),
    ],
)
def test_refusals(arguments, cause):
    np.save("llr.npy", recording(PACKETS)[0])
    assert cause in run(*arguments, status=1).stderr


def test_a_live_pipe_gets_each_frame_before_it_ends():
    llr, offsets, messages = recording(PACKETS, 2)
    command = [sys.executable, "-m", "gpudec.cli", "find", PACKETS, "-", "--from", "f64"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            for part, line in zip(
                np.split(llr, [offsets[0] + 188]), lines(offsets, messages).splitlines(True), strict=True
            ):
                process.stdin.write(part.tobytes())
                process.stdin.flush()
                assert process.stdout.readline().decode() == line
        finally:
            watchdog.cancel()
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("name", "links"),
    [
        *((name, [PACKETS]) for name in ("x01_sync.s8", "x03_flips.s8", "x04_qpsk_turns.cs8", "x18_only_noise.s8")),
        ("x02_marker_stream.s8", [S]),
        ("x05_nrzm.s8", [f"{S} nrzm"]),
        ("x14_lengths.s8", [PACKETS.replace("K=64", f"K={length}") for length in range(16, 257, 8)]),
        ("x15_side_bits.s8", [f"{PACKETS} side=28 interleave=block:10 whiten=pn9"]),
        ("x16_bits_after_crc.s8", [f"{S} scramble=ccsds"]),
    ],
)
def test_links_from_outside(cases, name, links):  # noqa: F811
    path, options = cases / "radio" / name, ["--complex", "iq"] if name.endswith(".cs8") else []
    assert run("find", *links, str(path), *options).stdout == path.with_suffix(".right.txt").read_text()


def test_m17_off_the_air(reference):
    right = set((reference / "offair" / "m17.right.txt").read_text().splitlines())
    found = set(run("find", M17, str(reference / "offair" / "m17.npy")).stdout.splitlines())
    assert len(found & right) >= 130 and len(found - right) <= 1


@pytest.mark.parametrize(
    ("name", "link"),
    [("trisat", "ccsds-tm G=133,171"), ("voyager1", "G=133,171 invert=0 K=7616 stream marker=0x03915ED3")],
)
def test_spacecraft_off_the_air(reference, name, link):
    result = run("find", link, str(reference / "offair" / f"{name}.npy"))
    found = [
        f"{offset} {hashlib.sha256(bytes.fromhex(digits)).hexdigest()}"
        for offset, digits in map(str.split, result.stdout.splitlines())
    ]
    assert found == (reference / "offair" / f"{name}.right.txt").read_text().splitlines()
    assert ("With no CRC" in result.stderr) == (name == "voyager1")
