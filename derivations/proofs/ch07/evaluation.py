"""Steps 20–44 of chapter 7 give the estimates of chapter 3.

The steps work bin by bin, but for four operations, `loop.operations_across_bins`, and sums over the bins. So they run
here with a symbolic M on three bins: one that is its own mirror image, any other μ, and −μ.
"""

from contextlib import ExitStack, contextmanager
from functools import partial
from types import SimpleNamespace
from unittest import mock

import numpy as np
import sympy as sp

from derivations import claim, equal, plant, proof, representative, symbols
from derivations.prover.matrices import AllSizes, L, M
from rkm_ref.reference import procedure, reduced, regression, variances
from rkm_ref.reference.numbers import herm


def sums_of(V, Y, total, y_sum, count):
    """The accumulators as inner products of the sample vectors V[μ] and Y[μ]. `total` sums over the records."""

    def by_bin(product_at):
        return np.array([product_at(mu) for mu in range(len(V))])

    return procedure.Sums(
        Akku_y=y_sum,
        Akku_V=by_bin(lambda mu: total(V[mu])),
        Akku_VQ=by_bin(lambda mu: V[mu] @ herm(V[mu])),
        Akku_VV=by_bin(lambda mu: V[mu] @ V[-mu]),
        Akku_YQ=by_bin(lambda mu: Y[mu] @ herm(Y[mu])),
        Akku_YY=by_bin(lambda mu: Y[mu] @ Y[-mu]),
        Akku_YV=by_bin(lambda mu: Y[mu] @ herm(V[mu])),
        Akku_VY=by_bin(lambda mu: V[-mu] @ Y[mu]),
        count=count,
    )


BINS = range(3)
EDGES = np.array([1, 0, 0])
MEAN_Y = sp.Symbol("y")  # the mean of the records at one time k
TURN = sp.Symbol("turn")
TURNS = np.array([sp.Symbol("sign", real=True), TURN, TURN.conjugate()])  # e^(j2πμk/M) at the three bins


def mirrored(X):
    return X[[0, 2, 1]]


