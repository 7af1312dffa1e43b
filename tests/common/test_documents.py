"""Documents up to the limit of nesting are read, and deeper ones are refused with a ValueError."""

import pytest

from rkm_ref.common.documents import load_json, load_toml

NESTED = {
    "JSON arrays": (load_json, lambda n: "[" * n + "]" * n),
    "JSON objects": (load_json, lambda n: '{"]\\"}":' * n + "1" + "}" * n),
    "TOML arrays": (load_toml, lambda n: "M = " + "[ # ]\n']', '''\n]''', \"\"\"]\"\"\"\", " * n + "]" * n),
    "TOML tables": (load_toml, lambda n: "M = " + "{a = " * n + "1" + "}" * n),
    "TOML keys": (load_toml, lambda n: ".".join(['"a"'] * n) + " = 1"),
}


@pytest.mark.parametrize(("load", "nested"), NESTED.values(), ids=NESTED)
def test_the_limit_of_nesting(load, nested):
    assert load(nested(64))
    for depth in (65, 20_000):
        with pytest.raises(ValueError, match="more than 64 levels"):
            load(nested(depth))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_brackets_in_text_do_not_count_in_any_encoding(encoding):
    text = "µ" + "[." * 100
    assert load_json(f'{{"a": "{text}"}}'.encode(encoding)) == {"a": text}
    assert load_toml(f"# {text}\na = '{text}'".encode(encoding)) == {"a": text}


@pytest.mark.parametrize("load", [load_json, load_toml])
@pytest.mark.parametrize("content", [b"a = \xff\xfe", b'{"a', b"a = " + b"1" * 5000])
def test_what_is_no_document(load, content):
    with pytest.raises(ValueError, match="it is not"):
        load(content)
