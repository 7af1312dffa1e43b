"""A mutation run: would the proofs notice a slip in a function of the reference? See docs/evidence/proofs.md."""
