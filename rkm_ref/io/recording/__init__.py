"""Aligning a measurement's signals, cutting them into records, and examining them."""
