"""The tree of a formula as text that the parser reads back, as Python, or as LaTeX."""

import functools
import keyword
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from itertools import groupby

from conslaw.syntax import tree
from conslaw.syntax.functions import MULTIPLIERS
from conslaw.syntax.latex_characters import latex_name
from conslaw.syntax.tree import Node

_LATEX = {
    "dx": r"\Delta x",
    "dy": r"\Delta y",
    "dz": r"\Delta z",
    "dt": r"\Delta t",
    "dmax": r"\Delta_{\max}",
    "Dm": "D_m",
    "Dn": "D_n",
    "Dx": "D_x",
    "Dt": "D_t",
    "mu_m": r"\mu_m",
    "mu_n": r"\mu_n",
    "I": r"\mathrm{i}",
    **{name: rf"\{name}" for name in ("sin", "cos", "tan", "exp", "log", "sinh", "cosh", "tanh")},
    **{name: multiplier.latex for name, multiplier in MULTIPLIERS.items()},
}
_LATEX_RELATIONS = {"<=": r"\le", ">=": r"\ge"}


def write_text(root: Node) -> str:
    """The formula as the parser reads it."""
    return _Text().write(root)


def write_python(root: Node) -> str:
    """A formula without operators as Python, in which no integer is divided by an integer."""
    return _Python().write(root)


def python_name(name: str) -> str:
    """`lambda` is a fair name in a formula, but not in Python, where it becomes `lambda_`."""
    return f"{name}_" if keyword.iskeyword(name) else name


def written_size(root: Node) -> int:
    """The number of nodes in the formula as it is written, with a shared one counted each time."""

    @functools.cache
    def size(node: Node) -> int:
        return 1 + sum(map(size, tree.children(node)))

    return size(root)


def write_latex(root: Node, indexed: Collection[str] = (), show_origin: bool = True) -> str:
    """The names in `indexed` are values on the lattice; `show_origin` prints the index 0,0 too."""
    return _Latex(indexed, show_origin).write(root)


def write_latex_derivatives(root: Node, fields: Collection[str], names: Mapping[str, str]) -> str:
    """A formula in derivatives, which become subscripts. `names` are those of the coordinates."""
    return _LatexDerivatives(fields, names).write(root)


class _Text:
    """Writes each kind of node. A subclass changes how the pieces look, and keeps the brackets."""

    def write(self, node: Node) -> str:
        match node:
            case tree.Number(value):
                return str(value)
            case tree.Name(name):
                return self.name(name)
            case tree.Shift(operand, i, j):
                return self.shift(operand, i, j)
            case tree.Apply(tree.CalledOperator() as operator, operand):
                return self.write(operator.call(operand))
            case tree.Apply():
                return self.applied(node)
            case tree.Negative(operand):
                text = self.enclosed(operand, isinstance(operand, tree.Sum | tree.Compare))
                return "-" + (self.brackets(text) if text[0] == "-" else text)
            case tree.Sum(terms):
                texts = [self.enclosed(t, isinstance(t, tree.Sum | tree.Compare)) for t in terms]
                signed = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in texts[1:])
                return " ".join([texts[0], *signed])
            case tree.Reciprocal():
                return self.product((node,))
            case tree.Product((tree.Negative(first), *others)):
                return "-" + self.product((first, *others))
            case tree.Product((tree.Number(value), *others)) if value < 0:
                return "-" + self.product((tree.Number(-value), *others))
            case tree.Product(factors):
                return self.product(factors)
            case tree.Power(base, exponent):
                return self.raised(self.atom(base), exponent)
            case tree.Call(function, arguments):
                return self.call(function, ", ".join(map(self.write, arguments)))
            case tree.Compare(relations, operands):
                left, *rest = (self.enclosed(o, isinstance(o, tree.Compare)) for o in operands)
                pairs = zip(map(self.relation, relations), rest, strict=True)
                return " ".join([left, *map(" ".join, pairs)])
        raise NotImplementedError(node)

    def applied(self, node: Node) -> str:
        operators = []
        while isinstance(node, tree.Apply) and not _is_atom(node):
            operators.append(node.operator)
            node = node.operand
        counted = [(self.symbol(name), len(list(run))) for name, run in groupby(operators)]
        head = " ".join(self.power(name, str(n)) if n > 1 else name for name, n in counted)
        return head + (" " if _is_atom(node) else "") + self.atom(node)

    def product(self, factors: tuple[Node, ...]) -> str:
        above, below = _as_quotient(factors)
        return "/".join(["*".join(self.factors(above)) or "1", *map(self.factor, below)])

    def factors(self, nodes: list[Node]) -> list[str]:
        """As in the paper, brackets show where an operator stops if another factor follows."""
        texts = list(map(self.factor, nodes))
        if nodes and isinstance(nodes[-1], tree.Apply):
            texts[-1] = self.write(nodes[-1])
        return texts

    def factor(self, node: Node) -> str:
        """A factor or a divisor, in brackets unless it binds more tightly than a product."""
        return self.write(node) if isinstance(node, tree.Power) else self.atom(node)

    def atom(self, node: Node) -> str:
        return self.enclosed(node, not _is_atom(node))

    def enclosed(self, node: Node, needed: bool) -> str:
        return self.brackets(self.write(node)) if needed else self.write(node)

    def name(self, name: str) -> str:
        return self.symbol(name)

    def symbol(self, name: str) -> str:
        return name

    def call(self, function: str, arguments: str) -> str:
        return self.symbol(function) + self.brackets(arguments)

    def relation(self, relation: str) -> str:
        return relation

    def shift(self, operand: Node, i: int, j: int) -> str:
        return self.enclosed(operand, not isinstance(operand, tree.Name | tree.Call)) + f"[{i},{j}]"

    def raised(self, base: str, exponent: Node) -> str:
        return self.power(base, self.atom(exponent))

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}"

    def brackets(self, text: str) -> str:
        return f"({text})"


