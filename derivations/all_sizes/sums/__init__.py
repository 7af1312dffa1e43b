"""Sums and arrays of symbolic length, on which the reference's functions run unchanged. A proof holds for all sizes::

    M = size("M", 3, 4)                         # any M; 3 and 4 serve the checks by plain evaluation
    v = array("v", M)
    V = table(lambda mu: run(spectra.spectrum, v, mu, roots(M)), M)
    same(V @ V.conjugate(), v @ v.conjugate() * M, "Parseval's theorem")

`same` accepts a claim only by the exact rules of `decision`. Its second opinion is plain evaluation at two sets of
small sizes. A claim that the rules do not show fails if that evaluation refutes it, and is otherwise `Undecided`. What
cannot be done for all sizes at once, such as a branch on an index or a sum that may not end, raises `OutsideDomain`.

A size that others divide is a product, M = K·m. Sizes with small names are such helpers, and appear in no statement.
"""

from typing import Any

from derivations.all_sizes.sums import indices
from derivations.all_sizes.sums.arrays import Table, along, concatenate, table
from derivations.all_sizes.sums.decision import vanishes
from derivations.all_sizes.sums.examples import EXAMPLES, agree, written_out
from derivations.all_sizes.sums.expectation import Law, array, as_array, periodic, sequence
from derivations.all_sizes.sums.indices import OutsideDomain, Polynomial, between, index
from derivations.all_sizes.sums.running import identity, roots, run
from derivations.all_sizes.sums.values import as_sum, circle_mean, frequency, if_multiple, if_zero, total, turn
from derivations.claims import Contradicted, Undecided, claim, doubted
from derivations.scope import symbolic, unwatched

__all__ = [
    "Law",
    "OutsideDomain",
    "Table",
    "along",
    "array",
    "as_array",
    "as_sum",
    "between",
    "circle_mean",
    "concatenate",
    "frequency",
    "identity",
    "if_multiple",
    "if_zero",
    "index",
    "multiple",
    "periodic",
    "roots",
    "run",
    "same",
    "sequence",
    "size",
    "table",
    "total",
    "turn",
    "written_out",
]


def size(name: str, first: int, second: int) -> Polynomial:
    """Any whole number from 1, with two examples."""
    if name[0].isupper():
        symbolic(name)
    return indices.size(name, first, second)


def multiple(name: str, divisor: Polynomial, first: int, second: int) -> Polynomial:
    """Any multiple of a size, with two examples of the quotient."""
    symbolic(name)
    return divisor * indices.size(name.lower(), first, second)


def same(left: Any, right: Any, what: str) -> None:
    """Claim that two formal numbers or arrays are equal for all sizes. One side may be a number for all elements."""
    if isinstance(left, Table) and isinstance(right, Table):
        alike = len(left.shape) == len(right.shape) and all(map(Polynomial.equals, left.shape, right.shape))
        claim(alike, f"{what}: the shapes are {left.shape} and {right.shape}")
    with unwatched():
        shape = next((x.shape for x in (left, right) if isinstance(x, Table)), ())
        place = tuple(index("i", count) for count in shape)
        a, b = (as_sum(x[place] if isinstance(x, Table) else x) for x in (left, right))
        free = {x for term in (a - b).terms for x in term.variables if x.kind != "size" and x not in term.bound}
        axes = sorted(free, key=lambda x: x.serial)
        shown = vanishes(a - b)
        examples = EXAMPLES if doubted.get() or not shown else ()
        refuted = not all(agree(example.array(a, axes), example.array(b, axes)) for example in examples)
    if shown and refuted:
        raise Contradicted(f"{what}: the rules accept a claim that plain evaluation refutes")
    if not shown and not refuted:
        raise Undecided(f"{what}: it holds at the examples, but the rules cannot show it for all sizes")
    claim(shown, what)
