"""Long designs: threads, progress, and going on after an interruption."""

import json
import pickle
import shlex
import threading

import numpy as np
import pytest
from typer.testing import CliRunner

from gpudec import FileError, _analysis
from gpudec.analysis import design_crc
from gpudec.analysis.distances import design
from gpudec.analysis.distances.search import design_file, shares
from gpudec.cli.app import app

CODE, DEGREE = "G=133,171 K=40 zt", 12


@pytest.fixture
def calls(monkeypatch):
    """The shares that have been screened. They are made small, and `calls.stop_at` interrupts one of them."""

    class Calls(list):
        stop_at = None

    made, screen = Calls(), _analysis.screen_by_sieve

    def counted(trellis, weight, share, *rest):
        if len(made) == made.stop_at:
            raise KeyboardInterrupt
        made.append((weight, share))
        screen(trellis, weight, share, *rest)

    monkeypatch.setattr(shares, "_LEAST_OPERATIONS", 1e5)
    monkeypatch.setattr(_analysis, "screen_by_sieve", counted)
    return made


@pytest.mark.parametrize("snr_db", [None, 5])
def test_an_interrupted_design_goes_on_where_it_stopped(calls, tmp_path, snr_db):
    whole = design_crc(CODE, DEGREE, snr_db=snr_db, threads=1)
    all_calls = calls.copy()
    calls.clear()
    calls.stop_at = max(index for index, (_, share) in enumerate(all_calls) if share.number == 2)
    with pytest.raises(KeyboardInterrupt):
        design_crc(CODE, DEGREE, snr_db=snr_db, threads=1, out=tmp_path / "design.npz")
    calls.stop_at = None
    assert design_crc(CODE, DEGREE, snr_db=snr_db, threads=3, out=tmp_path / "design.npz") == whole
    assert sorted(calls) == sorted(all_calls)

    calls.clear()
    assert design_crc(f"{CODE} crc=0x1", DEGREE, snr_db=snr_db, out=tmp_path / "design.npz") == whole
    assert not calls


def test_a_killed_design_goes_on_from_its_last_save(calls, tmp_path, monkeypatch):
    path, copies = tmp_path / "design.npz", []
    monkeypatch.setattr(design_file, "_SECONDS_BETWEEN_SAVES", 0)
    whole = design_crc(CODE, DEGREE, out=path, threads=1, progress=lambda _: copies.append(path.read_bytes()))
    total = len(calls)
    path.write_bytes(copies[len(copies) // 2])
    calls.clear()
    assert design_crc(CODE, DEGREE, out=path) == whole
    assert 0 < len(calls) < total


def test_a_half_done_weight_that_was_cut_otherwise_starts_again(calls, tmp_path, monkeypatch):
    whole = design_crc(CODE, DEGREE, threads=1)
    calls.stop_at = max(index for index, (_, share) in enumerate(calls) if share.number == 2)
    calls.clear()
    with pytest.raises(KeyboardInterrupt):
        design_crc(CODE, DEGREE, threads=1, out=tmp_path / "design.npz")
    calls.stop_at = None
    monkeypatch.setattr(shares, "_ENOUGH_SHARES", 4)
    assert design_crc(CODE, DEGREE, out=tmp_path / "design.npz") == whole


def test_the_command_goes_on_from_the_same_file(calls, tmp_path):
    best = design_crc(CODE, DEGREE, out=tmp_path / "design.npz")
    calls.clear()
    line = f"design '{CODE}' -m {DEGREE} -o '{tmp_path}/design.npz' --threads 2 --top 1 --json"
    assert json.loads(CliRunner().invoke(app, shlex.split(line)).stdout)["crc"] == f"0x{best.crc:X}"
    assert not calls


def test_other_files_are_left_alone(tmp_path):
    path = tmp_path / "design.npz"
    design_crc(CODE, 4, out=path)
    good = path.read_bytes()
    np.savez(tmp_path / "arrays.npz", header=np.arange(3))
    np.savez(tmp_path / "newer.npz", header=json.dumps({"format": "gpudec design", "version": 2, "design": ""}))
    flipped = good.replace("tallies".encode("utf-32-le"), "tallier".encode("utf-32-le"))
    for content, code, degree, message in [
        (good, CODE, 5, "holds the design of degree 4"),
        (good, "G=133,171 K=41 zt", 4, r"K\+m=40, not of"),
        (good, "G=133,171 K=40 tb", 4, "holds the design"),
        (good[:-30], CODE, 4, "damaged"),
        (flipped, CODE, 4, "damaged"),
        (b"my notes", CODE, 4, "not the file of a CRC design"),
        ((tmp_path / "arrays.npz").read_bytes(), CODE, 4, "not the file of a CRC design"),
        ((tmp_path / "newer.npz").read_bytes(), CODE, 4, "version 2"),
    ]:
        path.write_bytes(content)
        with pytest.raises(FileError, match=message):
            design_crc(code, degree, out=path)
        assert path.read_bytes() == content


def test_a_file_that_cannot_be_written_stops_the_search_at_once(calls, tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "design.npz"):
        with pytest.raises(FileError, match="Cannot"):
            design_crc(CODE, DEGREE, out=path)
    assert not calls


def test_progress_rises_on_the_callers_thread_and_can_stop_the_others():
    seen, before = [], threading.active_count()

    def note(fraction):
        seen.append((fraction, threading.get_ident()))
        if len(seen) == 40:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        design_crc("G=133,171 K=64 zt", 20, keep_k=True, threads=2, progress=note)
    assert seen == sorted(seen)
    assert 0 <= seen[0][0] < seen[-1][0] < 1
    assert {thread for _, thread in seen} == {threading.get_ident()}
    assert threading.active_count() == before


@pytest.mark.parametrize("snr_db", [None, 5])
def test_a_large_ranking_is_sorted_only_when_asked_for(monkeypatch, snr_db):
    eager = design_crc(CODE, 9, snr_db=snr_db)
    monkeypatch.setattr(design, "_MOST_IN_A_TUPLE", 10)
    lazy = design_crc(CODE, 9, snr_db=snr_db)
    assert (len(lazy.ranking), lazy.ranking[0], lazy.distribution) == (256, eager.ranking[0], eager.distribution)
    assert "_order" not in vars(lazy.ranking)

    assert tuple(lazy.ranking) == eager.ranking
    for place in (-1, 7, slice(10), slice(None, None, -3), slice(300, 400)):
        assert lazy.ranking[place] == eager.ranking[place]
    with pytest.raises(IndexError):
        lazy.ranking[256]
    assert pickle.loads(pickle.dumps(lazy)) == lazy != design_crc(CODE, 8, snr_db=snr_db)
    assert hash(lazy) == hash(design_crc(CODE, 9, snr_db=snr_db))