class _Python(_Text):
    """Arithmetic that stays exact when Python evaluates it on symbols or on fractions."""

    def product(self, factors: tuple[Node, ...]) -> str:
        flat: list[Node] = []
        for factor in factors:
            if isinstance(factor, tree.Number) and factor.value.denominator > 1:
                above, below = (tree.Number(Fraction(n)) for n in factor.value.as_integer_ratio())
                flat += [above, tree.Reciprocal(below)]
            elif isinstance(factor, tree.Product):
                flat += factor.factors
            else:
                flat.append(factor)
        return super().product(factors) if flat == list(factors) else self.product(tuple(flat))

    def symbol(self, name: str) -> str:
        return python_name(name)

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"


class _Latex(_Text):
    """A scheme's formula in the notation of Frasca-Caccia and Hydon."""

    def __init__(self, indexed: Collection[str], show_origin: bool) -> None:
        self.indexed, self.show_origin = indexed, show_origin

    def write(self, node: Node) -> str:
        match node := _as_one_number(node):
            case tree.Number(value) if value.denominator % 25 == 0 and _is_decimal(value):
                digits, _, power = f"{float(value):.15g}".partition("e")
                return rf"{digits} \times 10^{{{int(power)}}}" if power else digits
            case tree.Number(value) if value.denominator > 1:
                sign = "-" if value < 0 else ""
                return rf"{sign}\tfrac{{{abs(value.numerator)}}}{{{value.denominator}}}"
            case tree.Call("central", (operand, tree.Number(k), *axis)):
                below = "".join(f"_{write_text(name)}" for name in axis)
                return rf"\delta{below}^{{({k})}}" + self.brackets(self.write(operand))
            case tree.Call("central_flux", (a, b, tree.Number(k), *axis)):
                above = "".join(f"^{write_text(name)}" for name in axis)
                return rf"\Phi{above}_{{{k}}}" + self.brackets(f"{self.write(a)}, {self.write(b)}")
            case tree.Call("divided", (function,)):
                return rf"\bigl[{self.write(function)}\bigr]_n"
        return super().write(node)

    def product(self, factors: tuple[Node, ...]) -> str:
        above, below = _as_quotient(factors)
        if not below:
            return self.juxtaposed(above)
        scalars = [node for node in above if self.is_scalar(node)]
        others = self.juxtaposed([node for node in above if node not in scalars])
        command = "tfrac" if all(map(self.is_scalar, below)) else "frac"
        divisor = self.write(below[0]) if len(below) == 1 else self.juxtaposed(below)
        return rf"\{command}{{{self.juxtaposed(scalars) or 1}}}{{{divisor}}} {others}".strip()

    def factor(self, node: Node) -> str:
        node = _as_one_number(node)
        is_plain = isinstance(node, tree.Number) and node.value >= 0
        return self.write(node) if is_plain else super().factor(node)

    def juxtaposed(self, factors: list[Node]) -> str:
        """A digit after the first factor needs a dot, or it would read as part of a number."""
        texts = self.factors(factors)
        later = (rf" \cdot {text}" if text[0].isdigit() else rf"\,{text}" for text in texts[1:])
        return "".join([*texts[:1], *later])

    def is_scalar(self, node: Node) -> bool:
        base = node.base if isinstance(node, tree.Power) else node
        is_symbol = isinstance(base, tree.Name) and base.id not in self.indexed
        return is_symbol or isinstance(base, tree.Number)

    def name(self, name: str) -> str:
        if self.show_origin and name in self.indexed:
            return self.shift(tree.Name(name), 0, 0)
        return self.symbol(name)

    def symbol(self, name: str) -> str:
        return _LATEX.get(name) or latex_name(name)

    def call(self, function: str, arguments: str) -> str:
        if function == "sqrt":
            return rf"\sqrt{{{arguments}}}"
        if function == "abs":
            return rf"\bigl|{arguments}\bigr|"
        return super().call(function, arguments)

    def relation(self, relation: str) -> str:
        return _LATEX_RELATIONS.get(relation, relation)

    def shift(self, operand: Node, i: int, j: int) -> str:
        if not isinstance(operand, tree.Name):
            return self.brackets(self.write(operand)) + f"_{{{i},{j}}}"
        name = self.symbol(operand.id)
        return (f"{{{name}}}" if "_" in name else name) + f"_{{{i},{j}}}"

    def raised(self, base: str, exponent: Node) -> str:
        return self.power(base, self.write(exponent))

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def brackets(self, text: str) -> str:
        return rf"\bigl({text}\bigr)"


