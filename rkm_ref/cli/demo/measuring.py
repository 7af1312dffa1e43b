"""The demo's recording, evaluated in two ways."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.signal

from rkm_ref import Accumulator, Model, Result, design_window
from rkm_ref.cli.demo.system import FS, SHIFTS, E, L, M, N


class Welch(NamedTuple):
    """At the bins 0 … M/2: the H1 estimate, and the density of the output that is not coherent with the input."""

    H: np.ndarray
    incoherent: np.ndarray


def by_rkm(played: np.ndarray, recorded: np.ndarray) -> Result:
    """The system distorts, so the error bars are the robust ones."""
    accumulator = Accumulator(Model(M, shifts=SHIFTS), design_window(N, M), groups=L)
    accumulator.update(played.reshape(L, -1)[:, E : E + M], recorded.reshape(L, -1)[:, E:])
    return replace(accumulator.result(robust=True), fs=FS)


def by_welch(played: np.ndarray, recorded: np.ndarray) -> Welch:
    """With SciPy's defaults and the same spacing of the bins. It needs no settling, and so gets every sample."""
    cross = scipy.signal.csd(played, recorded, FS, nperseg=M)[1]
    power_in, power_out = scipy.signal.welch(np.array([played, recorded]), FS, nperseg=M)[1]
    return Welch(cross / power_in, power_out - abs(cross) ** 2 / power_in)
