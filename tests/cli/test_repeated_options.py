"""No command keeps the last of two values in silence."""

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from gpudec.cli.app import app

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_two_values_of_an_option_add_up_or_are_refused(name):
    command = COMMANDS[name]
    for option in command.params:
        if option.param_type_name == "option" and not option.multiple and not option.is_flag:
            twice = [option.opts[0], "1", option.opts[-1], "2"]
            if (option.metavar or "").endswith(",..."):
                assert command.make_context(name, twice, resilient_parsing=True).params[option.name] == "1,2"
            else:
                with pytest.raises(Exception, match=f"{option.opts[0]} takes one value, but was given '1' and '2'"):
                    command.make_context(name, twice)


def test_a_flag_and_its_opposite_are_refused():
    ended = CliRunner().invoke(app, ["sweep", "G=7,5 K=8 zt", "--snr", "0", "--estimate", "--no-estimate"])
    assert ended.exit_code == 2 and "--estimate and --no-estimate exclude each other" in ended.output


def test_the_same_value_twice_is_that_value():
    once, twice = (CliRunner().invoke(app, ["bounds", "32", "16", *["--fer", "1e-3", "--csv"] * n]) for n in (1, 2))
    assert twice.exit_code == 0 and once.output.splitlines()[:2] == twice.output.splitlines()[:2]
