"""What every part shares: input checks, bin arithmetic, storage, extras, tags and window parameters."""
