"""The pages of docs/derivations/, on which every displayed formula is proved.

``python -m derivations.pages`` proves each step and typesets it, and the tests check both. A step is a comment, and the
formula that follows it is written from that comment::

    <!-- setting residual_of_one_bin -->
    <!-- step
    trace(V_perp) == trace(one_perp) - K == L - 1 - K
    -->

Each line is a chain of expressions that are proved equal, or ``name := expression``, which defines a name for the steps
below. The notation is that of `derivations.formulas`, with `norm`, `Re` and `Im` besides. An indented line continues
the one above, in a new row of the display if it starts with ``==``.

A *setting*, a function in `settings`, holds until the next. It gives the names their meaning: free symbols of unknown
size for the data, and for each estimate what the reference makes of them. ``<!-- derives 3.28 -->`` makes the ledger
and ``rkm explain`` point to the section.
"""
