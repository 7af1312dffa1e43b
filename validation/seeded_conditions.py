"""Does the experiment of `rkm validate` find the condition under which a seeded fault shows?

python -m validation.seeded_conditions [--fail-fast] [--show] [WORD ...]

Each fault is a slip in the NumPy template. WORD chooses faults by a part of their name, and --show prints the reports.
"""

import argparse
import sys
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from rkm_ref.conformance import Report, validate
from validation.seeded import CASE, DIVISOR, FIT, FOLD, PLAIN, START, V_BREVE, WINDOWED, Y_SPECTRUM, before

CHANNELS = PLAIN.with_name("rkm_channels.py")


class Planted(NamedTuple):
    """`words` are all that the condition must say, clause by clause. `edits` are as in `seeded.Rewrite`."""

    name: str
    words: tuple[str, ...]
    edits: tuple[str, ...]
    is_in_channels: bool = False

    def module(self) -> ModuleType:
        text, module = (CHANNELS if self.is_in_channels else PLAIN).read_text(encoding="utf-8"), ModuleType(self.name)
        for old, new in zip(self.edits[::2], self.edits[1::2], strict=True):
            if text.count(old) != 1:
                raise ValueError(f"{self.name}: {old!r} occurs {text.count(old)} times in the template, not once")
            text = text.replace(old, new)
        exec(compile(text, self.name, "exec"), module.__dict__)
        return module

    def report(self, **options: Any) -> Report:
        with np.errstate(all="ignore"):
            return validate(self.module(), **options)

    def is_found_in(self, report: Report) -> bool:
        """Whether the first condition has these clauses, and no other."""
        clauses = report.onset.removesuffix(".").split(", and ")
        return len(clauses) == len(self.words) and all(any(c.endswith(w) for c in clauses) for w in self.words)


def planted(name: str, words: str, *edits: str, channels: bool = False) -> Planted:
    return Planted(name, tuple(words.split(" & ")), edits, channels)


def transform_wrong_if(test: str) -> tuple[str, str]:
    """One bin of the transform is spoilt at the lengths that take one way through an FFT."""
    return Y_SPECTRUM, f"{Y_SPECTRUM} * np.where((np.arange(M) == M - 1) & bool({test}), 1.5, 1)[:, None]"


def in_result(statement: str) -> tuple[str, str]:
    return "        return out\n", f"        {statement}\n        return out\n"


ALWAYS = "whichever factor is changed"
MERGE = "self.add(other.L, other.sum_y, other.mean, other.scatter)"

