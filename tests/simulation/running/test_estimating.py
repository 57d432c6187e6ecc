"""Estimates run, resume and merge as points do."""

import json
import signal
import time
from dataclasses import replace

import pytest

from gpudec import Estimate, FileError, InputError, estimate_fer, find_snr, load, merge, run_campaign, save, sweep
from gpudec.simulation.running import estimating, run
from tests.simulation.processes import running, wait_until

CODE = "G=7,5 crc=0xB K=12 tb"
OPTIONS = {"code": CODE, "snr_db": 6, "max_list": 2, "quiet": True}


@pytest.mark.parametrize("rule", [{"samples": 500}, {"precision": 0.08}])
def test_the_result_depends_on_the_seed_alone(rule):
    estimate = estimate_fer(**OPTIONS, **rule, threads=1)
    assert estimate == estimate_fer(**OPTIONS, **rule, threads=3, batch_size=97)
    assert estimate.fer != estimate_fer(**OPTIONS, **rule, seed=1).fer
    assert estimate.relative_error <= rule.get("precision", 1) and estimate.samples == rule.get(
        "samples", estimate.samples
    )


def test_samples_are_added_and_never_cut_back(tmp_path):
    out = tmp_path / "run.h5"
    estimate_fer(**OPTIONS, samples=301, out=out)
    more = estimate_fer(**OPTIONS, precision=0.05, out=out)
    assert more == estimate_fer(**OPTIONS, precision=0.05) == estimate_fer(**OPTIONS, samples=100, out=out)
    assert load(out) == [more]
    with pytest.raises(FileError):
        estimate_fer(**OPTIONS, out=tmp_path / "missing" / "run.h5")


def test_shards_add_up_once(tmp_path):
    files = [tmp_path / f"{i}.h5" for i in range(3)]
    for shard, out in zip(("0/2", "1/2", "1/3"), files, strict=True):
        estimate_fer(**OPTIONS, samples=600, shard=shard, out=out)
    (merged,) = merge(files[1], files[0], files[1], out=tmp_path / "all.h5")
    whole = estimate_fer(**OPTIONS, samples=600)
    assert merged.ranges == whole.ranges
    for name in ("fer", "standard_error", "uer", "uer_standard_error"):
        assert getattr(merged, name) == pytest.approx(getattr(whole, name), rel=1e-12, abs=0)
    with pytest.raises(FileError, match="share some"):
        merge(files[0], files[2], out=tmp_path / "other.h5")


def test_snrs_that_share_samples_go_on_sharing_them_in_parts(tmp_path):
    curve, out = OPTIONS | {"snr_db": [6, 6.2, 6.4]}, tmp_path / "run.h5"
    whole = estimate_fer(**curve, samples=300)
    assert len({estimate.shared_snr_db for estimate in whole} - {None}) == 1
    estimate_fer(**curve, samples=100, out=out)
    assert estimate_fer(**OPTIONS, samples=300, out=out) == whole[0] != estimate_fer(**OPTIONS, samples=300)

    for shard in range(2):
        estimate_fer(**curve, samples=300, shard=(shard, 2), out=tmp_path / f"{shard}.h5")
    merged = merge(tmp_path / "0.h5", tmp_path / "1.h5")
    assert [one.fer for one in merged] == pytest.approx([one.fer for one in whole], rel=1e-9, abs=0)
    assert [one.shared_snr_db for one in merged] == [one.shared_snr_db for one in whole]


def test_an_estimate_without_sums_is_only_outdone(tmp_path):
    old, out = Estimate(CODE, 6, 0, 500, 1e-7, 1e-12, label="mine"), tmp_path / "run.h5"
    save(out, old)
    assert estimate_fer(CODE, 6, samples=300, out=out) == old
    save(out, estimate_fer(CODE, 6, samples=300))
    assert load(out) == [old]
    new = estimate_fer(CODE, 6, samples=600, out=out)
    assert load(out) == [new] == [estimate_fer(CODE, 6, samples=600)] and load(out)[0].label == "mine"


def test_several_codes_and_decoders_by_eb_n0():
    done = []
    estimates = estimate_fer([CODE, "G=7,5 K=12 tb"], ebn0_db="7,8", method="ml,wava", samples=64, progress=done.append)
    assert len(estimates.curves()) == 4 and [estimate.ebn0_db for estimate in estimates] == [7, 8] * 4
    assert done.count(1.0) == 8


