"""Every change of one token of a template that a few fixed rules allow. No rule knows what the code means."""

import ast
import io
import re
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass

OPERATORS = {
    "+": "-", "-": "+", "*": "/", "/": "*", "//": "*", "%": "*", "+=": "=", "<": "<=", ">": ">=", "==": "!=",
}  # fmt: skip
C_TOKEN = re.compile(r'/\*.*?\*/|"[^"]*"|->|\+\+|\+=|[<>=!]=|long long|\d+\.?\d*|\w+|\S', re.DOTALL)
C_WIDTHS = {
    "int": ("short", "unsigned char"),
    "long long": ("short",),
    "real": ("float", "int"),
    "cplx": ("float complex",),
}


@dataclass(frozen=True)
class Mutant:
    """The text from `start` to `end` of the source becomes `new`."""

    kind: str
    source: str
    start: int
    end: int
    new: str

    def text(self) -> str:
        return self.source[: self.start] + self.new + self.source[self.end :]

    def __str__(self) -> str:
        first, last = self.source.rfind("\n", 0, self.start) + 1, self.source.index("\n", self.end)
        change = f"«{self.source[self.start : self.end]} → {self.new}»"
        line = self.source[first : self.start] + change + self.source[self.end : last]
        return f"line {self.source.count(chr(10), 0, self.start) + 1}: {line.strip()}"


def _numbers(word: str) -> list[str]:
    return [str(int(word) + 1), str(int(word) - 1)] if word.isdigit() else [repr(2 * float(word) + 1)]


def python_mutants(source: str) -> Iterator[Mutant]:
    lines = source.splitlines(keepends=True)
    starts = [sum(map(len, lines[:number])) for number in range(len(lines) + 1)]
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        start, word = starts[token.start[0] - 1] + token.start[1], token.string
        if token.type == tokenize.OP and word in OPERATORS:
            yield Mutant("operator", source, start, start + len(word), OPERATORS[word])
        elif token.type == tokenize.NUMBER and not word.endswith("j"):
            yield from (Mutant("constant", source, start, start + len(word), new) for new in _numbers(word))

    def wrapped(kind: str, node: ast.expr, pattern: str) -> Mutant:
        def place(line: int, offset: int) -> int:  # the parser counts bytes
            return starts[line - 1] + len(lines[line - 1].encode()[:offset].decode())

        start, end = place(node.lineno, node.col_offset), place(node.end_lineno, node.end_col_offset)
        return Mutant(kind, source, start, end, pattern.format(source[start:end]))

    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("range", "np.arange"):
            yield from (wrapped("loop bound", node.args[-1], f"({{}}) {step} 1") for step in "+-")
            if ast.unparse(node.func) == "np.arange":
                yield from (wrapped("integer width", node, f"{{}}.astype(np.{name})") for name in ("uint8", "int16"))
        elif isinstance(node, ast.Assign) and isinstance(node.value, ast.BinOp | ast.Call):
            yield wrapped("float width", node.value, "single({})")


# What a "float width" mutant in Python calls: the value is stored in single precision, if it is an array of floats.
SINGLE = """
def single(x):
    short = {np.dtype(float): np.float32, np.dtype(complex): np.complex64}.get(getattr(x, "dtype", None))
    return x.astype(short).astype(x.dtype) if short else x
"""


def c_mutants(source: str) -> Iterator[Mutant]:
    """Only the method is mutated, not the protocol around it. Many of these do not compile."""
    for token in C_TOKEN.finditer(source, source.index("/* ---- The method"), source.index("/* ---- The protocol")):
        word, line = token[0], source[source.rfind("\n", 0, token.start()) : token.start()]
        if word == "<" and "for (" in line:
            changes = [("loop bound", "<="), ("loop bound", "+ 1 <")]
        elif word in OPERATORS:
            changes = [("operator", OPERATORS[word])]
        elif word[0].isdigit():
            changes = [("constant", new) for new in _numbers(word)]
        else:
            changes = [("float width" if "float" in new else "integer width", new) for new in C_WIDTHS.get(word, ())]
        yield from (Mutant(kind, source, token.start(), token.end(), new) for kind, new in changes)