# fmt: off
FAULTS = (
    planted("a loop unrolled by 4", "M is not a multiple of 4", *transform_wrong_if("M % 4")),
    planted("no middle bin", "M is odd", *transform_wrong_if("M % 2")),
    planted("a chirp transform", "M is not a power of two", *transform_wrong_if("M & (M - 1)")),
    planted("a radix-3 butterfly", "M is a multiple of 3", *transform_wrong_if("M % 3 == 0")),
    planted("a radix-2 stage after radix 4", "M mod 4 = 2", *transform_wrong_if("M % 4 == 2")),
    planted("a generic butterfly", "M has a prime factor above 5", *transform_wrong_if("30**17 % M")),
    planted("a bit reversal of 8 bits", "M ≥ 512 and is a power of two",
            *transform_wrong_if("M > 256 and not M & (M - 1)")),
    planted("a table of 200 twiddles", "M ≥ 201", *transform_wrong_if("M > 200")),
    planted("k² in 32 bits", "M ≥ 46342 and is not a power of two",
            *transform_wrong_if("(M - 1)**2 >= 2**31 and M & (M - 1)")),
    planted("the window skipped for one period", "N = 1 & the window is not all ones",
            WINDOWED, "np.pad(y * (f if len(f) > M else 1),"),
    planted("a partial period dropped", "last period is partial",
            FOLD, FOLD.replace(".sum", "[:, : max(1, len(f) // M)].sum") + " * (len(f) >= M)"),
    planted("the window's magnitude", "the window has negative samples", WINDOWED, "np.pad(y * abs(f),"),
    planted("a fold of 4 periods", "N ≥ 5", FOLD, FOLD.replace(".sum", "[:, :4].sum")),
    planted("a last block of 64 records lost", "L ≥ 65 and is not a multiple of 64 & come all at once",
            *before(START, "L = len(y) // 64 * 64 or len(y); v, y = None if v is None else v[:L], y[:L]")),
    planted("a count of 8 bits", "L ≥ 256", *in_result("out['Phi'] = out['Phi'] * (1 + (self.L > 255))")),
    planted("K_Phi from 3 on, without u", "K_Phi ≥ 3 & (disturbance=False)",
            DIVISOR, "(M * (d - (K_Phi >= 3 and not r.s.disturbance)))"),
    planted("the larger period for the lcm", "neither of K_H and K_Phi divides the other",
            "np.arange(2 * s.K_S)", "np.arange(2 * s.K_S) if s.K_S == max(s.K_H, s.K_Phi) else np.arange(s.K_S // 2)"),
    planted("side lines of H reversed", "K_H ≥ 3", "steps = np.arange(s.K_H)", "steps = -np.arange(s.K_H)"),
    planted("(3.58) only for stationary noise", "K_Phi ≥ 2", CASE, "case_a = (2 * mu * K_Phi % M == 0) & (K_Phi == 1)"),
    planted("H* conjugated", "(conjugate=True)",
            *in_result("if self.conjugate: out['H_conj'] = out['H_conj'].conj()")),
    planted("the rank of real signals doubled", "the signals are real & there is an excitation",
            *in_result("out['Phi'] = out['Phi'] * (1 + (np.isrealobj(self.sum_y) and 'H' in out))")),
    planted("an absolute rank threshold", "excitation v is very small",
            "kept = values > self.floor", "kept = values > max(self.floor, 1e-18)"),
    planted("a floor under Phi", "response y is very small",
            *in_result("out['Phi'][:, 0] = np.maximum(out['Phi'][:, 0].real, 1e-20)")),
    planted("a merge that forgets the sum of y", "streams are merged & (disturbance=True)",
            MERGE, MERGE.replace("other.sum_y", "0")),
    planted("a reset that keeps the products", "a stream is reset",
            "self.mean = self.scatter = 0", "self.mean = 0; self.scatter = getattr(self, 'scatter', 0)"),
    planted("Psi negated", ALWAYS, *in_result("out['Psi'] = -out['Psi']")),
    planted("H in single precision", "there is an excitation", FIT, f"({FIT}).astype('c8')"),
    planted("an exception at odd M", "M is odd", *before(V_BREVE, "np.ones(M).reshape(2, -1)")),
    planted("the window design ignores A1", "A1 ≥ 1", *before("A0 = N - 1 - 2 * A1 - len(zeros)", "A1 = 0")),
    planted("the spacing ignored", "the spacing of the shifts ≥ 2", "s * spacing * M", "s * M", channels=True),
    planted("S for S − 1", "shifts ≥ 2", "(shifts - 1) * n)", "shifts * n)", channels=True),
    planted("cross spectra transposed", "outputs ≥ 2",
            "    own, case_a =", "    out['Phi'] = out['Phi'].swapaxes(1, 2)\n    own, case_a =", channels=True),
)
# fmt: on


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--fail-fast", action="store_true")
    parser.add_argument("--show", action="store_true")
    options = parser.parse_args()
    chosen = [fault for fault in FAULTS if not options.words or any(word in fault.name for word in options.words)]
    found = 0
    for fault in chosen:
        report = fault.report(fail_fast=options.fail_fast)
        found += fault.is_found_in(report)
        mark = "NOT CAUGHT" if report.conforming else "right" if fault.is_found_in(report) else "OTHER"
        runs = max((traced.runs for traced in report.traced), default=0)
        print(f"{fault.name:36}{mark:11}{runs:4} runs  {report.onset}", flush=True)
        if options.show:
            print(report, end="\n\n")
    print(f"{found} of {len(chosen)} conditions are found exactly")
    return int(found < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