class _LatexDerivatives(_Latex):
    """A PDE's formula, with `u_xx` and `Dx Dx (u)` as subscripts."""

    def __init__(self, fields: Collection[str], names: Mapping[str, str]) -> None:
        super().__init__(fields, show_origin=False)
        self.names = names
        self.derivative = re.compile(f"(.+)_([{''.join(names)}]+)")

    def name(self, name: str) -> str:
        if derivative := self.derivative.fullmatch(name):
            return self.subscripted(self.symbol(derivative[1]), derivative[2])
        return self.symbol(self.names.get(name, name))

    def is_scalar(self, node: Node) -> bool:
        is_derivative = any(map(self.derivative.fullmatch, tree.names(node)))
        return super().is_scalar(node) and not is_derivative

    def applied(self, node: Node) -> str:
        letters = ""
        while isinstance(node, tree.Apply):
            letters += node.operator.removeprefix("D")
            node = node.operand
        return self.subscripted(self.brackets(self.write(node)), letters)

    def subscripted(self, text: str, letters: str) -> str:
        subscript = " ".join(self.symbol(self.names[letter]) for letter in letters)
        has_subscript = "_" in text and not text.endswith(")")
        return (f"{{{text}}}" if has_subscript else text) + f"_{{{subscript}}}"


def _as_one_number(node: Node) -> Node:
    """A decimal that has been through `write_text` is a quotient."""
    match node:
        case tree.Product((tree.Number(above), tree.Reciprocal(tree.Number(below)))) if below:
            return tree.Number(above / below)
    return node


def _is_decimal(value: Fraction) -> bool:
    return Fraction(f"{float(value):.15g}") == value if abs(value) < 1e300 else False


def _is_atom(node: Node) -> bool:
    if isinstance(node, tree.Number):
        return node.value.denominator == 1 and node.value >= 0
    if isinstance(node, tree.Apply):
        return isinstance(node.operator, tree.CalledOperator)
    return isinstance(node, tree.Name | tree.Shift | tree.Call)


def _as_quotient(factors: tuple[Node, ...]) -> tuple[list[Node], list[Node]]:
    return (
        [node for node in factors if not isinstance(node, tree.Reciprocal)],
        [node.operand for node in factors if isinstance(node, tree.Reciprocal)],
    )
