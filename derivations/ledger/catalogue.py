"""Which equations, tables and steps the monograph has."""

from string import ascii_lowercase

# Heading, then the prefix and the number of its equations.
_CHAPTERS = {
    "Chapter 1: introduction": ("1", 4),
    "Chapter 2: the system model": ("2", 57),
    "Chapter 3: the estimators and their variances": ("3", 62),
    "Chapter 4: impulse responses and correlation sequences": ("4", 5),
    "Chapter 5: spectral estimation": ("5", 18),
    "Chapter 6: real systems": ("6", 42),
    "Chapter 7: the procedure": ("step", 54),
    "Chapter 8: variants": ("8", 11),
    "Chapter 9: examples": ("9", 2),
    "Chapter 10: windows": ("10", 55),
    "Appendix": ("A", 67),
}
SECTIONS = {
    heading: [f"step {n}" if prefix == "step" else f"{prefix}.{n}" for n in range(1, count + 1)]
    for heading, (prefix, count) in _CHAPTERS.items()
} | {"Tables": ["Table 3.1", "Table 3.2", "Table 3.3", "Table A.1"]}

# The equations that have lettered parts, by the number of parts.
_LETTERED = {
    2: "2.1 2.2 2.8 2.10 2.11 2.12 2.13 2.20 3.29 3.30 3.33 3.34 3.36 3.37 3.44 3.45 3.47 3.48 3.52 3.53 3.59 3.62 "
    "4.1 4.2 4.3 5.6 5.7 5.8 5.10 5.11 5.12 5.13 6.29 6.31 6.33 6.35 A.56 A.57 A.58",
    3: "3.55",
    4: "3.35 3.54 3.56 3.58 3.60 3.61 6.30 A.40",
    10: "A.32",
}
PARTS = {label: ascii_lowercase[:count] for count, labels in _LETTERED.items() for label in labels.split()}


def split(tag: str) -> tuple[str, str]:
    """The row that a tag belongs to, and its letter or ""."""
    label, _, letter = tag.rpartition(".")
    return (label, letter) if letter in set(PARTS.get(label, "")) else (tag, "")
