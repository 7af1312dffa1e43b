"""The quantities of a robust result as a dict, which is the form that release 0.2.0 gave them in."""

from dataclasses import replace

from rkm_ref.analysis.paths import result_of
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.result import Estimate, Law, Result


def robust_estimates(
    accumulator: Accumulator | Result, derived: bool = False, *, output: int = 0, input: int = 0
) -> dict[str, Estimate]:
    """One path of `accumulator.result(robust=True)` as a dict. Prefer that result itself.

    Parameters
    ----------
    accumulator
        One that was made with `groups`, or its robust result.
    derived
        Whether to add the impulse responses h and h_conj.
    output, input
        The path, counting from 0.

    Returns
    -------
    dict
        H, H_conj, U, u and Psi as far as the model has them, shaped as in a Result. Phi is the main line Φ̂(μ, μ) as
        (M, 1), with an interval that is symmetric in dB, and Phi_side_lines holds the other K_Phi − 1 columns. Real
        signals have no Psi, since it repeats Phi.
    """
    result = result_of(accumulator, robust=True)[output, input]
    found = {name: each for name, each in result.quantities().items() if not (result.real and name.startswith("Psi"))}
    power = _lines(result.Phi, "Phi", slice(1))
    found["Phi"] = replace(power, value=power.value.real, law=Law.JACKKNIFE_LOG)
    if result.model.K_Phi > 1:
        found["Phi_side_lines"] = _lines(result.Phi, "Phi_side_lines", slice(1, None))
    if derived and result.H is not None:
        found["h"] = result.impulse_response()
        if result.H_conj is not None:
            found["h_conj"] = result.impulse_response(conjugate=True)
    return found


def _lines(spectrum: Estimate, name: str, lines: slice) -> Estimate:
    value, var, cov, dof = (part[:, lines] for part in (spectrum.value, spectrum.var, spectrum.cov, spectrum.dof))
    return Estimate(value, var, cov, name, dof, law=Law.JACKKNIFE)
