"""The estimates Φ̂ and Ψ̂ of §3.3."""

from functools import partial

import numpy as np
import sympy as sp

from derivations import cross_check, equal, plant, proof, representative
from derivations.prover.matrices import AbstractMeasurement, AllSizes, K, L, M, Noise
from rkm_ref.model import Model
from rkm_ref.reference import covariance_forms, noise, regression
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.numbers import herm

# Bin 1 is self-mirrored in the first model and not in the second. On its side line 1, the bins μ, ν, −μ and −ν differ.
SELF_MIRRORED, CIRCULAR = Model(8, K_Phi=4), Model(9, K_Phi=3)


def bin_1_stands_for_all():
    """State why a proof on the side lines of bin 1, in these two models, holds for every bin of every model."""
    representative(
        "M, K_H, K_Φ",
        because="On one side line of bin 1 the bins μ, ν, −μ and −ν differ, and their noise and V⊥ are related only as "
        "their case of (3.55) demands. Every bin of that case is a substitution into it, and M is a common factor.",
    )


def any_projectors(world, model):
    """Gaussian noise of the model, and its measurement with an unrelated Hermitian idempotent V⊥ at each bin."""
    source = Noise(world, model, gaussian=True)
    return source, AbstractMeasurement(world, model, source.N, lambda mu: world.projector(f"P{mu}"))


def symmetric_projectors(world, model, trace=None, real=False):
    """The same with V⊥ as (3.33) and (3.57) leave it: equal on side lines, and conjugate at −μ."""
    source, spacing = Noise(world, model, real, gaussian=True), model.M // model.K_Phi

    def V_perp(mu):
        own, mirrored = mu % spacing, -mu % spacing
        P = world.projector(f"P{min(own, mirrored)}", trace, real=own == mirrored)
        return P if own <= mirrored else np.conj(P)

    return source, AbstractMeasurement(world, model, source.N, V_perp)


@proof(
    "3.29",
    "3.30",
    "3.37",
    for_all="L, M",
    steps=["3.25"],
    given="any law and any V⊥; (3.37) as corrected in the errata",
    twins=[
        plant(noise.power_spectrum, "herm(V_perp_2)", "V_perp_2.T"),
        plant(noise.complementary_spectrum, "V_perp_2.T", "V_perp_2"),
        plant(LiteralMeasurement.Psi, "self.Y(-nu)", "self.Y(nu)"),
    ],
)
def unbiased_spectra():
    """For any two bins, and noise of any law and mean, E{Φ̂} and E{Ψ̂} are its central moments over M, which are Φ̃
    and Ψ̃. Both have the symmetries of the true spectra."""
    with AllSizes() as world:
        source, V_perp = Noise(world), [world.projector(name) for name in ("P1", "P2")]
        for P in V_perp:
            world.assume_orthogonal(world.ones, P)
        N = [source.vector(name) for name in ("N1", "N2")]
        one, other = ((N[i] + world.ones * sp.Symbol(f"mean{i}"), V_perp[i]) for i in range(2))
        Phi, Psi = noise.power_spectrum(*one, *other, M), noise.complementary_spectrum(*one, *other, M)
        equal(source.expect(Phi), source.moment(N[0], np.conj(N[1])) / M, "E{Φ̂}")
        equal(source.expect(Psi), source.moment(N[0], N[1]) / M, "E{Ψ̂}")
        exchanged = noise.power_spectrum(*other, *one, M), noise.complementary_spectrum(*other, *one, M)
        equal(exchanged, [Phi.conjugate(), Psi], "(3.30)")
    with cross_check("the reference takes the right two bins", for_all="L"):
        bin_1_stands_for_all()
        for model in (SELF_MIRRORED, CIRCULAR):
            with AllSizes() as world:
                source = Noise(world, model)

                def V_perp(mu, world=world):
                    P = world.projector(f"P{mu}")
                    world.assume_orthogonal(world.ones, P)
                    return P

                def Y(mu, world=world, source=source):
                    return source.N(mu) + world.ones * sp.Symbol(f"mean{mu}")

                m = AbstractMeasurement(world, model, Y, V_perp)
                for nu in m.side_lines(1):
                    equal(source.expect(m.Phi(1, nu)), source.Phi(1, nu), "E{Φ̂}")
                    equal(source.expect(m.Psi(1, nu)), source.Psi(1, nu), "E{Ψ̂}")
                    equal([m.Phi(nu, 1), m.Psi(nu, 1)], [m.Phi(1, nu).conjugate(), m.Psi(-1, -nu)], "(3.30)")


@proof(
    "3.34",
    for_all="L, K, M",
    steps=["3.29", "3.33", "3.35"],
    twins=[
        plant(covariance_forms.symmetric_spectrum, "(L - 1 - K)", "(L - K)"),
        plant(covariance_forms.symmetric_spectrum, "- explained", "+ explained"),
        plant(noise.complementary_spectrum, "V_perp_2.T", "V_perp_2"),
    ],
)
def symmetric_spectra():
    """With the symmetries (3.33), the general estimates (3.29) have the divisor M·(L − 1 − K), and follow from the
    covariances of Y_f and V̆."""
    with AllSizes() as world:
        Y_1, Y_2, V_breve, one_perp = world.vector("Y1"), world.vector("Y2"), world.samples("V", K), world.one_perp()
        V_perp, V_perp_mirrored = (noise.projector(rows, one_perp) for rows in (V_breve, np.conj(V_breve)))
        Phi = noise.power_spectrum(Y_1, V_perp, Y_2, V_perp, M)
        Psi = noise.complementary_spectrum(Y_1, V_perp, Y_2, V_perp_mirrored, M)
        C = partial(regression.covariance, one_perp=one_perp)
        for name, found, second in (("Φ̂", Phi, Y_2), ("Ψ̂", Psi, np.conj(Y_2))):
            equal(found, Y_1 @ V_perp @ herm(second) / (M * (L - 1 - K)), f"{name} as a bilinear form")
            equal(found, covariance_forms.symmetric_spectrum(C, Y_1, second, V_breve, M), f"{name} from covariances")
