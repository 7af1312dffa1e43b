"""Only the command's entry point may change what all threads of a process share."""

import re
from pathlib import Path

import rkm_ref

PACKAGE = Path(rkm_ref.__file__).parent
PROCESS_WIDE = re.compile(
    r"\b(?:catch_warnings|simplefilter|filterwarnings|resetwarnings|redirect_std(?:out|err)|setLevel|basicConfig"
    r"|set_printoptions|setrecursionlimit|setlocale|chdir|putenv|mallopt|field_size_limit"
    r"|signal\.signal|logging\.disable|np\.random\.seed)(?=\()|\b(?:warnings\.showwarning|sys\.std(?:out|err)) = "
)


def test_only_the_command_changes_the_state_of_the_process():
    found = {
        path.relative_to(PACKAGE).as_posix(): names
        for path in PACKAGE.rglob("*.py")
        if (names := PROCESS_WIDE.findall(path.read_text("utf-8")))
    }
    assert "catch_warnings" in found.pop("cli/main.py")
    # The estimate holds its warnings back until the end, inside the context that main has opened.
    assert set(found.pop("cli/estimate.py", ())) <= {"warnings.showwarning = "}
    assert found == {}
