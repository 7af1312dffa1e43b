"""The default cases beyond the shipped ones, and programs that are too slow or too small for them."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

from rkm_ref.conformance import Setup, export, validate
from rkm_ref.conformance.cases.coverage import ON_REQUEST
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.cases.factors import FACTORS
from rkm_ref.conformance.cases.profiles import PROFILES
from rkm_ref.conformance.cases.recipes import Recipe
from rkm_ref.conformance.selection import Selection
from tests.conformance.answers import debugging_words, rewritten, rkm, said
from validation import faults, seeded_large
from validation.seeded import PLAIN, START, before

LADDER = ["real", "size-real-M32-*", "size-real-M64-N4-*", "size-real-M128-*"]
# A program of the text protocol that answers through the template, after its own first lines have had their say.
PROGRAM = """
import os, runpy, sys, time
import numpy as np
estimate, folder = runpy.run_path({plain!r})["estimate"], sys.argv[1]
header, *jobs = open(folder + "/jobs.txt").read().splitlines()
lines = [header]
for name, kind, *numbers in map(str.split, jobs):
    def read(array):
        return np.loadtxt(f"{{folder}}/inputs/{{name}}.{{array}}.txt", ndmin=2).view(complex)
    M = int(numbers[1])
    {first}
    x = read("x") if kind == "echo" else estimate(read("v"), read("y"), read("f")[:, 0], M, 1, 1, False, True)["H"]
    lines += [f"case {{name}}", f"array {{'echo' if kind == 'echo' else 'H'}} {{len(x)}} {{x.shape[1]}}"]
    lines += [" ".join(f"{{z.real!r}} {{z.imag!r}}" for z in row) for row in x.tolist()] + ["status ok"]
