"""The coverage of the regions for a ratio, for cross spectra, for noise and for distortion; and the bias of the split.

    python -m validation.channels.coverage

With white noise and the rectangle, the bins are independent, so each bin of one long measurement is a trial.
"""

import numpy as np

from rkm_ref import Model, design_window, estimate
from rkm_ref.reference.theory.shift_bias import false_distortion

PLANT = 0.5


def normal(rng, *shape, real):
    return rng.standard_normal(shape) if real else rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def closed_loop(L, M, input_noise, real, seed=0):
    """A plant under feedback, seen through noisy sensors: the reference, and (output, input) as the two outputs."""
    rng = np.random.default_rng(seed)
    reference, process, on_input, on_output = normal(rng, 4, L, M, real=real)
    drive = (reference - 0.8 * 0.5 * process) / (1 + 0.8 * PLANT)
    measured = np.stack([PLANT * drive + 0.5 * process + 0.1 * on_output, drive + input_noise * on_input], axis=1)
    return estimate(reference, measured, Model(M, outputs=2), np.ones(M))


def noise_and_distortion(L, M, shifts, distortion, real, seed=0):
    """Two outputs with noise of power 1 and this much distortion, both with a correlation of 0.6 between them."""
    rng, mixing = np.random.default_rng(seed), np.array([[1, 0], [0.6, 0.8]])
    v, repeating = normal(rng, L, M, real=real), distortion**0.5 * normal(rng, L, 2, M, real=real)
    y = np.tile(v[:, None] + mixing @ repeating, shifts) + mixing @ normal(rng, L, 2, shifts * M, real=real)
    return estimate(v, y, Model(M, outputs=2, shifts=shifts), np.ones(M)), (mixing @ mixing.T)[..., None]


def resonance_bias(M, N, shifts, spacing=1, pole=0.9):
    """The share of the noise that passes for distortion at the peak of a one-pole spectrum."""
    f = np.asarray(design_window(N, M))
    r, roots = pole ** np.arange(300), np.exp(2j * np.pi * np.arange(M) / M)
    d = np.pad(np.correlate(f, f, "full")[len(f) - 1 :] / M, (0, len(r)))[: len(r)]
    return false_distortion(r, f, 0, roots, shifts, spacing).real / (2 * r @ d - r[0] * d[0])


def main():
    M = 2**15
    print("ratio: L, noise on the input, coverage in %, unbounded in %")
    for L in (5, 8, 32):
        for input_noise in (0.2, 3):
            region = closed_loop(L, M, input_noise, real=False).ratio(0, 1).region()
            print(L, input_noise, f"{100 * region.contains(PLANT).mean():.1f} {100 * np.isinf(region.A1).mean():.0f}")
    print("split: L, shifts, distortion; coverage in % of the powers and the cross spectra of noise, distortion, total")
    for L in (6, 16, 64):
        for shifts in (2, 4):
            for distortion in (0, 0.5, 10):
                result, shape = noise_and_distortion(L, M // 4, shifts, distortion, real=False)
                parts = (result.Phi_noise, 1), (result.Phi_distortion, distortion), (result.Phi, 1 + distortion)
                hits = [part.region(small_sample=True).contains(size * shape).mean(axis=0) for part, size in parts]
                print(L, shifts, distortion, *(f"{100 * hit[0, b, 0]:.1f}" for hit in hits for b in (0, 1)))
    print("a pole at 0.9: M, N, false distortion in % of the noise for 2, 4, 16 shifts; for 2 at a spacing of 2, 3, 4")
    for M in (32, 256, 1024):
        for N in (1, 4):
            layouts = [(2, 1), (4, 1), (16, 1), (2, 2), (2, 3), (2, 4)]
            print(M, N, *(f"{100 * resonance_bias(M, N, *layout):.2g}" for layout in layouts))


if __name__ == "__main__":
    main()
