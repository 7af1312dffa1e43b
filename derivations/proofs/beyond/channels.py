"""Beyond the monograph: several inputs and outputs, the coherence, and the ratio of two outputs."""

import numpy as np
import sympy as sp

from derivations import claim, each, equal, fixed, plant, proof, representative, symbols, vary
from derivations.proofs.ch03.spectra import CIRCULAR, SELF_MIRRORED
from derivations.proofs.common import centering
from derivations.prover import sums
from derivations.prover.matrices import AbstractMeasurement, AllSizes, K, M, Noise, R, fit, norm_squared, real_part
from rkm_ref.model import Model
from rkm_ref.reference import channels, estimator, noise, regression, spectra, variances
from rkm_ref.reference.channels import Line
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.numbers import abs_squared, herm, roots_of_unity
from rkm_ref.reference.outputs import Outputs, Pair
from rkm_ref.reference.theory import system_model
from rkm_ref.result import ratio


class AbstractOutputs(Outputs):
    """The reference's bookkeeping of two outputs, with Y_f of each `Line` given and any V⊥ at each bin."""

    def __init__(self, world, model, Y):
        def measurement(output):
            return AbstractMeasurement(
                world, model, lambda mu: Y(Line(output, mu)), lambda mu: world.projector(f"P{mu}")
            )

        self.model, self.each = model, [measurement(0), measurement(1)]
        self.first = self.each[0]


class UnjudgedInputs(LiteralMeasurement):
    """The reference's bookkeeping of inputs v (L, inputs, M), without the rank rule, which needs numbers."""

    def __init__(self, v, model):
        self.v, self.model, self.roots, self.known = v, model, roots_of_unity(model.M, v), {}


@proof(
    "beyond:inputs",
    steps=["3.2"],
    given="every real window with (I-2.27); one record stands for all",
    twins=[
        plant(LiteralMeasurement.rows, "-1, 0)", "-1, 1)"),
        plant(spectra.spectrum, "-mu", "mu"),
    ],
)
def inputs_are_more_rows():
    """If an output is the sum of the responses to each input, its windowed spectrum is H·Ṽ with the rows of one input
    after those of the last. That is (3.2) with more regressors, so chapter 3, which holds for any number, applies."""
    bins, F, inputs = fixed(M=4, F=9, inputs=2)
    v, f = symbols("v", 1, inputs, bins), symbols("f", F, real=True)
    f[:bins] = [1 - sum(f[k + bins :: bins]) for k in range(bins)]  # the first period makes up (I-2.27)
    for K_H in each("K_H", (1, 2)):
        model = Model(bins, K_H, conjugate=True, inputs=inputs)
        m, H, y = UnjudgedInputs(v, model), symbols("H", inputs, bins, 2 * K_H), 0
        for own_H, own_v in zip(H, v[0], strict=True):
            V = np.array([own_v @ m.roots[-mu * np.arange(bins) % bins] for mu in range(bins)])
            V_tilde = [spectra.regressors(V.__getitem__, mu, model) for mu in range(bins)]
            y = y + np.array([system_model.periodic_response(own_H, V_tilde, k) for k in range(F)])
        for mu in range(bins):
            equal(
                spectra.windowed_spectrum(y, f, mu, m.roots), H[:, mu].ravel() @ m.rows(spectra.regressors, mu), "Y_f"
            )


@proof(
    "beyond:inputs",
    for_all="L, K",
    given="a regular Ĉ, and factors that are not 0",
    twins=[plant(noise.projector, "inverse(C)", "C"), vary(scaled_back=False)],
)
def the_factors_serve_the_rank_rule_alone(scaled_back=True):
    """Where no eigenvalue counts as zero, the factors that even out the inputs' thresholds change neither Ĉ⁻¹ nor
    V⊥."""
    with AllSizes() as world:
        V, factors, one_perp = world.samples("V", K), world.regular("Θ", K), world.one_perp()
        C, scaled = (regression.covariance(rows, rows, one_perp) for rows in (V, factors @ V))
        world.inverse(herm(factors))
        found = herm(factors) @ world.inverse(scaled) @ factors if scaled_back else world.inverse(scaled)
        equal(found, world.inverse(C), "Ĉ⁻¹")
        equal(noise.projector(factors @ V, one_perp), noise.projector(V, one_perp), "V⊥")