def test_ctrl_c_saves_and_the_rest_follows(tmp_path):
    out = tmp_path / "run.h5"
    arguments = (
        "estimate",
        CODE,
        "--snr",
        6,
        "--max-list",
        2,
        "--precision",
        1e-5,
        "--threads",
        1,
        "--json",
        "-o",
        out,
    )
    with running("gpudec.cli", *arguments) as process:
        wait_until(lambda: out.exists() and load(out))
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate(timeout=60)
    samples = load(out)[0].samples
    assert process.returncode == 130 and json.loads(printed)[0]["samples"] == samples
    assert estimate_fer(**OPTIONS, samples=samples + 50, out=out) == estimate_fer(**OPTIONS, samples=samples + 50)


def test_dask_gives_the_same():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        curve = OPTIONS | {"snr_db": [6, 6.2], "samples": 400}
        assert estimate_fer(**curve, client=client) == estimate_fer(**curve)


@pytest.mark.parametrize("max_list", [None, 2])
def test_a_sweep_counts_where_that_is_quicker(tmp_path, max_list):
    options = {"estimate": True, "max_list": max_list, "out": tmp_path / "run.h5"}
    records = sweep(CODE, [0, 2, 7, 10], **options)
    assert [record.kind for record in records] == ["count", "count", "estimate", "estimate"]
    assert records.points == sweep(CODE, [0, 2], max_list=max_list)
    assert records[2] == estimate_fer(CODE, 7, max_list=max_list, precision=0.1)
    assert sweep(CODE, [0, 2, 7, 10], **options) == records
    assert len(sweep(CODE, [7, 10, 12], estimate=True, max_list=max_list, fer_floor=1e-9)) == 2


def test_a_rate_below_all_floats_is_not_counted_for_ever(tmp_path):
    options = {"code": "standard-tb-v4-m5", "snr_db": [8, 30, 9], "estimate": True}
    with pytest.raises(InputError, match=r"30 dB.* below"):
        sweep(**options, out=tmp_path / "run.h5")
    assert sorted(record.snr_db for record in load(tmp_path / "run.h5")) == [8, 9]
    assert [record.snr_db for record in sweep(**options, fer_floor=1e-99)] == [8, 9]
    assert sweep(**options, max_frames=3000)[1].frames == 3000


def test_a_refusal_at_a_high_snr_spares_the_lower_ones(tmp_path):
    with pytest.raises(InputError, match="below"):
        estimate_fer(CODE, [8, 40], samples=100, out=tmp_path / "run.h5")
    assert [record.snr_db for record in load(tmp_path / "run.h5")] == [8]


def test_a_time_limit_ends_a_pilot(monkeypatch):
    def endless(job, count, draw, look, *more):
        for _ in range(10_000):
            time.sleep(0.001)
            look(0.0)

    monkeypatch.setattr(run, "_OVERTIME_SECONDS", 0.05)
    monkeypatch.setattr(estimating.sampler, "pilot", endless)
    with pytest.raises(InputError, match=r"pilot .* did not end in 0.1 s"):
        estimate_fer(**OPTIONS, max_time=0.05)
    assert sweep(CODE, 9, estimate=True, max_time=0.05, quiet=True)[0].kind == "count"


def test_an_estimate_is_one_whatever_names_its_list_limit(tmp_path):
    out = tmp_path / "run.h5"
    (swept,) = sweep(CODE, 8, estimate=True, out=out)
    assert estimate_fer(CODE, 8, max_list=2**21, precision=0.1, out=out) == swept and load(out) == [swept]


def test_a_record_that_cannot_be_continued_stays_beside_a_new_one(tmp_path, capsys):
    out, new = tmp_path / "run.h5", estimate_fer(CODE, 6, samples=300)
    save(out, old := replace(new, sampler=1))
    for is_said in (True, False):
        assert estimate_fer(CODE, 6, samples=400, out=out) == estimate_fer(CODE, 6, samples=400)
        assert ("cannot be continued" in capsys.readouterr().err) == is_said
    assert sorted(record.samples for record in load(out)) == [old.samples, 400]


def test_a_campaign_file_can_estimate(tmp_path):
    (tmp_path / "study.toml").write_text(f'code = "{CODE}"\nsnr = [0, 8]\nestimate = true\nprecision = 0.05')
    point, estimate = run_campaign(tmp_path / "study.toml")
    assert point.frame_errors == 400 and estimate.relative_error <= 0.05


def test_a_target_in_the_far_tail():
    crossing = find_snr(CODE, 1e-12)
    assert crossing.is_estimated and crossing.snr_high - crossing.snr_low < 0.05
    assert estimate_fer(CODE, crossing.snr_low).fer > 1e-12 > estimate_fer(CODE, crossing.snr_high).fer
    assert crossing.to_dict()["mean_rank"] is None
