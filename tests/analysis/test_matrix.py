"""Every feature on every kind of model, with Gaussian and with robust error bars.

A cell compares with the truth. It may refuse only if `MEANINGLESS` lists it, and then has to say why.
"""

import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, Result, analysis, design_window, study
from rkm_ref.cli.main import main
from rkm_ref.io import Plant

M, L, NOISE, HUM = 32, 48, 0.01, 0.3
GAINS = np.array([[1.0, 0.5], [-2.0, 1.5]])  # each path is its gain and a delay of one sample
BAND, BESIDE = (1 / M, 6 / M), (7 / M, 12 / M)


@dataclass(frozen=True)
class Scene:
    model: Model
    real: bool = True
    excited: bool = True
    reference: bool = False  # the last output is the input of a plant

    @property
    def last(self):
        return self.model.outputs - 1, self.model.inputs - 1

    @property
    def gain(self):
        return GAINS[self.last]

    @property
    def signal(self):
        """The power of the last output's response. The inputs are white, and two have a correlation of 0.6."""
        gains = GAINS[self.last[0], : self.model.inputs] * self.excited
        return gains @ np.array([[1, 0.6], [0.6, 1]])[: len(gains), : len(gains)] @ gains


SCENES = {
    "plain": Scene(Model(M)),
    "no excitation": Scene(Model(M), excited=False),
    "no disturbance": Scene(Model(M, disturbance=False)),
    "conjugate": Scene(Model(M, conjugate=True), real=False),
    "periodic": Scene(Model(M, 2, 2)),
    "shifts": Scene(Model(M, shifts=2)),
    "channels": Scene(Model(M, inputs=2, outputs=2)),
    "reference": Scene(Model(M, outputs=2, shifts=2), reference=True),
    "all at once": Scene(Model(M, 2, 2, True, inputs=2, outputs=2, shifts=2), real=False),
}


@cache
def records(scene):
    rng, model = np.random.default_rng(1), scene.model

    def white(*shape):
        return rng.normal(size=shape) if scene.real else rng.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]

    v = np.array([[1, 0], [0.6, 0.8]])[: model.inputs, : model.inputs] @ white(L, model.inputs, M)
    y = GAINS[: model.outputs, : model.inputs] @ np.tile(np.roll(v, 1, axis=-1), 1 + model.shifts) * scene.excited
    y = y + NOISE**0.5 * white(*y.shape) + HUM * model.disturbance
    return v if scene.excited else None, y


@cache
def measured(scene, robust):
    accumulator = Accumulator(scene.model, design_window(2, M), groups=16 if robust else None, run=3 if robust else 1)
    accumulator.update(*records(scene))
    return accumulator, accumulator.result(robust)


def assert_near(found, true, within):
    """The truth lies in the region, and that is small enough to mean something."""
    region = found.region(1 - 1e-5, small_sample=True)
    assert region.contains(true).all() and np.median(found.var) < within**2


def main_line(scene, values):
    return np.pad(np.c_[values], ((0, 0), (0, scene.model.K_H - 1)))


def response(scene, result, **_):
    true = scene.gain * np.exp(-2j * np.pi * np.arange(M) / M)
    path = result[scene.last]
    assert path.robust == result.robust and path.H_covariance().shape[-1] == path.gain.shape[-1]
    assert_near(path.H, main_line(scene, true), 0.04)


def impulse_response(scene, result, **_):
    path, true = result[scene.last], scene.gain * np.eye(M)[:, [1] * scene.model.K_H]
    assert_near(path.impulse_response(), true, 0.02)
    assert_near(path.real_impulse_responses()["alpha"], true, 0.02)


def noise(scene, result, **_):
    path = result[scene.last]
    assert_near(path.density(one_sided=False)[1], NOISE, 0.003)
    assert_near(path.correlation(), NOISE * np.eye(M - 1)[:, [0] * scene.model.K_Phi], 0.001)