@proof(
    "beyond:cross-spectra",
    for_all="L",
    steps=["3.29", "3.58", "3.61"],
    given="any V⊥; at a circular bin, noise without leakage",
    twins=[
        plant(Outputs.Psi, "self._projected(-second)", "self._projected(second)"),
        plant(Line.__neg__, "self.output", "0"),
        plant(Pair._line, "Line(self._a, mu)", "Line(self._b, mu)"),
        plant(Pair.traces, "nu.bin", "mu"),
    ],
)
def cross_spectra():
    """Φ̂ and Ψ̂ of two outputs are unbiased, and so are the variances and pseudo-variances that the reference reports
    for them."""
    representative(
        "M, K_H, K_Φ",
        because="On side line 1 of bin 1 the four bins ±μ and ±ν differ, and the two outputs' moments are unrelated, "
        "so any other element of any model is a substitution into it.",
    )
    for model in (SELF_MIRRORED, CIRCULAR):
        with AllSizes() as world:
            source = Noise(world, model, gaussian=True)

            def N(line, source=source, model=model):
                return source.vector(f"N{line.output}({line.bin % model.M})", line.bin % model.M)

            outputs = AbstractOutputs(world, model, N)
            reported = {name: lines[1] for name, lines in estimator._pair_at(outputs, 0, 1, 1).items()}
            first, second = Line(0, 1), Line(1, outputs.first.side_lines(1)[1])
            for name, other in (("Phi", N(second).conjugate()), ("Psi", N(Line(1, -second.bin)))):
                equal(source.expect(reported[name]), source.moment(N(first), other) / model.M, f"the mean of {name}")
                for moment, true in source.variances(name, reported[name]).items():
                    equal(source.expect(reported[moment]), true, f"the mean of {moment}")


@proof(
    "beyond:coherence",
    for_all="L, R, S",
    given="a regular Ĉ",
    twins=[
        plant(channels.output_power, "/ len(copies)", ""),
        plant(channels.coherence, "covariance(H @ V_tilde, H @ V_tilde, one_perp)", "H @ np.conj(H)"),
    ],
)
def coherence_lies_between_0_and_1():
    """The output's power is that of the windows' mean and a sum of squares. The coherence times that power is a sum
    of squares, and so is the rest of the power."""
    shifts, records = sums.size("S", 2, 3), sums.size("L", 3, 2) + 1
    copies = sums.array("Y", shifts, records)
    mean = copies.sum(axis=0) / shifts
    for one_perp, trace in ((centering(records), records - 1), (sums.identity(records), records)):
        apart = (copies - mean) @ one_perp
        excess = sums.run(channels.output_power, copies, one_perp) - sums.run(
            regression.covariance, mean, mean, one_perp
        )
        equal(excess * shifts * trace, (apart * apart.conjugate()).sum(), "the power between the windows")

    for disturbance in (True, False):
        with AllSizes() as world:
            Y, V_tilde, one_perp = world.vector("Y"), world.samples("V", R, disturbance), world.one_perp(disturbance)
            excess, H = sp.Symbol("excess", nonnegative=True), fit(world, Y, V_tilde, one_perp).H
            power = regression.covariance(Y, Y, one_perp) + excess
            explained = channels.coherence(H, V_tilde, power, one_perp) * power
            equal(explained * np.trace(one_perp), norm_squared(H @ V_tilde @ one_perp), "the explained power")
            left = norm_squared((Y - H @ V_tilde) @ one_perp) / np.trace(one_perp)
            equal(power - explained, left + excess, "the rest")
            claim(channels.coherence(H * 0, V_tilde, sp.S.Zero, one_perp) == 0, "a constant output")


