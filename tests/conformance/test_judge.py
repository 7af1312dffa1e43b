import numpy as np
import pytest

from rkm_ref.conformance import validate
from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.quantities import CHAIN, CHANNELS, INTERMEDIATES, REGIONS
from rkm_ref.conformance.cases.rounding import Bounds
from rkm_ref.reference import procedure
from rkm_ref.result import FLAT_NAMES
from tests.conformance.answers import judged, oracle, right, said, vectors

CASE = "KH2-KPhi3"


@pytest.mark.parametrize("profile", ["float64", "float32"])
@pytest.mark.parametrize("name", [*FLAT_NAMES, "impulse", "correlation_cov"])
def test_values_just_either_side_of_the_tolerance(name, profile):
    case = vectors()[CASE]
    index = (5, 1)[: case.expected[name].ndim]
    step = (Bounds(case, profile).tolerance(name) * accuracy.scale(name, case.expected))[index]
    for share, verdict in ((0.99, "pass"), (1.01, "fail")):
        arrays = {name: right(CASE)[name]}
        arrays[name][index] += share * step
        judgement = judged(CASE, arrays, diagnosed=False, profile=profile)
        assert (judgement.verdict, judgement.scores[name].index) == (verdict, index)


def test_no_core_tolerance_could_hide_a_wrong_count_of_records():
    """L for L − 1 is an error of 1/L. The float64 tolerances are a million times smaller, float32 at least twice."""
    for case in vectors():
        if case.tier == "core" and case.kind == "estimate":
            assert Bounds(case, "float64").tolerance("Phi").max() < 1e-6 / case.L
            assert Bounds(case, "float32").tolerance("Phi").max() < 0.5 / case.L


def test_a_tolerance_of_ones_own_replaces_the_bounds():
    arrays = {"Phi": right("real")["Phi"] * 1.001}
    assert [judged("real", arrays, tolerance=t).verdict for t in (None, 0.9e-3, 1.1e-3)] == ["fail", "fail", "pass"]


def test_real_signals_may_leave_out_the_bins_past_the_middle():
    for name in ("real", "real-odd-M", "real-KH3-KPhi3"):
        half = vectors()[name].model.M // 2 + 1
        arrays = {quantity: x[:half] if quantity[0] in "HUP" else x for quantity, x in right(name).items()}
        assert judged(name, arrays, strict=True).verdict == "pass"
        arrays["Phi"][-1] *= 1.001
        assert judged(name, arrays).failure.quantity == "Phi"


def test_digits_count_against_the_certified_value_not_its_rounding():
    scores = judged("chapter7", right("chapter7")).scores
    assert 0 < scores["H"].error < 2**-53
    arrays = right("chapter7")
    arrays["Phi"] *= 1 + 1e-7
    assert judged("chapter7", arrays).scores["Phi"].digits == pytest.approx(7, abs=1e-6)


@pytest.mark.parametrize("case", ["chapter7", "noise-200dB"])
@pytest.mark.parametrize("nan", [np.nan, complex(0, np.nan)])
def test_one_nan_in_mid_array_fails_in_either_tier(case, nan):
    arrays = right(case)
    arrays["u"][7] = nan
    judgement = judged(case, arrays)
    assert (judgement.failure.reason, judgement.scores["u"].index, judgement.scores["u"].digits) == ("nan", (7,), 0)


@pytest.mark.parametrize(
    ("case", "change", "cause"),
    [
        ("KH2", lambda H: H.T, "transposed"),
        ("chapter7", lambda H: H.T, "transposed"),
        ("noise-200dB", lambda H: H[:-1], "truncated"),
        ("linear", lambda H: H[:5], "one-sided-length"),
        ("KH2", np.ravel, None),
        ("chapter7", lambda H: H[0, 0], None),
        ("chapter7", lambda H: H[..., None], None),
        ("chapter7", lambda H: H[:0], "truncated"),
    ],
)
def test_a_wrong_shape_never_passes(case, change, cause):
    failure = judged(case, {"H": change(right(case)["H"])}).failure
    assert (failure.reason, failure.cause and failure.cause.code) == ("shape", cause)


