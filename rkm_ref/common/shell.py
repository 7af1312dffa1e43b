"""Commands that are printed for the user to paste, quoted for the shell that they will be pasted into."""

import os
import re
import shlex
import subprocess
import sys

BARE_ON_WINDOWS = re.compile(r"[\w+:./\\][\w+=:./\\~-]*|-[\w-]*")  # PowerShell cuts -a.b in two, and a,b is its list
TYPOGRAPHIC_QUOTES = "‘’‚‛"  # PowerShell takes them for '
ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'["“”„$`%!]|\\$')


def current_shell() -> str:
    """Tell "posix", "cmd" and "powershell" apart. On Windows, Git Bash sets MSYSTEM, and only cmd sets PROMPT."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def quote(word: object) -> str:
    """`word` as one argument. On Windows it is spelled so that cmd and PowerShell both read it, where they can."""
    text, shell = str(word), current_shell()
    if shell == "posix":
        return shlex.quote(text)
    if BARE_ON_WINDOWS.fullmatch(text):
        return text
    if not ACTIVE_IN_DOUBLE_QUOTES.search(text):
        return f'"{text}"'
    if shell == "powershell":
        return "'" + re.sub(f"['{TYPOGRAPHIC_QUOTES}]", r"\g<0>\g<0>", text) + "'"
    # cmd takes the carets off, and the program then splits what is left by the rules of the C runtime.
    return re.sub(r'[()%!^"<>&|]', r"^\g<0>", subprocess.list2cmdline([text]))


def command_line(*words: object) -> str:
    """The words as one command, each quoted if it needs to be."""
    return " ".join(map(quote, words))