def distortion(scene, result, **_):
    assert_near(result[scene.last].density(part="distortion")[1], 0, 0.003)  # 0.0021 by (3.61)


def covariance(scene, result, **_):
    found = result.H_covariance(between_outputs=True)
    assert np.allclose(found, found.conj().swapaxes(1, 2)) and np.linalg.eigvalsh(found).min() > -1e-15
    assert np.array_equal(found[:, 0, 0], result[0, 0].H.var[:, 0])


def frd(scene, result, **_):
    pytest.importorskip("control")
    found = result.to_frd()
    values = found.eval(found.omega, squeeze=False)[scene.last]
    assert abs(values - scene.gain * np.exp(-1j * found.omega)).max() < 0.12


def plant(scene, result, **_):
    true = GAINS[0, 0] / GAINS[1, 0]
    assert_near(result.ratio(0, 1), true, 0.02)
    assert_near(Plant(result).impulse_response(), true * np.eye(M)[0], 0.01)
    assert_near(Plant(result).group_delay()[1], 0, 0.2)
    assert np.isfinite(analysis.records_needed(result, over=1)).all()


def saving(result, accumulator, **_):
    accumulator.save("state")
    resumed = pickle.loads(pickle.dumps(Accumulator.load("state")))
    loaded = [resumed.result(result.robust)]
    for suffix in ("npz", "mat", "json", "csv"):
        result.save(f"r.{suffix}")
        loaded.append(Result.load(f"r.{suffix}"))
    for each in loaded:
        np.testing.assert_equal(each.flat(), result.flat())
        np.testing.assert_equal(each.Phi.region(0.9, True).bounds(), result.Phi.region(0.9, True).bounds())


def picture(scene, result, **_):
    figure = (Plant(result) if scene.reference else result).plot("r.svg")
    assert any(axes.collections for axes in figure.axes)  # the bands


def band_figures(scene, **_):
    robust, output = measured(scene, True)[1], scene.last[0]
    assert_near(analysis.band_power(robust, output=output), scene.signal + NOISE, 0.05 * (scene.signal + NOISE))
    assert_near(analysis.band_power(robust, part="noise", output=output), NOISE, 0.07 * NOISE)  # √(2/(M·L)) is 0.036
    assert_near(analysis.adjacent_channel_leakage(robust, BAND, BESIDE, output=output), 1, 0.15)


def noise_power_ratio(scene, **_):
    found = analysis.noise_power_ratio(measured(scene, True)[0], BAND, dB=True, output=scene.last[0])
    assert_near(found, 10 * np.log10(scene.signal / NOISE), 0.7)


def group_delay(scene, result, **_):
    assert_near(analysis.group_delay(result, output=scene.last[0], input=scene.last[1])[1], 1, 0.2)


def disturbance_test(scene, accumulator, result, **_):
    found = analysis.significance(accumulator, "u", output=scene.last[0])
    assert (found.bin, found.robust) == (0, result.robust) and found.p_value < 1e-3


def mirror_test(accumulator, **_):
    assert analysis.significance(accumulator, "H_conj").p_value > 0.01


def periods(accumulator, **_):
    assert analysis.choose_periods(accumulator, level=0.99) == (1, 1)


def plan(scene, result, **_):
    output, source = scene.last
    own_share = 0.64 if scene.model.inputs > 1 else 1  # of an input's power, which the other does not explain
    snr = 10 * np.log10(own_share * scene.gain**2 * scene.model.shifts / NOISE)
    found = analysis.records_needed(result, dB=0.02, output=output, input=source)
    assert np.median(found) == pytest.approx(analysis.records_for_snr(snr, 0.02, model=scene.model), rel=0.35)


def stopping(scene, accumulator, **_):
    expected = np.repeat([1.6, 0.4] if scene.model.inputs > 1 else [1], scene.model.K_H * (1 + scene.model.conjugate))
    assert analysis.singular_values(accumulator).mean(axis=0) == pytest.approx(M * expected, rel=0.45)
    assert analysis.within_tolerance(M * expected[None], 1.5)(accumulator)
    assert not analysis.within_tolerance(M * expected[None], 0.01)(accumulator)


