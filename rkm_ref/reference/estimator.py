"""`reference.estimate`: check the input, choose the precision, and collect every quantity into a Result."""

import math
from collections.abc import Iterable
from typing import Any, Literal

import mpmath
import numpy as np

from rkm_ref.common import checks
from rkm_ref.model import Model, whole_number
from rkm_ref.reference import regression, variances
from rkm_ref.reference.measurement import Measurement
from rkm_ref.reference.numbers import roots_of_unity, to_mpmath
from rkm_ref.result import Result, absorb_rounding

# Digits lost on the way: up to 28 to the condition of Ĉ (the rank rule caps it), 16 to an offset and 16 to noise at the
# rounding of float64 samples. Ten are spare. Samples with longer mantissas add twice their extra digits.
GUARD_DIGITS = 70
MAX_DIGITS = 10_000

# The limits on `_work`. Either is a few minutes on one core.
MAX_WORK_MPMATH = 3e7
MAX_WORK_COMPLEX128 = 3e10


def estimate(
    v: Any,
    y: Any,
    model: Model,
    w: Any,
    digits: int | None = 50,
    *,
    V_breve: Literal["symmetric", "smallest"] = "symmetric",
    bins: Iterable[int] | None = None,
) -> Result:
    """Estimate every quantity of the model literally, with explicit L×L projectors.

    Parameters
    ----------
    v, y, model, w
        As for `rkm_ref.estimate`. The arrays may also hold mpmath numbers. They are taken as exact.
    digits
        The number of correct digits; the result then holds mpmath numbers. None computes in complex128.
    V_breve
        "symmetric" is the V̆ that satisfies (3.33), as in the fast path. "smallest" is V̆ = Ṽ.
    bins
        Compute only these bins. The rows of the result follow their order, and û is left out.

    Examples
    --------
    >>> v = np.random.default_rng(0).integers(-9, 10, (6, 4))
    >>> result = estimate(v, 3 * v, Model(4), np.ones(4), digits=30)
    >>> mpmath.nstr(result.H.value[1, 0].real, 30)
    '3.0'
    """
    checks.check_model(model)
    if V_breve not in ("symmetric", "smallest"):
        raise ValueError(f"V_breve must be 'symmetric' or 'smallest', got {V_breve!r}")
    digits = None if digits is None else whole_number("digits", digits, maximum=MAX_DIGITS)
    chosen = None if bins is None else _as_bins(bins, model.M)
    f = checks.as_window(w)
    v, y = checks.as_records(v, y, model.M, len(f))
    _check_size(len(y), len(f), model, chosen, digits)
    checks.check_values("v", v)
    checks.check_values("y", y)
    excited = v is not None
    if excited:
        checks.check_window_sum(f, model.M)
    checks.check_window_power(f, model.M)
    if v is None:
        v = np.zeros((len(y), model.M))
    if len(y) < 2:
        checks.check_record_count(len(y), len(y), model, excited, checks.is_real(v))

    with mpmath.workdps((digits or 0) + GUARD_DIGITS + 2 * _extra_digits(v, y, f)):
        if digits is None:
            measurement = Measurement(
                v.astype(complex), y.astype(complex), f.astype(float), model, V_breve != "smallest"
            )
        else:
            measurement = Measurement(to_mpmath(v), to_mpmath(y), to_mpmath(f), model, V_breve != "smallest")
        return _collect(measurement, excited, chosen, digits)


def _as_bins(bins: Iterable[int], M: int) -> list[int]:
    chosen = [whole_number("a bin in bins", mu, 0, M - 1) for mu in (bins if np.iterable(bins) else [bins])]
    if not chosen:
        raise ValueError(f"bins is empty; expected bins from 0 to {M - 1}, or None for all")
    return chosen


def _extra_digits(*arrays: np.ndarray) -> int:
    """By how many digits the longest mantissa among mpmath samples exceeds that of float64."""
    samples = (x for array in arrays if array.dtype == object for x in array.flat)
    bits = (part.bc for x in samples for part in (x.real, x.imag) if isinstance(part, mpmath.mpf))
    return max(0, math.ceil((max(bits, default=0) - 53) * math.log10(2)))


def _work(L: int, F: int, model: Model, bins: list[int] | None) -> float:
    """Roughly the number of complex multiplications. Those inside L×L products are cheaper, and count a sixteenth."""
    M, K = model.M, model.K_S
    count = M if bins is None else min(M, 2 * K * len(bins))
    per_bin = L * (F + M) + L**2 * (8 + 6 * model.K_H + 6 * model.K_Phi) + 6 * L**3 / 16 + 80 * K**2 + 40 * model.K_H**3
    return count * per_bin + (M**2 if bins is None else 0)


def _check_size(L: int, F: int, model: Model, bins: list[int] | None, digits: int | None) -> None:
    work = _work(L, F, model, bins) * max(1, (digits or 0) / 200)
    limit = MAX_WORK_COMPLEX128 if digits is None else MAX_WORK_MPMATH
    if work > limit:
        lower_precision = "" if digits is None else "pass digits=None for complex128, "
        raise ValueError(
            f"too large for the reference: L = {L}, M = {model.M} and F = {F} take about {work:.1e} multiplications, "
            f"and the limit is {limit:.0e}. Use fewer records, {lower_precision}or choose a few bins with bins=[...]. "
            "rkm_ref.estimate has no such limit."
        )


