"""Sums and arrays of symbolic length, on which the reference's functions run unchanged. A proof holds for all sizes::

    M = size("M", 3, 4)                         # any M; 3 and 4 serve the checks by plain evaluation
    v = array("v", M)
    V = table(lambda mu: run(spectra.spectrum, v, mu, roots(M)), M)
    equal(V @ V.conjugate(), v @ v.conjugate() * M, "Parseval's theorem")

`equal` accepts a claim only by the exact rules of `decision`. Its second opinion is plain evaluation at two sets of
small sizes. A claim that the rules do not show fails if that evaluation refutes it, and is otherwise `Undecided`. What
cannot be done for all sizes at once, such as a branch on an index or a sum that may not end, raises `OutsideDomain`.

A size that others divide is a product, M = K·m.
"""

from typing import Any

from derivations.prover.claims import Contradicted, doubted
from derivations.prover.sums.arrays import Table, along, concatenate, table
from derivations.prover.sums.decision import vanishes
from derivations.prover.sums.examples import EXAMPLES, agree, written_out
from derivations.prover.sums.expectation import Law, array, as_array, periodic, sequence
from derivations.prover.sums.indices import Exact, Polynomial, between, index, size
from derivations.prover.sums.running import identity, roots, run
from derivations.prover.sums.terms import SIZES
from derivations.prover.sums.values import Sum, as_sum, circle_mean, frequency, if_multiple, if_zero, total, turn

__all__ = [
    "Formal",
    "Law",
    "Table",
    "along",
    "array",
    "as_array",
    "as_sum",
    "between",
    "circle_mean",
    "concatenate",
    "decide",
    "free_names",
    "frequency",
    "identity",
    "if_multiple",
    "if_zero",
    "index",
    "multiple",
    "periodic",
    "roots",
    "run",
    "sequence",
    "size",
    "table",
    "total",
    "turn",
    "written_out",
]


Formal = Table | Sum | Polynomial


def multiple(name: str, divisor: Polynomial, first: int, second: int) -> Polynomial:
    """Any multiple of a size, with two examples of the quotient."""
    return divisor * size(f"{name}/", first, second)


def _elements(*sides: Any) -> list[Sum]:
    """Each side at the same free indices. A number stands for every element."""
    place = tuple(index("i", count) for count in next((x.shape for x in sides if isinstance(x, Table)), ()))
    return [as_sum(x[place] if isinstance(x, Table) else x) for x in sides]


def decide(left: Any, right: Any, what: str) -> bool | None:
    """Whether two formal numbers or arrays are equal for all sizes: True if the rules show it, False if they differ at
    the examples, and otherwise None."""
    if isinstance(left, Polynomial) and isinstance(right, Exact):
        return left.equals(right)
    shapes = [x.shape for x in (left, right) if isinstance(x, Table)]
    if len(shapes) == 2 and not (len(shapes[0]) == len(shapes[1]) and all(map(Polynomial.equals, *shapes))):
        return False
    a, b = _elements(left, right)
    free = {x for term in (a - b).terms for x in term.variables if x.kind != "size" and x not in term.bound}
    axes = sorted(free, key=lambda x: x.serial)
    shown = vanishes(a - b)
    examples = EXAMPLES if doubted.get() or not shown else ()
    refuted = not all(agree(example.array(a, axes), example.array(b, axes)) for example in examples)
    if shown and refuted:
        raise Contradicted(f"{what}: the rules accept a claim that plain evaluation refutes")
    return shown if shown or refuted else None


def free_names(*sides: Any) -> set[str]:
    """The names of the sizes on which formal numbers or arrays depend. A `multiple` counts under its own name."""
    variables = {x for side in sides if isinstance(side, Polynomial) for x in side.variables}
    counts = [count for side in sides if isinstance(side, Table) for count in side.shape]
    for element in _elements(*(side for side in sides if not isinstance(side, Polynomial))):
        for term in element.terms:
            variables |= {*term.variables, *term.bound, *(SIZES[x] for x in term.weight.free_symbols)}
            counts += [slot.count for factor in term.factors for slot in factor.unknown.slots]
    counts += [x.count for x in variables if x.bounds]
    variables.update(*(count.variables for count in counts))
    return {x.name.removesuffix("/") for x in variables if x.kind == "size"}
