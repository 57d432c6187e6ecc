"""The commands `encode` and `decode`."""

import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from gpudec import Code
from gpudec.cli.app import app
from gpudec.decoding import decode
from gpudec.framefiles import framing
from gpudec.framefiles.formats import FORMATS

CODE = "standard-tb-v6-m10"
MESSAGES = np.random.default_rng(0).integers(0, 2, (12, 86), np.uint8)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def llr():
    words = Code.parse(CODE).encode(MESSAGES)
    return (2.0 - 4.0 * words + np.random.default_rng(1).normal(size=words.shape)).astype(np.float32)


def run(*arguments, stdin=None, status=0):
    result = CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_both_ways(monkeypatch, kind):
    monkeypatch.setattr(framing, "BATCH_VALUES", 500)
    np.save("messages.npy", MESSAGES)
    run("encode", CODE, "messages.npy", "-o", f"words.{kind}")
    run("decode", CODE, f"words.{kind}", "--hard", "-o", f"bits.{kind}")
    run("encode", CODE, f"bits.{kind}", "-o", "again.npy")
    assert np.array_equal(np.load("again.npy"), Code.parse(CODE).encode(MESSAGES))


@pytest.mark.parametrize("kind", ["npy", "npz", "h5", "mat", "mat73", "csv", "f32", "i8"])
def test_every_kind_of_format_through_pipes(kind):
    text = "".join("".join(map(str, message)) + "\n" for message in MESSAGES)
    sent = run("encode", CODE, "-", "--bpsk", "--to", kind, stdin=text).stdout_bytes
    stated = ["--from", kind] if kind in ("f32", "i8") else []
    assert np.array_equal(np.loadtxt(io.StringIO(run("decode", CODE, "-", *stated, stdin=sent).stdout)), MESSAGES)


@pytest.mark.parametrize("shape", [(), (0,), (12,), (3, 4)])
def test_arrays_keep_their_leading_axes(llr, shape):
    count = int(np.prod(shape))
    np.save("llr.npy", llr[:count].reshape(*shape, 128))
    run("decode", CODE, "llr.npy", "-o", "bits.npy")
    assert np.array_equal(np.load("bits.npy"), MESSAGES[:count].reshape(*shape, 86))


def test_matlab_columns_stay_columns(llr):
    savemat("llr.mat", {"rx": llr.T, "snr": 6})
    run("decode", CODE, "llr.mat", "-o", "bits.mat")
    assert np.array_equal(loadmat("bits.mat")["bits"], MESSAGES.T)


def test_sign_and_offset_binary(llr):
    (-llr).tofile("flipped.f32")
    np.clip(128 - 24 * llr, 0, 255).astype(np.uint8).tofile("offset.u8")
    for arguments in (["flipped.f32", "--flip-sign"], ["offset.u8", "--offset-binary", "8"]):
        assert "Warning" not in run("decode", CODE, *arguments, "-o", "bits.npy").stderr
        assert np.array_equal(np.load("bits.npy"), MESSAGES)


def test_erasures_are_reported_and_marked(llr, monkeypatch):
    monkeypatch.setattr(framing, "BATCH_VALUES", 500)
    noisy = llr.copy()
    noisy[[3, 10]] = np.random.default_rng(2).normal(size=(2, 128))
    np.save("llr.npy", noisy)
    result = run("decode", CODE, "llr.npy", "--max-list", "8", "-o", "bits.h5", "--status", "status.csv")
    assert "2 of 12 frame(s) are erasures" in result.stderr
    assert "(frame 3, 10, counting from 0)" in result.stderr
    expected = decode(CODE, noisy, max_list=8)
    with h5py.File("bits.h5") as file:
        assert all(np.array_equal(file[name], getattr(expected, name)) for name in ("bits", "ok", "rank"))
    status = np.loadtxt("status.csv", delimiter=",", skiprows=1)
    assert np.array_equal(status, np.column_stack([np.arange(12), expected.ok, expected.rank]))


