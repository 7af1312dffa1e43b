"""Files: reading signals and recordings, and writing excitations and windows.

A signal is named as ``FILE`` or ``FILE:NAME``, where NAME picks a variable, a column or a channel.
"""

from typing import TYPE_CHECKING

from rkm_ref.io.readers.formats import read_signal

__all__ = [
    "Finding",
    "Measurement",
    "Plant",
    "Recording",
    "accumulate_files",
    "measure",
    "open_recording",
    "read_signal",
]

if TYPE_CHECKING:
    from rkm_ref.recording import Finding, Measurement, Plant, Recording, accumulate_files, measure, open_recording
else:

    def __getattr__(name: str) -> object:
        """The names of recordings load on first use, since that package imports the readers from this one."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import rkm_ref.recording

        return getattr(rkm_ref.recording, name)


def __dir__() -> list[str]:
    return sorted(__all__)
