"""One simulated recording for each mishap.

A scene's `truth` holds the kind of finding, with any size, record and words that it should give. `delay` is the true
delay, and `mend` the advice that an error gives, or None where no option helps. `H` is False where the remedy leaves
another H than the scene's.
"""

from dataclasses import replace

import numpy as np

from rkm_ref import excitation
from validation.recordings.scenes import RMS, draw, drifted, on_parts


def _delayed(scene, delay):
    padded = np.concatenate([np.zeros(max(delay, 0)), scene.clean, np.zeros(max(-delay, 0))])
    return padded[max(-delay, 0) :]


def late_response(rng, **fixed):
    """By E to 3 records, in files of equal length."""
    scene = draw(rng, **{"L": 16} | fixed)
    delay = int(rng.integers(scene.E + scene.M // 4, 3 * scene.length))
    y = scene.noisy(_delayed(scene, delay)[: len(scene.v)])
    return replace(scene, y=y, truth={"kind": "misaligned", "delay": delay})


def early_response(rng, **fixed):
    """The recorder starts late, by M/2 to 3 records."""
    scene = draw(rng, **{"L": 16} | fixed)
    delay = -int(rng.integers(scene.M // 2 + scene.M // 4, 3 * scene.length))
    return replace(scene, y=scene.noisy(_delayed(scene, delay)), truth={"kind": "misaligned", "delay": delay})


def silence_in_the_response(rng, **fixed):
    scene = draw(rng, **{"snr": (0, 70)} | fixed)
    delay = int(rng.integers(scene.length, 100_000))
    y = scene.noisy(np.append(_delayed(scene, delay), np.zeros(rng.integers(5000))))
    return replace(scene, y=y, truth={"kind": "error", "mend": {"delay": "auto"}, "delay": delay})


def silence_in_both(rng, **fixed):
    scene = draw(rng, **fixed)
    v = np.pad(scene.v, (int(rng.integers(20)) * scene.length + scene.length // 2, rng.integers(5000)))
    return replace(scene, v=v, y=scene.noisy(scene.respond(v)), truth={"kind": "silence"})


def drift(rng, **fixed):
    """By 0.05 to 20 samples over the recording, and by at most 500 ppm."""
    scene = draw(rng, **fixed)
    ppm = rng.choice([-1, 1]) * min(500, 1e6 * 10 ** rng.uniform(-1.3, 1.3) / len(scene.v))
    return replace(scene, y=scene.noisy(drifted(scene.clean, ppm)), truth={"kind": "drift", "size": ppm})


def changing_latency(rng, **fixed):
    """Each record is taken on its own, up to 1 or up to M/8 samples late."""
    scene = draw(rng, **fixed)
    delays = rng.random(scene.L) if rng.random() < 0.5 else rng.integers(scene.M // 8, size=scene.L)
    delays[0] = 0
    V = np.fft.fft(scene.v.reshape(scene.L, -1)[:, scene.E : scene.E + scene.M])
    periods = np.fft.ifft(V * np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(scene.M))))
    periods = periods if np.iscomplexobj(scene.v) else periods.real
    y = scene.respond(excitation.periodic_extension(periods, scene.N * scene.M, scene.E).ravel())
    return replace(scene, y=scene.noisy(y), truth={"kind": "latency"})


def _slipped(rng, sign, fixed):
    scene = draw(rng, **{"L": (10, 16, 40)[rng.integers(3)]} | fixed)
    record = int(rng.integers(2, scene.L - 5))
    count = int(rng.choice([1, 7, scene.M // 4, scene.M, 2 * scene.length + 3]))
    at = record * scene.length + scene.E + int(rng.uniform(0.2, 0.7) * scene.N * scene.M)
    y = np.concatenate([scene.clean[:at], scene.clean[at + sign * count :], np.zeros(count)])[: len(scene.v)]
    return replace(scene, y=scene.noisy(y), truth={"kind": "lost samples", "size": sign * count, "record": record + 1})


def lost_samples(rng, **fixed):
    """From 1 sample to 2 records."""
    return _slipped(rng, 1, fixed)


def repeated_samples(rng, **fixed):
    return _slipped(rng, -1, fixed)


def spike(rng, **fixed):
    """One sample, with 30 to 3000 times the energy of a record's noise."""
    scene = draw(rng, **fixed)
    record, kept = int(rng.integers(scene.L)), scene.N * scene.M
    size = scene.sigma * np.sqrt(kept * 10 ** rng.uniform(1.5, 3.5))
    scene.y[record * scene.length + scene.E + rng.integers(kept)] += size
    return replace(scene, truth={"kind": "outliers", "record": record + 1})


def clipping(rng, **fixed):
    """Of 0.5 to 10 % of the samples. Only a new recording mends it."""
    scene = draw(rng, **{"M": 1024} | fixed)
    limit = np.quantile(abs(scene.y.real), 1 - 10 ** rng.uniform(-2.3, -1))
    return replace(
        scene, y=on_parts(lambda x: np.clip(x, -limit, limit), scene.y), truth={"kind": "clipping", "mend": None}
    )


def wrong_channel(rng, **fixed):
    scene = draw(rng, **fixed)
    other = scene.noisy(0 * scene.y) + 0.01 * np.sin(0.00654 * np.arange(len(scene.y)))
    return replace(scene, y=other, truth={"kind": "unexplained", "mend": None})


def measured_excitation(rng, **fixed):
    """Band-limited, with noise 30 to 70 dB below it."""
    scene = draw(rng, **{"top": 0.4} | fixed)
    return replace(scene, v=scene.noisy(scene.v, RMS * 10 ** -rng.uniform(1.5, 3.5)), truth={"kind": "measured"})


def one_measured_excitation(rng, **fixed):
    scene = draw(rng, repeated=True, **{"kind": "multisine"} | fixed)
    truth = {"kind": "error", "mend": {"disturbance": False, "measured": True}}
    return replace(scene, v=scene.noisy(scene.v, RMS * 10 ** -rng.uniform(1.5, 3.5)), options={}, truth=truth)


def iq_imbalance(rng, **fixed):
    """The image lies 0 to 30 dB above the noise."""
    scene = draw(rng, **{"real": False} | fixed)
    image = scene.sigma / scene.clean.std() * 10 ** rng.uniform(0, 1.5)
    return replace(scene, y=scene.y + image * scene.clean.conj(), truth={"kind": "conjugate"})


def steep_tilt(rng, **fixed):
    """The excitation falls by 140 dB over the band, and the noise lies 60 dB below its weakest bin."""
    scene = draw(rng, **{"top": 0.5, "real": True, "snr": (200, 200)} | fixed)
    V = np.fft.rfft(scene.v.reshape(scene.L, -1)[:, scene.E : scene.E + scene.M])
    periods = np.fft.irfft(V * 10 ** np.linspace(0, -7, V.shape[1]), scene.M)
    v = excitation.periodic_extension(periods, scene.N * scene.M, scene.E).ravel()
    return replace(scene, v=v, y=scene.noisy(scene.respond(v)), truth={"kind": "rank_tol"})


def lead_in(rng, **fixed):
    """Noise for 1 to 4 records, before the first."""
    scene = draw(rng, **{"L": 16} | fixed)
    v = np.append(scene.noisy(0 * scene.v[: rng.integers(scene.length, 4 * scene.length)], RMS), scene.v)
    return replace(scene, v=v, y=scene.noisy(scene.respond(v)), truth={"kind": "silence"})


def pauses(rng, **fixed):
    """Of up to M or 3 records, without the option that finds them."""
    scene = draw(rng, **fixed)
    longest = (scene.M, 3 * scene.length)[rng.integers(2)]
    v = np.concatenate([np.pad(record, (0, rng.integers(longest))) for record in scene.v.reshape(scene.L, -1)])
    return replace(scene, v=v, y=scene.noisy(scene.respond(v)), truth={"kind": "silence"})


def _scaled(scene, factors, kind, **truth):
    return replace(scene, y=scene.noisy(scene.clean * factors), truth={"kind": kind, "mend": None} | truth)


def _change(scene):
    """A relative change of the response that lies 20 to 30 dB above the noise, and is at most 30 %."""
    return min(0.3, scene.sigma / scene.clean.std() * 10 ** scene.rng.uniform(1, 1.5))


def gain_ramp(rng, **fixed):
    scene = draw(rng, **fixed)
    return _scaled(scene, 1 + _change(scene) * np.linspace(-1, 1, len(scene.y)), "gain", words="rises steadily")


def gain_step(rng, **fixed):
    scene = draw(rng, **{"L": 16} | fixed)
    record = int(rng.integers(6, 11))
    factors = 1 - _change(scene) * (np.arange(len(scene.y)) >= record * scene.length)
    scene = _scaled(scene, factors, "gain", words=f"steps after record {record}")
    return replace(scene, truth=scene.truth | {"mend": {}, "H": False})


def carrier_offset(rng, **fixed):
    """The phase turns by 0.05 to 2 cycles over the recording."""
    scene = draw(rng, **{"real": False, "L": 16} | fixed)
    turns = np.linspace(0, 10 ** rng.uniform(-1.3, 0.3), len(scene.y))
    return _scaled(scene, np.exp(2j * np.pi * turns), "phase", words="turns steadily")


def phase_per_record(rng, **fixed):
    scene = draw(rng, **{"real": False} | fixed)
    return _scaled(scene, np.exp(2j * np.pi * rng.random(scene.L)).repeat(scene.length), "phase")


def changing_system(rng, **fixed):
    """An echo grows from record to record."""
    scene = draw(rng, **{"L": 16} | fixed)
    echo = np.roll(scene.clean, scene.M // 8) * _change(scene) * np.linspace(-1, 1, len(scene.y))
    return replace(scene, y=scene.y + echo, truth={"kind": "changing", "mend": None})


def settling_source(rng, **fixed):
    """One measured excitation, and a transient that shows in both signals of the first record."""
    scene = draw(rng, (60, 80), repeated=True, **{"kind": "multisine", "N": 1} | fixed)
    k = np.arange(len(scene.v)) - scene.E
    ring = 0.2 * RMS * np.exp(-8 * abs(k) / scene.M) * np.sin(0.4 * k)
    truth = {"kind": "error", "mend": {"disturbance": False, "measured": True}}
    return replace(scene, v=scene.noisy(scene.v + ring, 3e-5), y=scene.y + 3 * ring, options={}, truth=truth)


def swapped_iq(rng, **fixed):
    scene = draw(rng, **{"real": False} | fixed)
    return replace(scene, y=1j * scene.y.conj(), truth={"kind": "conjugate", "H": False})


def swapped_files(rng, **fixed):
    scene = draw(rng, **fixed)
    return replace(scene, v=scene.y, y=scene.v, truth={"kind": "swapped", "mend": None})


MISHAPS = (
    late_response,
    early_response,
    silence_in_the_response,
    silence_in_both,
    drift,
    changing_latency,
    lost_samples,
    repeated_samples,
    spike,
    clipping,
    wrong_channel,
    measured_excitation,
    one_measured_excitation,
    iq_imbalance,
    steep_tilt,
    lead_in,
    pauses,
    gain_ramp,
    gain_step,
    carrier_offset,
    phase_per_record,
    changing_system,
    settling_source,
    swapped_iq,
    swapped_files,
)
