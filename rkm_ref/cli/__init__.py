"""The `rkm` command."""
