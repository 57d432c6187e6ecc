"""One key for each result, and one table of fields behind files, exports and filters."""

import json
import pickle
from dataclasses import fields, replace

import pytest

from gpudec import Channel, Estimate, InputError, Job, Point, Results, estimate_fer, limits, load, save, sweep
from gpudec.decoding.job import Setting
from gpudec.results import FIELDS, Curve, csv_text
from gpudec.results.record import FIELD
from tests.cli.test_tables import invoke
from tests.results.storage.test_files import RECORDS
from tests.simulation.model import CODE, point_of

LONG_CRC = "G=7,5 crc=0x104C11DB7 K=20 zt"
DEFAULT = limits.DEFAULT_MAX_LIST


@pytest.fixture
def file(tmp_path):
    save(tmp_path / "run.h5", RECORDS)
    return tmp_path / "run.h5"


def test_every_field_of_a_setting_is_in_the_key_and_in_the_file():
    assert {field.name for field in fields(Job)} - {"code"} <= set(Setting._fields)
    assert all(FIELD[name].role and FIELD[name].since for name in Setting._fields)
    assert all(field.since for field in FIELDS if field.role and field.name != "source")


def test_a_job_and_its_records_have_one_setting():
    job = Job(CODE, 0.1 + 0.2, "wava", 8, 3, "Quantized:3:0.59", 0.9)
    assert job.setting == Point.empty(job).setting == Estimate.empty(job).setting
    assert job == Point.empty(job).job == Estimate.empty(job).job
    assert Point.empty(job).key == (job.code.description, "wava", 8, 0.3, 3, "quantized:3", 0.9)


@pytest.mark.parametrize(
    ("code", "method", "keys"),
    [(CODE, "ml", 1), (LONG_CRC, "viterbi", 1), (LONG_CRC, "ml", 2)],
    ids=["short", "none", "long"],
)
def test_no_list_limit_has_one_key_and_every_spelling_selects_it(code, method, keys):
    spellings = (None, limits.MAX_LIST, DEFAULT)
    estimates = Results(Estimate(code, 8, 0, 100, 1e-9, 1e-10, method=method, max_list=one) for one in spellings)
    assert len({estimate.key for estimate in estimates}) == len(estimates.curves()) == keys
    for spelling in ("none", [None], limits.MAX_LIST):
        assert estimates.filter(max_list=spelling) == estimates[: 4 - keys]
    assert estimates.filter(max_list=DEFAULT) == (estimates if keys == 1 else estimates[2:])
    assert not estimates.filter(max_list=64)


def test_the_default_list_finds_the_estimate_of_a_sweep(tmp_path):
    path = tmp_path / "run.h5"
    sweep(CODE, [3, 8], errors=5, estimate=True, out=path)
    estimate_fer(CODE, 8, max_list=DEFAULT, samples=100, out=path)
    rows = json.loads(invoke(f"show {path} --max-list {DEFAULT} --json").stdout)
    assert [row["kind"] for row in rows] == ["count", "estimate"]


@pytest.mark.parametrize(
    ("filters", "snrs"),
    [
        ("--snr 4 --snr 7", [4, 7]),
        ("--esn0 0.99 --esn0 3.99", [4, 7]),
        ("--seed 0 --seed 3", [-1.5, 7]),
        ("--max-list 8 --max-list none", [4, 7]),
        ("--label Gr* --label x", [-1.5]),
        ("--min-confidence 0 --min-confidence 0.9 --method viterbi --method wava", [-1.5]),
        ("--outdated no", [-1.5, 4, 7]),
    ],
)
def test_repeated_filters_add_up(file, filters, snrs):
    assert [row["snr_db"] for row in json.loads(invoke(f"show {file} {filters} --json").stdout)] == snrs


@pytest.mark.parametrize("wanted", [{"colour": "red"}, {"seed": "x"}, {"trusted": "often"}])
def test_a_filter_that_nothing_could_pass_is_refused(wanted):
    with pytest.raises(InputError):
        Results(RECORDS).filter(**wanted)


def test_an_unknown_method_is_not_passed_over_in_silence(file):
    with pytest.warns(UserWarning, match="'map'"):
        assert not load(file).filter(method="map")
    assert "'map' is unknown" in invoke(f"show {file} --method map").stderr


@pytest.mark.parametrize("options", ["--kind rank-distribution --x ebn0", "--kind mean-rank --no-pilots", "--over snr"])
def test_an_option_that_a_plot_cannot_take_is_refused(file, options):
    assert "goes with --kind" in invoke(f"plot {file} {options}").stderr


def test_an_empty_selection_has_the_columns_that_were_asked_for(file):
    assert invoke(f"show {file} --snr 99 --csv --columns snr --columns interval").stdout == "snr_db,fer_low,fer_high\n"
    assert "SNR (dB) & FER \\\\" in invoke(f"show {file} --snr 99 --latex --columns snr,fer").stdout


def test_new_columns_come_after_the_old_also_among_two_kinds():
    header = csv_text([record.to_dict() for record in RECORDS]).partition("\n")[0].split(",")
    assert header[35:42] == [
        "esn0_db",
        "standard_error",
        "samples",
        "trusted",
        "uer_standard_error",
        "uer_trusted",
        "count",
    ]


def test_the_bits_of_a_symbol_outlive_a_reload(tmp_path):
    channel = Channel("my 4-FSK", print, bits_per_symbol=2)
    job = Job("G=7,5 K=32 tb", 9, channel=channel)
    as_bpsk = point_of(replace(job, channel=Channel("my 4-FSK", print)), (0, 9))
    save(
        tmp_path / "run.h5", [point_of(job, (0, 9)), as_bpsk, Estimate(job.code, 9, 0, 9, 1e-9, 1e-9, channel="qam:16")]
    )
    records = load(tmp_path / "run.h5")
    assert [(one.bits_per_symbol, one.esn0_db, one.ebn0_db) for one in records] == [
        (1, 5.9897, 9),
        (2, 5.9897, 5.9897),
        (4, 5.9897, 2.9794),
    ]
    assert records[1].job.channel.bits_per_symbol == 2 and len(records.curves()) == 3


def test_a_curve_unpacks_without_its_later_fields_but_differs_by_them():
    usual, other = (Curve.of(replace(RECORDS[1], channel="user:x", bits_per_symbol=bits)) for bits in (1, 2))
    assert tuple(usual) == tuple(other) == usual and usual != other
    assert pickle.loads(pickle.dumps(other)) == other._replace(seed=other.seed) == other
