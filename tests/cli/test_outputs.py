"""Every command follows the same rules for the files that it writes."""

import os

import numpy as np
import pytest

from rkm_ref.cli.main import main

COMMANDS = {
    "estimate": ("estimate none data.csv:1 --M 4 --N 1 --save", "data.csv"),
    "window": ("window data.svg --M 4 --plot", "data.svg"),
    "study": ("study data.csv --save", "data.csv"),
    "validate": ("validate --python data.csv:estimate --json", "data.csv"),
}


@pytest.mark.parametrize(("command", "source"), COMMANDS.values(), ids=COMMANDS)
def test_no_command_overwrites_its_input_or_fails_late(command, source, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt(source, np.arange(64))
    before = (tmp_path / source).read_bytes()
    os.link(source, f"link-{source}")
    os.mkdir(f"folder-{source}")
    for target, message in (
        (source, "one of the input files"),
        (f"link-{source}", "one of the input files"),
        (f"folder-{source}", "it is a folder"),
        (f"missing/{source}", "does not exist"),
    ):
        assert main([*command.split(), target]) == 2
        printed = capsys.readouterr()
        assert message in printed.err and not printed.out
    assert (tmp_path / source).read_bytes() == before
