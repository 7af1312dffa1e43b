"""What the estimator itself never runs: true values, moments and special cases, for proofs and studies."""
