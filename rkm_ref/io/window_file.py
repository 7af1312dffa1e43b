"""A window's samples in a file. It holds nothing but the numbers, so that any program reads it."""

import math
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rkm_ref.common.checks import as_window
from rkm_ref.common.storage import StrPath, atomic_path
from rkm_ref.io.readers.formats import open_signal
from rkm_ref.model import whole_number

TEXT, BINARY = (".csv", ".txt"), (".npy", ".mat")
FLOAT64_DIGITS = 17
MAX_READ_LENGTH = 2**22  # its spectrum is needed at several points per side lobe


def check_window_path(path: StrPath, digits: int | None) -> None:
    """Refuse a file that cannot hold the samples, before they are computed."""
    suffix = Path(path).suffix.lower()
    if suffix not in TEXT + BINARY:
        raise ValueError(f"cannot tell the format of {path}; let its name end in {', '.join(TEXT + BINARY)}")
    if suffix in BINARY and (digits or 0) > FLOAT64_DIGITS:
        raise ValueError(f"{path} would hold float64, not {digits} digits; save to {' or '.join(TEXT)} instead")


def write_window(path: StrPath, samples: np.ndarray, text: Iterable[str] | None = None) -> None:
    """Write one sample a line, or a column `f` of float64. `text` gives the lines, if they are to have other digits."""
    check_window_path(path, None)
    suffix = Path(path).suffix.lower()
    with atomic_path(path) as scratch, open(scratch, "wb") as file:
        if suffix == ".npy":
            np.save(file, samples)
        elif suffix == ".mat":
            from scipy.io import savemat  # slow to import, and needed only here

            savemat(file, {"f": samples[:, None]})
        else:
            file.writelines(f"{line}\n".encode() for line in text or (repr(float(sample)) for sample in samples))


def read_window(spec: StrPath, decimal: str | None = None) -> np.ndarray:
    """The window in FILE[:NAME], as float64."""
    with open_signal(spec, decimal=decimal) as signal:
        whole_number(f"the number of samples in {signal.label}", math.prod(signal.shape), maximum=MAX_READ_LENGTH)
        for doubt in signal.doubts:
            warnings.warn(doubt, stacklevel=2)
        samples = signal.read(0, signal.shape[0])
    try:
        return as_window(samples)
    except ValueError as error:
        raise ValueError(f"{spec}: {str(error).replace('the window w', 'the window')}") from None
