import hashlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest

from rkm_ref import reference
from rkm_ref.conformance import generate_vectors, load_vectors, save_vectors, validate
from rkm_ref.conformance.__main__ import main
from rkm_ref.conformance.cases import certify
from rkm_ref.conformance.cases.catalogue import RECIPES, VECTOR_SET
from rkm_ref.conformance.cases.vectors import SHIPPED, same_case
from rkm_ref.conformance.reports.terminal import report_text
from tests.conformance.answers import SAMPLES, rkm, vectors

CHEAP = ["chapter7-fewest-records", "spectrum-no-disturbance", "repeated-excitation", "window-N2", "continuous-N2"]


@pytest.fixture(scope="module")
def own():
    return validate(vector_set=1)


@pytest.mark.equation("3.5", "3.8", "3.14", "3.34", "3.44", "3.48", "3.53", "3.58", "3.61", "4.1", "4.2", "4.5")
def test_the_fast_path_has_12_digits_in_core_cases_and_4_under_stress_on_every_feed(own):
    assert own.conforming
    assert {j.case.feed for j in own.judgements if j.case.name.startswith("noise-200dB")} == {
        "batch",
        "singly",
        "merged",
    }
    for j in own.judgements:
        assert not j.left_out
        assert min(score.digits for score in j.scores.values()) >= (12 if j.case.tier == "core" else 4), j.case


@pytest.mark.slow
def test_the_fast_path_has_12_digits_at_real_sizes():
    report = validate(only=["size-real-M1000-*", "size-chapter7-M4-*", "size-KH2*", "level-*", "stream-*-linear-M64"])
    assert report.conforming
    assert min(score.digits for j in report.judgements for score in j.scores.values()) >= 12


def test_the_report_has_a_line_per_quantity(own):
    rows = [line.split() for line in report_text(own, verbose=True).splitlines()]
    name, equation, core, stress, _, failed = next(row for row in rows if row[:1] == ["Phi"])
    assert (name, equation, failed) == ("Phi", "(3.34.a)", "0")
    assert float(core) >= 12 > float(stress) >= 4


def test_the_shipped_set_is_the_catalogue_and_its_version_names_its_inputs():
    assert [(c.name, c.hunts, c.tier) for c in vectors()] == [(r.name, r.hunts, r.tier) for r in RECIPES]
    assert len({case.name.lower() for case in vectors()}) == len(RECIPES)  # names become file names
    assert min(case.digits for case in vectors()) >= 30
    assert SHIPPED.stat().st_size < 2e6
    digest = hashlib.sha256("".join(case.fingerprint() for case in vectors()).encode()).hexdigest()[:12]
    assert (vectors().version, VECTOR_SET, digest) == ("1", "1", "d48eacdcbeb2")


def test_the_core_cases_cover_every_model():
    core = [case for case in vectors() if case.kind == "estimate" and case.tier == "core"]
    kinds = {(c.is_real, "v" in c.inputs, c.model.conjugate, c.model.disturbance) for c in core}
    assert len(kinds) == 10  # H* needs a complex excitation
    assert {2, 3, 4} <= {c.model.K_H for c in core} & {c.model.K_Phi for c in core}
    assert any(c.model.M % 2 for c in core)
    assert all(min(c.dof) == 2 for c in core if "fewest" in c.name)
    assert all(len(set(c.dof)) > 1 for c in core if "unexcited" in c.name)


def test_the_200_dB_cases_are_200_dB_down():
    for case in vectors():
        if case.name.startswith("noise-200dB"):
            signal = np.mean(np.var(case.inputs["y"], axis=0))
            assert 10 * np.log10(signal / case.expected["Phi"][:, 0].real.mean()) > 199


def test_value_and_remainder_hold_30_digits():
    case = vectors()["chapter7-fewest-records"]
    exact = reference.estimate(case.inputs["v"], case.inputs["y"], case.model, case.inputs["f"], digits=60).Phi.value
    with mpmath.workdps(60):
        for value, high, low in zip(exact.flat, case.expected["Phi"].flat, case.remainder["Phi"].flat, strict=True):
            assert abs(value - complex(high) - complex(low)) < 1e-30 * abs(value)


def test_a_value_that_moves_with_the_precision_is_not_certified(monkeypatch):
    def unsteady(case, digits):
        with mpmath.workdps(digits):
            return {"window": np.array([1 + mpmath.mpf(digits) / 10**30])}, ()

    monkeypatch.setattr(certify, "_answer", unsteady)
    with pytest.raises(ArithmeticError, match="not confirmed"):
        generate_vectors(["window-N2"])


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))])
def test_regenerating_on_an_executor_gives_the_shipped_bits(pool):
    with pool(2) as executor:
        fresh = generate_vectors(CHEAP, executor)
    assert [same_case(case, vectors()[case.name]) for case in fresh] == [True] * len(CHEAP)


@pytest.mark.slow
def test_regenerating_on_a_dask_cluster():
    distributed = pytest.importorskip("dask.distributed")
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        fresh = generate_vectors(CHEAP[2:], client.get_executor())
    assert [same_case(case, vectors()[case.name]) for case in fresh] == [True] * 3


def test_the_command_writes_and_checks(tmp_path, capsys):
    path, options = str(tmp_path / "set.npz"), ["--case", "window-N2", "--workers", "1"]
    assert (main([path, *options]), main([path, "--check", *options])) == (0, 0)
    spoilt = load_vectors(path)
    spoilt["window-N2"].remainder["window"][3] += 1e-28
    save_vectors(path, spoilt)
    assert main([path, "--check", *options]) == 1
    assert "differs: window-N2" in capsys.readouterr().out


def test_a_vector_file_of_format_1_still_opens_and_a_damaged_one_is_refused(tmp_path, capsys):
    sample = SAMPLES / "export-v1" / "cases.npz"
    assert rkm(capsys, "--vectors", sample)[0] == 0
    (tmp_path / "cut.npz").write_bytes(sample.read_bytes()[:-100])
    status, text = rkm(capsys, "--vectors", tmp_path / "cut.npz")
    assert (status, "damaged" in text) == (2, True)
