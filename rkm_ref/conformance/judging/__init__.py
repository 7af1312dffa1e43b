"""Comparing answers with the right ones, and naming the cause of a difference."""