def command(scene, result, capsys, **_):
    (v, y), model = records(scene), scene.model
    files = {"v": v, "y": y[:, :-1], "drive": y[:, -1:]} if scene.reference else {"v": v, "y": y}
    for name, array in files.items():
        np.save(name, 0 if array is None else array)
    v, y, drive, saved = "v.npy", "y.npy", "drive.npy", "r.npz"
    line = ["estimate", *([drive, y, "--reference", v] if scene.reference else [v if scene.excited else "none", y])]
    line += f"--axes records,channels,samples --M {M} --N 2 --K-H {model.K_H} --K-Phi {model.K_Phi}".split()
    line += [f"--shifts={model.shifts}", "--disturbance" if model.disturbance else "--no-disturbance"]
    line += ["--conjugate"] if model.conjugate else []
    assert main([*line, "--save", saved, "--robust" if result.robust else "--check"]) == 0
    out, err = capsys.readouterr()
    assert not err and len(out.splitlines()) <= 30 and max(map(len, out.splitlines())) <= 80, out + err
    assert Result.load(saved).robust == result.robust
    np.testing.assert_allclose(Result.load(saved).Phi.value, result.Phi.value, atol=1e-12)
    assert main([*line, "--robust", "--verbose"] if result.robust else [*line, "--compare", saved]) == 0


def simulation(scene, result, **_):
    model = scene.model
    paths = [[study.Linear([0, gain]) for gain in row[: model.inputs]] for row in GAINS[: model.outputs]]
    system = (paths if model.several_channels else paths[0][0]) if scene.excited else None
    experiment = study.Experiment(model, system, noise=study.Noise(NOISE), real=scene.real, reference=scene.reference)
    report = study.run(experiment, 20, 2, trials=10, robust=result.robust, progress=False)
    assert all(0.85 < row["small_sample_coverage"] <= 1 for row in report.rows())


QUICK = [response, impulse_response, noise, distortion, covariance, plant, band_figures, noise_power_ratio]
QUICK += [group_delay, plan, stopping]
SLOW = [frd, saving, picture, disturbance_test, mirror_test, periods, command, simulation]
NEED_AN_EXCITATION = [response, impulse_response, covariance, frd, noise_power_ratio, group_delay, plan, stopping]
# The features, the scenes in which they have no meaning, and the reason that they give.
MEANINGLESS = [
    (NEED_AN_EXCITATION, lambda scene: not scene.excited, "needs an excitation|without an excitation"),
    ([distortion], lambda scene: scene.model.shifts == 1, "needs shifted windows"),
    ([plant], lambda scene: not scene.reference, "needs one input, the reference, and at least two outputs"),
    ([disturbance_test], lambda scene: not scene.model.disturbance, "has no disturbance"),
    ([mirror_test], lambda scene: not scene.model.conjugate, r"no system on v\*"),
]


def cells():
    for feature in QUICK + SLOW:
        for name, scene in SCENES.items():
            for robust in (True,) if feature in (band_figures, noise_power_ratio) else (False, True):
                marks = [] if feature in QUICK and name in ("reference", "channels") else [pytest.mark.slow]
                title = f"{feature.__name__}, {name}, {'robust' if robust else 'Gaussian'}"
                yield pytest.param(feature, scene, robust, id=title, marks=marks)


@pytest.mark.parametrize(("feature", "scene", "robust"), list(cells()))
def test_a_cell(feature, scene, robust, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    accumulator, result = measured(scene, robust)
    given = {"scene": scene, "accumulator": accumulator, "result": result, "capsys": capsys}
    reasons = [reason for features, applies, reason in MEANINGLESS if feature in features and applies(scene)]
    if reasons:
        with pytest.raises(ValueError, match=reasons[0]):
            feature(**given)
    else:
        feature(**given)
