"""The mutation run rejects what it should, and its list of equivalent mutants is current."""

import tomllib

from derivations.proofs.appendix.gaussian_moments import product_of_two_forms
from derivations.proofs.ch03.linear_variances import disturbance_spectrum_errors
from derivations.proofs.ch03.projectors import centering
from rkm_ref.reference import regression, variances
from validation.proof_mutants import __main__ as runner
from validation.proof_mutants.judges import Judge
from validation.proof_mutants.operators import mutants, name_of, tagged_functions


def judges(*proofs):
    found = [Judge(proof.name, proof.body) for proof in proofs]
    runner.take_survey(found, None)
    return found


def test_every_listed_mutant_exists_and_has_a_reason():
    functions = {name_of(function): function for function in tagged_functions()}
    for name, listed in tomllib.loads(runner.EQUIVALENT.read_text(encoding="utf-8")).items():
        assert listed.keys() <= {mutant.change for mutant in mutants(functions[name])}
        assert all(listed.values())


def test_the_sign_in_the_weights_of_U_is_proved(capsys):
    targets = {variances.disturbance_weights: ("3.46",)}
    assert runner.run(targets, judges(disturbance_spectrum_errors), {}, verbose=False) == 0
    assert "rejected by a false claim" in capsys.readouterr().out


def test_the_survey_sees_into_a_cross_check():
    assert "theory.moments.fourth_moment" in judges(product_of_two_forms)[0].executes


def test_a_survivor_and_a_stale_entry_fail_the_run(capsys):
    targets, (proof,) = {regression.centering: ("3.9",)}, judges(centering)
    test = Judge("a test", centering.body, frozenset(["3.9"]), executes=proof.executes)
    assert runner.run(targets, [test], {}, verbose=False) == 1  # a proved row accepts no test
    assert "SURVIVED: regression.centering: " in capsys.readouterr().out
    listed = {"regression.centering": {mutants(regression.centering)[0].change: "No reason."}}
    assert runner.run(targets, [proof], listed, verbose=False) == 1
    assert "LISTED as equivalent" in capsys.readouterr().out
    assert runner.run(targets, [proof], {}, verbose=False) == 0