class Records:
    """Any L records, as the sample vectors of their spectra, with their sums and the results of chapter 3."""

    def __init__(self, world, conjugate=True, disturbance=True, real=False, excited=True):
        representative(
            "M, F",
            because="By `operations_across_bins` each result depends on μ and −μ alone or is a sum over the bins, so "
            "the steps run with a symbolic M on one bin of each kind, and at one time with free phases.",
        )
        self.world, self.disturbance, self.real, self.excited = world, disturbance, real, excited
        self.regressors, self.one_perp = excited * (1 + conjugate), world.one_perp(disturbance)
        self.V, self.Y, self.window = self._spectrum("V"), self._spectrum("Y"), symbols("f", 1, real=True)
        self.sums = sums_of(self.V, self.Y, lambda X: X.sum(axis=-1), np.array([MEAN_Y * L]), L)

    def _spectrum(self, name):
        vectors = [
            self.world.sample_vector(f"{name}({mu})", self.disturbance, real=self.real and mu == 0) for mu in BINS
        ]
        return [*vectors[:2], vectors[1].conjugate()] if self.real else vectors

    @contextmanager
    def as_all_bins(self):
        """Let the steps take arrays of three bins for arrays of M, and an array of one time for all F."""

        def of_M(size, value):
            claim(size == M, "the length")
            return value

        def fft(x):
            if isinstance(x, SimpleNamespace):  # the windowed spectrum of a multiple of the mean record
                return np.array([regression.mean(Y) for Y in self.Y]) * x.multiple
            return np.array([x.sum(), x @ np.conj(TURNS), x @ TURNS])  # at the times 0, k and −k

        class Times:
            def __mod__(self, size):
                return of_M(size, [1])

        own = {"arange": lambda count: Times(), "full": lambda size, x: np.full(len(BINS) if size == M else size, x)}
        stand_ins = {
            "len": lambda x: M if len(x) == len(BINS) else len(x),
            "mirrored": mirrored,
            "edges": lambda size: of_M(size, EDGES),
            "fft": fft,
            "folded": lambda y, f, size: of_M(size, SimpleNamespace(multiple=y[0] / MEAN_Y)),
            "noise_variances": lambda *arguments: {"steps 45–47": arguments},  # they have proofs of their own
            "np": SimpleNamespace(**vars(np) | own),
        }
        with ExitStack() as stack:
            for module in (procedure, reduced):
                stack.enter_context(mock.patch.multiple(module, create=True, **stand_ins))
            yield

    def _fit(self, mu, count):
        """The first `count` rows of Ṽ(μ), their weights (3.41), and Ĥ by (3.8)."""
        rows = [self.V[mu], self.V[-mu].conjugate()][:count]
        C = sp.Matrix(count, count, lambda i, j: sp.expand(rows[i] @ self.one_perp @ herm(rows[j])))
        inverse = C.adjugate() * np.trace(self.one_perp) / C.det() if count else C
        C_n = [sum(row * inverse[i, j] for j, row in enumerate(rows)) @ self.one_perp for i in range(count)]
        return rows, C_n, [regression.covariance(self.Y[mu], weights, self.one_perp) for weights in C_n]

    def _C_U(self, mu):
        """(3.46)."""
        rows, C_n, _ = self._fit(mu, self.regressors)
        shares = (C * -regression.mean(row).conjugate() for row, C in zip(rows, C_n, strict=True))
        return sum(shares, self.world.ones * (L - 1) / L)

    def _noise_spectra(self, mu):
        """(3.34), in the form with covariances."""
        K, C = self.excited * (1 if self.real else 2), partial(regression.covariance, one_perp=self.one_perp)
        rows, _, H = self._fit(mu, K)
        scale = np.trace(self.one_perp) / (M * (np.trace(self.one_perp) - K))
        return {
            name: scale * (C(self.Y[mu], Y) - sum(element * C(row, Y) for element, row in zip(H, rows, strict=True)))
            for name, Y in (("Phi", self.Y[mu]), ("Psi", self.Y[-mu].conjugate()))
        }

    def _chapter_3(self, mu, Phi, Psi):
        """Everything at one bin, under the names of chapter 7."""
        rows, C_n, H = self._fit(mu, self.regressors)
        values = self._noise_spectra(mu)
        for name, element, weights in zip(("H", "HS"), H, C_n, strict=False):
            values |= {name: element, f"C_{name}Q": variances.transfer_variance(weights, Phi, M, self.one_perp)}
            values[f"C_{name}{name}"] = variances.transfer_pseudo_variance(weights, Psi, M, self.one_perp) * EDGES[mu]
        if self.disturbance:
            response = sum(element * regression.mean(row) for element, row in zip(H, rows, strict=True))
            values["U"] = regression.mean(self.Y[mu]) - response
            values["C_UQ"] = variances.disturbance_covariance(self._C_U(mu), self._C_U(mu), Phi, M)
            values["C_UU"] = variances.disturbance_pseudo_covariance(self._C_U(mu), self._C_U(-mu), Psi, M)
        return values

    def check(self, form, *options):
        """Claim that a form of the procedure gives the values of chapter 3."""
        with self.as_all_bins():
            values = form(self.sums, self.window, *options)
        for mu in BINS:
            for name, expected in self._chapter_3(mu, values["Phi"][mu], values.get("Psi", values["Phi"])[mu]).items():
                if name in values or not (self.real and name in ("Psi", "C_HH", "C_UU")):
                    equal(values[name][mu], expected, f"{name}({mu})")
        if not self.real:
            Phi, Psi, count = values["steps 45–47"]
            equal([Phi, Psi], [values["Phi"], values["Psi"]], "the spectra for steps 45–47")
            equal(count - 3, np.trace(self.one_perp) - 2 * self.excited, "their L − 3 is the trace of V⊥")
        if self.disturbance:
            X = np.array([regression.mean(Y) for Y in self.Y]) - values["U"]
            equal(values["u"][0], MEAN_Y - X @ TURNS / M, "(3.14)")
            for name, per_bin in (("C_uQ", "C_UQ"), ("C_uu", "C_UU"))[: 1 if self.real else 2]:
                equal(values[name], values[per_bin].sum() / M**2, "(3.53)")


@proof(
    *(f"step {number}" for number in (30, 32, *range(34, 45))),
    for_all="L",
    steps=[f"step {number}" for number in (20, 21, 22, *range(24, 30), 31, 33)],
    given="all records and windows; steps 25, 39 and 40 as corrected in the errata",
    twins=[
        plant(procedure.evaluate, "np.conj(K_VV[0, 1])", "K_VV[0, 1]"),
        plant(procedure.evaluate, "[mirrored(C_VY), mirrored(C_YV)]", "[mirrored(C_YV), mirrored(C_VY)]"),
        plant(procedure.evaluate, "mirrored(fft(X_mittel))", "fft(X_mittel)"),
        plant(procedure.excitation_covariances, "s.count * s.Akku_VQ", "(s.count - 1) * s.Akku_VQ"),
    ],
)
def the_evaluation():
    """From the accumulators, steps 20–44 arrive at (3.8), (3.5), (3.14), (3.34), (3.44), (3.48) and (3.53)."""
    with AllSizes() as world:
        Records(world).check(procedure.evaluate)


@proof(
    "step 23",
    for_all="L",
    steps=["step 21", "step 22"],
    given="all records",
    twins=[
        plant(procedure.singular_values, "gap**2 + ", "gap**2 - "),
        plant(procedure.singular_values, "(L - 1)", "L"),
    ],
)
def the_singular_values():
    """The two values have the sum and the product of the eigenvalues of Ĉ, (3.10), which are its singular values."""
    with AllSizes() as world:
        records = Records(world)
        for mu, (larger, smaller) in enumerate(procedure.singular_values(records.sums)[:2]):
            rows = [records.V[mu], records.V[-mu].conjugate()]
            C = sp.Matrix([[regression.covariance(a, b, records.one_perp) for b in rows] for a in rows])
            total, gap = sp.factor_terms(sp.expand(larger + smaller)), sp.together(larger - smaller)
            equal([total, (total**2 - gap**2) / 4], [C.trace(), C.det(method="berkowitz")], "the trace and determinant")
