"""The sentences of a report that speak of a quantity, a case or a number."""

import math
from collections.abc import Iterable

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.cases.quantities import EQUATIONS, INTERMEDIATES, REGIONS, split
from rkm_ref.conformance.judging.judge import Judgement

_MEANINGS = {
    "echo": "the test array",
    "V": "the excitation's spectrum",
    "Y_f": "the windowed response's spectrum",
    "H": "the frequency response",
    "H_conj": "the conjugate path's response",
    "U": "the disturbance's spectrum",
    "u": "the disturbance",
    "Phi": "the noise spectrum",
    "Psi": "the complementary noise spectrum",
    "ratio": "the quotient of two outputs",
    "impulse": "the impulse response",
    "impulse_conj": "the conjugate path's impulse response",
    "correlation": "the noise's autocorrelation",
    "correlation_comp": "the noise's complementary autocorrelation",
}
# The intermediate values from which a quantity is computed, in the order of the computation.
_SOURCES = {
    "H": ("V", "Y_f", "Akku_VQ", "Akku_YV", "C_VQ", "C_YV"),
    "H_conj": ("Akku_VV", "Akku_VY", "C_VV", "C_VY"),
    "U": ("Y_f", "Akku_V", "Akku_y"),
    "u": ("Akku_V", "Akku_y"),
    "Phi": ("Y_f", "Akku_YQ", "C_YQ"),
    "Psi": ("Akku_YY", "C_YY"),
}


def counted(count: int, noun: str = "case") -> str:
    return f"{count} {noun}{'s' if count != 1 else ''}"


def enumerated(names: Iterable[str], most: int | None = None) -> str:
    """Such as "H, U and u", or "H, U and 5 more"."""
    words = list(names)
    if most is not None and len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def quantity_title(name: str) -> str:
    """Such as "the noise spectrum Phi (3.34.a)"."""
    part, source = split(name)[1], EQUATIONS[name]
    if name in REGIONS:
        meaning = "the confidence region's half axis"
    elif part != "value":
        meaning = "the variance" if part == "var" else "the pseudo-variance"
    elif name.startswith(("Akku_", "C_")):
        meaning = "the running sum" if name.startswith("Akku_") else "the covariance"
    else:
        meaning = _MEANINGS.get(name, "the partial spectrum" if name.startswith("P") else "the")
    source = "" if source.startswith("beyond") else f"({source})" if source.startswith("step") else source
    return f"{meaning} {name} {source}".strip()


def case_title(case: Case) -> str:
    """The case's sizes with what they mean, and what else is not at its plainest."""
    if (design := design_of(case) if case.tier != "own" else None) is None:
        zeros = [_number(complex(zero), 4) for zero in case.inputs.get("zeros", ())]
        return f"{case.name}: {case.sizes()}" + (f", zeros at {enumerated(zeros)}" if zeros else "")
    sizes = f"period M = {design.M}, window of N = {counted(design.N, 'period')}, L = {case.L} records, {design}"
    return sizes if case.name == design.name else f"{case.name}: {sizes}"


def _number(z: complex, digits: int, size: float = 0.0) -> str:
    """A part that is only the rounding of a number of that size is left out."""
    real, imaginary = (0.0 if abs(x) < 1e-14 * size else x for x in (z.real, z.imag))
    return f"{real:.{digits}g}" if imaginary == 0 else f"{real:.{digits}g}{imaginary:+.{digits}g}j"


def finding(judgement: Judgement) -> str:
    """The worst element of the first wrong quantity, with as many digits as it takes to see the error."""
    failure = judgement.failures[0]
    score = judgement.scores.get(failure.quantity)
    if failure.reason not in ("wrong", "nan") or score is None or score.got is None or score.expected is None:
        return failure.text
    size, difference = abs(score.expected), abs(score.got - score.expected)
    is_close = 0 < difference < size < math.inf
    digits = min(17, max(4, math.ceil(math.log10(size / difference)) + 2)) if is_close else 4
    got, expected = (
        _number(z, digits, abs(z) if digits < 12 and abs(z) < math.inf else 0) for z in (score.got, score.expected)
    )
    nans = f" {failure.text[failure.text.rindex('(') :]}" if failure.reason == "nan" else ""
    return f"{failure.quantity}{list(score.index or ())} is {got}, and should be {expected}{nans}"


def next_step(judgement: Judgement) -> str:
    """For a wrong value without a cause: what would narrow it down."""
    case, name = judgement.case, judgement.failures[0].quantity
    if judgement.failures[0].reason not in ("wrong", "nan") or name == "echo":
        return ""
    sources = [source for source in _SOURCES.get(name, ()) if source not in judgement.scores]
    if name != "H" and "H" in judgement.scores:  # it is right, and so are the spectra behind it
        sources = [source for source in sources if source != "Y_f"]
    if wanted := [source for source in sources if source in case.optional_names]:
        steps = enumerated(str(INTERMEDIATES[source]) for source in wanted)
        s = "s" * (len(wanted) > 1)
        return (
            f"also return the intermediate value{s} {enumerated(wanted)} (step{s} {steps} of the specification), "
            "and the first that is wrong will be named"
        )
    if sources and case.tier != "own":
        return "compare your spectra V and Y_f of each channel with those that --failure-dir saves"
    source = EQUATIONS[name]
    label = source.replace(",", "–").split("–")[0].strip("()")
    formula = "" if source.startswith("§") else f": `rkm explain {label}` prints the formula"
    before = "nothing that you return before it is wrong, so " if next(iter(judgement.scores)) != name else ""
    return f"{before}check the step that computes {name}{formula}"
