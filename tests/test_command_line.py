"""What all commands share."""

import pytest
from click.testing import CliRunner

from flows.cli import main


def test_help_lists_each_command_once_under_its_subject():
    lines = CliRunner().invoke(main, ["--help"]).stdout.splitlines()
    listed = [line.split()[0] for line in lines if line[2:3].isalpha() and line[:2] == "  "]
    assert sorted(name for name in listed if name in main.commands) == sorted(main.commands)
    assert lines[lines.index("Weather stations:") + 1].split()[0] == "durations"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["export"], "--out"),
        (["run", "--region", "x"], "--region"),
        (["run", "--ofline"], "ofline"),
    ],
)
def test_json_also_tells_of_a_wrong_option(app, arguments, cause):
    failure = app.json(*arguments, status=2)
    assert failure["exit_status"] == 2
    assert cause in failure["error"]


def test_shared_options_are_on_every_command():
    for command in main.commands.values():
        names = {name for param in command.params for name in param.opts}
        assert names >= {"--data-dir", "--config", "--json", "--prefect"}