def _collect(m: Measurement, excited: bool, bins: list[int] | None, digits: int | None) -> Result:
    model, L = m.model, len(m.y)
    rows = range(model.M) if bins is None else bins
    rank = L - model.disturbance - min(m.dof(line) for mu in rows for nu in m.side_lines(mu) for line in (nu, -nu))
    checks.check_record_count(L, rank, model, excited, checks.is_real(m.v))
    if excited and bins is None and all(m.fit(mu).undetermined.all() for mu in rows):
        raise checks.undetermined_error(model, rank, checks.is_real(m.v))

    parts = [_noise_at]
    if excited:
        parts.append(_transfer_at)
    if model.disturbance:
        parts.append(_disturbance_at)
    per_bin = [{name: row for part in parts for name, row in part(m, mu).items()} for mu in rows]
    arrays = {name: [row[name] for row in per_bin] for name in per_bin[0]}
    gains = {}
    if bins is None:
        arrays |= _disturbance_in_time(m) if model.disturbance else {}
        gains = _gains(m) if excited else {}
    flat = {name: _as_array(values, name.endswith("_var"), digits) for name, values in arrays.items()}
    for name in ("Phi", "Phi_cov"):  # Φ̂(μ, μ) is real; the rounding of the traces is not
        flat[name][:, 0] = _as_array(_as_array(flat[name][:, 0], True, digits), False, digits)
    absorb_rounding(flat, 1e-9 if digits is None else mpmath.mpf(10) ** -(digits + 5))
    return Result.from_flat(
        flat,
        dof=np.array([m.dof(mu) for mu in rows]),
        model=model,
        window=m.f,
        L=L,
        real=checks.is_real(m.v) and checks.is_real(m.y),
        origin="reference",
        digits=digits,
        symmetric=m.symmetric,
        bins=None if bins is None else np.array(bins),
        **{name: _as_array(values, False, digits) for name, values in gains.items()},
    )


def _as_array(values: Any, real: bool, digits: int | None) -> np.ndarray:
    if digits is None:
        array = np.array(values, dtype=complex)
        return array.real.copy() if real else array
    return np.frompyfunc(lambda x: mpmath.mpf(x.real) if real else mpmath.mpc(x), 1, 1)(np.array(values, dtype=object))


def _noise_at(m: Measurement, mu: int) -> dict[str, Any]:
    formulas = variances.self_mirrored_variances if m.model.is_self_mirrored(mu) else variances.circular_variances
    lines = [
        {"Phi": m.Phi(mu, nu), "Psi": m.Psi(mu, nu), **formulas(m.Phi, m.Psi, mu, nu, m.traces(mu, nu))}
        for nu in m.side_lines(mu)
    ]
    return {name: [line[name] for line in lines] for name in lines[0]}


def _transfer_at(m: Measurement, mu: int) -> dict[str, Any]:
    fit, M, K_H = m.fit(mu), m.model.M, m.model.K_H
    var, cov = [math.inf] * len(fit.H), [0] * len(fit.H)
    for n in np.flatnonzero(~fit.undetermined):
        var[n] = variances.transfer_variance(fit.C_n[n], m.Phi(mu, mu), M, m.one_perp)
        if m.model.is_self_mirrored(mu):
            cov[n] = variances.transfer_pseudo_variance(fit.C_n[n], m.Psi(mu, -mu), M, m.one_perp)
    row = {"H": fit.H[:K_H], "H_var": var[:K_H], "H_cov": cov[:K_H]}
    if m.model.conjugate:
        row |= {"H_conj": fit.H[K_H:], "H_conj_var": var[K_H:], "H_conj_cov": cov[K_H:]}
    return row


def _disturbance_at(m: Measurement, mu: int) -> dict[str, Any]:
    return {
        "U": regression.disturbance_spectrum(m.Y(mu), m.fit(mu).H, m.fit(mu).V_tilde),
        "U_var": m.U_covariance(mu, mu),
        "U_cov": m.U_pseudo_covariance(mu, -mu) if m.model.is_self_mirrored(mu) else 0,
    }


def _disturbance_in_time(m: Measurement) -> dict[str, Any]:
    fits = [m.fit(mu) for mu in range(m.model.M)]
    K_Phi, F = m.model.K_Phi, len(m.f)
    roots = roots_of_unity(K_Phi, m.y)
    arrays = {"u": regression.disturbance(m.y, [fit.H for fit in fits], [fit.V_tilde for fit in fits], m.roots)}
    for name, covariance in (("u_var", m.U_covariance), ("u_cov", m.U_pseudo_covariance)):
        C_UU = np.array([[covariance(mu, nu) for nu in m.side_lines(mu)] for mu in range(m.model.M)])
        period = np.array([variances.disturbance_time_variance(C_UU, k, roots) for k in range(K_Phi)])
        arrays[name] = period[np.arange(F) % K_Phi]
    return arrays


def _gains(m: Measurement) -> dict[str, Any]:
    def table(other: Any) -> list:
        return [
            [variances.transfer_gain(m.fit(mu).C_n, other(nu), m.one_perp) for nu in m.side_lines(mu)]
            for mu in range(m.model.M // m.model.K_H)
        ]

    return {"gain": table(lambda nu: m.fit(nu).C_n), "pseudo_gain": table(lambda nu: np.conj(m.fit(-nu).C_n))}
