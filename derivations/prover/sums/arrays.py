"""Arrays of symbolic shape, given by one element at free indices. They index and multiply as NumPy's do."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from derivations.prover.claims import OutsideDomain
from derivations.prover.sums.indices import Polynomial, Residue, Variable, counter, polynomial
from derivations.prover.sums.values import Sum, as_sum, if_multiple, if_zero, total

Element = Sum | Polynomial | Residue


def _elementwise(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[[Any, Any], Any]:
    return lambda a, b: broadcast(operation, b, a) if reflected else broadcast(operation, a, b)


class Table:
    """An array whose element at the indices `axes` is `element`. Make one with `table`."""

    __array_ufunc__ = None
    dtype = object

    def __init__(self, axes: tuple[Variable, ...], element: Element) -> None:
        self.axes, self.element = axes, element
        self.shape = tuple(axis.count for axis in axes)

    __add__, __radd__ = _elementwise(operator.add), _elementwise(operator.add, reflected=True)
    __sub__, __rsub__ = _elementwise(operator.sub), _elementwise(operator.sub, reflected=True)
    __mul__, __rmul__ = _elementwise(operator.mul), _elementwise(operator.mul, reflected=True)
    __truediv__, __mod__, __pow__ = (_elementwise(x) for x in (operator.truediv, operator.mod, operator.pow))

    def __neg__(self) -> "Table":
        return self * -1

    def __eq__(self, other: object) -> Any:
        """Only `residues == 0`, which gives 1 or 0."""
        residue = self.element
        if not (isinstance(residue, Residue) and residue.reduced and isinstance(other, int) and other == 0):
            raise OutsideDomain("of formal arrays, only residues can be compared, and only with 0")
        return Table(self.axes, if_multiple(residue.value, residue.modulus))

    def __bool__(self) -> bool:
        raise OutsideDomain("the code branches on a formal array")

    def __iter__(self) -> Any:
        raise OutsideDomain("a formal array cannot be unpacked")

    def astype(self, kind: type) -> "Table":
        terms = as_sum(self.element).terms
        if kind is not int or any(x.factors or x.phase.terms or not x.weight.is_Integer for x in terms):
            raise OutsideDomain("only whole numbers can be converted, and only to int")
        return self

    def conjugate(self) -> "Table":
        return Table(self.axes, as_sum(self.element).conjugate())

    @property
    def T(self) -> "Table":
        return Table(self.axes[::-1], self.element)

    def sum(self, axis: int | None = None) -> Any:
        summed = self.axes if axis is None else (self.axes[axis],)
        element = as_sum(self.element)
        for variable in summed:
            element = element.over(variable)
        return _array(tuple(x for x in self.axes if x not in summed), element)

    def __matmul__(self, other: "Table") -> Any:
        if len(other.shape) > 2:
            raise OutsideDomain("the right factor must be a vector or a matrix")
        _require_same(self.shape[-1], other.shape[0])
        split = len(self.shape) - 1

        def element(*indices: Polynomial) -> Sum:
            return total(lambda i: self[(*indices[:split], i)] * other[(i, *indices[split:])], self.shape[-1])

        return table(element, *self.shape[:-1], *other.shape[1:])

    def __getitem__(self, key: Any) -> Any:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) > len(self.axes):
            raise IndexError(f"{len(keys)} indices for {len(self.axes)} axes")
        if any(isinstance(x, Table) for x in keys):
            if len(keys) == len(self.axes) == 2 and _is_everything(keys[0]):
                return table(lambda i: self[i, keys[1]], self.shape[0])
            if any(isinstance(x, slice) for x in keys):
                raise OutsideDomain("but for [:, indices], slices and arrays of indices cannot be mixed")
            return broadcast(lambda *indices: self[indices], *keys)
        element, kept = self.element, []
        for axis, index in zip(self.axes, keys, strict=False):
            if isinstance(index, slice):
                new, element = _every(element, axis, index)
                kept.append(new)
            else:
                element = _at(element, axis, index)
        return _array((*kept, *self.axes[len(keys) :]), element)


def _array(axes: tuple[Variable, ...], element: Element) -> Any:
    return Table(axes, element) if axes else element


def _is_everything(key: Any) -> bool:
    return isinstance(key, slice) and all(x is None for x in (key.start, key.stop, key.step))


def _require_same(a: Polynomial, b: Polynomial) -> None:
    if not a.equals(b):
        raise OutsideDomain(f"the lengths {a} and {b} differ")


def _at(element: Element, axis: Variable, index: Any) -> Element:
    """The element at an index that is certain to be valid. A negative one counts from the end."""
    count = axis.count
    if isinstance(index, Residue):
        _require_same(index.modulus, count)
        value, valid = index.value, index.reduced
    else:
        value = polynomial(index)
        valid = value.is_whole and value.lies_within(-count, count - 1)
    if not valid:
        raise OutsideDomain(f"the index {value} may lie outside an axis of length {count}")
    if value.is_at_least(0) and (count - 1).is_at_least(value):
        return element.substitute({axis: value})
    element = as_sum(element)
    if all(term.repeats(axis, count) for term in element.terms):
        return element.substitute({axis: value})
    return total(lambda i: element.substitute({axis: i}) * if_multiple(i - value, count), count)


def _every(element: Element, axis: Variable, part: slice) -> tuple[Variable, Element]:
    """[start::step] for a start below a step that divides the length."""
    start, step = (0 if part.start is None else part.start), (1 if part.step is None else part.step)
    if part.stop is not None:
        raise OutsideDomain("a slice must run to the end")
    new, first = counter(axis.count / step), counter(step)
    if not isinstance(start, Residue) and not polynomial(start).is_at_least(0):
        raise OutsideDomain(f"the start {start} of a slice may be negative")
    return new, _at(element.substitute({axis: first.value + new.value * step}), first, start)


def along(variables: Sequence[Variable], value: Any) -> Any:
    """The array with one more axis in front for each of the counters on which a number or an array depends."""
    axes, element = (value.axes, value.element) if isinstance(value, Table) else ((), value)
    if not isinstance(element, Element):
        element = polynomial(element) if isinstance(element, int) else as_sum(element)
    new = {variable: variable.twin() for variable in (*variables, *axes)}  # an axis is never free anywhere
    return _array(tuple(new.values()), element.substitute({old: x.value for old, x in new.items()}))


def table(element: Callable[..., Any], *shape: Any) -> Any:
    """The array of element(i, j, …). If that is an array itself, its axes follow."""
    variables = [counter(count) for count in shape]
    return along(variables, element(*(x.value for x in variables)))


def broadcast(function: Callable[..., Any], *operands: Any) -> Any:
    """The function of numbers, element by element. The shapes must be alike at their ends."""
    shape = max((x.shape for x in operands if isinstance(x, Table)), key=len, default=())

    def pick(operand: Any, indices: tuple[Polynomial, ...]) -> Any:
        if not isinstance(operand, Table):
            return operand
        for own, common in zip(operand.shape[::-1], shape[::-1], strict=False):
            _require_same(own, common)
        return operand[indices[-len(operand.shape) :]]

    return table(lambda *indices: function(*(pick(x, indices) for x in operands)), *shape)


def concatenate(parts: Sequence[Table]) -> Table:
    """The arrays one after the other, along their first axis."""
    if len(parts) == 1:
        return parts[0]
    starts = [sum(part.shape[0] for part in parts[:i]) for i in range(len(parts) + 1)]

    def element(n: Polynomial) -> Any:
        def share(part: Table, start: Any) -> Any:
            return table(lambda i: part[i] * if_zero(n - start - i), part.shape[0]).sum(axis=0)

        return sum(share(part, start) for part, start in zip(parts, starts, strict=False))

    return table(element, starts[-1])
