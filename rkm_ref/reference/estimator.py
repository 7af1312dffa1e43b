"""`reference.estimate`: check the input, choose the precision, and collect every quantity into a Result."""

import math
from collections.abc import Iterable
from typing import Any, Literal

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.model import Model, whole_number
from rkm_ref.reference import channels, regression, variances
from rkm_ref.reference.channels import Line
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.numbers import roots_of_unity, to_mpmath
from rkm_ref.reference.outputs import Outputs
from rkm_ref.result import Result, absorb_rounding
from rkm_ref.result.channels import without_single_channels

# Digits lost on the way: up to 28 to the condition of Ĉ (the rank rule caps it), 16 to an offset and 16 to noise at the
# rounding of float64 samples. Ten are spare. Samples with longer mantissas add twice their extra digits.
GUARD_DIGITS = 70
MAX_DIGITS = 10_000

# The limits on `_work`. Either is a few minutes on one core.
MAX_WORK_MPMATH = 3e7
MAX_WORK_COMPLEX128 = 3e10


def estimate(
    v: ArrayLike | None,
    y: ArrayLike,
    model: Model,
    w: ArrayLike,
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
        The number of correct digits, up to 10,000; the result then holds mpmath numbers. None computes in complex128.
    V_breve
        "symmetric" is the V̆ that satisfies (3.33), as in the fast path. "smallest" is V̆ = Ṽ, for which the traces
        of Table 3.2 differ.
    bins
        Compute only these bins. The rows of the result follow their order, and û and the time domain, which need all
        bins, are left out.

    Returns
    -------
    Result
        Every quantity of the model, with its error bars. It shares no numerics with `rkm_ref.estimate`.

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
    inputs, outputs = checks.as_channels(v, y, model, len(f))
    L, excited = len(outputs[0]), v is not None
    _check_size(L, outputs[0].shape[1], model, chosen, digits)
    for name, signal in zip(checks.channel_names(model, excited), inputs + outputs, strict=True):
        checks.check_values(name, signal)
    if excited:
        checks.check_window_sum(f, model.M)
    checks.check_window_power(f, model.M, model.shifts)
    inputs = inputs or [np.zeros((L, model.M))]
    if L < 2:
        checks.check_record_count(L, L, model, excited, all(map(checks.is_real, inputs)))

    def converted(samples: np.ndarray, kind: type = complex) -> np.ndarray:
        return samples.astype(kind) if digits is None else to_mpmath(samples)

    with mpmath.workdps((digits or 0) + GUARD_DIGITS + 2 * _extra_digits(*inputs, *outputs, f)):
        excitation = converted(inputs[0] if len(inputs) == 1 else np.stack(inputs, axis=1))
        measured = Outputs(
            excitation, [converted(y) for y in outputs], converted(f, float), model, V_breve != "smallest"
        )
        return _collect(measured, excited, chosen, digits)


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
    channels = model.outputs * max(model.outputs * model.shifts, model.inputs**2)
    return channels * count * per_bin + (M**2 if bins is None else 0)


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


def _collect(outputs: Outputs, excited: bool, bins: list[int] | None, digits: int | None) -> Result:
    m, model, L = outputs.first, outputs.model, len(outputs.first.y)
    rows = range(model.M) if bins is None else bins
    rank = L - model.disturbance - min(m.dof(line) for mu in rows for nu in m.side_lines(mu) for line in (nu, -nu))
    checks.check_record_count(L, rank, model, excited, checks.is_real(m.v))
    if excited and bins is None and all(m.fit(mu).undetermined.all() for mu in rows):
        V = np.fft.fft(m.v.astype(complex))
        one_record = checks.is_one_record(L, V.mean(axis=0), np.sum(abs(V) ** 2, axis=0))
        raise checks.undetermined_error(model, rank, checks.is_real(m.v), one_record)

    def at(mu: int) -> dict[str, Any]:
        numbers = range(model.outputs)
        row = _joined([_joined([_pair_at(outputs, a, b, mu) for b in numbers]) for a in numbers])
        if excited:
            row |= _joined([_transfer_at(each, mu) for each in outputs.each])
            row["coherence"] = [outputs.coherence(Line(a, mu)) for a in numbers]
        if model.disturbance:
            row |= _joined([_disturbance_at(each, mu) for each in outputs.each])
        return row

    arrays: dict[str, Any] = _joined([at(mu) for mu in rows])
    if bins is None and model.disturbance:
        in_time = _joined([_output_in_time(outputs, a) for a in range(model.outputs)])
        arrays |= {name: np.transpose(values) for name, values in in_time.items()}
    flat = {name: _as_array(values, name.endswith(("_var", "coherence")), digits) for name, values in arrays.items()}
    for name, array in flat.items():
        if name.startswith("H"):
            flat[name] = array.reshape(len(rows), model.outputs, model.inputs, model.K_H)
        elif name.startswith("Phi") and not name.endswith("_var"):
            # Φ̂(μ, μ) is real; the traces' rounding is not.
            own = np.s_[:, range(model.outputs), range(model.outputs), 0]
            array[own] = _as_array(_as_array(array[own], True, digits), False, digits)
    absorb_rounding(flat, 1e-9 if digits is None else mpmath.mpf(10) ** -(digits + 5))
    flat = without_single_channels(flat, model)
    gains = _gains(m) if excited and bins is None else {}
    return Result.from_flat(
        flat,
        dof=np.array([m.dof(mu) for mu in rows]),
        model=model,
        window=outputs.f,
        L=L,
        real=checks.is_real(m.v) and all(checks.is_real(each.y) for each in outputs.each),
        origin="reference",
        digits=digits,
        symmetric=m.symmetric,
        bins=None if bins is None else np.array(bins),
        coherence=flat.get("coherence"),
        **{name: _as_array(values, False, digits) for name, values in gains.items()},
    )


def _joined(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def _as_array(values: Any, real: bool, digits: int | None) -> np.ndarray:
    if digits is None:
        array = np.array(values, dtype=complex)
        return array.real.copy() if real else array
    return np.frompyfunc(lambda x: mpmath.mpf(x.real) if real else mpmath.mpc(x), 1, 1)(np.array(values, dtype=object))


def _pair_at(outputs: Outputs, a: int, b: int, mu: int) -> dict[str, Any]:
    residual, shifts = _noise_at(outputs.residual_pair(a, b), mu), outputs.model.shifts
    if shifts == 1:
        return residual
    noise, row = _noise_at(outputs.noise_pair(a, b), mu), {}
    for name in ("Phi", "Psi"):
        for suffix in ("", "_var", "_cov"):
            parts = np.array(residual[name + suffix]), np.array(noise[name + suffix])
            total, distortion = (channels.split_variances if suffix else channels.split)(*parts, shifts)
            row[name + suffix], row[f"{name}_distortion{suffix}"] = total, distortion
            row[f"{name}_residual{suffix}"], row[f"{name}_noise{suffix}"] = parts
    return row


def _noise_at(m: Any, mu: int) -> dict[str, Any]:
    """The noise spectra of a `LiteralMeasurement` or of a `Pair` of outputs, with their variances."""
    formulas = variances.self_mirrored_variances if m.model.is_self_mirrored(mu) else variances.circular_variances
    lines = [
        {"Phi": m.Phi(mu, nu), "Psi": m.Psi(mu, nu), **formulas(m.Phi, m.Psi, mu, nu, m.traces(mu, nu))}
        for nu in m.side_lines(mu)
    ]
    return {name: [line[name] for line in lines] for name in lines[0]}


def _transfer_at(m: LiteralMeasurement, mu: int) -> dict[str, Any]:
    fit, M, K_H = m.fit(mu), m.model.M, m.model.K_H
    var, cov = [math.inf] * len(fit.H), [0] * len(fit.H)
    for n in np.flatnonzero(~fit.undetermined):
        var[n] = variances.transfer_variance(fit.C_n[n], m.Phi(mu, mu), M, m.one_perp)
        if m.model.is_self_mirrored(mu):
            cov[n] = variances.transfer_pseudo_variance(fit.C_n[n], m.Psi(mu, -mu), M, m.one_perp)
    elements = np.arange(len(fit.H)).reshape(m.model.inputs, -1, K_H)
    row = {}
    for branch, name in enumerate(("H", "H_conj") if m.model.conjugate else ("H",)):
        for suffix, values in (("", fit.H), ("_var", var), ("_cov", cov)):
            row[name + suffix] = [values[n] for n in elements[:, branch].flat]
    return row


def _disturbance_at(m: LiteralMeasurement, mu: int) -> dict[str, Any]:
    return {
        "U": regression.disturbance_spectrum(m.Y(mu), m.fit(mu).H, m.fit(mu).V_tilde),
        "U_var": m.U_covariance(mu, mu),
        "U_cov": m.U_pseudo_covariance(mu, -mu) if m.model.is_self_mirrored(mu) else 0,
    }


def _disturbance_in_time(m: LiteralMeasurement) -> dict[str, Any]:
    fits = [m.fit(mu) for mu in range(m.model.M)]
    K_Phi, F = m.model.K_Phi, len(m.f)
    roots = roots_of_unity(K_Phi, m.y)
    arrays = {"u": regression.disturbance(m.y, [fit.H for fit in fits], [fit.V_tilde for fit in fits], m.roots)}
    for name, covariance in (("u_var", m.U_covariance), ("u_cov", m.U_pseudo_covariance)):
        C_UU = np.array([[covariance(mu, nu) for nu in m.side_lines(mu)] for mu in range(m.model.M)])
        period = np.array([variances.disturbance_time_variance(C_UU, k, roots) for k in range(K_Phi)])
        arrays[name] = period[np.arange(F) % K_Phi]
    return arrays


def _output_in_time(outputs: Outputs, a: int) -> dict[str, Any]:
    """û of one output. Its variances take in the noise that shifted windows have kept out of Û."""
    m, model = outputs.each[a], outputs.model
    arrays = _disturbance_in_time(m)
    if model.shifts > 1:
        roots = roots_of_unity(model.K_Phi, m.y)
        for name, spectrum in (("u_var", outputs.Phi_noise), ("u_cov", outputs.Psi_noise)):
            noise = np.array([[spectrum(Line(a, mu), Line(a, nu)) for nu in m.side_lines(mu)] for mu in range(model.M)])
            C_UU = channels.unaveraged_noise(noise, model.M, len(m.y), model.shifts)
            period = np.array([variances.disturbance_time_variance(C_UU, k, roots) for k in range(model.K_Phi)])
            arrays[name] = arrays[name] + np.resize(period, len(m.f))
    return arrays


def _gains(m: LiteralMeasurement) -> dict[str, Any]:
    def table(other: Any) -> list:
        return [
            [variances.transfer_gain(m.fit(mu).C_n, other(nu), m.one_perp) for nu in m.side_lines(mu)]
            for mu in range(m.model.M // m.model.K_H)
        ]

    return {"gain": table(lambda nu: m.fit(nu).C_n), "pseudo_gain": table(lambda nu: np.conj(m.fit(-nu).C_n))}
