"""Does an automatic step help? The options and the advice both ask here, so all advice has been tried."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rkm_ref.model import Model
from rkm_ref.recording.alignment.search import Alignment
from rkm_ref.recording.alignment.tracking import FEWEST_RECORDS
from rkm_ref.recording.chance import MATTERS, student_limit
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.regression import Regression
from rkm_ref.recording.spectra import Spectra

STEPS = ("each", "drift", "delay")  # a shift per record, resampling, and one delay for all
MORE_EVIDENCE = 0.03  # in heavy noise a better cut hardly lowers the noise, so this much more evidence matters too


def with_steps(given: Cut, found: Alignment, steps: Collection[str]) -> Cut:
    """The given cut with some of the steps that lead to the one that was found."""
    first = given.delays[found.good][0]
    delays = found.cut.delays - found.delay if "each" in steps else given.delays - first
    delay, lead = (found.delay, found.cut.lead) if "delay" in steps else (first, given.lead)
    return replace(given, delays=delays + delay, lead=lead, drift=(found.cut if "drift" in steps else given).drift)


class Trial:
    """Fits the same records under the given cut and under others."""

    def __init__(self, given: Cut, found: Alignment, window: np.ndarray | None = None) -> None:
        self.given, self.found, self.window = given, found, window
        self._records = found.good & found.cut.inside()
        self._fits: dict[frozenset[str], list[Regression]] = {}

    def fits(self, steps: Collection[str]) -> list[Regression]:
        """Each output's regression after these steps."""
        if (key := frozenset(steps)) not in self._fits:
            cut = with_steps(self.given, self.found, steps).take(self._records)
            self._fits[key] = [Regression(Spectra(one, self.found.model, self.window)) for one in cut.each_output()]
            cut.progress(cut.L)
        return self._fits[key]

    def helps(self, new: Collection[str], old: Collection[str]) -> bool:
        """Whether the new steps fit some output better than the old, and none worse."""
        if self._records.sum() < FEWEST_RECORDS + len(self.given.inputs) - (not self.found.model.disturbance):
            return False
        pairs = list(zip(self.fits(new), self.fits(old), strict=True))
        return any(fits_better(a, b) for a, b in pairs) and not any(fits_better(b, a) for a, b in pairs)

    def needed(self) -> set[str]:
        """The steps without each of which the records fit worse. Empty unless they also beat doing nothing."""
        given, found = self.given, self.found
        differs = {
            "each": np.ptp((found.cut.delays - given.delays)[found.good]) > 0,
            "drift": found.cut.drift != given.drift,
            "delay": (found.delay, found.cut.lead) != (given.delays[found.good][0], given.lead),
        }
        steps = {step for step in STEPS if differs[step]}
        for step in STEPS:
            if step in steps and not self.helps(steps, steps - {step}):
                steps.remove(step)
        return steps if steps and self.helps(steps, ()) else set()


def explained_in_place(cut: Cut) -> bool:
    """Whether doing nothing will do: the excitation or its conjugate explains an output where it is cut."""
    if cut.inside().sum() < FEWEST_RECORDS:
        return False
    model = Model(cut.M, conjugate=True, disturbance=False)
    fits = (Regression(Spectra(one, model)) for one in cut.take(cut.inside()).sample().each_output())
    return any(fit.explains(fit.reached) for fit in fits)


def fits_better(new: Regression, old: Regression) -> bool:
    """Whether the excitation explains the same records better: beyond chance, and by enough to matter."""
    bins = new.excited & old.excited & (new.dof > 0)
    after, before = new.evidence()[bins], old.evidence()[bins]
    gain = after - before
    if len(gain) < 2 or gain.mean() <= student_limit(len(gain) - 1) * gain.std(ddof=1) / np.sqrt(len(gain)):
        return False
    return bool(np.mean(gain / new.dof[bins]) > MATTERS or after.sum() > (1 + MORE_EVIDENCE) * before.sum())
