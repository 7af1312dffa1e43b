"""Known mistakes, each with the values that it would give. The cheap and the specific ones come first."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.cases.quantities import BY_BIN, split
from rkm_ref.conformance.cases.rounding import fold
from rkm_ref.conformance.judging.other_questions import OVERRUN

Candidates = Iterator[tuple[Cause, np.ndarray]]

SELF_MIRRORED = "the bins that are their own mirror images (2·bin·K_Phi is a multiple of M)"
_COLUMNS = "with K columns, column i pairs a bin with the one i·M/K above it"
_SIZES = {"M": "the period M", "M²": "the square of the period M", "√M": "the root of the period M"}
_SIZES |= {
    "F": "the window's length F",
    "N": "the number of periods N",
    "Σf²/M": "the window's energy per period Σf²/M",
}
_SIZES |= {"L": "the number of records L", "L²": "the square of the number of records L"}
_SIZES |= {"L−1": "the number of records less 1"}


def candidates(case: Case, name: str) -> Candidates:
    x = case.expected[name]
    if min(case.levels) < 0:
        yield (
            Cause("threshold", "all zero at a small amplitude: a threshold must follow the amplitude"),
            np.zeros_like(x),
        )
    yield Cause("zero", "all zero; leave out what you do not compute"), np.zeros_like(x)
    if case.has_channels:
        yield Cause("conjugated", "conjugated; look for the * on the wrong factor"), x.conj()
        if x.ndim == 4:
            yield Cause("channels-swapped", "the two axes for channels are swapped"), x.swapaxes(1, 2).reshape(x.shape)
        for other, values in case.expected.items():
            if other != name:
                yield Cause("swapped", f"these are the values of {other}"), values
    elif name in ("V", "Y_f"):  # their bins run along the rows
        yield from _factors(case, name, x)
        yield Cause("mirrored", "mirrored bins; look at the sign of the transform's exponent"), _mirrored(x.T).T
    elif case.is_measurement:
        yield from _misprints(case, name, x)
        yield from _factors(case, name, x)
        yield from _rearranged(case, name, x)
        yield from _missing_terms(case, name, x)
        yield from _noise_variances(case, name, x)
    else:
        yield from _windows(case, x)


def _times(x: np.ndarray, factor: Any) -> np.ndarray:
    """Scale by a number or by one factor per row. A complex product would turn inf into NaN."""
    finite = np.isfinite(x)
    return np.where(finite, (np.where(finite, x, 0).T * factor).T, x)


def _mirrored(x: np.ndarray) -> np.ndarray:
    return x[-np.arange(len(x))]


def _at_mirror(case: Case, spectrum: str, bins: np.ndarray, partner: np.ndarray) -> np.ndarray:
    """Φ̂ or Ψ̂ at (bins, −partner). It has a meaning only in case (3.55.a)."""
    M, K = case.expected[spectrum].shape
    return case.expected[spectrum][bins, (-partner - bins) % M // (M // K)]


def _misprints(case: Case, name: str, x: np.ndarray) -> Candidates:
    L, M, mu = len(case.inputs["y"]), case.model.M, np.arange(case.model.M)
    if name in ("U_var", "U_cov", "u_var", "u_cov"):
        text = "too small by the square of the number of records: the misprint in (3.45.a) and (3.47.b). Follow (3.48)"
        yield Cause("misprint-3.45", text), _times(x, L**-2.0)
    if name == "U":
        first_block = (case.inputs["y"].mean(axis=0) * case.inputs["f"])[:M]
        yield OVERRUN, x + np.fft.fft(first_block, M)
    if name == "H_cov":
        text = "the misprint in chapter 8's C_HH: conjugate Akku_VV, not Akku_VQ"
        ratio = _at_mirror(case, "Psi", mu, mu) / case.expected["Phi"][:, 0] * case.model.is_self_mirrored(mu)
        yield Cause("misprint-C_HH", text), _times(np.nan_to_num(case.expected["H_var"], posinf=0), ratio)
    if name in ("H_cov", "H_conj_cov") and case.model.conjugate:
        text = "H_cov and H_conj_cov are swapped, the misprint in steps 39 and 40: C_HH takes K_VV(μ,1,2)*"
        yield Cause("misprint-step-39", text), case.expected["H_conj_cov" if name == "H_cov" else "H_cov"]
    if name == "Phi" and case.is_real and "v" in case.inputs:
        text = "scaled by the period M; the divisor needs M, as in (6.17), and the misprint in (6.40) drops it"
        yield Cause("scaled-by-M", text), _times(x, M)


def _factors(case: Case, name: str, x: np.ndarray) -> Candidates:
    (L, F), M, f = case.inputs["y"].shape, case.model.M, case.inputs["f"]
    base, part = split(name)
    dof = np.array(case.dof) if base in BY_BIN else case.dof[0]
    if name in ("Phi", "Psi"):
        right = "the degrees of freedom (the records, less 1 if u is modelled, less the rank of the excitation)"
        divisors = {"the number of records L": L, "the number of records less 1": L - 1}
        divisors |= {"the number of records less 2": L - 2, "the number of records less 3": L - 3}
        for label, divisor in divisors.items():
            if divisor > 0:
                text = f"the sum is divided by {label}, and should be divided by {right}"
                yield Cause("degrees-of-freedom", text), _times(x, dof / divisor)
        for step in (1, -1, case.model.K_S, -case.model.K_S):
            if np.all(dof + step > 0):
                text = f"the sum is divided by {abs(step)} {'more' if step > 0 else 'less'} than {right}"
                yield Cause("degrees-of-freedom", text), _times(x, dof / (dof + step))
        doubled = 2 - (2 * np.arange(M) % M == 0)
        yield Cause("one-sided", "doubled like a one-sided density; Phi is two-sided"), _times(x, doubled)
    else:
        for label, ratio in (("L/(L−1)", L / (L - 1)), ("(L−1)/L", (L - 1) / L)):
            text = f"the number of records L is confused with L−1: the values are scaled by {label}"
            yield Cause("L-for-L-1", text), _times(x, ratio)
    sizes = {"M": M, "M²": M**2, "√M": math.sqrt(M), "F": F, "L": L, "L²": L**2, "L−1": L - 1, "N": F // M, "2": 2}
    sizes |= {"2π": 2 * math.pi, "Σf²/M": f @ f / M}
    for label, size in sizes.items():
        if size:
            yield Cause(f"scaled-by-{label}", f"scaled by {_SIZES.get(label, label)}"), _times(x, size)
            yield (
                Cause(f"divided-by-{label}", f"divided once too often by {_SIZES.get(label, label)}"),
                _times(x, 1 / size),
            )
    if part == "var":
        yield Cause("standard-deviation", "the standard deviation in place of the variance"), np.sqrt(np.abs(x))


def _rearranged(case: Case, name: str, x: np.ndarray) -> Candidates:
    base, part = split(name)
    rows = "bins" if base in BY_BIN else "samples"
    yield Cause("conjugated", "conjugated; look for the * on the wrong factor, or ' in place of .'"), x.conj()
    yield Cause("negated", "the sign is wrong"), _times(x, -1)
    yield Cause("real-part", "the imaginary part is lost"), x.real
    yield Cause("magnitude", "the magnitude in place of the complex value"), np.abs(x)
    for other, values in case.expected.items():
        if other != name and split(other)[0].lower()[0] == base.lower()[0]:
            yield Cause("swapped", f"these are the values of {other}"), values
    K = x.shape[1] if x.ndim == 2 else 1
    reverse = x[:, -np.arange(K)] if K > 1 else x
    mirrored = Cause(
        "mirrored", f"mirrored {rows}, with index −n in place of n; look at the sign of the transform's exponent"
    )
    for flipped in (_mirrored(x), _mirrored(reverse)):
        yield mirrored, flipped
        yield Cause("mirrored-conjugate", f"mirrored {rows}, and conjugated; a signal is conjugated"), flipped.conj()
    for step in (1, -1):
        yield Cause("off-by-one", f"the {rows} are shifted by one; indices start at 0"), np.roll(x, step, axis=0)
    yield Cause("fftshift", "index 0 is in the middle, as after fftshift"), np.fft.fftshift(x, axes=0)
    if K > 1:
        for columns in (reverse, x[:, ::-1]):
            yield Cause("side-lines-reversed", f"side lines in reverse order; {_COLUMNS}"), columns
        for order in (x.T.reshape(x.shape), x.reshape(x.shape[::-1]).T):
            yield Cause("transposed", "transposed: written by columns and read by rows, or the reverse"), order
        if base in BY_BIN:
            swapped = x[side_lines(*x.shape), -np.arange(K)]
            yield Cause("arguments-swapped", f"the two bins of each element are swapped; {_COLUMNS}"), swapped
    if base == "u" and part != "value" and case.model.K_Phi > 1:
        yield Cause("stationary", "constant in time: the side lines are missing from (3.53)"), np.full_like(x, x.mean())


def _missing_terms(case: Case, name: str, x: np.ndarray) -> Candidates:
    M, mean = case.model.M, case.inputs["y"].mean(axis=0)
    if name in ("U", "u"):
        text = "the plain mean of the records; the response to the mean excitation is not subtracted"
        yield (
            Cause("mean-response", text),
            mean if name == "u" else np.fft.fft(fold(mean[None] * case.inputs["f"], M)[0]),
        )
    if name in ("H_cov", "H_conj_cov", "U_cov"):
        turn = np.exp(2j * np.angle(_at_mirror(case, "Psi", np.arange(M), np.arange(M))))
        yield Cause("factor-conjugated", "the factor in front of Psi lacks its conjugate"), _times(x.conj(), turn)


def _noise_variances(case: Case, name: str, x: np.ndarray) -> Candidates:
    """The right column of Table 3.3 with the wrong trace, or the wrong case of (3.55)."""
    if name not in ("Phi_var", "Phi_cov", "Psi_var", "Psi_cov"):
        return
    Phi, own = case.expected["Phi"], case.expected[name[:3]]
    M, K = Phi.shape
    mu, nu, dof = np.arange(M)[:, None], side_lines(M, K), np.array(case.dof, float)[:, None]
    partner = nu if name.startswith("Phi") else -nu % M
    powers = Phi[mu, 0] * Phi[partner, 0]
    other = np.abs(_at_mirror(case, "Psi" if name.startswith("Phi") else "Phi", mu, nu)) ** 2
    second = _at_mirror(case, "Psi", partner, partner)
    pseudo_powers = _at_mirror(case, "Psi", mu, mu) * (second.conj() if name.startswith("Phi") else second)

    def formula(d: np.ndarray, special: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            if name.endswith("var"):
                first = (d * (powers + other) - 2 * np.abs(own) ** 2) / ((d - 1) * (d + 2))
                return np.where(special, first, (d * powers - np.abs(own) ** 2) / (d * d - 1))
            return np.where(special, ((d - 2) * own**2 + d * pseudo_powers) / ((d - 1) * (d + 2)), own**2 / (d + 1))

    right, L = case.model.is_self_mirrored(mu), len(case.inputs["y"])
    yield Cause("case-3.55", f"(3.61) is used at every bin; {SELF_MIRRORED} take (3.58)"), formula(dof, False)
    for label, bins in (("0 and M/2", (0, M / 2)), ("0 and M/2 rounded down", (0, M // 2)), ("0", (0,))):
        text = f"(3.58) is used only at the bins {label}; it holds at {SELF_MIRRORED}"
        yield Cause("case-3.55", text), formula(dof, np.isin(mu, bins))
    for label, d in (
        ("the number of records in place of", L),
        ("the number of records less 1 in place of", L - 1),
        ("1 more than", dof + 1),
        ("1 less than", dof - 1),
    ):
        yield (
            Cause("degrees-of-freedom", f"(3.58) and (3.61) are given {label} the degrees of freedom"),
            formula(d + 0 * dof, right),
        )
    plain = powers + right * other if name.endswith("var") else own**2 + right * pseudo_powers
    text = "estimates put into (3.56) and (3.60), which hold for the true values; use (3.58) and (3.61)"
    yield Cause("theoretical-variance", text), plain / dof


def _windows(case: Case, x: np.ndarray) -> Candidates:
    last = np.flatnonzero(x)[-1]
    for reverse in (x[::-1], np.r_[x[last::-1], x[last + 1 :]], _mirrored(x)):
        yield (
            Cause("window-reversed", "reversed in time: the maximum-phase factor, or the sign of the sine series"),
            reverse,
        )
    for label, size in (("its sum", x.sum()), ("its peak", np.abs(x).max()), ("its norm", np.linalg.norm(x))):
        yield Cause("window-scale", f"divided by {label}; the samples of a discrete window add up to M"), x / size
    for step in (1, -1):
        yield Cause("off-by-one", "the samples are shifted by one; k starts at 0"), np.roll(x, step)
