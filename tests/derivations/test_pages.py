"""Every formula on the pages of derivations is proved, and a wrong one would be noticed."""

import pytest

from derivations import ClaimFailed
from derivations.pages.page import PAGES, prove, prove_line, sections, typeset
from derivations.pages.settings import SETTINGS
from derivations.prover.claims import Unsound

TEXTS = {path.stem: path.read_text(encoding="utf-8") for path in PAGES}
SECTIONS = {f"{name}-{section.setting}": section for name, text in TEXTS.items() for section in sections(text)}


def page(setting, *lines):
    return f"<!-- setting {setting} -->\n<!-- step\n" + "\n".join(lines) + "\n-->\n"


@pytest.mark.parametrize("name", TEXTS)
def test_the_formulas_show_the_steps(name):
    assert "$$" in TEXTS[name]
    assert typeset(TEXTS[name]) == TEXTS[name], "run python -m derivations.pages"


@pytest.mark.slow
@pytest.mark.parametrize("name", SECTIONS)
def test_the_steps_hold_and_none_is_empty(name):
    """A step whose sides were both 0 by some mistake would still hold with one of them doubled."""
    section = SECTIONS[name]
    prove(section)
    with SETTINGS[section.setting].names() as names:
        for line in (" ".join(line.split()) for line in section.lines):
            if ":=" in line:
                prove_line(line, names)
            elif not line.endswith("== 0"):
                first, *_, last = line.split("==")
                with pytest.raises(ClaimFailed):
                    prove_line(f"{first} == 2 * ({last})", names)


@pytest.mark.parametrize(
    ("setting", "line", "error"),
    [
        ("residual_of_one_bin", "trace(V_perp) == L - 1 - K == L - K", ClaimFailed),
        ("residual_of_one_bin", "Psi_hat == Y @ V_perp @ herm(Y_mirror) / (M * (L-1-K))", ClaimFailed),
        ("fit_of_one_bin", "one_perp == I - one @ herm(one) * I / L", ClaimFailed),
        ("any_window", "Y(mu) == X(mu)", ClaimFailed),
        ("any_window", "X(mu) == sum(x(k) * exp(-j*pi*mu*k/M) for k in span(0, M-1))", ClaimFailed),
        ("any_window", "X(mu) == sum(x(k) * exp(-2*pi*mu*k/M) for k in span(0, M-1))", ValueError),
        ("fit_of_one_bin", "H_hat := H", ValueError),
        ("fit_of_one_bin", "H_hat", ValueError),
        ("fit_of_one_bin", "1 == 1", Unsound),
    ],
)
def test_a_wrong_step_is_refused(setting, line, error):
    (section,) = sections(page(setting, line))
    with pytest.raises(error):
        prove(section)


def test_a_formula_cannot_bypass_the_proof():
    shown = typeset(page("residual_of_one_bin", "trace(V_perp) == L - 1 - K"))
    assert typeset(shown.replace("= L - 1 - K\n\\end", "= L - K\n\\end")) == shown
    with pytest.raises(ValueError, match="needs a step comment"):
        list(sections(shown + "\n$$\n1 = 2\n$$\n"))
