"""Evidence for several channels, a reference signal and shifted windows. See docs/evidence/channels.md."""
