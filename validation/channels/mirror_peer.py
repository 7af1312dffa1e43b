"""The mirror by best-linear-approximation. mirror.py runs this in that package's interpreter: U.npy Y.npy OUT.npz."""

import sys
import time
import timeit
from functools import partial

import numpy as np
from best_linear_approximation import robust

u, y = map(np.load, sys.argv[1:3])
options = {"fs": 6400, "excited_bins": np.arange(1, 3840), "show_warnings": False}
runs = [partial(robust.noisy_input, u, y, **options), lambda: robust.known_input(u.mean(axis=3), y, **options)]
noisy, known = (run().G for run in runs)
np.savez(
    sys.argv[3],
    H=noisy.value,
    total=noisy.total.var,
    noise=noisy.noise.var,
    noise_known=known.noise.var,
    seconds=[min(timeit.repeat(run, timer=time.process_time, number=1, repeat=7)) for run in runs],
)
