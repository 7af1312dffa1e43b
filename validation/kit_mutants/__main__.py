"""Put a random sample of mechanical mutants of the templates to the default cases, and list the survivors.

    python -m validation.kit_mutants [--count 160] [--seed 2] [--only c|python] [--vector-set 3]

A mutant is rejected if `rkm validate` would call it not conforming. One that only leaves something out, or breaks down
in large cases, is "not covered" there, and may be rejected with --strict. Each other survivor is also run on fresh
cases. It is "changed" if any of its outputs differs from the template's, and else "equivalent".
"""

import argparse
import multiprocessing
import random
import resource
import signal
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType

import numpy as np

from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.answers import completed
from rkm_ref.conformance.cases.case import Case, Outcome, Run
from rkm_ref.conformance.judging.judge import Rules, judge
from rkm_ref.conformance.running import protocol
from rkm_ref.conformance.running.functions import answer, functions_of
from rkm_ref.conformance.running.limits import excused, out_of_time, with_partial_periods_declined
from rkm_ref.conformance.selection import Selection
from validation.kit_mutants.mutants import SINGLE, Mutant, c_mutants, python_mutants
from validation.peers import TEMPLATES

CHANGED = 1e-9  # a relative difference from the template's output that is more than rounding
SECONDS = 10  # of processor time for one case, as in a plain run
MEMORY = 2**33

Answer = Callable[[Case], Outcome]


class Python:
    source = (TEMPLATES / "python" / "rkm_adapter.py").read_text(encoding="utf-8")
    mutants = staticmethod(python_mutants)

    def build(self, text: str) -> Answer | None:
        module = ModuleType("mutant")
        try:
            exec(compile(text + SINGLE, "mutant", "exec"), module.__dict__)
        except SyntaxError:
            return None
        functions = functions_of(module)

        def run(case: Case) -> Outcome:
            signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)  # the signal ends the process
            outcome = answer(functions, case)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            return outcome

        return run


class C:
    source = (TEMPLATES / "c" / "rkm_adapter.c").read_text(encoding="utf-8")
    mutants = staticmethod(c_mutants)

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parsed: dict[int, Outcome] = {}  # most answers are the template's, and slow to read

    def build(self, text: str) -> Answer | None:
        program = self.folder / "mutant"
        command = ["gcc", "-std=c99", "-O0", "-Werror=incompatible-pointer-types", "-o", program, "-xc", "-", "-lm"]
        if subprocess.run(command, input=text.encode(), capture_output=True).returncode:
            return None

        def limit() -> None:
            resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
            resource.setrlimit(resource.RLIMIT_FSIZE, (2**27, 2**27))

        def run(case: Case) -> Outcome:
            header = protocol.write_jobs(self.folder, [case])
            status = subprocess.run([program, self.folder], capture_output=True, preexec_fn=limit).returncode
            if status in (-signal.SIGXCPU, -signal.SIGKILL) and case.tier == "large":
                return out_of_time([case], SECONDS)[case.name]
            if status:
                return Outcome("error", message=f"exit status {status}")
            key = hash((self.folder / protocol.RESULTS).read_bytes().replace(header.encode(), b""))
            if key not in self.parsed:
                self.parsed[key] = protocol.read_results(self.folder, header).outcomes.get(case.name, Outcome("error"))
            return self.parsed[key]

        return run


def same(first: Outcome, second: Outcome) -> bool:
    arrays = first.arrays
    return first.status == second.status and arrays.keys() == second.arrays.keys() and all(
        np.array_equal(arrays[name], second.arrays[name]) for name in arrays
    )  # fmt: skip


def difference(outcome: Outcome, original: Outcome) -> float:
    """The largest normwise difference of any array, or inf if they are not even alike in form."""
    if outcome.status != "ok" or outcome.arrays.keys() != original.arrays.keys():
        return np.inf
    worst = 0.0
    for name, right in original.arrays.items():
        got, finite = outcome.arrays[name], np.isfinite(right)
        if got.shape != right.shape or not np.array_equal(np.isfinite(got), finite):
            return np.inf
        size = accuracy.largest(original.arrays.get(name.replace("_cov", "_var"), right))
        worst = max(worst, accuracy.largest(got[finite] - right[finite]) / (size or 1))
    return worst


