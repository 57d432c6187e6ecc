"""Every way to ask for a sweep has the same options, and accepts and refuses the same."""

import inspect
import json

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from gpudec import InputError, estimate_fer, find_snr, run_campaign, sweep
from gpudec.cli.app import app
from gpudec.simulation import Campaign, far_tail, sweeps
from gpudec.simulation.request.campaign_file import _SYNONYMS
from gpudec.simulation.request.options import Goal, RunOptions, SweepOptions

CODE = "G=7,5 crc=0xB K=12 tb"


def by_file(folder, **options):
    (folder / "a.toml").write_text("\n".join(f"{key} = {json.dumps(value)}" for key, value in options.items()))
    return run_campaign(folder / "a.toml", code=CODE, quiet=True)


def by_command(**options):
    flags = [word for key, value in options.items() for word in (f"--{key.replace('_', '-')}", str(value))]
    return CliRunner().invoke(app, ["sweep", CODE, *flags, "--json", "-q"])


@pytest.mark.parametrize(
    ("function", "goal", "keywords", "typed_apart"),
    [
        (sweep, Goal.CURVES, sweeps._Keywords, {"code", "snr_db", "estimate"}),
        (estimate_fer, Goal.ESTIMATES, far_tail._ForOne, {"code", "snr_db"}),
        (estimate_fer, Goal.ESTIMATES, far_tail._ForSeveral, {"code", "snr_db"}),
    ],
)
def test_a_function_has_a_keyword_for_each_option(function, goal, keywords, typed_apart):
    names = set(inspect.signature(function).parameters)
    assert names - {"quiet", "progress"} == {*SweepOptions.names(goal), *RunOptions.names()}
    assert names - typed_apart == keywords.__optional_keys__


@pytest.mark.parametrize(("name", "goals"), [("sweep", [Goal.CURVES, Goal.SEARCH]), ("estimate", [Goal.ESTIMATES])])
def test_a_command_has_a_flag_for_each_option(name, goals):
    flags = {_SYNONYMS.get(one.name, one.name) for one in get_command(app).commands[name].params}
    assert flags >= {*(option for goal in goals for option in SweepOptions.names(goal)), *RunOptions.names()}


def test_two_rules_for_the_errors_act_alike_everywhere(tmp_path):
    def errors_by_command(**rules):
        result = by_command(snr=0, **rules)
        if result.exit_code:
            raise InputError(result.stderr)
        return json.loads(result.stdout)[0]["frame_errors"]

    for errors_of in (
        lambda **rules: sweep(CODE, 0, quiet=True, **rules)[0].frame_errors,
        lambda **rules: by_file(tmp_path, snr=0, **rules)[0].frame_errors,
        lambda **rules: Campaign.from_options(CODE, snr=0, **rules).run(quiet=True)[0].frame_errors,
        errors_by_command,
    ):
        with pytest.warns(UserWarning, match="errors is ignored, since precision takes its place"):
            assert errors_of(errors=10, precision=0.2) == 25
        with pytest.raises(InputError, match="one of the two"):
            errors_of(width=0.5, precision=0.1)
    with pytest.warns(UserWarning, match="errors is ignored"):
        assert sum(point.frame_errors for point in find_snr(CODE, 0.1, errors=999, precision=0.1).pair) == 100


@pytest.mark.filterwarnings("error")
def test_the_default_number_of_errors_gives_way():
    assert sweep(CODE, 0, precision=0.5, quiet=True)[0].frame_errors == 4


def test_a_file_takes_every_value_as_the_command_does(tmp_path):
    texts = {"snr": "0:1", "max_list": "2,1e1", "min_confidence": "0,0.5", "method": "ml,wava", "channel": "awgn,hard"}
    texts |= {"errors": "1e1", "max_frames": "1_000", "max_time": "1m", "fer_floor": "1e-9", "seed": "3"}
    texts |= {"threads": "1", "batch_size": "1e2", "shard": "1/2", "count": "frame"}
    rows = json.loads(by_command(**texts).stdout)
    assert len(rows) == 2**5
    assert [row | {"seconds": 0} for row in rows] == [p.to_dict() | {"seconds": 0} for p in by_file(tmp_path, **texts)]
    assert [point.snr_db for point in by_file(tmp_path, snr=["0:1", 3], precision="0.5")] == [0, 1, 3]
    with pytest.raises(InputError, match="errors: 'many' is not a whole number"):
        by_file(tmp_path, snr=0, errors="many")


def test_an_option_that_cannot_apply_is_not_passed_over_in_silence():
    for options in ({"snr": 0, "samples": 100}, {"target_fer": 0.1, "max_time": 5}):
        with pytest.raises(InputError, match=r"takes no (samples|max time)"):
            Campaign.from_options(CODE, **options)
    with pytest.warns(UserWarning, match="fer_floor is ignored"):
        Campaign.of_estimates(CODE, snr=8, fer_floor=1e-9)
