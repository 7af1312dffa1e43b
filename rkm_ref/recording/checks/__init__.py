"""The examination of a recording, with one file per question. `examination` asks them in turn.

- Is the excitation usable? `excitation`, with `periods` and `noise`.
- Would another cut fit better? `timing`.
- Are the records alike? `records`.
- Would a near model fit far better? `model`.

`clipping` and `settling` look at the samples themselves, which `watches` shows them while the accumulator is fed.
"""
