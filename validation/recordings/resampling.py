"""The largest error of a resampled tone, for the package's chirp z-transform and for the alternatives.

    python -m validation.recordings.resampling

soxr is compared if it is installed.
"""

import numpy as np
from scipy.interpolate import make_interp_spline

from rkm_ref.io import open_recording

SAMPLES, PPM = 200_000, 20
FREQUENCIES = (0.01, 0.2, 0.39, 0.45, 0.47, 0.498)


def tone(frequency, times):
    """It fades in and out, as in a recording with silence at both ends."""
    return np.cos(2 * np.pi * frequency * times) * np.exp(-(((times / SAMPLES - 0.5) / 0.4) ** 16))


def main():
    k, ratio = np.arange(SAMPLES), 1 + 1e-6 * PPM

    def ours(y):
        with open_recording(None, y, 1000, 1000, drift=PPM) as recording:
            return recording.read()[1].ravel()

    methods = {"rkm_ref": ours, "SciPy's spline of order 15": lambda y: make_interp_spline(k, y, 15)(k / ratio)}
    try:
        import soxr

        methods[f"soxr {soxr.__version__}, VHQ"] = lambda y: soxr.resample(y, 1, ratio, "VHQ")
    except ImportError:
        pass
    inner = slice(SAMPLES - 2000)
    print("cycles per sample", *FREQUENCIES, sep=" | ")
    for name, method in methods.items():
        tones = ((tone(f, k * ratio), tone(f, k)) for f in FREQUENCIES)
        errors = [abs(method(drifted)[inner] - true[inner]).max() for drifted, true in tones]
        print(name, *(f"{20 * np.log10(error):.0f} dB" for error in errors), sep=" | ")


if __name__ == "__main__":
    main()