def test_a_single_column_may_be_squeezed_and_a_vector_may_be_a_column():
    arrays = right("chapter7")
    assert judged("chapter7", {"H": arrays["H"][:, 0], "u": arrays["u"][:, None]}).verdict == "pass"


def test_infinities_must_be_where_the_reference_has_them():
    assert judged("unexcited-bins", right("unexcited-bins")).verdict == "pass"
    for mu, value, cause in ((2, 1e300, "undetermined"), (2, -np.inf, "undetermined"), (1, np.inf, "infinite")):
        arrays = right("unexcited-bins")
        arrays["H_var"][mu] = value
        assert judged("unexcited-bins", arrays).failure.cause.code == cause


def test_the_first_wrong_quantity_in_the_chain_is_named_with_index_and_values():
    arrays = right("chapter7")
    arrays["Phi"][3] = 5.0
    arrays["H_var"] *= 2
    judgement = judged("chapter7", arrays)
    expected = right("chapter7")["Phi"][3, 0].real.item()
    assert [failure.quantity for failure in judgement.failures] == ["Phi", "H_var"]
    assert f"Phi, equation (3.34.a), at index [3, 0]: got 5.0, expected {expected!r}" in judgement.failure.text
    assert {name for case in vectors() for name in case.expected} == set(CHAIN) - {
        "echo",
        *INTERMEDIATES,
        *REGIONS,
        *CHANNELS,
    }


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("H", np.conj, "conjugated"),
        ("Phi", lambda x: 18 * x, "scaled by the period M"),
        ("U", lambda x: x[-np.arange(18)], "mirrored bins"),
        ("Psi", lambda x: x[:, ::-1], "side lines in reverse order"),
        ("Psi", lambda x: x.T.reshape(18, 3), "transposed"),
        ("U_var", lambda x: x / 26**2, "misprint in (3.45.a)"),
        ("u", lambda x: 1.25 * x, "multiplied by 1.25"),
        ("H_cov", lambda x: 0 * x, "all zero"),
    ],
)
def test_causes_are_named(name, change, words):
    assert words in judged(CASE, {name: change(right(CASE)[name])}).failure.cause.text


def test_L_in_place_of_the_degrees_of_freedom():
    failure = judged("chapter7", {"Phi": right("chapter7")["Phi"] * 10 / 13}).failure
    assert failure.cause.text.startswith("the sum is divided by the number of records L, and should")


def test_of_two_mistakes_that_fit_a_case_the_one_that_fits_all_cases_leads():
    wrong = oracle(lambda name, arrays: {"H": arrays["H"] * vectors()[name].F / vectors()[name].model.M})
    alone, together = (validate(wrong, only=names).faults()[0].cause for names in (["KH2"], ["KH2", "chapter7"]))
    assert (alone.text.endswith("with the same effect, scaled by 2"), together.text) == (
        True,
        "scaled by the number of periods N",
    )


def test_no_cause_is_invented_for_noise():
    noise = np.random.default_rng(0).normal(size=(8, 1))
    assert judged("chapter7", {"H": right("chapter7")["H"] + noise}).failure.cause is None


def test_a_stress_case_fails_on_what_the_plain_sums_cannot_explain():
    H, Phi = right("noise-200dB")["H"], right("noise-200dB")["Phi"]
    assert judged("noise-200dB", {"H": H * (1 + 1e-9)}).verdict == "fail"
    verdicts = [judged("noise-200dB", {"Phi": Phi * 1.001}, min_digits=digits).verdict for digits in (None, 2.9, 3.1)]
    assert verdicts == ["pass", "pass", "fail"]


def test_an_error_near_the_standard_deviation_never_passes_in_silence():
    for error, is_told in ((0.001, False), (0.1, True)):
        wrong = oracle(lambda _, arrays, error=error: {"Phi": arrays["Phi"] * (1 + error)})
        for options in ({"only": ["noise-200dB"]}, {"only": ["chapter7"], "tolerance": 0.2}):
            report = validate(wrong, **options)
            assert (report.conforming, "WARNING" in said(report), bool(report.warnings)) == (True, is_told, is_told)


