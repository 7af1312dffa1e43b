"""Numbers on the command line."""

import pytest

from rkm_ref.cli import options


@pytest.mark.parametrize(
    ("text", "value"),
    [("12", 12), ("1e3", 1000.0), ("−0.5", -0.5), ("1 + 2i", 1 + 2j), ("3+0j", 3.0), ("auto", "auto"), (None, None)],
)
def test_a_number_or_a_word(text, value):
    found = options.number(text)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("text", ["4.5", "many", "inf", "nan", "2j", "", "1 2"])
def test_what_is_no_whole_number_is_refused_by_name(text):
    with pytest.raises(ValueError, match="--M must be a whole number"):
        options.whole("--M", text)


def test_a_list():
    assert options.numbers("--taps", "1, -0.5,2j") == [1, -0.5, 2j]
    for text, count in (("1;2", None), ("1,5", 1), ("1,,2", None)):
        with pytest.raises(ValueError, match="--taps takes"):
            options.numbers("--taps", text, count)
