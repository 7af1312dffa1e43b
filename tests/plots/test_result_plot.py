"""What the picture of a result shows."""

from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Model, estimate, reference
from tests.fast.records import channels
from tests.io.measurement import measured

matplotlib = pytest.importorskip("matplotlib")


@pytest.fixture
def pyplot():
    matplotlib.use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


def test_every_quantity_has_a_labelled_panel_with_a_band(tmp_path, pyplot):
    result = replace(measured(Model(8, K_H=2, K_Phi=2, conjugate=True)), fs=48e3)
    figure = result.plot(tmp_path / "r.svg", title=r"cost $\notacommand$")
    assert r"cost $\notacommand$" in (tmp_path / "r.svg").read_text()
    assert [axes.get_xlabel() for axes in figure.axes] == ["Frequency (kHz)"] * 5 + ["Time (µs)"]
    for axes, word in zip(figure.axes, [r"H|$ (dB)", "Phase", "H_*|", "H_*", "dB/Hz", "Disturbance"], strict=True):
        assert word in axes.get_ylabel()
        assert axes.collections
    assert not pyplot.get_fignums()  # saving leaves no figure open


def test_unexcited_bins_are_left_out_and_the_phase_is_unwrapped(pyplot):
    rng = np.random.default_rng(0)
    spectrum = np.exp(2j * np.pi * rng.random((12, 33))) * (np.arange(33) % 2)
    v = np.fft.irfft(spectrum)
    result = estimate(v, 10 * np.roll(v, 5, axis=1) + 0.1 * rng.normal(size=v.shape), Model(64), np.ones(64))
    magnitude, phase, noise, _ = result.plot().axes
    f, dB = magnitude.lines[0].get_data()
    assert f.tolist() == (np.arange(33) / 64).tolist()
    assert np.isnan(dB[::2]).all()
    assert magnitude.lines[0].get_marker() == "."  # no line joins bins that stand alone
    # The standard error of H is 2.5 %, or 0.2 dB and 1.4°.
    np.testing.assert_allclose(dB[1::2], 20, atol=1)
    np.testing.assert_allclose(phase.lines[0].get_ydata()[1::2], -360 * 5 * f[1::2], atol=6)
    np.testing.assert_allclose(noise.lines[0].get_ydata(), 10 * np.log10(result.density()[1].value.real))
    drawn = np.array([bar[:, 1] for bar in magnitude.collections[1].get_segments()])
    low, high = result.H.region(0.95, small_sample=True).bounds("abs")
    np.testing.assert_allclose(drawn, 20 * np.log10([low[1:32:2, 0], high[1:32:2, 0]]).T)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_phase_is_anchored_in_the_pass_band_and_noise_does_not_set_the_view(pyplot, order):
    """A high-pass starts at order·90°, and there is only noise above a quarter of the sample rate."""
    rng, f = np.random.default_rng(order), np.fft.rfftfreq(1024)
    H = (1j * f / (1j * f + 0.004)) ** order * (f < 0.25)
    v = rng.normal(size=(12, 1024))
    y = np.fft.irfft(H * np.fft.rfft(v)) + 1e-3 * rng.normal(size=v.shape)
    magnitude, phase, *_ = estimate(v, y, Model(1024), np.ones(1024)).plot().axes
    # The standard error is 0.02° in the pass band.
    np.testing.assert_allclose(phase.lines[0].get_ydata()[50:250], np.degrees(np.angle(H))[50:250], atol=0.2)
    assert phase.get_ylim()[0] > -50 and phase.get_ylim()[1] < 90 * order + 40
    assert magnitude.get_ylim()[0] > -80  # the uncertainty lies at −65 dB, and the noise reaches below −90 dB


UNUSUAL = {
    "zeros": lambda: estimate(None, np.zeros((4, 8)), Model(8), np.ones(8)),
    "one bin": lambda: estimate(None, np.arange(5)[:, None], Model(1), [1]),
    "no noise": lambda: estimate(np.eye(8), 2 * np.eye(8), Model(8, disturbance=False), np.ones(8)),
    "50 digits": lambda: measured(Model(4), N=1, estimator=reference.estimate, L=5),
    "chosen bins": lambda: measured(Model(4), N=1, estimator=reference.estimate, L=5, real=True, bins=[3, 1]),
    "long": lambda: measured(Model(2**14), N=1, L=5, real=True),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", UNUSUAL)
def test_unusual_results_have_finite_axes(pyplot, kind):
    result = UNUSUAL[kind]()
    for axes in result.plot(log_frequency=kind == "long").axes:
        assert np.isfinite(axes.axis()).all()
        assert axes.get_xlabel() and axes.get_ylabel()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"path": "r.doc"}, r"must end in \.png"), ({"level": 95}, "level"), ({"log_frequency": True}, "real signals")],
)
def test_bad_options(pyplot, options, message):
    with pytest.raises(ValueError, match=message):
        measured().plot(**options)
    assert not pyplot.get_fignums()


