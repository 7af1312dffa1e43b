"""One trial: examine a scene, follow the advice, and compare H with the truth."""

from typing import NamedTuple

import numpy as np

from validation.recordings.scenes import run


class Outcome(NamedTuple):
    """`mended` is None where only a new recording helps."""

    named: bool
    mended: bool | None
    said: list[str]


def alarms(scene):
    """All that is said against a scene."""
    try:
        recording, measurement = run(scene)
    except ValueError as error:
        return [f"error: {error}"]
    moved = recording.describe()["Alignment"] if recording.delays.any() or recording.drift or recording.start else []
    return [f"{finding.kind}: {finding}" for finding in measurement.findings] + moved


def outcome(scene):
    truth, said, mend = scene.truth, [], {}
    try:
        recording, measurement = run(scene)
        findings = measurement.findings
        named = any(_describes(finding, truth) for finding in findings)
    except ValueError as error:
        mend, findings, said = truth.get("mend") or {}, (), [str(error)]
        named = truth["kind"] == "error" and all(f"-{name}" in str(error) for name in mend)
        if not named:
            return Outcome(False, False, said)
    said += map(str, findings)
    if truth.get("mend", {}) is None:
        return Outcome(named, None, said)
    try:
        for _ in range(3):  # as a user would, for as long as there is new advice
            for finding in findings:
                mend = mend | finding.mend
            recording, measurement = run(scene, **mend)
            findings = measurement.findings
            said += [f"then {finding}" for finding in findings]
            if not findings:
                break
    except ValueError as error:
        return Outcome(named, False, [*said, f"then {error}"])
    faults = _faults(scene, recording, measurement.result)
    return Outcome(named, not findings and not faults, said + faults)


def _describes(finding, truth):
    if finding.kind != truth["kind"] or ("record" in truth and truth["record"] not in finding.records):
        return False
    if truth.get("words", "") not in finding.message:
        return False
    return "size" not in truth or abs(finding.size - truth["size"]) < (
        0.1 * abs(truth["size"]) if truth["kind"] == "drift" else 0.05
    )


def _faults(scene, recording, result):
    """H has to agree with the truth within error bars that are as small as the simulated noise allows."""
    known = np.isfinite(result.H.var[:, 0])
    excited = np.isin(np.arange(scene.M), scene.bins)
    excited |= np.roll(excited[::-1], 1) & result.real
    faults = []
    if (known & ~excited).any() or known.sum() < 0.95 * excited.sum():
        faults.append(f"H is determined in {known.sum()} bins, but {excited.sum()} are excited")
    known &= excited
    H = scene.H(scene.truth.get("delay", 0) - recording.delays[0])
    # The median of the squared error over its variance is 0.7. An estimated timing adds an error of its own, which
    # all bins share, so this allows for three standard deviations of that.
    error = np.median(abs(result.H.value[known, 0] - H[known]) ** 2 / result.H.var[known, 0])
    if error > 3 and scene.truth.get("H", True):
        faults.append(f"the squared error of H is {error:.3g} times its variance")
    noise = np.median(result.Phi.value[known, 0].real) / scene.sigma**2
    if noise > 1.5 and not recording.plan.cut.averaged:  # a measured excitation's noise counts too
        faults.append(f"the noise is {noise:.3g} times too large")
    return faults
