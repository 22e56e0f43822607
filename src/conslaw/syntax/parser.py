"""The one parser for every formula in a config, a PDE file or a scheme file.

It only builds a tree, so no text is ever run. The grammar is that of arithmetic, with `^` or `**`
for a power, and the paper's notation on top: `u[i,j]` shifts, and an operator acts on what
follows it, as in `Dm^2 mu_n u[-1,0]`.
"""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from conslaw import limits
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">="}
)
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
#: What Python puts before the name of a function or of pi.
_MODULE = re.compile(
    r"(?<![\w.])(?:(?:np|numpy|jnp|math|Math|cmath|sp|sym|sympy|scipy|special)\.)+(?=[^\W\d])"
)
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<name>[^\W\d_]\w*)
      | (?P<symbol>\*\*|\.[*/^]|<=|>=|\S)
    )""",
    re.VERBOSE,
)
#: Python's power, and MATLAB's operators on arrays.
_SYMBOL_SPELLINGS = {"**": "^", ".^": "^", ".*": "*", "./": "/"}
_OPERATOR_SPELLINGS = {name: name for name in tree.OPERATORS} | {
    "D_m": "Dm",
    "D_n": "Dn",
    "μm": "mu_m",
    "μn": "mu_n",
    "μ_m": "mu_m",
    "μ_n": "mu_n",
}
_EXTREMA = ("min", "max", "minimum", "maximum")


class _Token(NamedTuple):
    """A number, a name or a symbol, and where it starts in the text."""

    kind: str
    text: str
    position: int


def parse(text: str) -> Node:
    """The tree of `text`, or an `InputError` that points at what is wrong.

    >>> sorted(tree.names(parse("1.d-1*np.cosh(k*x).^2")))
    ['k', 'x']
    """
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"the expression has {len(text):,} characters; the limit is "
            f"{limits.EXPRESSION_LENGTH:,}. Shorten it, or put tabulated data in a file."
        )
    text = _SUPERSCRIPTS.sub(lambda match: f"^{match[0]} ", text)
    text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    return _Parser(_MODULE.sub("", text).strip()).whole()


def _in_pairs(name: str, arguments: list[Node]) -> Node:
    """The least or greatest of any number of arguments, as calls with two each."""
    if len(arguments) == 1:
        return arguments[0]
    half = len(arguments) // 2
    return tree.Call(name, (_in_pairs(name, arguments[:half]), _in_pairs(name, arguments[half:])))


class _Parser:
    """Recursive descent; each method reads one level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            _Token(kind, _SYMBOL_SPELLINGS.get(match[kind], match[kind]), match.start(kind))
            for match in _TOKEN.finditer(text)
            if (kind := match.lastgroup)
        ]
        self.tokens.append(_Token("end", "", len(text)))
        self.index = 0
        self.depth = 0

    def whole(self) -> Node:
        node = self.comparison()
        self.expect("")
        return node

    def comparison(self) -> Node:
        relations, operands = [], [self.sum()]
        while relation := self.accept("<", "<=", ">", ">="):
            relations.append(relation)
            operands.append(self.sum())
        return tree.Compare(tuple(relations), tuple(operands)) if relations else operands[0]

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else tree.Negative(term))
        return tree.Sum(tuple(terms)) if len(terms) > 1 else terms[0]

    def product(self) -> Node:
        factors = [self.signed()]
        while symbol := self.accept("*", "/"):
            factor = self.signed()
            factors.append(factor if symbol == "*" else tree.Reciprocal(factor))
        return tree.Product(tuple(factors)) if len(factors) > 1 else factors[0]

    def signed(self) -> Node:
        depth = self.depth
        self.descend()
        if sign := self.accept("+", "-"):
            node = self.signed() if sign == "+" else tree.Negative(self.signed())
        else:
            node = self.operated()
            if self.accept("^"):
                node = tree.Power(node, self.signed())
        self.depth = depth
        return node

    def operated(self) -> Node:
        operators = []
        while operator := _OPERATOR_SPELLINGS.get(self.token.text):
            self.index += 1
            for _ in range(self.integer(lowest=1) if self.accept("^") else 1):
                self.descend()
                operators.append(operator)
        bare = self.token.text != "("
        node = self.shifted()
        if operators and bare and self.token.text == "^":
            name = operators[-1]
            raise self.error(f"this power is ambiguous; write {name}(u^2) or ({name} u)^2")
        for operator in reversed(operators):
            node = tree.Apply(operator, node)
        return node

    def shifted(self) -> Node:
        node = self.atom()
        if self.accept("["):
            i = self.integer()
            j = self.integer() if self.accept(",") else 0
            self.expect("]")
            node = tree.Shift(node, i, j)
        return node

    def atom(self) -> Node:
        token = self.token
        if token.kind == "number":
            number = tree.Number(self.number())
            # An imaginary number as Python and MATLAB write it: 2j or 2i.
            if self.token.position == token.position + len(token.text) and self.accept("j", "i"):
                return tree.Product((number, tree.ImaginaryUnit()))
            return number
        if token.kind == "name":
            self.index += 1
            if not self.accept("("):
                return tree.Name(token.text)
            return self.call(token.text)
        if not self.accept("("):
            raise self.error("expected a number, a name or '('")
        node = self.comparison()
        self.expect(")")
        return node

    def call(self, name: str) -> Node:
        arguments, commas = [self.comparison()], []
        while self.accept(","):
            commas.append(self.index - 1)
            arguments.append(self.comparison())
        self.expect(")")
        if name in ("pow", "power") and len(arguments) == 2:
            return tree.Power(*arguments)
        if name.casefold() in _EXTREMA and len(arguments) > 2:
            self.refuse_decimal_commas(commas)
            return _in_pairs(name, arguments)
        return tree.Call(name, tuple(arguments))

    def refuse_decimal_commas(self, commas: list[int]) -> None:
        """Where any number of arguments will do, their count cannot reveal max(0,5, x)."""
        for index in commas:
            before, comma, after = self.tokens[index - 1 : index + 2]
            between_digits = before.text.isdecimal() and after.text[:1].isdecimal()
            if between_digits and "." not in after.text and after.position == comma.position + 1:
                self.index = index
                raise self.error(
                    "this looks like a decimal comma; write a decimal point, or a space after "
                    "the comma"
                )

    def number(self) -> Fraction:
        # Fortran writes 1.d-1, but in a formula with the name d, 2d-1 may well mean 2*d - 1.
        product = re.fullmatch(r"([0-9.]*[0-9])([dD])[-+][0-9]+", self.token.text)
        if product and any(token.text == product[2] for token in self.tokens):
            factor, name = product.groups()
            raise self.error(f"write a product as {factor}*{name}, and an exponent with e")
        digits, _, exponent = self.token.text.lower().replace("d", "e").partition("e")
        bound = limits.DECIMAL_EXPONENT
        if len(digits) > bound or len(exponent) > 8 or abs(int(exponent or 0)) > bound:
            raise self.error(f"this number is past the limit of {bound} digits or 1e±{bound}")
        self.index += 1
        return Fraction(digits) * Fraction(10) ** int(exponent or 0)

    def integer(self, lowest: int = -limits.LATTICE_SHIFT) -> int:
        sign = -1 if self.accept("+", "-") == "-" else 1
        if self.token.kind == "number":
            value = sign * self.number()
            if value.denominator == 1 and lowest <= value <= limits.LATTICE_SHIFT:
                return int(value)
            self.index -= 1
        raise self.error(f"expected a whole number from {lowest} to {limits.LATTICE_SHIFT}")

    @property
    def token(self) -> _Token:
        return self.tokens[self.index]

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise self.error(f"nested past the limit of {limits.EXPRESSION_DEPTH} levels")

    def accept(self, *symbols: str) -> str | None:
        text = self.token.text
        if text not in symbols:
            return None
        self.index += 1
        return text

    def expect(self, symbol: str) -> None:
        token = self.token
        if token.text == symbol:
            self.index += 1
        elif token.text == "." and self.tokens[self.index - 1].kind == "name":
            raise self.error("write a function by its name alone, as in exp(x)")
        elif token.text == "," and self.tokens[self.index - 1].kind == "number":
            raise self.error("this looks like a decimal comma; write a decimal point")
        elif token.kind in ("number", "name") or token.text == "(":
            raise self.error("an operator is missing; write a product with '*'")
        else:
            raise self.error(f"expected '{symbol}'" if symbol else f"unexpected '{token.text}'")

    def error(self, problem: str) -> InputError:
        position = self.token.position
        start = max(0, position - 30)
        excerpt = self.text[start : position + 30]
        if start > 0:
            excerpt = f"...{excerpt}"
        if position + 30 < len(self.text):
            excerpt = f"{excerpt}..."
        place = "the end" if self.token.kind == "end" else f"character {position + 1}"
        return InputError(f"cannot read {excerpt!r} at {place}: {problem}.")
