"""A mistake on the command line gets a usage message, with whichever typer and click are installed."""

import pytest

from rkm_ref.cli.main import COMMANDS, main


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["estimate", "none", "y.csv"], "--M"),
        (["estimate", "--M", "16"], "Missing argument"),
        (["estimate", "none", "y.csv", "--M", "16", "--fs", "fast"], "--fs"),
        (["window", "--no-such-flag"], "--no-such-flag"),
    ],
)
def test_a_mistake_is_named(capsys, arguments, message):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", COMMANDS)
def test_help(capsys, command):
    assert main([command, "--help"]) == 0
    assert f"Usage: rkm {command}" in capsys.readouterr().out
