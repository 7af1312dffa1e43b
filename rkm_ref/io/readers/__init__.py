"""Turning a file into samples, one module for each family of formats."""
