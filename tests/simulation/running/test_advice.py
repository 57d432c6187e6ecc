"""The warning that a run will not end in any useful time."""

from functools import partial

import pytest

from gpudec import Channel, Job, Point, estimate_fer
from gpudec.simulation import Campaign, find_snr, sweep
from gpudec.simulation.progress import Display
from gpudec.simulation.running import advice
from tests.simulation.model import CODE, ModelBackend, tally, waterfall


class Warned(Exception):
    pass


@pytest.fixture(autouse=True)
def end_at_the_warning(monkeypatch):
    def warn(self, line):
        raise Warned(line)

    monkeypatch.setattr(advice, "FIRST_LOOK_SECONDS", 0.02)
    monkeypatch.setattr(Display, "warn", warn)


def model(fer=waterfall):
    """A million frames a second."""
    return ModelBackend(fer, delay=lambda start, stop: (stop - start) * 1e-6)


@pytest.mark.parametrize(
    ("snr_db", "options", "words"),
    [
        (100, {}, "100 errors are out of reach. The FER is below 1e-99.*with max_time or max_frames or fer_floor.$"),
        (10, {}, r"likely \de-1\d or less.* years.*estimate=True"),
        (12, {"method": "wava"}, "out of reach"),
        (12, {"fer_floor": 1e-14}, "1e\\+16 more frames.*with max_time or max_frames\\. "),
        (0, {"errors": 10**13}, "10,000,000,000,000 errors are out of reach.*fewer errors"),
        (0, {"width": 2e-6}, "out of reach"),
        (0, {"errors": None, "max_frames": 10**14}, "Ask for fewer, or end it with max_time"),
    ],
)
def test_a_point_that_is_out_of_reach_says_what_to_use(snr_db, options, words):
    with pytest.raises(Warned, match=words):
        sweep(CODE, snr_db, backend=model(lambda snr_db: max(waterfall(snr_db), 1e-12)), **options)


def test_a_command_is_told_of_flags():
    campaign = Campaign.from_options(CODE, snr=10, max_frames=10**15, errors=100, backend=model(lambda _: 1e-12))
    with pytest.raises(Warned, match=r"with --max-time or --fer-floor\. --estimate gives"):
        campaign.run(as_command=True)


@pytest.mark.parametrize(
    ("options", "is_offered"), [({"count": "undetected"}, True), ({"channel": Channel("mine", print)}, False)]
)
def test_estimates_are_offered_only_where_they_exist(options, is_offered):
    backend = model(lambda snr_db: max(waterfall(snr_db), 1e-12))
    for run in (partial(sweep, CODE, 10, errors=10**9), partial(find_snr, CODE, 1e-9, errors=10**6)):
        with pytest.raises(Warned, match="out of reach") as warning:
            run(backend=backend, **options)
        assert ("estimate" in str(warning.value)) == is_offered
        assert ("undetected" in str(warning.value)) == ("count" in options)


@pytest.mark.parametrize(
    ("run", "ending"),
    [
        (partial(estimate_fer, samples=20), "samples, or give a precision.$"),
        (partial(estimate_fer, samples=20, precision=0.1), "more samples.$"),
    ],
)
def test_an_untrusted_estimate_names_a_precision_only_if_none_was_given(run, ending):
    with pytest.raises(Warned, match=f"not to be trusted.*{ending}"):
        run("G=7,5 crc=0x43 K=16 zt", 7, max_list=4)


@pytest.mark.parametrize(("channel", "snr_db"), [("hard", 9), ("rayleigh", 13)])
def test_the_forecast_for_another_channel_is_not_that_of_awgn(channel, snr_db):
    (point,) = sweep(CODE, snr_db, channel=channel, errors=10)
    unseen = Point.empty(point.job).plus(tally(0, 1, []))
    assert 0.5 < advice._likely_rate(unseen, point.job, "frame") / point.fer < 30


def test_a_target_that_is_out_of_reach_says_what_to_use():
    with pytest.raises(Warned, match=r"FER of 1e-13 are out of reach.*Raise the target.*errors.$"):
        find_snr(CODE, 1e-13, backend=model(), estimate=False)


def test_what_ends_soon_gets_no_warning():
    assert sweep(CODE, 100, max_time=0.3, backend=model(lambda _: 1e-12))[0].frame_errors == 0
    assert sweep(CODE, 100, max_frames=300_000, backend=model(lambda _: 1e-12))[0].frames == 300_000
    assert sweep(CODE, 5, errors=5, backend=model(lambda _: 1e-5))[0].frame_errors == 5
    assert find_snr(CODE, 5e-4, backend=model()).snr_db > 0


@pytest.mark.parametrize("snr_db", [7, 9])
def test_the_forecast_is_near_the_true_fer(snr_db):
    point = Point.empty(Job(CODE, snr_db)).plus(tally(0, 1000, []))
    assert 0.9 < advice._likely_rate(point, point.job, "frame") / estimate_fer(CODE, snr_db).fer < 1.5