def test_an_overlay_keeps_the_first_unit_and_shows_both_results(pyplot):
    v = np.random.default_rng(0).normal(size=(8, 16))
    noise = 1e-3 * np.random.default_rng(1).normal(size=v.shape)
    loud = replace(estimate(v, 100 * v + noise, Model(16), np.ones(16)), fs=48e3)
    quiet = replace(estimate(v, v + noise, Model(16, disturbance=False), np.ones(16)), fs=100)
    figure = loud.plot(label="_cost $5 or $6")
    assert quiet.plot(ax=figure, label="after") is figure
    figure.canvas.draw()
    magnitude, phase, _, disturbance = figure.axes
    first, second = phase.lines
    assert first.get_color() != second.get_color()
    assert (phase.get_xlabel(), first.get_xdata()[-1], second.get_xdata()[-1]) == ("Frequency (kHz)", 24, 0.05)
    assert [text.get_text().strip("\u200b") for text in phase.get_legend().get_texts()] == [
        r"_cost \$5 or \$6",
        "after",
    ]
    assert magnitude.get_ylim()[0] < 0 and magnitude.get_ylim()[1] > 40
    assert len(disturbance.lines) == 1
    with pytest.raises(ValueError, match="has no sample rate"):
        replace(quiet, fs=None).plot(ax=figure.axes)


def test_a_users_axes_take_the_panels_in_order_or_by_name(pyplot):
    result = measured()
    _, (top, bottom) = pyplot.subplots(2)
    result.plot(ax=[top, bottom])
    assert "dB" in top.get_ylabel() and "Phase" in bottom.get_ylabel()
    figure, axes = pyplot.subplots()
    assert result.plot(ax={"noise": axes}) is figure
    assert "density" in axes.get_ylabel()
    for wrong, message in (("top", "matplotlib axes"), ({"gain": axes}, "this result has H, H_phase")):
        with pytest.raises(ValueError, match=message):
            result.plot(ax=wrong)


def test_the_coherence_stands_above_the_magnitude(pyplot):
    result = measured(real=True)
    figure = result.plot()
    result.plot(ax=figure)
    (strip,) = figure.axes[0].child_axes
    assert [line.get_ydata().tolist() for line in strip.lines] == [result.corrected_coherence[:5].tolist()] * 2


def test_each_path_shows_its_errors_and_a_distortion_that_may_be_0_as_a_bound(pyplot):
    model = Model(32, inputs=3, outputs=2, shifts=2)
    v, y = channels(model, 12, 32, real=True)
    y[:, 1] += np.tile(v[:, 0] ** 3, 2)
    result = estimate(v, y, model, np.ones(32))
    axes = np.reshape(result.plot().axes, (2, 3))
    clean, distorted = ({line.get_label(): line.get_ydata() for line in row[2].lines} for row in axes)
    np.testing.assert_allclose(distorted[r"$|\hat H|$"], 20 * np.log10(abs(result.H.value[:17, 1, 2, 0])))
    parts = 10 ** (distorted["error from distortion"] / 10) + 10 ** (distorted["error from noise"] / 10)
    np.testing.assert_allclose(parts, result.H.var[:17, 1, 2, 0])
    assert len(clean["upper bound of that error"]) >= 15
    (phase,) = axes[0, 2].child_axes
    drawn = np.exp(1j * np.radians(phase.lines[0].get_ydata()))
    H = result.H.value[:17, 0, 2, 0]
    np.testing.assert_allclose(drawn[np.isfinite(drawn)], (H / abs(H))[np.isfinite(drawn)])
    assert np.isfinite(drawn).any()
    assert "upper bound" in result[0, 0].plot().axes[2].lines[0].get_label()
    with pytest.raises(ValueError, match="2×3 matplotlib axes"):
        result.plot(ax=axes[0])


def test_a_ratio_and_the_spectra_of_several_outputs(pyplot):
    model = Model(16, outputs=2)
    v, y = channels(model, 12, 16, real=True)
    result = estimate(v, y, model, np.ones(16))
    magnitude, _ = result.plot(ratio=(1, 0)).axes
    np.testing.assert_allclose(magnitude.lines[0].get_ydata(), 20 * np.log10(abs(result.ratio(1, 0).value[:9, 0])))
    assert ["Output 2" in axes.get_ylabel() for axes in estimate(None, y, model, np.ones(16)).plot().axes] == [0, 1]
