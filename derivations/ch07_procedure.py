"""Chapter 7: the plain sums give the estimates of chapter 3."""

from functools import partial

import numpy as np
import sympy as sp

from derivations import plant, proof, symbols
from derivations.algebra import AllSizes, L, same
from rkm_ref.model import Model
from rkm_ref.reference import procedure, regression, spectra, variances
from rkm_ref.reference.numbers import herm, roots_of_unity

M, F = 4, 5


def sums_of(V, Y, total, y_sum, count):
    """The accumulators as inner products of the sample vectors V[μ] and Y[μ]. `total` sums over the records."""

    def each(product_at):
        return np.array([product_at(mu) for mu in range(len(V))])

    return procedure.Sums(
        Akku_y=y_sum,
        Akku_V=each(lambda mu: total(V[mu])),
        Akku_VQ=each(lambda mu: V[mu] @ herm(V[mu])),
        Akku_VV=each(lambda mu: V[mu] @ V[-mu]),
        Akku_YQ=each(lambda mu: Y[mu] @ herm(Y[mu])),
        Akku_YY=each(lambda mu: Y[mu] @ Y[-mu]),
        Akku_YV=each(lambda mu: Y[mu] @ herm(V[mu])),
        Akku_VY=each(lambda mu: V[-mu] @ Y[mu]),
        count=count,
    )


def accumulated(v, y, f):
    sums = procedure.Sums()
    for record in zip(v, y, strict=True):
        procedure.accumulate(sums, *record, f)
    return sums


@proof(
    *(f"step {number}" for number in range(10, 19)),
    steps=["step 6", "step 7", "step 9"],
    given="all records and windows; L = 2, M = 4, F = 8; step 10 as corrected in the errata",
    twins=[
        plant(procedure.accumulate, "Y * np.conj(V)", "Y * V"),
        plant(procedure.mirrored, "-np.arange(len(X))", "-1 - np.arange(len(X))"),
        plant(procedure.folded, "f[k::M] * ", ""),
    ],
)
def the_loop():
    """After the loop, the accumulators hold the inner products of the sample vectors of (I-2.7) and (I-2.25)."""
    v, y, f = symbols("v", 2, M), symbols("y", 2, 2 * M), symbols("f", 2 * M, real=True)
    roots = roots_of_unity(M, v)
    V, Y = (
        [spectra.spectrum(v, mu, roots) for mu in range(M)],
        [spectra.windowed_spectrum(y, f, mu, roots) for mu in range(M)],
    )
    same(vars(accumulated(v, y, f)), vars(sums_of(V, Y, np.sum, y.sum(axis=0), 2)), "the sums")