open(folder + "/results.txt", "w").write("\\n".join(lines))
"""


def program(tmp_path, first):
    (tmp_path / "program.py").write_text(PROGRAM.format(plain=str(PLAIN), first=first))
    return shlex.join([sys.executable, str(tmp_path / "program.py")])


def adapter(tmp_path, statement):
    path = tmp_path / "adapter.py"
    text = PLAIN.read_text(encoding="utf-8").replace(*before(START, statement))
    path.write_text(text.replace("import math", "import math, os, time\nseen = []"), encoding="utf-8")
    return path


@pytest.mark.slow
def test_fuzzing_draws_every_level_and_the_whole_range_of_sizes():
    selection = Selection.checked(fuzz=500, seed=1)
    drawn = [r for r in map(selection.drawn, range(1, 501)) if isinstance(r, Recipe)]
    designs = [design_of(r) for r in drawn]
    for factor in set(FACTORS) - {"M", "L"}:
        assert set(FACTORS[factor]) - {ON_REQUEST} <= {getattr(design, factor) for design in designs}, factor
    assert (max(r.M for r in drawn) >= 8192, max(r.L for r in drawn) > 2**16) == (True, True)
    assert {-40, 40} <= {level for r in drawn for level in r.levels}
    assert all(design.is_feasible for design in designs)


@pytest.mark.parametrize("profile", ["q15", "q31"])
def test_fixed_point_holds_its_inputs_exactly(profile):
    bits = PROFILES[profile].fraction_bits
    for case in Selection.checked(profile=profile, only=["chapter7*", "level-*-real", "size-linear-M45-*"]).cases():
        v, y, f = (case.inputs[name] for name in "vyf")
        assert all(np.array_equal(np.round(x * 2**bits), x * 2**bits) for x in (v, y, 2**-1 * f))
        assert max(np.abs(v).max(), np.abs(y * f).reshape(case.L, -1, case.model.M).sum(axis=1).max()) < 1
        assert np.all(f.reshape(-1, case.model.M).sum(axis=0) == 1)


@pytest.mark.parametrize("rewrite", seeded_large.STYLES, ids=lambda rewrite: rewrite.name)
def test_correct_styles_conform(rewrite):
    assert faults.trial(rewrite, LADDER).conforming


@pytest.mark.parametrize("rewrite", seeded_large.FAULTS, ids=lambda rewrite: rewrite.name)
@pytest.mark.slow
def test_faults_of_real_sizes_are_caught_and_no_wrong_cause_is_named(rewrite):
    cases = [
        *LADDER,
        "size-real-M256-*",
        "size-real-M512-*",
        "size-real-M64-N2-*",
        "level-low-real",
        "stream-*-real-M16",
    ]
    trial = faults.trial(rewrite, [*cases, "size-real-M1000-*", "size-real-M4-*"])
    assert (trial.conforming, trial.quantity, trial.cause) == (False, rewrite.quantity, rewrite.cause)


def test_the_report_states_the_sizes_that_passed():
    assert "period M 8 to 128, periods in a window N 1 to 4, records L 10" in said(validate(rewritten(), only=LADDER))


def test_a_program_that_is_too_small_is_not_covered_unless_strict():
    small = rewritten(*before(START, "assert M <= 32, 'buffers hold 32'"))
    report = validate(small, only=LADDER)
    assert (report.conforming, report.counts()["not covered"], report.covered()["real"]["M"]) == (True, 2, (8, 32))
    assert "2 cases of real size ended in an error" in said(report)
    assert not validate(small, only=LADDER, strict=True).conforming


def test_an_error_at_a_size_that_the_program_has_managed_is_no_matter_of_size():
    broken = rewritten("        if other.L:\n", "        if 1 / other.L:\n")
    assert validate(broken, only=["stream-*-real-M64"]).counts() == {"pass": 2, "fail": 1}


@pytest.mark.parametrize("trouble", ["time.sleep(600)", "os.abort()"])
@pytest.mark.parametrize("way", ["python", "command"])
@pytest.mark.slow
def test_a_hang_or_a_crash_in_a_large_case_keeps_the_cheaper_ones(tmp_path, way, trouble):
    line = f"M > 32 and {trouble}"
    subject = {"implementation": adapter(tmp_path, line)} if way == "python" else {"command": program(tmp_path, line)}
    report = validate(**subject, only=LADDER, timeout=3 if "sleep" in trouble else None)
    assert (report.conforming, report.covered()["real"]["M"]) == (True, (8, 32)), str(report)
    if way == "python":
        assert not validate(**subject, only=LADDER, timeout=3, strict=True).conforming


def test_large_cases_that_an_export_never_reached_are_not_covered(tmp_path):
    export(tmp_path / "jobs", only=LADDER)
    subprocess.run([*shlex.split(program(tmp_path, "if M > 32: break")), tmp_path / "jobs"], check=True)
    assert validate(folder=tmp_path / "jobs").counts() == {"pass": 3, "not covered": 2}


@pytest.mark.slow
def test_state_that_leaks_is_named_with_a_command_that_shows_it(tmp_path, capsys):
    path = adapter(tmp_path, "seen.append(M); y = y * (1 + (M == 9 and 7 in seen))")
    status, text = rkm(capsys, "--python", path, "--case", "chapter7-[of]*", "--case", "real-odd-M", "--case", "real")
    assert (status, "state leaks" in text, "fails after chapter7-odd-M" in said(text)) == (1, True, True)
    words = debugging_words(text)[:-2]
    assert words[-4:] == ["--case", "chapter7-odd-M", "--case", "real-odd-M"]
    assert validate(path, only=words[-3::2]).counts() == {"pass": 1, "fail": 1}


def test_a_stream_alone_is_enough_and_merge_and_reset_are_optional():
    module = rewritten("def merge(", "def unused(", "def estimate(", "def unused(")
    report = validate(module, only=["real", "stream-*-real-M16"], strict=True)
    assert (report.conforming, report.counts()) == (True, {"pass": 3, "not covered": 1})


def test_a_stream_that_keeps_the_callers_buffer_fails():
    class Keeping:
        def __init__(self, **model):
            self.model, self.blocks = model, []

        def update(self, v, y):
            self.blocks.append((v, y))

        def result(self):
            return rewritten().estimate(*map(np.vstack, zip(*self.blocks, strict=True)), **self.model)

    def open_stream(**model):
        return Keeping(**model)

    with np.errstate(all="ignore"):
        report = validate(open_stream, only=["real", "stream-updates-real-M16"])
    assert [j.verdict for j in report.judgements] == ["pass", "fail"]


@pytest.mark.slow
def test_a_strict_run_forgives_no_hang_however_large_the_case(tmp_path):
    subject = adapter(tmp_path, "len(f) > 2**15 and time.sleep(600)")
    report = validate(subject, only=["real", "size-real-M2187-N16-L7"], timeout=3, strict=True)
    assert report.counts() == {"pass": 1, "fail": 1}


PARTIAL = ["real", "M8-N2-L9-real-part", "M8-N3-L9-real-part", "M32-N2-L9-real", "M32-N2-L9-real-part"]


def test_an_error_on_a_partial_period_is_not_covered_but_a_wrong_value_fails():
    raising = rewritten(*before(START, "assert len(f) % M == 0"))
    assert validate(raising, only=PARTIAL, strict=True).counts() == {"pass": 2, "not covered": 3}
    dropping = rewritten(*before(START, "y, f = (x[..., : len(f) // M * M] for x in (y, f))"))
    assert validate(dropping, only=PARTIAL).counts() == {"pass": 2, "fail": 3}
    declared = Setup(M=4, L=9, real=True, window=[0.5, 0.5, 1, 1, 0.5, 0.5])
    assert not validate(raising, setup=declared, only=["M4-N2-L9-real-own"]).conforming


@pytest.mark.parametrize("way", ["python", "command"])
@pytest.mark.slow
def test_a_crash_on_a_partial_period_costs_no_other_case(tmp_path, way):
    if way == "python":
        report = validate(adapter(tmp_path, "len(f) % M and os.abort()"), only=PARTIAL)
    else:
        report = validate(
            command=program(tmp_path, "kind == 'echo' or int(numbers[2]) % M and os.abort()"), only=PARTIAL
        )
    assert (report.conforming, report.counts()["not covered"]) == (True, 3), str(report)
