import itertools
import json
from collections import Counter

import numpy as np
import pytest
from scipy.stats import norm

import gpudec
from experiments.best_code import search as code_search
from experiments.best_code.comparison import snr_at_target
from experiments.best_code.search import Goal, Journal, search

SMALL = Goal(message_length=10, block_length=20, memory=3, snr_db=5, max_weight=8)


def small_search(path, **options):
    return search(SMALL, 4, Journal(path), effort=0.1, threads=1, **options)


def outcomes(path):
    return [json.loads(line)["result"] for line in path.read_text().splitlines()]


def test_what_the_search_reports_holds_for_every_message(tmp_path):
    results = small_search(tmp_path / "search.jsonl")
    assert len(results) == 2
    assert results[0].truncated_bound < results[1].truncated_bound
    for found in results:
        code = gpudec.Code.parse(found.description)
        assert (code.block_length, code.message_length, code.memory, code.crc_degree) == (20, 10, 3, 4)
        weights = code.encode(np.array(list(itertools.product((0, 1), repeat=10))))[1:].sum(axis=1)
        light = weights[weights <= SMALL.max_weight]
        assert found.spectrum == Counter(light.tolist())
        assert found.truncated_bound == pytest.approx(norm.sf(np.sqrt(light * 10**0.5)).sum())


def test_a_search_depends_on_its_seed_alone_and_resumes_after_a_torn_line(tmp_path, monkeypatch):
    whole, torn, other = (tmp_path / name for name in ("whole", "torn", "other"))
    results = small_search(whole)
    small_search(other, seed=1)
    assert outcomes(other) != outcomes(whole)
    lines = whole.read_text().splitlines(keepends=True)
    torn.write_text("".join(lines[:3]) + lines[3][:30])
    assert small_search(torn) == results
    assert len(torn.read_text().splitlines()) == len(lines) + 1
    monkeypatch.setattr(code_search, "gpudec", None)
    assert small_search(torn) == results


def test_another_file_is_left_alone(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("precious\n")
    with pytest.raises(SystemExit, match="not the file of a code search"):
        code_search.main([str(notes)])
    assert notes.read_text() == "precious\n"


def test_the_winner_has_no_word_lighter_than_16():
    code = gpudec.Code.parse("elf-n128-m16")
    assert (code.block_length, code.message_length, code.memory, code.crc_degree) == (128, 64, 8, 16)
    assert gpudec.spectrum(code, 17) == {16: 10, 17: 138}


def test_the_crossing_lies_on_the_line_between_two_estimates():
    left, right = (
        gpudec.Estimate("elf-n128-m16", snr, seed=0, samples=1000, fer=fer, standard_error=0.01 * fer)
        for snr, fer in ((4, 1e-8), (5, 1e-12))
    )
    assert snr_at_target(right, left) == pytest.approx((4.25, 1.96 * 0.01 / np.log(1e4)))
