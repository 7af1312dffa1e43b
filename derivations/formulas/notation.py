"""Typesetting a formula, given as a Python expression, as LaTeX or as a line of Unicode text.

The LaTeX has no backslash before punctuation, and none of ``*<>|``, which Markdown would take for its own.
"""

import ast
import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple


class Binding(IntEnum):
    """How tightly a piece holds together."""

    RELATION = 0
    SUM = 1
    SERIES = 2
    PRODUCT = 3
    POWER = 4
    ATOM = 5


class Piece(NamedTuple):
    text: str
    binding: Binding = Binding.ATOM


class Form(NamedTuple):
    """Templates with #1, #2, … for the parts. A part that binds less than `needs` gets brackets."""

    latex: str
    text: str
    needs: Binding = Binding.RELATION
    binding: Binding = Binding.ATOM


def _raised(latex: str, text: str) -> Form:
    return Form(f"#1^{{{latex}}}", f"#1{text}", Binding.ATOM, Binding.POWER)


FORMS = {
    "conj": _raised(r"\ast", "*"),
    "herm": _raised(r"\mathsf H", "ᴴ"),
    "transpose": _raised(r"\mathsf T", "ᵀ"),
    "inv": _raised("-1", "⁻¹"),
    "outer": Form(r"#1^{\mathsf H} #2", "#1ᴴ·#2", Binding.ATOM, Binding.PRODUCT),
    "abs": Form(r"\left\lvert #1 \right\rvert", "|#1|"),
    "sqrt": Form(r"\sqrt{#1}", "√(#1)"),
    "exp": Form("e^{#1}", "exp(#1)", binding=Binding.POWER),
    "mean": Form(r"\overline{#1}", "mean(#1)"),
    "binom": Form(r"\binom{#1}{#2}", "binom(#1, #2)"),
    "factorial": Form("#1!", "#1!", Binding.ATOM, Binding.POWER),
    "erfcinv": Form(r"\mathrm{erfc}^{-1}(#1)", "erfc⁻¹(#1)"),
    "E": Form(r"\mathrm E\left\lbrace #1 \right\rbrace", "E{#1}"),
    "array": Form("#1", "#1"),
}
_PARTS = {
    "brackets": Form(r"\left(#1\right)", "(#1)"),
    "sum": Form(r"\sum_{#1=#2}^{#3} #4", "Σ[#1=#2…#3] #4"),
    "prod": Form(r"\prod_{#1=#2}^{#3} #4", "Π[#1=#2…#3] #4"),
    "max": Form(r"\max_{#2 \le #1 \le #3} #4", "max[#1=#2…#3] #4"),
    "sum if": Form(r"\sum_{\substack{#1=#2 \cr #5}}^{#3} #4", "Σ[#1=#2…#3, #5] #4"),
    "prod if": Form(r"\prod_{\substack{#1=#2 \cr #5}}^{#3} #4", "Π[#1=#2…#3, #5] #4"),
    "integral": Form(r"\int_{#2}^{#3} #4 \ d#1", "∫[#2…#3] #4 d#1"),
    "cases": Form(
        r"\begin{cases} \displaystyle #1 & \text{if } #2 \cr \displaystyle #3 & \text{otherwise} \end{cases}",
        "{#1 if #2; otherwise #3}",
    ),
    "when": Form(r"#1 \qquad \text{if } #2", "#1   if #2"),
    "matrix": Form(r"\begin{bmatrix} #1 \end{bmatrix}", "[#1]"),
    "column": Form(" & ", ", "),
    "row": Form(r" \cr ", "; "),
    "and": Form(r" \text{ and } ", " and "),
    "mod": Form(r"#1 \bmod #2", "#1 mod #2"),
    "minus": Form("-", "−"),
    "Eq": Form("=", "="),
    "NotEq": Form(r"\ne", "≠"),
    "Lt": Form(r"\lt", "<"),
    "LtE": Form(r"\le", "≤"),
    "Gt": Form(r"\gt", ">"),
    "GtE": Form(r"\ge", "≥"),
}
_GREEK = re.compile(r"(?i)alpha|gamma|beta|delta|epsilon|zeta|eta|theta|kappa|mu|nu|pi|rho|sigma|tau|phi|psi|omega")
_WORDS = {
    "one": Form(r"\mathbf 1", "1"),
    "lam": Form(r"\lambda", "λ"),
    "inf": Form(r"\infty", "∞"),
    "perp": Form(r"\perp", "⊥"),
    "conj": Form(r"\ast", "*"),
    "l": Form(r"\ell", "l"),
    **{name: Form(f"\\{name}", name) for name in ("sin", "cos", "tan", "cot", "arctan", "arg", "ln", "max")},
    "log2": Form(r"\log_2", "log₂"),
}
_ACCENTS = {
    "hat": "\u0302",
    "tilde": "\u0303",
    "breve": "\u0306",
    "bar": "\u0304",
    "acute": "\u0301",
    "grave": "\u0300",
    "check": "\u030c",
}
_MOMENTS = {"var": "var", "cov": "pvar"}


