"""Every command follows the same rules for the files that it writes."""

import io
import os
from contextlib import nullcontext

import numpy as np
import pytest

from rkm_ref.cli.main import main
from rkm_ref.cli.outputs import confirm_replacing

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


@pytest.mark.parametrize(("command", "source"), COMMANDS.values(), ids=COMMANDS)
def test_an_input_in_the_home_folder_is_guarded_too(command, source, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    np.savetxt(source, np.arange(64))
    assert main([*command.replace(source, f"~/{source}").split(), source]) == 2
    assert "one of the input files" in capsys.readouterr().err


@pytest.mark.parametrize(("answer", "agreed"), [("y\n", True), ("Yes\n", True), ("\n", False), ("", False)])
def test_only_a_terminal_is_asked_before_a_file_is_replaced(tmp_path, monkeypatch, answer, agreed):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    (tmp_path / "old.wav").touch()
    screen = Terminal()
    monkeypatch.setattr("sys.stdout", screen)
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("sys.stdin", io.StringIO("no\n"))
    confirm_replacing(tmp_path / "old.wav")
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    confirm_replacing(tmp_path / "new.wav")
    assert not screen.getvalue()
    with nullcontext() if agreed else pytest.raises(FileExistsError, match="left as it is"):
        confirm_replacing(tmp_path / "old.wav")
    assert "old.wav exists. Replace it?" in screen.getvalue()
