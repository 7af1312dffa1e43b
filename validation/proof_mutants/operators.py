"""The tagged functions of the reference, and every small mechanical change to each."""

import ast
import copy
import inspect
import pkgutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from types import FunctionType

import rkm_ref.reference
from derivations.prover.twins import recompiled

# Ball arithmetic is no literal form of an equation. Its tests compare it with the literal route.
LEFT_OUT = "rkm_ref.reference.enclosed"

OPPOSITES: dict[type, type] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Lt: ast.GtE,
    ast.GtE: ast.Lt,
    ast.Gt: ast.LtE,
    ast.LtE: ast.Gt,
}
DROPPED_CALLS = ("conj", "mirrored")


@dataclass(frozen=True)
class Mutant:
    """A function with one expression changed."""

    function: FunctionType
    change: str
    position: int  # of the old expression, in a walk through the function
    replacement: ast.AST

    def install(self) -> None:
        """Make every caller run the changed function, for the rest of this process."""
        module, definition = _parse(self.function)
        old = list(_expressions(definition))[self.position]
        edited = _Replace(old, self.replacement).visit(module)
        self.function.__code__ = recompiled(self.function, ast.fix_missing_locations(edited))


@dataclass
class _Replace(ast.NodeTransformer):
    old: ast.AST
    new: ast.AST

    def visit(self, node: ast.AST) -> ast.AST:
        return ast.copy_location(self.new, node) if node is self.old else self.generic_visit(node)


def name_of(function: FunctionType) -> str:
    return f"{function.__module__.removeprefix('rkm_ref.').removeprefix('reference.')}.{function.__qualname__}"


def tagged_functions() -> dict[FunctionType, tuple[str, ...]]:
    """The functions and methods of the reference and of `Model` that carry an equation's tag, with their labels."""
    names = [entry.name for entry in pkgutil.walk_packages(rkm_ref.reference.__path__, "rkm_ref.reference.")]
    found = {}
    for name in ["rkm_ref.model", *(name for name in names if not name.startswith(LEFT_OUT))]:
        own = [x for x in vars(import_module(name)).values() if getattr(x, "__module__", "") == name]
        members = [member for owner in own if inspect.isclass(owner) for member in vars(owner).values()]
        for member in own + members:
            tagged = getattr(member, "fget", getattr(member, "func", member))
            if hasattr(tagged, "equations") and not inspect.isclass(tagged):
                found[inspect.unwrap(tagged)] = tagged.equations
    return found


def mutants(function: FunctionType) -> list[Mutant]:
    """All mutants of a function. A change that occurs again gets a number."""
    found, counts, definition = [], Counter[str](), _parse(function)[1]
    parents = {child: node for node in ast.walk(definition) for child in ast.iter_child_nodes(node)}
    for position, node in enumerate(_expressions(definition)):
        for replacement in _replacements(node):
            change = f"{ast.unparse(node)} → {ast.unparse(replacement)}"
            if isinstance(node, ast.Constant):
                change += f" in {ast.unparse(parents[node]).splitlines()[0]}"
            counts[change] += 1
            number = f" #{counts[change]}" if counts[change] > 1 else ""
            found.append(Mutant(function, change + number, position, replacement))
    return found


def nodes(function: FunctionType) -> list[ast.AST]:
    """What the `position` of a function's mutants counts."""
    return list(_expressions(_parse(function)[1]))


def _parse(function: FunctionType) -> tuple[ast.Module, ast.FunctionDef]:
    module = ast.parse("".join(inspect.findsource(function)[0]))
    definitions = (node for node in ast.walk(module) if isinstance(node, ast.FunctionDef))
    first_line = function.__code__.co_firstlineno
    return module, next(node for node in definitions if (node.decorator_list or [node])[0].lineno == first_line)


def _expressions(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes of a function's body in the order of the text. Checks of the input are no part of an equation."""
    if isinstance(node, ast.If) and isinstance(node.body[0], ast.Raise):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).startswith(("checks.", "whole_number")):
        return
    yield node
    for child in node.body if isinstance(node, ast.FunctionDef) else ast.iter_child_nodes(node):
        yield from _expressions(child)


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    """Exchange + and −, · and /, or a comparison and its negation; add 1 to a number; drop a sign, a conjugate, a
    transposition or a mirroring."""
    changed = copy.copy(node)
    match node:
        case ast.BinOp(op=operator) | ast.AugAssign(op=operator) if type(operator) in OPPOSITES:
            changed.op = OPPOSITES[type(operator)]()
            yield changed
        case ast.Compare(ops=[operator]) if type(operator) in OPPOSITES:
            changed.ops = [OPPOSITES[type(operator)]()]
            yield changed
        case ast.Constant(value=int() | float() | complex() as value) if not isinstance(value, bool):
            yield ast.Constant(value + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand) | ast.Attribute(attr="T", value=operand):
            yield operand
        case ast.Call(func=ast.Attribute(attr="conjugate", value=operand), args=[]):
            yield operand
        case ast.Call(func=ast.Name(id="herm"), args=[operand]):
            yield ast.Attribute(operand, "T", ast.Load())
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[operand]) if name in DROPPED_CALLS:
            yield operand