class Bench:
    """The default cases, certified once, with the template's own answers."""

    def __init__(self, language: Python | C, fresh: int, vector_set: str) -> None:
        self.language, template = language, language.build(language.source)
        default = Selection.checked(vector_set=vector_set).cases()
        drawn = Selection.checked(vector_set=vector_set, only=["fuzz-*"], fuzz=fresh, seed=12).cases()
        self.original = {case.name: template(case) for case in [*default, *drawn]}
        self.cases = []
        for case in default:
            if (outcome := self.original[case.name]).status == "ok":
                self.cases.append(completed(case, outcome.arrays))
            elif case.tier != "large" and not case.has_channels:  # a mutant may accept what the template declines
                self.cases.append(case)
        self.fresh = [case for case in drawn if self.original[case.name].status == "ok"]
        assert not any(judge(case, self.original[case.name], Rules()).failures for case in self.cases)

    def verdict(self, mutant: Mutant) -> tuple[str, str]:
        """What becomes of the mutant, and a detail. It stops at the first failure."""
        if (run := self.language.build(mutant.text())) is None:
            return "invalid", ""
        outcomes, change, gaps = {}, 0.0, []
        for case in self._relevant(mutant, self.cases):
            outcome = outcomes[case.name] = with_partial_periods_declined([case], Run({case.name: run(case)})).outcomes[
                case.name
            ]
            if same(outcome, self.original[case.name]):
                continue
            is_excusable = outcome.status != "ok" and case.tier == "large"
            if not is_excusable and judge(case, outcome, Rules(), diagnosed=False).failures:
                return "rejected", "small" if case.name in SHIPPED else "new"
            if outcome.status != "ok" or outcome.arrays.keys() != self.original[case.name].arrays.keys():
                gaps.append(case)
                if outcome.out_of_time:  # the kit would stop here too
                    break
            elif case.tier != "stress":
                change = max(change, difference(outcome, self.original[case.name]))
        kept = excused([case for case in self.cases if case.name in outcomes], outcomes)
        statuses = {outcome.status for outcome in kept.values()}
        if "error" in statuses or "ok" not in statuses:
            return "rejected", "new" if "error" in statuses else "small"
        if gaps:
            strictly = any(judge(case, outcomes[case.name], Rules(strict=True), False).failures for case in gaps)
            return "needs --strict" if strictly else "not covered", f"{gaps[0].name}: {outcomes[gaps[0].name].status}"
        for case in self._relevant(mutant, self.fresh):
            change = max(change, difference(run(case), self.original[case.name]))
        return "changed" if change > CHANGED else "equivalent", f"{change:.0e}"

    def _relevant(self, mutant: Mutant, cases: Sequence[Case]) -> list[Case]:
        """The windows and the estimators share no code."""
        in_window = "def minimum_phase" in mutant.source[: mutant.start]
        return [case for case in cases if case.is_measurement != in_window]

    def isolated(self, mutant: Mutant) -> tuple[str, str]:
        """The verdict from a process of its own, so that a hang costs only this mutant."""
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)

        def work() -> None:
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
            sender.send(self.verdict(mutant))

        process = context.Process(target=work)
        process.start()
        process.join()
        return receiver.recv() if receiver.poll() else ("died", f"exit code {process.exitcode}")


SHIPPED = {case.name for case in Selection.checked(vector_set=1).cases()}


def sample(bench: Bench, count: int, seed: int) -> Iterator[tuple[Mutant, str, str]]:
    """The first `count` mutants that compile, in a random order."""
    mutants = list(bench.language.mutants(bench.language.source))
    random.Random(seed).shuffle(mutants)
    while mutants and count:
        verdict, detail = bench.isolated(mutant := mutants.pop())
        if verdict != "invalid":
            count -= 1
            yield mutant, verdict, detail


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=160, help="mutants of each template")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--only", choices=("c", "python"))
    parser.add_argument("--vector-set", default="3")
    options, escaped = parser.parse_args(), 0
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        languages = {"python": (Python(), 21), "c": (C(Path(folder)), 42)}  # the C template takes one model in seven
        for name in [options.only] if options.only else languages:
            bench, verdicts, kinds = Bench(*languages[name], options.vector_set), Counter(), Counter()
            for mutant, verdict, detail in sample(bench, options.count, options.seed):
                verdicts[f"rejected by a {detail} case" if verdict == "rejected" else verdict] += 1
                kinds[mutant.kind] += 1
                if verdict != "rejected":
                    print(f"{name} {verdict} ({detail}) {mutant}", flush=True)
            print(f"{name}: {dict(kinds)}\n{name}: {dict(verdicts)}", flush=True)
            escaped += verdicts["changed"] + verdicts["died"]
    return 1 if escaped else 0


if __name__ == "__main__":
    sys.exit(main())
