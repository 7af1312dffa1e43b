"""The coverage of both kinds of confidence region: ``python -m validation.regions``."""
