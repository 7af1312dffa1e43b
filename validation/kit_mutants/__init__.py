"""Mechanical mutants of the NumPy and the C template, put to the default cases of `rkm validate`."""