@proof(
    "beyond:ratio",
    for_all="L, R, M",
    steps=["3.8", "3.44"],
    given="a regular Ĉ, any V⊥, Ĥ_b ≠ 0, and a limit t with t·uncertainty ≠ 1",
    twins=[
        plant(ratio.error_terms, "G * Phi_ab.conjugate()", "G * Phi_ab"),
        plant(ratio.error_terms, "Phi_ab - G * Phi_bb", "Phi_ab"),
        plant(ratio.boundary, "-widened", "widened"),
        plant(ratio.boundary, "1 - t", "1 + t"),
    ],
)
def fieller_region_is_what_the_test_accepts():
    """Measure Y_a − G·Y_b as an output. Then |Ĥ|² − t·var Ĥ is |Ĥ_b|²·(1 − t·uncertainty) times the squared distance
    of G from the region's centre less its squared radius. So the test accepts the disc, or all outside it, by the sign
    of that factor. The rounding floor of the variance is left aside."""
    with AllSizes() as world:
        Y_a, Y_b, V_tilde, one_perp = world.vector("Ya"), world.vector("Yb"), world.samples("V", R), world.one_perp()
        V_perp, element, delta = world.projector("P"), world.vector("e", R, real=True), sp.Symbol("δ")

        def Phi(first, second):
            return noise.power_spectrum(first, V_perp, second, V_perp, M)

        def measured(Y):
            found = fit(world, Y, V_tilde, one_perp)
            return found.H @ element, variances.transfer_variance(element @ found.C_n, Phi(Y, Y), M, one_perp)

        (A, _), (B, B_var), G = measured(Y_a), measured(Y_b), sp.Symbol("G")
        H, H_var = measured(Y_a - Y_b * (G + delta))
        equal(H, A - G * B - delta * B, "Ĥ of the difference, which is −δ·Ĥ_b for G = Ĥ_a/Ĥ_b")
        weight = B_var / Phi(Y_b, Y_b) / abs_squared(B)
        var, coupling, uncertainty = ratio.error_terms(G, weight, Phi(Y_a, Y_a), Phi(Y_a, Y_b), Phi(Y_b, Y_b))
        quadratic = var - 2 * real_part(delta.conjugate() * coupling) + abs_squared(delta) * uncertainty
        equal(H_var, abs_squared(B) * quadratic, "its variance")

    (var, uncertainty, t), coupling = sp.symbols("var uncertainty t", real=True), sp.Symbol("coupling")
    centre, square = ratio.boundary(var, coupling, uncertainty, t)
    excess = abs_squared(delta) - t * (
        var - 2 * real_part(delta.conjugate() * coupling) + abs_squared(delta) * uncertainty
    )
    equal(excess, (1 - t * uncertainty) * (abs_squared(delta - centre) - square), "the circle")


@proof(
    "beyond:ratio",
    for_all="L, K, R",
    steps=["3.28"],
    given="a regular Ĉ and V̆ = Ṽ or any larger V̆; that these facts give Gaussian noise the F law is Cochran's theorem",
    twins=[plant(noise.projector, "one_perp - ", "one_perp + "), plant(variances.transfer_weights, "@ one_perp", "")],
)
def the_true_ratio_leaves_only_noise():
    """If H_a = G·H_b, then Ĥ of Y_a − G·Y_b is linear in the noise N_a − G·N_b, and its variance estimate is a square
    of the same noise in directions orthogonal to that. Neither depends on the plant or on how the noises correlate."""
    with AllSizes() as world:
        V_breve, one_perp, G = world.samples("V", K), world.one_perp(), sp.Symbol("G")
        V_tilde, V_perp = world.matrix("rows", R, K) @ V_breve, noise.projector(V_breve, one_perp)
        response, N_a, N_b = world.vector("H", R) @ V_tilde, world.vector("Na"), world.vector("Nb")
        Y_a, Y_b = response * G + world.ones * sp.Symbol("Ua") + N_a, response + world.ones * sp.Symbol("Ub") + N_b
        found, N = fit(world, Y_a - Y_b * G, V_tilde, one_perp), N_a - N_b * G
        equal(found.H, N @ herm(found.C_n) / np.trace(one_perp), "Ĥ")
        equal(noise.residual(Y_a - Y_b * G, V_perp), N @ V_perp, "the residual")
        equal(V_perp @ herm(found.C_n), 0, "the two directions")