class Records:
    """Any L records, as the sample vectors of their spectra, with their sums and the results of chapter 3."""

    def __init__(self, world, model, real=False, excited=True):
        self.world, self.model, self.real, self.excited = world, model, real, excited
        self.one_perp, self.roots = world.one_perp(model.disturbance), roots_of_unity(M, symbols("any", 1))
        self.f, self.mean_y = symbols("f", F, real=True), symbols("y", F, real=real or None)
        self.V = self._spectrum("V", [sp.Symbol(f"V{mu}", real=(real and mu % 2 == 0) or None) for mu in range(M)])
        self.Y = self._spectrum(
            "Y", [spectra.windowed_spectrum(self.mean_y, self.f, mu, self.roots) for mu in range(M)]
        )
        self.sums = sums_of(self.V, self.Y, lambda X: X.sum(axis=-1), self.mean_y * L, L)

    def _spectrum(self, name, means):
        vectors = [self.world.vector(f"{name}({mu})", real=self.real and mu % 2 == 0) for mu in range(M)]
        if self.model.disturbance:
            for vector in vectors:
                self.world.assume_orthogonal(vector, self.world.ones)
            vectors = [vector + self.world.ones * mean for vector, mean in zip(vectors, means, strict=True)]
        return [*vectors[:3], vectors[1].conjugate()] if self.real else vectors

    def _fit(self, mu, count):
        """The first `count` rows of Ṽ(μ), their weights (3.41), and Ĥ by (3.8)."""
        rows = [self.V[mu], self.V[-mu].conjugate()][:count]
        C = sp.Matrix(count, count, lambda i, j: sp.expand(rows[i] @ self.one_perp @ herm(rows[j])))
        inverse = C.adjugate() * np.trace(self.one_perp) / C.det() if count else C
        C_n = [sum(row * inverse[i, j] for j, row in enumerate(rows)) @ self.one_perp for i in range(count)]
        return rows, C_n, [regression.covariance(self.Y[mu], weights, self.one_perp) for weights in C_n]

    def _model_fit(self, mu):
        return self._fit(mu, self.excited * (1 + self.model.conjugate))

    def _C_U(self, mu):
        """(3.46)."""
        rows, C_n, _ = self._model_fit(mu)
        return sum(
            (C * -regression.mean(row).conjugate() for row, C in zip(rows, C_n, strict=True)),
            self.world.ones * (L - 1) / L,
        )

    def mean_response(self, mu):
        rows, _, H = self._model_fit(mu)
        return sum(element * regression.mean(row) for element, row in zip(H, rows, strict=True))

    def noise_spectra(self, mu):
        """(3.34), in the form with covariances."""
        K, C = self.excited * (1 if self.real else 2), partial(regression.covariance, one_perp=self.one_perp)
        rows, _, H = self._fit(mu, K)
        scale = np.trace(self.one_perp) / (M * (np.trace(self.one_perp) - K))
        others = {"Phi": self.Y[mu], "Psi": self.Y[-mu].conjugate()}
        return {
            name: scale * (C(self.Y[mu], Y) - sum(element * C(row, Y) for element, row in zip(H, rows, strict=True)))
            for name, Y in others.items()
        }

    def chapter_3(self, mu, Phi, Psi):
        """Everything at one bin, under the names of chapter 7."""
        _, C_n, H = self._model_fit(mu)
        values = self.noise_spectra(mu)
        for name, element, weights in zip(("H", "HS"), H, C_n, strict=False):
            values |= {name: element, f"C_{name}Q": variances.transfer_variance(weights, Phi, M, self.one_perp)}
            cov = variances.transfer_pseudo_variance(weights, Psi, M, self.one_perp)
            values[f"C_{name}{name}"] = cov * int(self.model.is_self_mirrored(mu))
        if self.model.disturbance:
            values["U"] = regression.mean(self.Y[mu]) - self.mean_response(mu)
            values["C_UQ"] = variances.disturbance_covariance(self._C_U(mu), self._C_U(mu), Phi, M)
            values["C_UU"] = variances.disturbance_pseudo_covariance(self._C_U(mu), self._C_U(-mu), Psi, M)
        return values

    def check(self, values):
        """Claim that the values are those of chapter 3, at every bin and at two times."""
        for mu in range(M):
            Phi, Psi = values["Phi"][mu], values.get("Psi", values["Phi"])[mu]
            for name, expected in self.chapter_3(mu, Phi, Psi).items():
                if name in values or not (self.real and name in ("Psi", "C_HH", "C_UU")):
                    same(values[name][mu], expected, f"{name}({mu})")
        if self.model.disturbance:
            X = [regression.mean(self.Y[mu]) - values["U"][mu] for mu in range(M)]
            for k in (1, F - 1):
                same(
                    values["u"][k],
                    self.mean_y[k] - sum(X[mu] * self.roots[mu * k % M] for mu in range(M)) / M,
                    "(3.14)",
                )
            for name, per_bin in (("C_uQ", "C_UQ"), ("C_uu", "C_UU"))[: 1 if self.real else 2]:
                summed = variances.disturbance_time_variance(values[per_bin][:, np.newaxis], 0, self.roots[:1])
                same(values[name], summed, "(3.53)")


@proof(
    *(f"step {number}" for number in (30, 32, *range(34, 45))),
    steps=[f"step {number}" for number in (20, 21, 22, *range(24, 30), 31, 33)],
    given="all L, all records and windows; M = 4, F = 5; steps 25, 39 and 40 as corrected in the errata",
    twins=[
        plant(procedure.evaluate, "np.conj(K_VV[0, 1])", "K_VV[0, 1]"),
        plant(procedure.evaluate, "[mirrored(C_VY), mirrored(C_YV)]", "[mirrored(C_YV), mirrored(C_VY)]"),
        plant(procedure.excitation_covariances, "s.count * s.Akku_VQ", "(s.count - 1) * s.Akku_VQ"),
    ],
)
def the_evaluation():
    """From the accumulators, steps 20–44 arrive at (3.8), (3.5), (3.14), (3.34), (3.44), (3.48) and (3.53)."""
    with AllSizes() as world:
        records = Records(world, Model(M, conjugate=True))
        records.check(procedure.evaluate(records.sums, records.f))


@proof(
    "step 23",
    steps=["step 21", "step 22"],
    given="all L, all records; M = 4",
    twins=[
        plant(procedure.singular_values, "gap**2 + ", "gap**2 - "),
        plant(procedure.singular_values, "(L - 1)", "L"),
    ],
)
def the_singular_values():
    """The two values have the sum and the product of the eigenvalues of Ĉ, (3.10), which are its singular values."""
    with AllSizes() as world:
        records = Records(world, Model(M, conjugate=True))
        for mu, (larger, smaller) in enumerate(procedure.singular_values(records.sums)[:2]):
            rows = [records.V[mu], records.V[-mu].conjugate()]
            C = sp.Matrix([[regression.covariance(a, b, records.one_perp) for b in rows] for a in rows])
            total, gap = sp.factor_terms(sp.expand(larger + smaller)), sp.together(larger - smaller)
            same(
                [total, (total**2 - gap**2) / 4],
                [C.trace(), C.det(method="berkowitz")],
                "the characteristic polynomial",
            )
