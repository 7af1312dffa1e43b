"""Mutants of the streaming path, against the property tests alone."""
