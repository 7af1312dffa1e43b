"""The outcome of a run, for people and for machines."""