def test_advice_names_the_remedy(llr):
    np.save("llr.npy", llr)
    np.save("flipped.npy", -llr)
    assert "opposite sign: add --flip-sign" in run("decode", CODE, "flipped.npy").stderr
    assert "drop --flip-sign" in run("decode", CODE, "llr.npy", "--flip-sign").stderr
    mirrored = f"{CODE} H=107,135,133,141 form=reversed"
    assert f"bits reversed: use the code '{CODE}'" in run("decode", mirrored, "llr.npy").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["decode", CODE, "nan.npy"], "Value 5 of frame 11 (both from 0) is NaN"),
        (["decode", CODE, "words.npy"], "add --hard"),
        (["decode", CODE, "bytes.u8"], "add --offset-binary"),
        (["decode", CODE, "llr.npy", "--hard"], "Hard bits are 0 or 1"),
        (["decode", "lte-pbch", "llr.npy"], "shape (12, 128), but this code needs rows or columns of 120"),
        (["decode", CODE, "absent.npy"], "Cannot read absent.npy"),
        (["decode", CODE, "old.npy"], "is the input"),
        (["decode", CODE, "llr.npy", "--status", "old.npy"], "the same place"),
        (["decode", CODE, "llr.npy", "--method", "fano"], "'fano' is unknown"),
        (["decode", "G=133,181 K=58 zt", "llr.npy"], "the digit 8"),
        (["encode", "G=7,5 K=128 zt", "llr.npy"], "Message bits are 0 or 1"),
        (["encode", "standard-tb-v6-m10 K=85", "words.npy"], "nearest valid is K=83 or K=86"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(llr, monkeypatch, arguments, cause):
    monkeypatch.setattr(framing, "BATCH_VALUES", 500)
    damaged = llr.copy()
    damaged[11, 5] = np.nan
    for name, array in {"llr": llr, "old": llr, "nan": damaged, "words": (llr < 0).astype(int)}.items():
        np.save(name, array)
    Path("bytes.u8").write_bytes(bytes(range(128)))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    (line,) = run(*arguments, "-o", "old.npy", status=1).stderr.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_named_pipes(llr):
    os.mkfifo("in.f32")
    os.mkfifo("out.u8")
    got = []
    ends = [lambda: Path("in.f32").write_bytes(llr.tobytes()), lambda: got.append(Path("out.u8").read_bytes())]
    threads = [threading.Thread(target=end, daemon=True) for end in ends]
    for thread in threads:
        thread.start()
    run("decode", CODE, "in.f32", "-o", "out.u8")
    for thread in threads:
        thread.join()
    assert got == [MESSAGES.tobytes()]


def test_a_live_pipe_gets_each_frame_back_before_it_ends(llr):
    command = [sys.executable, "-m", "gpudec.cli", "decode", CODE, "-", "--from", "f32", "--to", "u8"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            for frame, message in zip(llr[:2], MESSAGES, strict=False):
                process.stdin.write(frame.tobytes())
                process.stdin.flush()
                assert process.stdout.read(86) == message.tobytes()
        finally:
            watchdog.cancel()
    assert process.returncode == 0


def test_the_channel_error_rate_is_printed(llr):
    np.save("llr.npy", llr)
    wrong = np.count_nonzero((llr < 0) != Code.parse(CODE).encode(MESSAGES))
    assert f"Corrected {wrong} of 1,536 received bits" in run("decode", CODE, "llr.npy", "-o", "bits.npz").stderr
    assert np.load("bits.npz")["corrected"].sum() == wrong


def test_chance_passes_get_a_warning_and_a_better_limit():
    np.save("noise.npy", np.random.default_rng(0).normal(size=(6, 129)))
    warning = run("decode", "lte-pdcch", "noise.npy").stderr
    assert "likely chance passes" in warning
    assert "2,097,152 has a false-alarm rate of 100%; --max-list 64 would have 0.0976%" in warning
    assert "chance" not in run("decode", "lte-pdcch", "noise.npy", "--max-list", "64").stderr


def test_a_slip_is_named_even_if_the_size_is_refused(llr):
    np.concatenate([llr[0, :3], llr.ravel()]).tofile("late.f32")
    assert "give --skip 3" in run("decode", CODE, "late.f32", status=1).stderr
    assert np.array_equal(np.loadtxt(io.StringIO(run("decode", CODE, "late.f32", "--skip", "3").stdout)), MESSAGES)


def test_a_code_that_cannot_tell_a_sign_says_so():
    assert "cannot tell a flipped sign" in run("decode", "G=133,171 K=8 tb", "-", stdin="1 " * 16).stderr


@pytest.mark.parametrize("kind", ["i8", "txt", "npy", "h5", "mat"])
def test_a_stream_both_ways(kind):
    data = np.random.default_rng(0).bytes(1500)
    run("encode", "ccsds-r34", "-", "--from", "bytes", "--continuous", "--bpsk", "-o", f"sent.{kind}", stdin=data)
    result = run("decode", "ccsds-r34", f"sent.{kind}", "--continuous", "--skip", "1", "--to", "bytes")
    assert result.stdout_bytes[1:] == data[1:]
    assert "Phase 1" in result.stderr
    assert "Warning" not in result.stderr


def test_a_stream_of_a_related_code_is_named():
    run(
        "encode",
        "ccsds-r12",
        "-",
        "--from",
        "u8",
        "--continuous",
        "--bpsk",
        "-o",
        "sent.i8",
        stdin=np.tile(MESSAGES, 4).tobytes(),
    )
    assert "use the code 'G=171,133 invert=1'" in run("decode", "G=171,133", "sent.i8", "--continuous").stderr


def test_the_confidence_is_written_and_erases(llr):
    np.save("half.npy", 0.8 * llr)
    expected = decode(CODE, 1.6 * llr, confidence=True).confidence
    run("decode", CODE, "half.npy", "--llr-scale", "2", "--confidence", "-o", "bits.npz")
    assert np.load("bits.npz")["confidence"] == pytest.approx(expected)
    np.save("weak.npy", weak := 0.7 * llr)
    least = float(np.median(sureness := decode(CODE, weak, confidence=True).confidence))
    run("decode", CODE, "weak.npy", "--min-confidence", str(least), "--status", "status.csv", "-o", "bits.npy")
    ok = np.loadtxt("status.csv", delimiter=",", skiprows=1)[:, 1]
    assert ok.tolist() == (sureness >= least).tolist() and 0 < ok.sum() < len(ok)


@pytest.mark.parametrize(
    "form", ["npy", "rows.npy", "symbols.npy", "symbols.csv", "rows.csv", "mat", "f32", "distances.npy"]
)
def test_symbol_metrics_in_any_arrangement(monkeypatch, form):
    monkeypatch.setattr(framing, "BATCH_VALUES", 500)
    code, random = Code.parse("jtty"), np.random.default_rng(0)
    messages = random.integers(0, 2, (4, code.message_length))  # as many as a symbol has labels
    labels = code.encode(messages).reshape(4, -1, 2) @ [2, 1]
    metrics = ((3 * np.eye(4)[labels] + random.normal(size=(*labels.shape, 4))) ** 2).astype(np.float32)
    table = {"rows": metrics.reshape(4, -1), "symbols": metrics.reshape(-1, 4), "distances": -metrics}.get(
        form[:-4], metrics
    )
    savers = {"npy": np.save, "csv": np.savetxt, "f32": lambda name, x: x.tofile(name)}
    savers.get(form[-3:], lambda name, x: savemat(name, {"x": x.T}))(f"m.{form}", table)
    options = ["--flip-sign"] if form == "distances.npy" else []
    result = run("decode", "jtty", f"m.{form}", "--bits-per-symbol", "2", *options)
    assert np.array_equal(np.loadtxt(io.StringIO(result.stdout)), messages) and "Warning" not in result.stderr
    assert f"Corrected {decode(code, metrics, bits_per_symbol=2).corrected.sum()} of 368" in result.stderr


@pytest.mark.parametrize("soft", ["message", "code"])
def test_soft_output_and_priors(monkeypatch, soft):
    monkeypatch.setattr(framing, "BATCH_VALUES", 100)
    code, random = "G=7,5 crc=0xB K=10 zt", np.random.default_rng(0)
    llr, prior = random.normal(size=(9, 30)), random.normal(size=(9, 10))
    np.save("llr.npy", llr)
    for rows in (prior, prior[0]):
        np.savetxt("prior.csv", rows)
        run("decode", code, "llr.npy", "--soft", soft, "--prior", "prior.csv", "--llr-scale", "2", "-o", "out.npz")
        assert np.load("out.npz")["llr"] == pytest.approx(decode(code, 2 * llr, soft=soft, prior=rows).llr)
    for rows, cause in ((prior[:8], "fewer priors"), (np.tile(prior, (2, 1)), "more priors")):
        np.savetxt("prior.csv", rows)
        assert cause in run("decode", code, "llr.npy", "--prior", "prior.csv", "-o", "bits.npy", status=1).stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--soft code --continuous", "--soft does not apply"),
        ("--soft code --to hex", "cannot hold"),
        ("--soft code --hard", "add --llr-scale"),
        ("--bits-per-symbol 2 --hard", "do not apply"),
        ("--bits-per-symbol 5", "up to 4 bits"),
        ("--bits-per-symbol 2", "needs rows or columns of 256"),
    ],
)
def test_what_does_not_go_with_symbols_or_soft_output(llr, options, cause):
    np.save("llr.npy", llr)
    assert cause in run("decode", CODE, "llr.npy", *options.split(), status=1).stderr
