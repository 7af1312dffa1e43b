"""The machinery that checks the proofs.

`harness` declares and runs them, `twins` plants errors in them, and `scope` checks the sizes that they claim.
`equality.equal` hands each identity to the algebra that models it: `matrices`, `sums`, `trigonometry` or `rational`.
"""
