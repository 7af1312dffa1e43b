"""How often the examination of recordings with several channels raises a false alarm, and names and mends a mishap.

python -m validation.channels.recordings [--healthy 200] [--mishaps 20] [--seed 0]
"""

import argparse
from dataclasses import dataclass

import numpy as np

from rkm_ref import Accumulator, Model, design_window
from rkm_ref.excitation import generate, periodic_extension
from rkm_ref.io import measure, open_recording
from validation.recordings.scenes import drifted

TAPS, E = 6, 32
# Each mishap, and the kind of finding that names it.
MISHAPS = {
    "none": None,
    "late": "misaligned",
    "silence": "silence",
    "drift": "drift",
    "lost samples": "lost samples",
    "spike": "outliers",
    "dead output": "unexplained",
    "noisy input": "measured",
}


@dataclass(frozen=True)
class Rig:
    """Random filters (outputs, inputs, taps), and their signals as (samples, channels)."""

    model: Model
    N: int
    design: str
    taps: np.ndarray
    sigma: float
    played: np.ndarray
    clean: np.ndarray
    rng: np.random.Generator

    @classmethod
    def draw(cls, rng: np.random.Generator, **sizes: int) -> "Rig":
        choices = {"M": (128, 256, 1024), "inputs": (1, 2, 3, 4), "outputs": (2, 3), "shifts": (1, 2)}
        model = Model(**{name: int(rng.choice(values)) for name, values in choices.items()} | sizes)
        M, inputs = model.M, model.inputs
        N, real, L = int(rng.choice((1, 2, 4))), rng.random() < 0.7, inputs * int(rng.integers(8, 14))
        design = str(rng.choice(("multisine", "gaussian", "one at a time")))
        kind, bins = design.replace("one at a time", "multisine"), np.arange(1, int(0.45 * M))
        v = generate(kind, L, M, real=real, inputs=inputs, bins=bins, seed=rng).reshape(L, inputs, M)
        if design == "one at a time":
            v *= (np.arange(L)[:, None] % inputs == np.arange(inputs))[..., None]
        played = np.hstack(periodic_extension(v, model.record_length(N * M), E)).T
        taps = rng.normal(size=(model.outputs, inputs, TAPS)) * 0.5 ** np.arange(TAPS)
        clean = sum(np.pad(played, ((k, 0), (0, 0)))[: len(played)] @ taps[..., k].T for k in range(TAPS))
        return cls(model, N, design, taps, 10 ** rng.uniform(-3.5, -1.5), played, clean, rng)

    def recorded(self, mishap: str) -> tuple[np.ndarray, np.ndarray, int]:
        """Both signals after a mishap, and the response's delay."""
        v, y, rng, delay = self.played.copy(), self.clean.copy(), self.rng, 0
        length = E + self.model.record_length(self.N * self.model.M)
        place = len(y) // length // 2 * length + (E + length) // 2
        if mishap == "late":
            delay = int(rng.integers(2 * E, 2 * length))
            y = np.pad(y, ((delay, 0), (0, 0)))[: len(v)]
        elif mishap == "silence":
            v, y = (np.pad(x, ((2 * length + 77, 0), (0, 0))) for x in (v, y))
        elif mishap == "drift":
            ppm = 1e6 * rng.uniform(0.5, 5) / len(y)
            y = np.stack([np.resize(drifted(channel, ppm), len(v)) for channel in y.T], axis=1)
        elif mishap == "lost samples":
            y = np.pad(np.delete(y, np.s_[place : place + 8], axis=0), ((0, 8), (0, 0)))
        elif mishap == "spike":
            y[place, -1] += 30 * self.sigma * np.sqrt(length)
        elif mishap == "dead output":
            y[:, -1] = 0
        elif mishap == "noisy input":
            v[:, -1] += 0.1 * self.noise(v.shape)[:, -1]
        return v, y + self.noise(y.shape), delay

    def noise(self, shape: tuple[int, ...]) -> np.ndarray:
        if np.iscomplexobj(self.played):
            return self.sigma * self.rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)
        return self.sigma * self.rng.normal(size=shape)


def outcome(rig: Rig, mishap: str) -> list[str]:
    """What is wrong with the findings, or with the result after their advice has been followed."""
    model, mend = rig.model, {}
    v, y, delay = rig.recorded(mishap)
    F, w = model.record_length(rig.N * model.M), design_window(rig.N, model.M)
    for attempt in range(4):
        with open_recording(v, y, model.M, F, settle=E, axes="samples,channels", **mend) as recording:
            measurement = measure(recording, Accumulator(model, w), warn=False)
        findings = list(measurement.findings)
        if mishap == "noisy input":  # no option mends the split
            findings = [finding for finding in findings if finding.kind != "false distortion"]
        kinds = {finding.kind for finding in findings}
        if attempt == 0 and (MISHAPS[mishap] not in kinds if MISHAPS[mishap] else kinds):
            return ["not named" if MISHAPS[mishap] else "false alarm", *map(str, findings)]
        if not findings or mishap == "dead output":
            break
        for finding in findings:
            mend |= finding.mend
    else:
        return ["not mended", *map(str, findings)]
    return [] if mishap == "dead output" else _faults(rig, measurement.result, delay - recording.delays[0], mishap)


def _faults(rig: Rig, result, delay: float, mishap: str) -> list[str]:
    """The limits are those of validation/recordings/trials.py."""
    M = rig.model.M
    bins = np.arange(1, int(0.45 * M))
    H = np.fft.fft(rig.taps, M).transpose(2, 0, 1) * np.exp(-2j * np.pi * np.fft.fftfreq(M) * delay)[:, None, None]
    value, var = result.H.value[bins, ..., 0], result.H.var[bins, ..., 0]
    error = np.median(abs(value - H[bins]) ** 2 / var)
    noise = np.median(np.einsum("maa->ma", result.Phi.value[bins, ..., 0]).real, axis=0).max() / rig.sigma**2
    if error > 3 or np.isinf(var).any() or (noise > 1.5 and mishap != "noisy input"):
        return ["not mended", f"squared error {error:.3g} variances, noise {noise:.3g} times too large"]
    return []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--healthy", type=int, default=200)
    parser.add_argument("--mishaps", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for number, mishap in enumerate(MISHAPS):
        count, failures = arguments.healthy if mishap == "none" else arguments.mishaps, 0
        for trial in range(count):
            rig = Rig.draw(np.random.default_rng([arguments.seed, number, trial]))
            try:
                faults = outcome(rig, mishap)
            except (ValueError, TypeError) as error:
                faults = ["stopped", str(error)]
            if faults:
                failures += 1
                print(f"  {trial}: {rig.model}, N = {rig.N}, {rig.design}: {'; '.join(faults)}")
        print(f"{mishap}: {count - failures} of {count} right", flush=True)


if __name__ == "__main__":
    main()