def chapter_7(case):
    """All variables of the printed procedure, under the kit's names."""
    v, y, f = (case.inputs[name] for name in "vyf")
    sums, printed = procedure.Sums(), procedure.measure(zip(v, y, strict=True), case.model.M, f)
    for pair in zip(v, y, strict=True):
        procedure.accumulate(sums, *pair, f)
    arrays = {name: x for name, x in vars(sums).items() if name != "count"}
    arrays |= {"V": np.fft.fft(v), "Y_f": np.fft.fft(y * f)[:, :: len(f) // case.model.M], "Phi_A": printed["A_Phi"]}
    mean = arrays["Y_f"].sum(axis=0)
    arrays["C_VY"] = case.L * sums.Akku_VY - procedure.mirrored(sums.Akku_V) * mean
    for ours, theirs in (("H", "H"), ("H_conj", "HS"), ("U", "U"), ("u", "u"), ("Psi", "Psi")):
        arrays |= {f"{ours}_A{i}": printed[f"A_{i}_{theirs}"] * np.ones(len(printed[theirs])) for i in (1, 2)}
    return {name: np.asarray(x, complex) for name, x in (arrays | {"H": printed["H"]}).items()}


def test_intermediate_values_and_regions_are_judged_and_the_first_wrong_step_is_named():
    arrays = chapter_7(vectors()["chapter7"])
    assert set(judged("chapter7", arrays).scores) == set(arrays)
    assert judged("chapter7", arrays | {"H_A1": -arrays["H_A1"]}).verdict == "pass"
    for name, step in (("Y_f", 10), ("Akku_YV", 17), ("C_VY", 29), ("U_A2", 51), ("Phi_A", 53)):
        failure = judged("chapter7", arrays | {name: 1.5 * arrays[name], "Psi_A2": 0 * arrays["H"]}).failure
        assert (failure.text.startswith(f"{name}, step {step},"), "1.5" in failure.cause.text) == (True, True)


def test_only_an_ellipse_has_a_direction():
    axis = chapter_7(vectors()["chapter7"])["H_A1"]
    turned = [axis * np.where(np.arange(8) == mu, 1j, 1) for mu in (1, 4)]
    assert [judged("chapter7", {"H_A1": x}).verdict for x in turned] == ["pass", "fail"]


def test_a_V_of_another_shape_is_the_programs_own_affair():
    judgement = judged("chapter7", {"H": right("chapter7")["H"], "V": np.ones((8, 13))})
    assert (judgement.verdict, judgement.unknown) == ("pass", ("V",))


def test_strict_demands_the_flat_names_but_not_chapter_4():
    flat = {name: array for name, array in right(CASE).items() if name in FLAT_NAMES}
    assert judged(CASE, flat, strict=True).verdict == "pass"
    del flat["Psi_cov"]
    assert judged(CASE, flat).verdict == "pass"
    assert "Psi_cov left out" in judged(CASE, flat, strict=True).failure.text


def test_an_implementation_that_runs_no_case_or_no_core_case_does_not_conform():
    for supported in ("", "noise-200dB"):
        report = validate(
            oracle(lambda name, arrays, supported=supported: arrays if name == supported else {}), vector_set=1
        )
        assert not report.conforming
        assert "nothing is shown to be right" in report.problems[0]


def test_a_partial_implementation_is_judged_on_what_it_offers():
    def real_H_only(name, arrays):
        if not name.startswith("real"):
            raise NotImplementedError("real signals only")
        return {"H": arrays["H"], "phi": arrays["Phi"]}

    report = validate(oracle(real_H_only), vector_set=1)
    text = said(report)
    assert report.conforming
    for words in ("in what it offers", "real signals only (", "never returned: U, u, Phi", "matters): phi"):
        assert words in text
    assert not validate(oracle(real_H_only), strict=True, vector_set=1).conforming
