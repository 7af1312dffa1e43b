"""JSON and TOML from users' files. Python's parsers recurse, so they are given only documents of limited depth."""

import json
import re
import tomllib
from typing import Any

MAX_NESTING = 64  # our own documents have fewer than ten levels
_TOO_DEEP = f"it is nested more than {MAX_NESTING} levels deep, which is the limit"
# Brackets, and the strings and comments in which they do not count. A string that is left open takes the rest.
_JSON_TOKENS = re.compile(r'[\[\]{}]|"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_TOML_TOKENS = re.compile(
    r'''[\[\]{}]|#[^\n]*|"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*'?""",
    re.DOTALL,
)


def load_json(content: str | bytes) -> Any:
    """The document. A ValueError says what is wrong with it, and leaves it to the caller to name the file."""
    text = _as_text(content)
    _check_brackets(text, _JSON_TOKENS)
    try:
        return json.loads(text)
    except ValueError as error:
        raise ValueError(f"it is not valid JSON: {error}") from None


def load_toml(content: str | bytes) -> dict[str, Any]:
    """As `load_json`, for TOML."""
    text = _as_text(content)
    _check_brackets(text, _TOML_TOKENS)
    bare = _TOML_TOKENS.sub("_", text)
    if re.search(rf"(?:\.[\w \t-]++){{{MAX_NESTING}}}", bare):  # a.b.c nests without brackets
        raise ValueError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"it is not valid TOML: {error}") from None


def _as_text(content: str | bytes) -> str:
    if isinstance(content, str):
        return content.removeprefix("\ufeff")
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        raise ValueError(f"it is not text in UTF-8, UTF-16 or UTF-32 (see byte {error.start})") from None


def _check_brackets(text: str, tokens: re.Pattern[str]) -> None:
    depth = 0
    for token in tokens.finditer(text):
        if token[0] in ("[", "{"):
            depth += 1
        elif token[0] in ("]", "}"):
            depth -= 1
        if depth > MAX_NESTING:
            raise ValueError(_TOO_DEEP)
