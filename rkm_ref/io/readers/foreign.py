"""Formats that we know and do not read. Taken for text or for bare samples, their headers would become samples."""

import re
import zipfile

from rkm_ref.io.readers.packed import zip_members
from rkm_ref.io.readers.signals import File

EXPORT = "Export the samples as CSV, NPY, MAT, HDF5 or WAV."
UNPACK = "Unpack it first."
CONVERT = "Convert it to WAV or FLAC."
SHEET = "Save the sheet as CSV."

# How the file starts, what it is, and what to do. A short signature comes with the suffix that it needs.
FORMATS: list[tuple[bytes, str, str, str]] = [
    (rb"PAR1", "", "a Parquet file", EXPORT),
    (rb"ARROW1|FEA1", "", "an Arrow or Feather file", EXPORT),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "", "an Excel workbook or another Office file", SHEET),
    (rb"SQLite format 3", "", "an SQLite database", EXPORT),
    (rb"CDF[\x01\x02\x05]", "", "a classic netCDF file", "Convert it to netCDF-4 with: nccopy -k nc4"),
    (rb"\x0e\x03\x13\x01", "", "an HDF4 file", "Convert it with h4toh5."),
    (rb"SIMPLE  = ", "", "a FITS file", EXPORT),
    (rb"MDF     |UnFinMF ", "", "an ASAM MDF file", EXPORT),
    (rb"0       .{160}\d\d\.\d\d\.\d{4}\.\d\d\.\d\d|\xffBIOSEMI", "", "an EDF or BDF recording", EXPORT),
    (rb"TDSh", "", "the index of a TDMS file", "Name the .tdms file itself."),
    (rb"\|CF,\d", "", "an imc FAMOS file", EXPORT),
    (rb"BLUE(IEEE|EEEI)", "", "a Midas BLUE file", EXPORT),
    (rb".{0,40}WAVEDESC", "", "a LeCroy waveform", EXPORT),
    (rb"..:WFM#|:WFMP(RE)?:|:WFMO(UTPRE)?:", "", "a Tektronix waveform", EXPORT),
    (rb"(AG|RG)(10|0[13])", ".bin", "a Keysight or Rigol waveform", EXPORT),
    (rb".*\0", ".dxd .dxz .d7d .ibw .wdf", "in an instrument's own format", EXPORT),
    (rb"Octave-1-", "", "in Octave's binary format", "In Octave, write it with: save -v7 FILE"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "", "an R data file", EXPORT),
    (rb"\x80[\x04\x05]\x95.{4}\0{4}", "", "a Python pickle", EXPORT),
    (rb"\x80[\x02-\x05]", ".pkl .pickle .p .pt .joblib", "a Python pickle", EXPORT),
    (rb"\x28\xb5\x2f\xfd", "", "compressed with Zstandard", UNPACK),
    (rb"\x04\x22\x4d\x18", "", "compressed with LZ4", UNPACK),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "", "a 7-Zip or RAR archive", UNPACK),
    (rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ\0", "", "compressed twice", UNPACK),
    (rb"....ftyp|\x1a\x45\xdf\xa3|RIFF....AVI |\x30\x26\xb2\x75", "", "an MP4, Matroska, AVI or WMA file", CONVERT),
    (rb"wvpk|MAC .\x0f|DSD \x1c|FRM8", "", "WavPack, Monkey's Audio or DSD", CONVERT),
    (rb"\x89PNG|\xff\xd8\xff.{3}(JFIF|Exif)|GIF8[79]a|%PDF-", "", "a picture or a PDF document", EXPORT),
]
# What a zip archive is, by the end of a member's name.
ARCHIVES = {
    ".sigmf-meta": ("a zipped SigMF archive", UNPACK),
    "workbook.xml": ("an Excel workbook", SHEET),
    "workbook.bin": ("an Excel workbook", SHEET),
    "content.xml": ("an OpenDocument workbook", SHEET),
    "data.pkl": ("a PyTorch file", EXPORT),
    "": ("a zip archive of several files or of another archive", UNPACK),
}


def _kind(file: File, head: bytes) -> tuple[str, str] | None:
    if head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(file.stored):
        with file.read_as("a zip archive"), zipfile.ZipFile(file.stored) as archive:
            names = zip_members(archive) or [""]
        if not any(name.endswith(".npy") for name in names):
            return next(kind for end, kind in ARCHIVES.items() if any(name.endswith(end) for name in names))
    is_text = not re.search(rb"[\0-\x08\x0e-\x1f]", head)  # then a signature such as PAR1 is the name of a column
    for start, suffixes, name, advice in FORMATS:
        found = re.match(start, head, re.DOTALL)
        if found and not (is_text and found[0].isalnum()) and (not suffixes or file.suffix in suffixes.split()):
            return name, advice
    return None


def refuse_foreign(file: File, head: bytes) -> None:
    if kind := _kind(file, head):
        raise ValueError(f"{file.path} is {kind[0]}, which cannot be read. {kind[1]}")
