"""The formulas on show are the reference's, and the checks that say so can fail."""

import ast
import re
import shutil

import pytest

from derivations import plant
from derivations.formulas import __main__ as generator
from derivations.formulas import scenes, sheet
from derivations.formulas.checking import Untied
from derivations.formulas.notation import Typesetter
from rkm_ref.reference import noise
from rkm_ref.reference.theory import special_cases
from rkm_ref.spec import formulas as shipped


@pytest.fixture(scope="module")
def formulas():
    return generator.collect()


@pytest.fixture
def stage():
    return list(scenes.spectrum())


@pytest.mark.slow
def test_the_page_and_the_shipped_formulas_are_current(formulas):
    page = (generator.ROOT / generator.PAGE).read_text(encoding="utf-8")
    advice = "run `python -m derivations.formulas`"
    assert generator.page(page, formulas) == page, advice
    assert generator.data_file(formulas) == (generator.ROOT / generator.DATA).read_text(encoding="utf-8"), advice


def test_every_equation_that_the_reference_implements_has_a_formula(formulas):
    assert generator.gaps(formulas) == []
    fewer = {label: formula for label, formula in formulas.items() if label != "3.28"}
    assert [gap.split()[0] for gap in generator.gaps(fewer)] == ["3.28"]


def test_a_formula_edited_by_hand_is_reported_and_then_set_right(formulas, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(generator, "collect", lambda: formulas)
    for name in (generator.PAGE, generator.DATA):
        (tmp_path / name).parent.mkdir(parents=True)
        shutil.copy(generator.ROOT / name, tmp_path / name)
    page = tmp_path / generator.PAGE
    right = page.read_text(encoding="utf-8")
    page.write_text(right.replace("{M r(\\mu)}", "{r(\\mu)}"), encoding="utf-8")
    assert generator.main(["--check"], tmp_path) == 1
    assert "specification.md is stale" in capsys.readouterr().err
    assert generator.main([], tmp_path) == 0
    assert page.read_text(encoding="utf-8") == right


@pytest.mark.parametrize("text", ["Text.\n\n$$\nx = 1\n$$\n", "<!-- formula 3.99 -->\n"])
@pytest.mark.slow
def test_the_page_can_show_no_unchecked_formula(text, formulas):
    with pytest.raises(Untied):
        generator.page(text, formulas)


@pytest.mark.parametrize(
    "source",
    [
        "u_var(k) == 1/((L-1)*M) * sum(Phi_hat(mu) for mu in span(0, M-1))",
        "u_var(k) == 1/(L*M) * sum(Phi_hat(mu) for mu in span(1, M-1))",
        "U_cov(mu) == M * Psi_hat(mu) / L",  # the condition is missing
        "U_hat(mu) == special_cases.unexcited_disturbance(Y(-mu))",
        "U_hat(mu) == Y(mu)",
        "U_hat(mu) == 0",
        "Phi_hat(mu) < 0",
        "U_hat(mu) == misspelled(mu)",
        "U_hat(mu) == 1 when mu > M",
        "U_cov(mu) == 2 * U_cov(mu) when s(mu) == 0",  # 0 = 0 shows nothing
        "U_hat(mu) := 1",
    ],
)
def test_a_wrong_or_untested_formula_is_refused(source, stage):
    with pytest.raises(Untied):
        sheet.checked_line(source, stage)


def test_a_definition_that_nothing_uses_is_refused(tmp_path, monkeypatch):
    (tmp_path / "regions.toml").write_text('[symbols]\n[formulas]\nloose = "y := 2 * alpha"\n')
    monkeypatch.setattr(sheet, "FOLDER", tmp_path)
    with pytest.raises(Untied, match="no checked formula uses y"):
        sheet.read("regions")


def test_an_error_in_the_reference_breaks_the_typed_formula():
    with plant(noise.power_spectrum, "(M *", "(2 * M *").active(), pytest.raises(Untied, match=r"5\.6"):
        sheet.read("spectrum")


def test_a_rendered_formula_follows_what_the_function_computes_and_not_its_wording(stage, monkeypatch):
    def shown(function):
        monkeypatch.setattr(special_cases, "unexcited_disturbance_variance", function)
        line = sheet.checked_line("x == special_cases.unexcited_disturbance_variance(Phi_hat(mu), M, L)", stage)
        return line.typeset()["text"]

    assert shown(lambda Phi, M, L: M * Phi / L) == "x = M·Φ̂(μ)/L"
    assert shown(lambda Phi, M, L: Phi / L + (M - 1) / L * Phi) == "x = M·Φ̂(μ)/L"
    assert shown(lambda Phi, M, L: M * Phi / (1 - L)) == "x = −M·Φ̂(μ)/(L − 1)"


@pytest.mark.parametrize(
    ("source", "text", "latex"),
    [
        ("a - (b - c)", "a − (b − c)", "a - (b - c)"),
        ("a / (b * c)", "a/(b·c)", r"\frac{a}{b c}"),
        ("a / b * c", "(a/b)·c", r"\frac{a}{b} c"),
        ("exp(a / b * c)", "exp((a/b)·c)", "e^{(a/b) c}"),
        ("M * (L - 1)", "M·(L − 1)", r"M \cdot (L - 1)"),
        ("a * -b", "a·(−b)", r"a \cdot (-b)"),
        ("(-1) ** N", "(−1)^N", "(-1)^{N}"),
        ("conj(a * b) ** 2", "((a·b)*)²", r"((a b)^{\ast})^{2}"),
        ("H_var(mu)[n]", "var Ĥ(μ)[n]", r"\mathrm{var}\ \hat{H}_{n}(\mu)"),
        (
            "sum(a + k for k in span(0, M)) * b",
            "(Σ[k=0…M] (a + k))·b",
            r"\left(\sum_{k=0}^{M} (a + k)\right) b",
        ),
    ],
)
def test_typesetting_keeps_the_meaning(source, text, latex):
    node = ast.parse(source, mode="eval").body
    assert (Typesetter("text").formula(node, None), Typesetter("latex").formula(node, None)) == (text, latex)


def test_the_latex_is_balanced_and_safe_from_markdown():
    page = (generator.ROOT / generator.PAGE).read_text(encoding="utf-8")
    on_page = re.findall(r"\$+([^$]+)\$+", re.sub(r"```.*?```", "", page, flags=re.DOTALL))
    for latex in on_page + [line["latex"] for formula in shipped.load().values() for line in formula["lines"]]:
        assert not re.search(r"\\[^\w ]|[*<>|]", latex), latex
        assert (latex.count("{"), latex.count(r"\left")) == (latex.count("}"), latex.count(r"\right")), latex
    assert [latex for latex in on_page if re.search(r"[^\w ]_", latex)] == []
