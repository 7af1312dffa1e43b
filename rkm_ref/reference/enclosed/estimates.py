"""The estimates of chapter 3 for one response, as arrays of balls under their flat names."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from flint import acb

from rkm_ref.common.bins import side_lines
from rkm_ref.reference import variances
from rkm_ref.reference.enclosed.balls import dft, herm
from rkm_ref.reference.enclosed.fits import Fits
from rkm_ref.reference.tables import Traces

Arrays = dict[str, np.ndarray]

# Table 3.2. A, B and C are V⊥ at μ, ν and −ν, and a small letter is the conjugate. (3.61) needs only the first row.
_CIRCULAR_TRACES = {"a": "A", "b": "B", "c": "c", "d": "AB", "g": "Ac", "i": "ABAB", "l": "AcAc"}
_OTHER_TRACES = {"e": "Ab", "f": "AC", "h": "AbaB", "j": "ABba", "k": "ACac", "m": "AcCa", "n": "Aa", "o": "Bb"}
_OTHER_TRACES["p"] = "Cc"


class Estimates:
    """Each property computes one family of quantities, once. `signal` is the response's number among the signals."""

    def __init__(self, fits: Fits, signal: int) -> None:
        self.fits, self.signal, self.moments, self.model = fits, signal, fits.moments, fits.model
        self.groups = self.model.M // self.model.K_S
        self.mean_y = self.moments.mean_y[signal - self.moments.inputs]

    def by_bin(self, at: Callable[[int], np.ndarray]) -> np.ndarray:
        """From arrays over the groups, one for each line i, to an array over the bins g + i·M/K_S."""
        return np.concatenate([at(i) for i in range(self.model.K_S)])

    def by_side_line(self, at: Callable[[int, int], np.ndarray]) -> np.ndarray:
        """(M, K_Phi), from a function of the lines of μ and of ν = μ + μ̃·M/K_Φ."""
        K_S, K_Phi = self.model.K_S, self.model.K_Phi
        return self.by_bin(lambda i: np.stack([at(i, j) for j in range(i, i + K_S, K_S // K_Phi)], axis=1))

    def _self_mirrored(self) -> Iterator[tuple[int, int, int]]:
        """The bins of case (3.55.a), each with its group and its line."""
        for mu in np.flatnonzero(self.model.is_self_mirrored(np.arange(self.model.M))).tolist():
            yield mu, mu % self.groups, mu // self.groups

    @cached_property
    def dof(self) -> np.ndarray:
        return self.by_bin(self.fits.dof)

    @cached_property
    def noise(self) -> Arrays:
        """(3.29), through (3.34) or (A.33) and (A.34)."""
        fits, line = self.fits, self.moments.line

        def spectrum(mirrored: bool) -> np.ndarray:
            def at(i: int, j: int) -> np.ndarray:
                V_1, V_2 = fits.V_breve(i), fits.V_breve(j, mirrored)
                form = fits.projected_form(line(self.signal, i), V_1, line(self.signal, j, mirrored), V_2)
                return form / (self.model.M * fits.trace([V_1, V_2]))

            return self.by_side_line(at)

        return {"Phi": spectrum(False), "Psi": spectrum(True)}

    def _bifrequent(self, name: str) -> Callable:
        M, table = self.model.M, self.noise[name]
        return lambda mu, nu: table[mu % M, (nu - mu) % M * self.model.K_Phi // M]

    @cached_property
    def noise_variances(self) -> Arrays:
        """(3.61) at all bins, and then (3.58) where it applies."""
        fits, M, K_S, K_Phi = self.fits, self.model.M, self.model.K_S, self.model.K_Phi
        Phi, Psi = self._bifrequent("Phi"), self._bifrequent("Psi")

        def projectors(i: int, j: int) -> dict:
            return {"A": fits.V_breve(i), "B": fits.V_breve(j), "c": fits.V_breve(j, mirrored=True)}

        def trace_table(word: str) -> np.ndarray:
            return self.by_side_line(lambda i, j: fits.trace([projectors(i, j)[letter] for letter in word]))

        tables: dict = {name: trace_table(word) for name, word in _CIRCULAR_TRACES.items()}
        traces = Traces(**tables, **dict.fromkeys(_OTHER_TRACES))
        arrays = variances.circular_variances(Phi, Psi, np.arange(M)[:, None], side_lines(M, K_Phi), traces)  # type: ignore[arg-type]
        for mu, g, i in self._self_mirrored():
            for column in range(K_Phi):
                V = projectors(i, i + column * K_S // K_Phi)
                for letter, (lines, copies) in list(V.items()):
                    conjugate = lines if fits.symmetric else self.moments.conjugated(lines, g)
                    V[letter.swapcase()] = (conjugate, copies)
                words = (_CIRCULAR_TRACES | _OTHER_TRACES).items()
                own = Traces(**{name: fits.trace([V[x] for x in word], slice(g, g + 1))[0] for name, word in words})
                nu = mu + column * M // K_Phi
                for name, value in variances.self_mirrored_variances(Phi, Psi, mu, nu, own).items():
                    arrays[name][mu, column] = value
        return arrays

    def fit(self, i: int) -> np.ndarray:
        return self.fits.coefficients(self.moments.line(self.signal, i), self.fits.V_tilde(i))

    def _by_branch(self, array: np.ndarray, suffix: str = "") -> Arrays:
        branches = ("H", "H_conj") if self.model.conjugate else ("H",)
        return dict(zip((name + suffix for name in branches), np.split(array, len(branches), axis=1), strict=True))

    @cached_property
    def transfer(self) -> Arrays:
        """(3.8)."""
        return self._by_branch(self.by_bin(self.fit)[:, 0])

    @cached_property
    def undetermined(self) -> np.ndarray:
        return self.by_bin(lambda i: self.fits.inverse(self.fits.V_tilde(i)).undetermined)

    @cached_property
    def transfer_variances(self) -> Arrays:
        """(3.44), in the forms (3.40) and (3.43)."""
        fits, M = self.fits, self.model.M
        K = self.by_bin(lambda i: fits.inverse(fits.V_tilde(i)).matrix)
        var = np.diagonal(K, axis1=1, axis2=2) * (M * self.noise["Phi"][:, :1])
        cov = np.zeros(var.shape, dtype=object)
        for mu, g, i in self._self_mirrored():
            pseudo = self.moments.between(self.moments.conjugated(fits.V_tilde(i), g), fits.V_tilde(i))[g]
            cov[mu] = np.diag(np.conj(K[mu]) @ pseudo @ K[mu]) * (M * self._bifrequent("Psi")(mu, -mu))
        var[self.undetermined], cov[self.undetermined] = acb(math.inf), 0
        return self._by_branch(var, "_var") | self._by_branch(cov, "_cov")

    def _mean(self, lines: tuple[int, ...]) -> np.ndarray:
        return self.moments.mean[:, list(lines), None]

    @cached_property
    def _mean_response(self) -> np.ndarray:
        return self.by_bin(lambda i: self.fit(i) @ self._mean(self.fits.V_tilde(i)))[:, 0, 0]

    @cached_property
    def disturbance(self) -> Arrays:
        """(3.5) and (3.14)."""
        m, X = self.moments, self._mean_response
        mean_Y = self.by_bin(lambda i: m.mean[:, m.line(self.signal, i)])
        return {"U": mean_Y - X, "u": self.mean_y - np.resize(dft(X, inverse=True), len(self.mean_y))}

    @cached_property
    def disturbance_variances(self) -> Arrays:
        """(3.48) in the forms (3.45) and (3.47), and (3.53)."""
        fits, m, M = self.fits, self.moments, self.model.M

        def covariances(spectrum: str, mirrored: bool) -> np.ndarray:
            def at(i: int, j: int) -> np.ndarray:
                V_1, V_2 = fits.V_tilde(i), fits.V_tilde(j, mirrored)
                right = fits.inverse(V_1).matrix @ self._mean(V_1)
                if set(V_1) == set(V_2):
                    return (herm(self._mean(V_1)) @ right)[:, 0, 0]
                return (herm(fits.inverse(V_2).matrix @ self._mean(V_2)) @ m.between(V_2, V_1) @ right)[:, 0, 0]

            return (self.by_side_line(at) + acb(1) / m.L) * M * self.noise[spectrum]

        C, pseudo = covariances("Phi", False), covariances("Psi", True)
        U_cov = np.zeros(M, dtype=object)
        for mu, _, _ in self._self_mirrored():
            U_cov[mu] = pseudo[mu, self.model.mirror_line(mu)]
        return {"U_var": C[:, 0], "U_cov": U_cov, "u_var": self.in_time(C), "u_cov": self.in_time(pseudo)}

    def in_time(self, table: np.ndarray) -> np.ndarray:
        """(3.53)."""
        return np.resize(dft(table.sum(axis=0)) / self.model.M**2, len(self.mean_y))
