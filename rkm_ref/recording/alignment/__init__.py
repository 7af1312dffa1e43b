"""Finding the records: where they start in the excitation, and with what delay and drift they come in the response.

`starts` looks at the excitation alone. `matching` finds each record in the response to a sample, `tracking` to a
fraction of one, and `search` runs the two in turn. `choice` decides which of the steps that they found are taken.
"""
