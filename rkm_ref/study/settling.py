"""Freeing a pilot measurement of the faults that it would share with the trials."""

from dataclasses import replace

import numpy as np

from rkm_ref.study import records
from rkm_ref.study.experiment import Experiment

# A callable system is given up to this many periods, or this many samples if that is more, to settle in.
LONGEST_PERIODS, LONGEST_SAMPLES = 64, 2**14
SETTLED = 1e-9  # the share of the response that a transient may keep
RANDOM_PERIODS = 16  # for a system with noise of its own, in which a transient can hide


def faultless(experiment: Experiment, F: int, seed: np.random.SeedSequence) -> tuple[Experiment, str]:
    """The experiment for a pilot, settled and with a clean input, and a remark on it for the table's heading."""
    clean = replace(experiment, input_noise=None)
    if not callable(experiment.system):
        return replace(clean, settle=None), ""
    given = experiment.model.M if experiment.settle is None else experiment.settle
    try:
        settle = _settling_time(clean, given, experiment.model.record_length(F), seed)
    except Exception:  # the callable has worked on the records themselves, so it is bound to their length
        return clean, " The system refuses a longer run-in, so the pilot would share a transient."
    if settle is None:
        return clean, " The system's response does not settle, so the pilot would share a transient."
    return replace(clean, settle=settle), f" The pilot settled for {settle} samples." if settle > given else ""


def _settling_time(experiment: Experiment, given: int, F: int, seed: np.random.SeedSequence) -> int | None:
    """A run-in after which more of it changes nothing. It grows by whole periods, which keeps a system's phase."""
    M = experiment.model.M
    v = records.source(experiment, "excitation", np.random.default_rng(seed), 2, M)

    def response(periods: int) -> np.ndarray:
        return records.response(replace(experiment, settle=given + periods * M), v, F)

    longest = max(LONGEST_PERIODS, LONGEST_SAMPLES // M)
    settled = response(longest)
    scatter = np.linalg.norm(response(longest) - settled)
    tolerance = max(SETTLED * np.linalg.norm(settled), 2 * scatter)
    periods = RANDOM_PERIODS if scatter else 0
    while periods < longest:
        if np.linalg.norm(response(periods) - settled) <= tolerance:
            return given + periods * M
        periods = max(1, 2 * periods)
    return None
