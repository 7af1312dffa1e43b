import shlex
import shutil
import subprocess

import pytest

from rkm_ref.cli.main import main


@pytest.mark.parametrize(("language", "tool"), [("python", "sh"), ("c", "cc"), ("octave", "octave-cli")])
@pytest.mark.slow
def test_the_printed_commands_validate_the_template(language, tool, tmp_path, monkeypatch, capsys):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    monkeypatch.chdir(tmp_path)
    assert main(["template", language, "my code"]) == 0
    *build, validation = map(shlex.split, capsys.readouterr().out.splitlines()[2:])
    for command in build if language == "c" else ():
        subprocess.run(command, check=True)
    assert main([*validation[1:], "--strict", "--case", "chapter7", "--case", "stream-merge-chapter7-M16"]) == 0
    assert "0 failed, 0 not covered" in capsys.readouterr().out


def test_a_template_never_replaces_the_users_work(tmp_path, capsys):
    (tmp_path / "rkm_window.m").write_text("mine")
    assert (main(["template", "matlab", str(tmp_path)]), main(["template", "rust", str(tmp_path)])) == (2, 2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "would be overwritten" in capsys.readouterr().err
