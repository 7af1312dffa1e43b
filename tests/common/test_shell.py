"""A suggested command reaches the program as the words that it was made of."""

import shutil
import subprocess
import sys

import pytest

from rkm_ref.common import shell


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("sh"), reason="needs a POSIX shell")
def test_a_posix_shell_hands_the_words_back():
    words = ["my file.csv:Out (V)", "it's", "$HOME", "a;b", "*", "", "~", 'say "x"', "µ\\"]
    line = shell.command_line("printf", r"%s\n", *words)
    assert subprocess.run(["sh", "-c", line], capture_output=True, text=True).stdout.splitlines() == words


@pytest.mark.parametrize(
    ("word", "cmd", "powershell"),
    [
        (r"C:\data\run.mat:y", r"C:\data\run.mat:y", r"C:\data\run.mat:y"),
        ("--K-H", "--K-H", "--K-H"),
        ("iq.csv:1,2", '"iq.csv:1,2"', '"iq.csv:1,2"'),
        ("R&D run.csv:it's (V)", '"R&D run.csv:it\'s (V)"', '"R&D run.csv:it\'s (V)"'),
        ("x.csv:it's $a", '^"x.csv:it\'s $a^"', "'x.csv:it''s $a'"),
        ("x.csv:%PATH%&b", "x.csv:^%PATH^%^&b", "'x.csv:%PATH%&b'"),
        ("my folder\\", '^"my folder\\\\^"', "'my folder\\'"),
    ],
)
def test_windows(monkeypatch, word, cmd, powershell):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.delenv("MSYSTEM", raising=False)
        patch.delenv("PROMPT", raising=False)
        in_powershell = shell.quote(word)
        patch.setenv("PROMPT", "$P$G")
        in_cmd = shell.quote(word)
    assert (in_cmd, in_powershell) == (cmd, powershell)
