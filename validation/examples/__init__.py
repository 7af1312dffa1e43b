"""The two simulated examples of chapter 9, beside the printed figures: ``python -m validation.examples``."""
