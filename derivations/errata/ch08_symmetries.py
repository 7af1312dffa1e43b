"""A misprint in the use of chapter 8's symmetries."""

from derivations import claim, erratum


@erratum(
    "text after (3.33) and after (8.9)",
    labels=["3.33", "8.9"],
    printed="V⊥ is needed only for μ = 0 … (M − K_S)/(2·K_S)",
    right="μ = 0 … M/(2·K_S)",
    changes_a_number=True,
)
def bins_that_stand_for_all(printed):
    """When M/K_S is even, the printed range stops half a bin short of the self-mirrored bin M/(2·K_S), which follows
    from no other. The check shifts and mirrors the range and looks for all M bins."""
    for M, K_S in ((9, 3), (8, 1), (12, 3)):
        last = (M - K_S * printed) // (2 * K_S)
        reached = {(sign * mu + i * M // K_S) % M for mu in range(last + 1) for sign in (1, -1) for i in range(K_S)}
        claim(len(reached) == M)
