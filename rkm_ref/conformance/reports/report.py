"""The outcome of a whole run, and its forms for machines."""

import json
import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from rkm_ref import __version__
from rkm_ref.common.shell import command_line
from rkm_ref.conformance.cases.quantities import CHAIN, EQUATIONS
from rkm_ref.conformance.judging.judge import Judgement, Rules, Score, number_text
from rkm_ref.conformance.reports.fault import Fault, untraced_faults
from rkm_ref.conformance.reports.wording import counted
from rkm_ref.conformance.running.limits import TOO_SMALL
from rkm_ref.conformance.running.protocol import PROTOCOL_VERSION

FORMAT, FORMAT_VERSION = "rkm_ref validation report", 1
STOPPED = "not run, since --fail-fast stopped at the first failure"


def printable(text: str) -> str:
    """A program's words without terminal escapes, or characters that XML or UTF-8 cannot hold."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", lambda m: ascii(m[0])[1:-1], text)


@dataclass(frozen=True)
class Summary:
    """One quantity over all cases of a run.

    Attributes
    ----------
    quantity, equation
        Its flat name, and the equation that defines it.
    core_digits, large_digits, stress_digits
        Its fewest correct digits in each tier, or None where it has no certified case.
    judged, cases
        In how many cases it was given, and how many have it.
    failed
        In how many cases it fails.
    verdict
        "pass", "fail", "not covered", or "scored" if only stress cases were judged.
    """

    quantity: str
    equation: str
    core_digits: float | None
    stress_digits: float | None
    judged: int
    cases: int
    verdict: str
    large_digits: float | None = None
    failed: int = 0


@dataclass(frozen=True, repr=False)
class Report:
    """What `validate` found. `str(report)` is the text that `rkm validate` prints.

    Attributes
    ----------
    implementation, vector_set, rules
        What was judged, on which cases, and by which rules.
    judgements
        One for each case: its status, the score of each quantity, and its failures.
    problems
        What went wrong with the run as a whole, such as a crash.
    notes
        Remarks on the set-up, the fuzzing and the baseline.
    log
        The end of what the program printed.
    rerun
        The command that repeats this run, to which `--case NAME` is added.
    traced
        The faults whose condition an experiment has found. `faults` gives these and all others.
    not_tried
        What no case that passed has covered, in short phrases.
    saved
        The folder that holds the smallest failing example, or "".
    """

    implementation: str
    vector_set: str
    rules: Rules
    judgements: tuple[Judgement, ...]
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    log: str = ""
    rerun: str = ""
    traced: tuple[Fault, ...] = ()
    not_tried: tuple[str, ...] = ()
    saved: str = ""

    @property
    def conforming(self) -> bool:
        """Whether no case failed, and nothing went wrong with the run."""
        return not self.problems and not any(j.failures for j in self.judgements)

    def faults(self) -> list[Fault]:
        """The failed cases as a few faults, each with its condition, its smallest example and its cause.

        Returns
        -------
        list of Fault
            The one that explains most failures comes first, unless the echo fails or state leaks.
        """
        explained = {name for fault in self.traced for name in fault.cases}
        others = untraced_faults([j for j in self.judgements if j.failure and j.case.name not in explained])
        return sorted([*self.traced, *others], key=lambda f: (not f.is_overriding, f.is_omission, -len(f.cases)))

    def failure_groups(self) -> list[list[Judgement]]:
        """The failed cases by what went wrong, the most telling group first.

        That is the group that fails earliest in the chain, and among those the largest with a named cause. The echo
        comes before all, and so does a leak of state, since they spoil everything else.

        Returns
        -------
        list of list of Judgement
            The groups.
        """
        groups: dict[tuple, list[Judgement]] = {}
        for j in self.judgements:
            if f := j.failure:
                what = f.cause.code if f.cause else f.text.split("\n")[0][:30] if f.reason == "error" else ""
                step = CHAIN.index(f.quantity) if f.quantity else len(CHAIN) + (f.reason != "error")
                is_first = j.case.kind == "echo" or what in ("state-leak", "unsteady")
                groups.setdefault((not is_first, step, not f.cause, f.reason, what), []).append(j)
        return [groups[key] for key in sorted(groups, key=lambda key: (key[:3], -len(groups[key])))]

    def summaries(self) -> list[Summary]:
        """The table of correct digits.

        Returns
        -------
        list of Summary
            One row for each quantity.
        """
        rows = []
        for name in CHAIN:
            if not (having := [j for j in self.judgements if name in j.case.quantities]):
                continue
            judged = [j for j in having if name in j.scores]
            failed = sum(f.quantity == name for j in having for f in j.failures)
            counted = [j for j in judged if j.case.digits or j.case.tier == "own"]
            core, large, stress = (
                min((j.scores[name].digits for j in counted if j.case.tier in tiers), default=None)
                for tiers in (("core", "own"), ("large",), ("stress",))
            )
            passed = "pass" if any(j.case.tier != "stress" for j in judged) else "scored" if judged else "not covered"
            verdict = "fail" if failed else passed
            rows.append(Summary(name, EQUATIONS[name], core, stress, len(judged), len(having), verdict, large, failed))
        return rows

    def covered(self) -> dict[str, dict[str, tuple[int, int]]]:
        """For each kind of signals, the least and the most of each size among the cases that passed.

        Returns
        -------
        dict
            For a kind such as "real", the ranges of M, N, F, L and the amplitude, which is a power of two.
        """
        sizes: dict[str, dict[str, list[int]]] = {}
        for case in (j.case for j in self.judgements if j.verdict == "pass" and j.case.is_measurement):
            kind = ("real" if case.is_real else "complex") + ("" if "v" in case.inputs else ", no excitation")
            kind = "several channels or shifts" if case.has_channels else kind
            own = {"M": [case.model.M], "N": [-(-case.F // case.model.M)], "F": [case.F], "L": [case.L]}
            for name, values in (own | {"amplitude": list(case.levels)}).items():
                sizes.setdefault(kind, {}).setdefault(name, []).extend(values)
        return {kind: {name: (min(x), max(x)) for name, x in sizes[kind].items()} for kind in sorted(sizes, key=len)}

    @property
    def warnings(self) -> list[str]:
        """What a verdict must not pass over: errors near the estimates' own scatter, and what was excused."""
        found = []
        if swamped := [j for j in self.judgements if j.swamped]:
            worst = max(swamped, key=lambda j: (j.case.tier != "stress", j.scores[j.swamped].deviations))
            if self.rules.tolerance is not None:
                remedy = "Lower --tolerance to make that a failure."
            elif worst.case.tier == "stress":
                remedy = (
                    "That takes very low noise or a large offset. If your data have either, subtract the means and "
                    "the fit before you square. --min-digits makes this a failure."
                )
            else:
                remedy = "Use more bits, above all in the sums. --min-digits makes this a failure."
            found.append(
                f"in {counted(len(swamped))} the error is within the tolerance, but not small beside the estimate's "
                f"own scatter: {worst.scores[worst.swamped].deviations:.2g} standard deviations for {worst.swamped} "
                f"in {worst.case.name}. {remedy}"
            )
        if excused := [j for j in self.judgements if j.message.startswith(TOO_SMALL)]:
            found.append(
                f"{counted(len(excused))} of real size ended in an error, which counts as not covered; the first is "
                f"{excused[0].case.name}. If your code should handle them, run with --strict or declare a set-up."
            )
        if slow := [j for j in self.judgements if j.out_of_time and not j.failures]:
            found.append(
                f"{slow[0].case.name} ran out of time, which leaves {counted(len(slow))} not covered. If your code "
                "should be quick at that size, look for a loop whose counter overflows, or else raise --timeout."
            )
        return found

    @property
    def onset(self) -> str:
        """The sentence "Fails when …" of the first fault, or "" if no experiment has found one."""
        return next((f"Fails when {fault.condition}." for fault in self.faults()[:1] if fault.condition), "")

    def counts(self) -> Counter[str]:
        """How many cases have each verdict.

        Returns
        -------
        collections.Counter
            The keys are "pass", "fail" and "not covered".
        """
        return Counter(j.verdict for j in self.judgements)

    def rerun_command(self, judgement: Judgement) -> str:
        """The command that repeats one case.

        Parameters
        ----------
        judgement
            One of `judgements`.

        Returns
        -------
        str
            The command line, or "" if the run has none.
        """
        words = (word for name in (*judgement.after, judgement.case.name) for word in ("--case", name))
        return f"{self.rerun} {command_line(*words)}" if self.rerun else ""

    def explain(self, judgement: Judgement) -> str:
        """Why one case failed: the first wrong quantity, the likely cause and the command that reruns it.

        Parameters
        ----------
        judgement
            One of `judgements` that has failed.

        Returns
        -------
        str
            Some lines of text.
        """
        case, failure = judgement.case, judgement.failure
        assert failure is not None
        lines = [f"{case.name} ({case.sizes()})", *failure.text.split("\n")]
        if failure.cause:
            lines.append(f"{'clue' if failure.cause.is_guess else 'likely cause'}: {failure.cause.text}")
        if later := [f.quantity for f in judgement.failures[1:] if f.quantity]:
            more = f" and {len(later) - 8} more" if len(later) > 8 else ""
            lines.append(f"also failing: {', '.join(later[:8])}{more}")
        lines += [f"fails when {fault.condition}" for fault in self.traced if case.name in fault.cases]
        if self.rerun:
            lines.append(f"rerun: {self.rerun_command(judgement)}")
        return printable("\n  ".join(lines))

    def to_json(self) -> str:
        """Strict JSON: an infinite error is null, and the values compared are text.

        Returns
        -------
        str
            The document.
        """
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rkm_ref": __version__,
            "vector_set": self.vector_set,
            "protocol": PROTOCOL_VERSION,
            "implementation": self.implementation,
            **vars(self.rules),
            "conforming": self.conforming,
            "problems": self.problems,
            "warnings": self.warnings,
            "covered": self.covered(),
            "onset": self.onset,
            "faults": [self._fault_record(fault) for fault in self.faults()],
            "not_tried": self.not_tried,
            "notes": self.notes,
            "log": self.log,
            "quantities": [vars(summary) for summary in self.summaries()],
            "cases": [self._case_record(j) for j in self.judgements],
        }
        return json.dumps(document, indent=1, allow_nan=False) + "\n"

    def _fault_record(self, fault: Fault) -> dict[str, Any]:
        cause = {"cause": fault.cause.code if fault.cause else None}
        cause["cause_text"] = fault.cause.text if fault.cause else None
        facts = {fact: getattr(fault, fact) for fact in ("cases", "condition", "evidence", "runs")}
        return facts | cause | {"example": self._case_record(fault.example)}

    def _case_record(self, j: Judgement) -> dict[str, Any]:
        failure = None
        if f := j.failure:
            failure = {"reason": f.reason, "quantity": f.quantity or None, "equation": EQUATIONS.get(f.quantity)}
            failure |= {"text": f.text, "rerun": self.rerun_command(j)}
            failure |= {"cause": f.cause.code if f.cause else None, "cause_text": f.cause.text if f.cause else None}
        return {
            **{fact: getattr(j.case, fact) for fact in ("name", "kind", "tier", "hunts", "parameters")},
            **{fact: getattr(j, fact) for fact in ("status", "verdict", "message", "left_out")},
            "failure": failure,
            "scores": {name: _score_record(score) for name, score in j.scores.items()},
        }

    def to_junit(self) -> str:
        """JUnit XML with one test per case, and one more for each problem of the run as a whole.

        Returns
        -------
        str
            The document.
        """
        suite = ElementTree.Element("testsuite", name="rkm validate")

        def add(name: str, group: str, tag: str = "", message: str = "", text: str = "") -> None:
            test = ElementTree.SubElement(suite, "testcase", classname=f"rkm.{group}", name=name)
            if tag:
                ElementTree.SubElement(test, tag, message=printable(message)).text = printable(text)

        for number, problem in enumerate(self.problems, start=1):
            add(f"run-{number}", "run", "error", problem, self.log)
        for j in self.judgements:
            if j.failure:
                tag = "error" if j.status == "error" else "failure"
                add(j.case.name, j.case.tier, tag, j.failure.text.split("\n")[0], self.explain(j))
            else:
                add(j.case.name, j.case.tier, "" if j.scores else "skipped", j.message or "unsupported")
        for attribute, path in (
            ("tests", "*"),
            ("failures", "*/failure"),
            ("errors", "*/error"),
            ("skipped", "*/skipped"),
        ):
            suite.set(attribute, str(len(suite.findall(path))))
        if self.warnings:
            ElementTree.SubElement(suite, "system-err").text = printable("\n".join(self.warnings))
        root = ElementTree.Element("testsuites")
        root.append(suite)
        ElementTree.indent(root)
        return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"

    def __str__(self) -> str:
        from rkm_ref.conformance.reports.terminal import report_text

        return report_text(self)

    def __repr__(self) -> str:
        return f"<Report: {'conforming' if self.conforming else 'not conforming'}, {dict(self.counts())}>"


def _score_record(score: Score) -> dict[str, Any]:
    return {
        "digits": round(score.digits, 2),
        "error": score.error if math.isfinite(score.error) else None,
        "tolerance": score.tolerance if math.isfinite(score.tolerance) else None,
        "deviations": score.deviations if math.isfinite(score.deviations) else None,
        "index": score.index,
        "got": number_text(score.got),
        "expected": number_text(score.expected),
    }
