"""Proofs that hold for every M, K_H, K_Φ, N and L at once. `sums` has the formal sums on which most of them run."""