class Typesetter:
    """Sets formulas in one style, "latex" or "text"."""

    def __init__(self, style: str) -> None:
        self.style, self.latex = style, style == "latex"
        self.cramped = False  # in an exponent, a limit or an argument, where a fraction is written with a slash

    def formula(self, statement: ast.expr, condition: ast.expr | None) -> str:
        text = self._set(statement).text
        return self._part("when", text, self._small(condition)) if condition else text

    def name(self, name: str, index: str = "") -> str:
        """A symbol from the parts of its name. In LaTeX, `index` joins the subscript."""
        base, *parts = name.removeprefix("true_").split("_")
        if parts and parts[-1] in _MOMENTS:
            moment = _MOMENTS[parts.pop()]
            moment = moment.capitalize() if name.startswith("true_") else moment
            estimate = self.name("_".join([base, "hat", *parts]), index)
            return rf"\mathrm{{{moment}}}\ {estimate}" if self.latex else f"{moment} {estimate}"
        symbol = self._word(base)
        for accent in filter(_ACCENTS.__contains__, parts):
            symbol = rf"\{accent}{{{symbol}}}" if self.latex else symbol + _ACCENTS[accent]
        below = ",".join(filter(None, [*(self._word(part) for part in parts if part not in _ACCENTS), index]))
        if self.latex:
            return f"{symbol}_{{{below}}}" if below else symbol
        return unicodedata.normalize("NFC", symbol + (below if below in ("", "⊥", "∞") else f"_{below}"))

    def _word(self, word: str) -> str:
        if word in _WORDS:
            return getattr(_WORDS[word], self.style)
        if _GREEK.fullmatch(word):
            case = "CAPITAL" if word[0].isupper() else "SMALL"
            return f"\\{word}" if self.latex else unicodedata.lookup(f"GREEK {case} LETTER {word}")
        return rf"\mathrm{{{word}}}" if self.latex and len(word) > 1 else word

    def _fill(self, form: Form, *parts: str) -> str:
        return re.sub(r"#(\d)", lambda slot: parts[int(slot[1]) - 1], getattr(form, self.style))

    def _part(self, name: str, *parts: str) -> str:
        return self._fill(_PARTS[name], *parts)

    def _brackets(self, text: str) -> str:
        tall = re.search(r"\\(frac|sum|prod|int|binom|begin|left|max)", text)
        return self._part("brackets", text) if tall else f"({text})"

    def _bound(self, node: ast.expr, needs: Binding) -> str:
        piece = self._set(node)
        return self._brackets(piece.text) if piece.binding < needs else piece.text

    def _small(self, node: ast.expr) -> str:
        before, self.cramped = self.cramped, True
        text = self._set(node).text
        self.cramped = before
        return text

    def _set(self, node: ast.expr) -> Piece:
        match node:
            case ast.Constant(value):
                return Piece(str(value))
            case ast.Name(name):
                return Piece(self.name(name))
            case ast.Lambda(body=body):
                return self._set(body)
            case ast.UnaryOp(ast.USub(), operand):
                return Piece(self._part("minus") + self._bound(operand, Binding.SERIES), Binding.PRODUCT)
            case ast.BinOp():
                return self._operation(node)
            case ast.Compare(left, relations, others):
                text = self._set(left).text
                for relation, other in zip(relations, others, strict=True):
                    text += f" {self._part(type(relation).__name__)} {self._set(other).text}"
                return Piece(text, Binding.RELATION)
            case ast.BoolOp(ast.And(), values):
                return Piece(self._part("and").join(self._set(value).text for value in values), Binding.RELATION)
            case ast.IfExp(test, body, otherwise):
                return Piece(self._part("cases", self._set(body).text, self._small(test), self._set(otherwise).text))
            case ast.List(elements):
                rows = [row.elts for row in elements] if isinstance(elements[0], ast.List) else [elements]
                lines = (self._part("column").join(self._set(entry).text for entry in row) for row in rows)
                return Piece(self._part("matrix", self._part("row").join(lines)))
            case ast.Tuple(elements):
                return Piece(",".join(self._small(element) for element in elements))
            case ast.Subscript(value, index):
                return self._element(value, self._small(index))
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, arguments)
        raise ValueError(f"cannot typeset {ast.unparse(node)}")

    def _element(self, array: ast.expr, index: str) -> Piece:
        if not self.latex:
            return Piece(f"{self._bound(array, Binding.ATOM)}[{index}]")
        match array:
            case ast.Name(name):
                return Piece(self.name(name, index))
            case ast.Call(ast.Name(name), arguments) if name not in FORMS:
                return Piece(self.name(name, index) + self._arguments(arguments))
        return Piece(rf"\left[{self._set(array).text}\right]_{{{index}}}")

    def _arguments(self, arguments: list[ast.expr]) -> str:
        return self._brackets(", ".join(self._small(argument) for argument in arguments)) if arguments else ""

    def _call(self, name: str, arguments: list[ast.expr]) -> Piece:
        match name, arguments:
            case _, [ast.GeneratorExp(term, [ast.comprehension(index, ast.Call(args=limits), conditions)])]:
                parts = [*map(self._small, [index, *limits]), self._bound(term, Binding.SERIES)]
                form = f"{name} if" if conditions else name
                return Piece(self._part(form, *parts, *map(self._small, conditions)), Binding.SERIES)
            case "integral", [ast.Lambda(ast.arguments(args=[variable]), term), *limits]:
                parts = [self.name(variable.arg), *map(self._small, limits), self._bound(term, Binding.SERIES)]
                return Piece(self._part(name, *parts), Binding.SERIES)
            case "exp", [exponent]:
                return Piece(self._fill(FORMS[name], self._small(exponent)), Binding.POWER)
        if name in FORMS:
            form = FORMS[name]
            return Piece(self._fill(form, *(self._bound(part, form.needs) for part in arguments)), form.binding)
        return Piece(self.name(name) + self._arguments(arguments))

    def _operation(self, node: ast.BinOp) -> Piece:
        left, right = node.left, node.right
        match node.op:
            case ast.Add():
                return Piece(f"{self._bound(left, Binding.SUM)} + {self._bound(right, Binding.SUM)}", Binding.SUM)
            case ast.Sub():
                text = f"{self._bound(left, Binding.SUM)} {self._part('minus')} {self._bound(right, Binding.SERIES)}"
                return Piece(text, Binding.SUM)
            case ast.Mult() | ast.MatMult():
                return self._product(left, right)
            case ast.Div() if self.latex and not self.cramped:
                return Piece(rf"\frac{{{self._set(left).text}}}{{{self._set(right).text}}}", Binding.PRODUCT)
            case ast.Div():
                text = f"{self._bound(left, Binding.PRODUCT)}/{self._bound(right, Binding.POWER)}"
                return Piece(text, Binding.PRODUCT)
            case ast.Mod():
                parts = self._bound(left, Binding.POWER), self._bound(right, Binding.POWER)
                return Piece(self._part("mod", *parts), Binding.SUM)
            case ast.Pow():
                base, exponent = self._bound(left, Binding.ATOM), self._small(right)
                if self.latex:
                    return Piece(f"{base}^{{{exponent}}}", Binding.POWER)
                raised = {"2": "²", "3": "³"}.get(exponent, f"^{self._bound(right, Binding.ATOM)}")
                return Piece(base + raised, Binding.POWER)
        raise ValueError(f"cannot typeset {ast.unparse(node)}")

    def _product(self, left: ast.expr, right: ast.expr) -> Piece:
        has_slash = isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div) and (self.cramped or not self.latex)
        first, second = self._bound(left, Binding.POWER if has_slash else Binding.PRODUCT), self._set(right)
        if second.binding < Binding.SERIES or second.text.startswith(self._part("minus")):
            second = Piece(self._brackets(second.text))
        if (first.endswith("j") and second.text == "2") or (first.endswith("2") and second.text == "π"):
            sign = ""
        elif self.latex and second.text.startswith(r"\mathrm"):
            sign = r"\ "
        elif self.latex:  # a bracket right after a symbol would read as its argument
            sign = r" \cdot " if re.match(r"\d|\(|\\left\(", second.text) else " "
        else:
            sign = "·"
        return Piece(first + sign + second.text, min(second.binding, Binding.PRODUCT))
