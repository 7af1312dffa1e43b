"""Looking at each channel of a recording while it is fed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rkm_ref.io.readers.signals import Signal
from rkm_ref.model import Model
from rkm_ref.recording.cutting import Cut, stacked
from rkm_ref.recording.diagnostics import ClipWatch, RepeatWatch, TransientWatch
from rkm_ref.recording.findings import Finding, format_records, numbers
from rkm_ref.recording.measured import NoiseWatch

FEWEST_RECORDS = 4
PIECES = 8  # of a block, so that its differences take little memory


class InputWatch:
    """What is gathered of one input while it is fed. Only a `thorough` watch looks for clipping and noise."""

    def __init__(self, cut: Cut, thorough: bool) -> None:
        assert cut.v is not None
        self.cut, self.label, self.thorough = cut, cut.v.label, thorough
        self.repeats, self.noise, self.clipping = RepeatWatch(cut.M), NoiseWatch(cut.M), ClipWatch()

    def read(self, part: Cut) -> np.ndarray:
        """Look at all kept samples of some records, and return their periods."""
        kept = replace(part, inputs=self.cut.inputs).kept_excitation()
        self.repeats.add(kept, part.records)
        if self.thorough:
            self.noise.add(kept)
            self.clipping.add(kept[:, : part.M] if self.repeats.exact else kept)
        return part.periods(kept)

    @property
    def exact(self) -> bool:
        """Whether the input is taken to be free of noise."""
        return self.repeats.exact or not (self.repeats.compared or self.cut.averaged)

    def not_repeating(self) -> Finding | None:
        cut, repeats = self.cut, self.repeats
        if not (repeats.broken if cut.averaged else repeats.differs):
            return None
        message = f"{self.label} {repeats.problem()}"
        if not repeats.broken:
            advice = "If it was measured and that is noise, use --measured. Otherwise check M, N and --settle."
            return Finding("not periodic", f"{message} {advice}")
        bad = repeats.gross > 0
        if not bad.any() or bad[:FEWEST_RECORDS].any() or repeats.error > 1.2 * repeats.power:
            return Finding("not periodic", f"{message} Check M, N, --settle and --start.")
        message += f" That begins in record {cut.records[bad][0] + 1}, as when both channels lose samples there."
        return Finding(
            "not periodic", message, {"records": format_records(cut.records[~bad])}, numbers(cut.records[bad])
        )


class OutputWatch:
    """What is gathered of one output while it is fed. Only a `thorough` watch looks for clipping and bursts."""

    def __init__(self, cut: Cut, thorough: bool) -> None:
        self.cut, self.thorough = cut, thorough
        self.transient, self.clipping = TransientWatch(cut.M), ClipWatch()
        self._changes: list[np.ndarray] = []
        self._seen = 0

    def read(self, part: Cut, v: np.ndarray | None) -> np.ndarray:
        """Look at the kept samples of some records, whose excitation is v, and return them."""
        part = replace(part, y=self.cut.y)
        recorded = y = part.kept_response()
        if v is not None:
            self.transient.add(v, y, self._seen)
        self._seen += part.L
        if not self.thorough:
            return y
        if part.drift:  # resampling hides a limit
            positions = np.round(part.positions) - part.start - part.records * part.length
            recorded = replace(part, drift=0.0, lead=0, delays=positions).kept_response()
        self.clipping.add(recorded)
        pieces = np.array_split(y, min(len(y), PIECES))
        self._changes += [_changes(piece, part.M) for piece in pieces]
        return y

    @property
    def changes(self) -> np.ndarray:
        """Per record, the power of a white noise that would change the response as much from period to period."""
        return np.concatenate(self._changes)

    def unsettled(self, model: Model) -> Finding | None:
        cut, problem = self.cut, self.transient.problem()
        if problem is None:
            return None
        if cut.F < 2 * cut.M:  # the records are the periods of one excitation
            return Finding("unsettled", f"{cut.y.label} {problem}", {"records": format_records(cut.records[1:])})
        # The records keep their length, so a period of the window goes to settling, or else one of its shifts does.
        N, rest = divmod(cut.F - model.record_length(0), cut.M)
        mend = {"settle": cut.E + cut.M, "N": N - 1}
        if N == 1 and model.spacing == 1:
            mend = {"settle": cut.E + cut.M, "shifts": model.shifts - 1}
        elif N == 1:
            mend = {"settle": cut.E + (model.shifts - 1) * cut.M, "spacing": model.spacing - 1}
        return Finding("unsettled", f"{cut.y.label} {problem}", {} if rest else mend)


def _changes(y: np.ndarray, M: int) -> np.ndarray:
    """Differences of neighbours weigh slow wander down, which would leave few degrees of freedom."""
    change = np.diff(y[:, M:] - y[:, :-M]).view(float)
    return np.einsum("rk,rk->r", change, change) / (4 * max(y.shape[1] - M - 1, 1))


class Watches:
    """A watch on each channel of a recording."""

    def __init__(self, cut: Cut, outputs: Sequence[Signal], thorough: bool) -> None:
        self.cut = cut
        self.inputs = [InputWatch(one, thorough) for one in cut.each_input()]
        self.outputs = [OutputWatch(replace(cut, y=y), thorough) for y in outputs]

    def read(self, part: Cut) -> tuple[np.ndarray | None, np.ndarray]:
        """Look at some records, and return them as the estimator takes them."""
        v = stacked([watch.read(part) for watch in self.inputs]) if self.inputs else None
        return v, stacked([watch.read(part, v) for watch in self.outputs])
