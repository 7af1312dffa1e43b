"""Bin arithmetic."""

import numpy as np


def side_lines(M: int, K: int) -> np.ndarray:
    """(M, K); [μ, i] is the bin μ + i·M/K."""
    return (np.arange(M)[:, None] + np.arange(K) * (M // K)) % M
