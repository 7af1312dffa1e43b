import json

import numpy as np
import pytest
from scipy.io import savemat

from rkm_ref import Model, design_window, estimate
from rkm_ref.conformance import check, compare
from tests.conformance.answers import rewritten, said
from validation.seeded import PLAIN_SUMS

MODEL, F = Model(16, K_Phi=2), design_window(2, 16).samples
rng = np.random.default_rng(5)
V = np.fft.irfft(np.fft.rfft(rng.normal(size=(14, 16))) * (np.arange(9) != 3))  # bin 3 gives var = inf
NOISE = rng.normal(size=(14, 32))
Y = np.tile(np.roll(V, 1, axis=1), 2) + 0.1 * NOISE
RESULT = estimate(V, Y, MODEL, F)
H, PHI = RESULT.H.value[:, 0], RESULT.Phi.value


def scores(theirs):
    report = compare(theirs, V, Y, MODEL, F)
    assert report.conforming, str(report)
    return report.judgements[0].scores


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "json"])
def test_our_own_files_are_read_whole(tmp_path, suffix):
    RESULT.save(tmp_path / f"r.{suffix}")
    found = scores(tmp_path / f"r.{suffix}")
    assert (set(found), min(score.digits for score in found.values()) > 12) == (set(RESULT.flat()), True)


def test_files_as_other_programs_save_them(tmp_path):
    savemat(tmp_path / "a.mat", {"out": {"H": H[:9], "Phi": PHI[:9]}, "note": "mine"})
    (tmp_path / "b.json").write_text(json.dumps({"H_re": H.real.tolist(), "H_im": H.imag.tolist(), "by": "me"}))
    rows = "".join(f"{mu};{z.real!r};{z.imag!r}\r\n".replace(".", ",") for mu, z in enumerate(H.tolist()))
    (tmp_path / "c.csv").write_text(f'bin;"H_re";H_im\r\n{rows}', encoding="utf-16", newline="")
    (tmp_path / "d.csv").write_text("H\n" + "".join(f"{z.real!r}{z.imag:+}i\n" for z in H.tolist()))
    found = [sorted(scores(path)) for path in sorted(tmp_path.iterdir())]
    assert found == [["H", "Phi"], ["H"], ["H"], ["H"]]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", "1,2\n3,4\n", "none of the quantities"),
        ("a.csv", "H_re,H_im\n1,5,2,5\n", "decimal comma"),
        ("a.csv", "H_im\n1\n", "lacks a column"),
        ("a.csv", "H\n1\nx\n", "line 3: 'x' is not a number"),
        ("a.json", '{"H": [[1], [1, 2]]}', "nested list of numbers"),
        ("a.json", "[1]", "one object"),
        ("a.xlsx", "", "cannot tell the format"),
    ],
)
def test_a_file_that_cannot_be_judged_is_refused(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=words):
        compare(tmp_path / name, V, Y, MODEL, F)


def test_a_wrong_array_gets_its_cause():
    report = compare({"H": H, "Phi": PHI * RESULT.dof[:, None] / 14}, V, Y, MODEL, F)
    assert (report.conforming, "Cause the sum is divided by the number of records L" in said(report)) == (False, True)


def test_rounding_that_spoils_the_result_fails_unless_there_is_no_noise():
    for noise, verdict in ((1e-3, True), (1e-9, False), (0, True)):
        y = Y + (noise - 0.1) * NOISE
        arrays = rewritten(*PLAIN_SUMS).estimate(V, y, F, 16, 1, 2, False, True)
        report = compare(arrays, V, y, MODEL, F)
        assert report.conforming == verdict, str(report)
        assert ("deviation" in said(report)) == (not verdict)


def measured(model, noise=(0.1, 0.1, 0.1)):
    """Records for a model with channels or shifts, whose excitation leaves out bin 3."""
    rng, periods = np.random.default_rng(1), model.record_length(len(F)) // 16
    v = np.fft.irfft(np.fft.rfft(rng.normal(size=(14, model.inputs, 16))) * (np.arange(9) != 3))
    x = [np.tile(np.roll(v[:, a % model.inputs], a, axis=1) * (1 + a), periods) for a in range(model.outputs)]
    y = np.stack([x + level * rng.normal(size=x.shape) for x, level in zip(x, noise, strict=False)], axis=1)
    return v, y, estimate(v, y, model, F)


@pytest.mark.parametrize(
    ("channels", "suffix"),
    [({"inputs": 2, "outputs": 3}, "csv"), ({"shifts": 2}, "json"), ({"outputs": 2, "shifts": 2}, "mat")],
)
def test_channels_and_shifts_are_checked_and_compared(tmp_path, channels, suffix):
    v, y, result = measured(Model(16, **channels))
    digits = check(result, [(v, y)])
    assert (min(digits.values()) > 10, "ratio" in digits) == (True, channels.get("outputs") == 2)
    result.save(tmp_path / f"r.{suffix}")
    report = compare(tmp_path / f"r.{suffix}", v, y, result.model, F)
    assert (report.conforming, set(result.flat()) <= set(report.judgements[0].scores)) == (True, True), str(report)
    assert not compare({"Phi": result.Phi.value * (1 + 1e-6)}, v, y, result.model, F).conforming


@pytest.mark.parametrize("quiet", [0, 1])
def test_an_output_without_noise_excuses_no_error_in_another_nor_in_its_own_H(quiet):
    v, y, result = measured(Model(16, outputs=2), noise=np.where(np.arange(2) == quiet, 0, 0.1))
    assert compare(result.flat(), v, y, result.model, F).conforming
    for name, index, factor in (("H", quiet, 1 + 1e-6), ("H", 1 - quiet, 1.01), ("Phi", 1 - quiet, 14 / 12)):
        wrong = result.flat()[name].copy()
        wrong[:, index] *= factor
        assert not compare({name: wrong}, v, y, result.model, F).conforming, (name, index)


def test_the_plant_is_judged_as_the_ratio():
    v, y, result = measured(Model(16, outputs=2))
    plant = result.ratio(0, 1).value[:, 0]
    assert [compare({"plant": x}, v, y, result.model, F).conforming for x in (plant, plant.conj())] == [True, False]


def test_check_covers_all_records_and_finds_a_wrong_digit():
    result = estimate(V, Y, MODEL, F)
    result.u.value[31] += 1e-6 * np.abs(result.u.value).max()
    result.H.var[1] = np.inf
    digits = check(result, [(V[:5], Y[:5]), (V[5:], Y[5:])])
    assert (digits["u"], digits["H_var"], digits["Phi"] > 12) == (pytest.approx(6, abs=0.01), 0, True)
    with pytest.raises(ValueError, match="the blocks hold 13"):
        check(result, [(V[1:], Y[1:])])
