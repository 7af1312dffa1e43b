"""Other implementations under `rkm validate`: C, Octave, plain NumPy, SciPy and pyFRF.

    python -m validation.peers [--require-all]

One whose tool is missing is skipped with the reason, or fails under --require-all.
"""

import argparse
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rkm_ref.conformance import Report, templates, validate

ADAPTERS = Path(__file__).with_name("adapters")
TEMPLATES = Path(templates.__file__).parent
NEEDS = {"C": "gcc", "C, float": "gcc", "Octave": "octave-cli", "NumPy": "", "SciPy": "", "pyFRF": "pyFRF"}
NEEDS["channels"] = ""
TOO_SLOW_FOR_OCTAVE = ["M48000-*"]  # the template loops over the bins


def missing(peer: str) -> str:
    """Why the peer cannot run here, or ""."""
    tool = NEEDS[peer]
    found = not tool or (find_spec(tool) if tool == "pyFRF" else shutil.which(tool))
    return "" if found else f"{tool} is not installed"


def compiled(folder: Path, *flags: str) -> str:
    program = str(folder / "rkm_adapter")
    options = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", *flags]
    subprocess.run(["gcc", *options, "-o", program, TEMPLATES / "c" / "rkm_adapter.c", "-lm"], check=True)
    return program


def check(peer: str, scratch: Path, **options: Any) -> Report:
    options |= {"failure_dir": scratch, "experiment": False}
    if peer == "C":
        return validate(command=compiled(scratch), **options)
    if peer == "C, float":
        return validate(command=compiled(scratch, "-DSINGLE"), profile="float32", **options)
    if peer == "Octave":
        words = ["octave-cli", "--norc", "--path", str(TEMPLATES / "octave"), "--eval", "rkm_run('{dir}')"]
        return validate(command=shlex.join(words), strict=True, **{"skip": TOO_SLOW_FOR_OCTAVE} | options)
    if peer == "channels":
        return validate(TEMPLATES / "python" / "rkm_channels.py", **options)
    if peer == "NumPy":
        return validate(TEMPLATES / "python" / "rkm_adapter.py", strict=True, **options)
    return validate(ADAPTERS / {"SciPy": "scipy_signal.py", "pyFRF": "pyfrf_h1.py"}[peer], **options)


def fewest_digits(report: Report, cases: str) -> str:
    """Over the default cases of this tier, or the one of this name."""
    chosen = [j for j in report.judgements if cases in (j.case.tier, j.case.name) and j.case.digits]
    digits = [score.digits for j in chosen for score in j.scores.values()]
    return f"{int(10 * min(digits)) / 10:.1f}" if digits else "-"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--require-all", action="store_true")
    require_all, failed = parser.parse_args().require_all, False
    print(f"{'peer':10}{'cases':>7}{'fuzzed':>8}{'core':>7}{'large':>7}{'200 dB':>8}{'tolerance used':>16}  verdict")
    for peer in NEEDS:
        if reason := missing(peer):
            print(f"{peer:10}  skipped: {reason}")
            failed |= require_all
            continue
        with tempfile.TemporaryDirectory() as scratch:
            report = check(peer, Path(scratch), fuzz=28, seed=1)
        run = [j.case for j in report.judgements if j.scores and j.case.kind != "echo"]
        fuzzed = sum(not case.digits for case in run)
        deep = "noise-200dB" if peer.startswith("C") else "noise-200dB-real"
        digits = [fewest_digits(report, cases) for cases in ("core", "large", deep)]
        used = max(score.used for j in report.judgements if j.case.kind != "echo" for score in j.scores.values())
        print(f"{peer:10}{len(run) - fuzzed:7}{fuzzed:8}{digits[0]:>7}{digits[1]:>7}{digits[2]:>8}{used:16.3f}", end="")
        print(f"  {'conforming' if report.conforming else report}", flush=True)
        failed |= not report.conforming
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
