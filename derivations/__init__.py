'''Machine-checked derivations of the monograph's formulas, its errata, and the rows of the equation ledger.

``python -m derivations [FILTER ...]`` prints a line per proof and erratum and fails if one fails. A filter is a label
("3.28") or a part of a name ("ch02", "errata"). pytest runs each as a test. Every file below ``proofs/`` and
``errata/`` is found without being listed anywhere.

Labels are "3.28", "3.44.a", "A.32", "I-2.27" (Part 1), "Table 3.2" and "step 35". A label without a letter stands for
all parts of its equation, so write "3.44.a" if only that part is covered. A result that is not the monograph's has a
label such as "beyond:coherence"; the ledger lists and counts these apart.

Proofs: ``derivations/proofs/<chapter>/<subject>.py``
-----------------------------------------------------
A proof starts from definitions, calls the reference on exact or symbolic numbers, and states claims::

    @proof(
        "3.28",                     # what it proves
        for_all="L, K",             # the sizes that it claims
        steps=["3.26", "3.27"],     # intermediate equations: it runs their code, or an identity's text names them
        given="a regular Ĉ",        # assumptions, if there are any; never sizes
        twins=[plant(noise.projector, "one_perp - ", "one_perp + "), vary(lost=0)],
    )
    def projector_trace(lost=1):
        """V⊥ has trace L − 1 − K."""          # the first paragraph is shown in the ledger
        with AllSizes() as world:
            V_perp = noise.projector(world.samples("V", K), world.one_perp())
            equal(np.trace(V_perp), L - lost - K, "the trace")

`equal` claims an identity in any of the algebras, `differ` its opposite, and `claim` a condition that is already
decided. Each twin reruns the proof with one error and must end in a claim that a counterexample refutes: a claim that
cannot be decided, any other exception, or none, fails the proof. `plant` edits the source of the function that the
proof calls, and is the better kind. `vary` passes other keyword arguments to the proof. Do not cache, across calls,
anything that a planted function computes.

Each name in `for_all` must be a free symbol in an identity that the proof establishes. An equation that has no size
names its variables there. A proof is of one of four kinds:

- "particular numbers", if it calls `particular`, as it must where it takes one excitation or window for any;
- "fixed sizes", if it takes a size from `fixed` or `each`;
- "representative sizes", if `representative` argues that concrete sizes stand for all;
- "all sizes", if it does none of these. `inherent` gives a size that the equation itself sets.

A row has the weakest kind among its proofs. What only confirms a general claim at concrete sizes, or ties a typed
formula to the reference, goes into a `cross_check` block. A proof's models must reach both cases of (3.55).

Errata: ``derivations/errata/<topic>.py``
-----------------------------------------
The check runs twice. It must end in a failed claim for the printed form and pass for the right one. Unlike a proof it
may be numerical, with `close`::

    @erratum("(4.5)", labels=["4.5"], printed="k = 0…K_H−1", right="k = 0…K_Φ−1", changes_a_number=True)
    def range_of_k(printed):
        """Why, and what the check does. This is shown in docs/reference/errata.md."""
        equal(range_in_use(K_H if printed else K_Phi), ...)

`clarification` is for a passage that is no misprint, but leaves something unsaid. It takes `meant` for `right`, and its
check must fail for the other reading that the print allows.

Ledger rows: ``derivations/ledger/rows/<topic>.toml``
-----------------------------------------------------
One entry per equation (without letters), table and step, in a few words of our own::

    "3.28" = "The projector V⊥ that removes the mean and the excitation."
    "3.2" = { says = "The row vectors of samples.", notation = true }
    "4.4" = { says = "A bound on the variance.", open = "Only sketched in the monograph; nothing checks it." }

`notation` is for rows that only define or assume. Any other status is worked out, never declared: "proved" from a
proof's labels, "step" from its steps, "checked numerically" from ``@pytest.mark.equation("3.28")`` on a test, and
"open" if there is none of these. ``@equation("3.28")`` on code gives the place of the implementation. Tags take literal
strings. ``<!-- derives 3.28 -->`` under a heading in docs/derivations/ links the row to that section.

``python -m derivations.ledger`` writes the ledger and the errata page; ``--check`` only compares, and
``--status [PREFIX]`` only prints the rows' states. It runs every proof, which takes minutes; ``--rerun FILTER ...``
runs only new proofs and those named, and keeps what the ledger says of the others.
'''

import os

# sympy reads this once, on import. Its default of 1000 entries makes the proofs a fifth slower.
os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")

from derivations.prover.claims import ClaimFailed, claim, close
from derivations.prover.equality import differ, equal
from derivations.prover.harness import clarification, erratum, proof
from derivations.prover.scope import assumes, cross_check, each, fixed, inherent, particular, representative, symbols
from derivations.prover.twins import plant, vary

__all__ = [
    "ClaimFailed",
    "assumes",
    "claim",
    "clarification",
    "close",
    "cross_check",
    "differ",
    "each",
    "equal",
    "erratum",
    "fixed",
    "inherent",
    "particular",
    "plant",
    "proof",
    "representative",
    "symbols",
    "vary",
]
