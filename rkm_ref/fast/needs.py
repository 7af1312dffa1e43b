"""The memory that a measurement takes, worked out before its first record."""

from rkm_ref.common.memory import check_memory
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.slabs import slab_size


def bytes_needed(layout: BinLayout, groups: int, records: int) -> int:
    """About the peak of an update with this many records or of `result()`. A test holds it against the measured one."""
    model = layout.model
    waveform = sum(layout.lengths) * layout.dtype.itemsize
    factor = 16 * layout.groups * layout.variables**2
    summary = 2 * waveform + factor
    spectra = 16 * layout.groups * layout.variables * min(records, slab_size(layout))
    update = spectra + 2 * summary + 2 * waveform

    elements = layout.inputs * model.K_H * (2 if model.conjugate else 1)
    spectrum_count = 2 if model.shifts == 1 else 8
    estimates = model.M * model.outputs * (elements + spectrum_count * model.outputs * model.K_Phi + 1)
    estimates += model.outputs * layout.lengths[-1]
    gains = 2 * 16 * model.M // model.K_H * model.K_Phi * elements**2
    result = 2 * 40 * estimates + gains + 5 * factor
    # An update replaces every group before the old ones are let go.
    return (2 * groups - 1) * summary + max(update, result + (summary if groups > 1 else 0))


def check_need(layout: BinLayout, groups: int, records: int = 1) -> None:
    """Refuse a measurement that would run out of memory later."""
    work = f"a measurement with M = {layout.model.M} and records of {layout.lengths[-1]} samples"
    remedy = "Use a smaller M or N, or a smaller model" + (", or fewer groups." if groups > 1 else ".")
    check_memory(bytes_needed(layout, groups, records), work, remedy)
