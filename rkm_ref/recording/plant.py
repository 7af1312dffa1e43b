"""A plant that is measured against a reference: its responses, the file and the picture."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from rkm_ref.analysis import group_delay
from rkm_ref.common.storage import StrPath
from rkm_ref.model import Model
from rkm_ref.result import Estimate, Result
from rkm_ref.result.channels import channel_number
from rkm_ref.result.ratio import ratio_as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_plant(model: Model) -> None:
    """Refuse a model in which the plant is no ratio."""
    if model.conjugate or model.K_H > 1:
        raise ValueError(
            "--reference gives the plant as a ratio of two responses, which it is only if it has no H* and does not "
            "vary in time. Leave out --conjugate and --K-H, or --reference."
        )


@dataclass(frozen=True, eq=False)
class Plant:
    """The way from a measured input to the outputs, without the bias of the input's noise or of feedback.

    Attributes
    ----------
    result
        The responses to the reference: first those of the plant's outputs, and last that of its input. If it
        is robust, so are all error bars of the plant.
    """

    result: Result

    @property
    def outputs(self) -> int:
        """The number of the plant's outputs."""
        return self.result.model.outputs - 1

    def response(self, output: int = 0) -> Estimate:
        """The plant's frequency response.

        Parameters
        ----------
        output
            Which output, counting from 0.

        Returns
        -------
        Estimate
            (M, 1), as from `Result.ratio`. Its region is Fieller's, and unbounded where the input is too weak.
        """
        return self.result.ratio(channel_number("output", output, self.outputs), -1)

    def impulse_response(self, output: int = 0) -> Estimate:
        """The plant's impulse response, with error bars to first order.

        Parameters
        ----------
        output
            Which output, counting from 0.

        Returns
        -------
        Estimate
            (M, 1), as from `Result.impulse_response`. If the 95 % region of the response is unbounded in any bin, every
            tap has the variance inf.
        """
        check_plant(self.result.model)
        output = channel_number("output", output, self.outputs)
        return self.result.derived(lambda result: ratio_as_path(result, output, -1).impulse_response())

    def group_delay(self, output: int = 0, aperture: int = 1) -> tuple[np.ndarray, Estimate]:
        """The plant's group delay, in seconds if the sample rate is known and else in samples.

        Parameters
        ----------
        output, aperture
            As for `analysis.group_delay`.

        Returns
        -------
        frequencies : numpy.ndarray
            (M,) the middle of each aperture.
        delay : Estimate
            (M,). Its variance is inf where the plant's response is undetermined or unbounded.
        """
        output = channel_number("output", output, self.outputs)
        return group_delay(self.result, aperture=aperture, output=output, over=-1)

    def save(self, path: StrPath, level: float = 0.95) -> None:
        """Write `result` as `Result.save` does, and with it the plant in arrays whose names begin with "plant".

        Parameters
        ----------
        path
            As for `Result.save`.
        level
            The confidence level of the region, which is saved as "plant_centre" and "plant_radius". Where the radius is
            infinite, the region is all that lies further from the centre than "plant_hole".
        """
        each = [_arrays(self.response(output), level) for output in range(self.outputs)]
        plant = {name: np.hstack([arrays[name] for arrays in each]) for name in each[0]}
        plant = {name: array[:, 0] if self.outputs == 1 else array for name, array in plant.items()}
        plant["plant_level"] = np.full(self.result.model.M, float(level))
        _WithPlant(**{part.name: getattr(self.result, part.name) for part in fields(Result)}, plant=plant).save(path)

    def plot(self, path: StrPath | None = None, *, level: float = 0.95, log_frequency: bool = False) -> "Figure":
        """Draw the magnitude and the phase, with a curve for each output.

        Parameters
        ----------
        path, level, log_frequency
            As for `Result.plot`, whose argument `ratio` offers more.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.
        """
        figure = None
        for output in range(self.outputs):
            figure = self.result.plot(
                path if output in (0, self.outputs - 1) else None,  # without a path, the first would open a window
                ax=figure,
                label=f"output {output + 1}" if self.outputs > 1 else None,
                level=level,
                log_frequency=log_frequency,
                ratio=(output, -1),
            )
        assert figure is not None
        return figure


def _arrays(response: Estimate, level: float) -> dict[str, np.ndarray]:
    region = response.region(level)
    assert region.hole is not None
    return {
        "plant": response.value,
        "plant_var": response.var,
        "plant_cov": response.cov,
        "plant_centre": np.where(np.isinf(region.A1), region.hole.centre, region.centre),
        "plant_radius": abs(region.A1),
        "plant_hole": abs(region.hole.A1),
    }


@dataclass(frozen=True, eq=False, repr=False)
class _WithPlant(Result):
    """A result with further arrays over the bins, which every format then writes."""

    plant: dict[str, np.ndarray] = field(default_factory=dict)

    def flat(self) -> dict[str, np.ndarray]:
        return self.plant | super().flat()
