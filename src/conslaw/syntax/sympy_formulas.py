"""From SymPy to a formula's text by `formula_text`, and from a tree to SymPy by `Vocabulary`.

This module imports SymPy, so import it only once `documents.is_sympy` has found a use for it.
"""

import functools
import re
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.documents import are_sympy, is_sympy
from conslaw.syntax.evaluation import CONSTANTS
from conslaw.syntax.functions import FUNCTIONS, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

_OUR_NAMES = {f.sympy: own_name(name) for name, f in FUNCTIONS.items() if f.sympy}
_THEIR_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{ours: getattr(sympy, theirs) for theirs, ours in _OUR_NAMES.items()},
    "min": sympy.Min,
    "max": sympy.Max,
    "heaviside": sympy.Heaviside,
    "where": lambda test, a, b: sympy.Piecewise((a, sympy.Ne(test, 0)), (b, True)),
}
#: Each of these is the other function, of the reciprocal argument.
_OF_RECIPROCAL = {
    "acot": "atan",
    "asec": "acos",
    "acsc": "asin",
    "acoth": "atanh",
    "asech": "acosh",
    "acsch": "asinh",
}
_RELATIONS = ("<", "<=", ">", ">=")
# How tightly a text holds together, which decides where it needs brackets.
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


def formula_text(expression: Any) -> str:
    """The formula that says what a SymPy expression or equation says.

    An undefined function such as u(x, t) is written by its name, and its derivatives as `u_xt`.

    >>> x, t = sympy.symbols("x t")
    >>> formula_text(3 * sympy.sech(x - t / 2) ** 2)
    '3*sech(t/2 - x)^2'
    """
    if isinstance(expression, sympy.FunctionClass):
        return plain_name(expression.__name__)
    expression = _with_derivatives_taken(expression)
    if isinstance(expression, sympy.Equality):
        return f"{_text(expression.lhs)} = {_text(expression.rhs)}"
    return _text(expression)


def as_typed(equations: Any) -> Any:
    """One or more equations, with the derivative of a modulus as that of a typed one would be.

    SymPy takes a field for complex unless it is told otherwise, and so differentiates |u| into
    re(u), im(u) and sign(u). As in typed equations, it takes I or conj to make a field complex.
    """
    system = list(equations) if isinstance(equations, list | tuple) else [equations]
    if not are_sympy(system):
        return equations
    whole = sympy.Tuple(*system)
    is_declared = any(f.is_complex and not f.is_real for f in whole.atoms(AppliedUndef))
    has_parts = any(isinstance(d.expr, sympy.re) for d in whole.atoms(sympy.Derivative))
    if has_parts and not (is_declared or whole.has(sympy.I, sympy.conjugate)):
        whole = whole.replace(sympy.re, lambda z: z).replace(sympy.im, lambda _: sympy.S.Zero)
        whole = whole.replace(lambda n: n.is_Derivative and n.expr == 0, lambda _: sympy.S.Zero)
    for (value,) in (part.args for part in whole.atoms(sympy.im)):
        whole = whole.xreplace({sympy.sign(value): value / abs(value)})
    return list(whole) if isinstance(equations, list | tuple) else whole[0]


def _with_derivatives_taken(expression: Any) -> Any:
    """Coordinates and constants are real, and SymPy has to know that to differentiate |x|."""
    pending = expression.atoms(sympy.Derivative) if isinstance(expression, sympy.Basic) else ()
    known = [derivative for derivative in pending if not derivative.has(AppliedUndef)]
    if not known:
        return expression
    real = {s: sympy.Symbol(s.name, real=True) for s in expression.free_symbols if not s.is_real}
    taken = {derivative: derivative.xreplace(real).doit() for derivative in known}
    return expression.xreplace(real | taken)


def plain_name(name: str) -> str:
    r"""A name without the LaTeX that SymPy allows in it: `\beta_{2}` is `beta_2`."""
    plain = re.sub(r"[\\{}]", "", name)
    if not re.fullmatch(r"[^\W\d_]\w*", plain):
        raise InputError(
            f"'{name}' cannot be a name in a formula; use a letter and then letters, digits or '_'."
        )
    return plain


def _text(node: Any, tightness: int = _COMPARISON) -> str:
    """In brackets, if it holds together less tightly than its place requires."""
    text, own = _written(node)
    return text if own >= tightness else f"({text})"


def _written(node: Any) -> tuple[str, int]:
    """The text and its tightness. A kind of node that is not known here is refused."""
    if not isinstance(node, sympy.Basic) or node.is_Matrix:
        raise _no_formula(node)
    if node.is_Symbol:
        return plain_name(node.name), _ATOM
    if node.is_Add:
        terms = [_text(term, _SUM) for term in node.as_ordered_terms()]
        return " + ".join(terms).replace(" + -", " - "), _SUM
    if node.is_Atom:
        return _constant(node)
    if node.is_Mul or (node.is_Pow and node.exp.could_extract_minus_sign()):
        return _quotient(node)
    if node.is_Pow and node.exp is sympy.S.Half:
        return _call("sqrt", node.base), _ATOM
    if node.is_Pow:
        return f"{_text(node.base, _ATOM)}^{_text(node.exp, _ATOM)}", _POWER
    if node.is_Derivative:
        return _derivative_text(node), _ATOM
    if isinstance(node, sympy.logic.boolalg.Boolean):
        return _condition(node), _COMPARISON
    return _function_text(node), _ATOM


def _constant(node: Any) -> tuple[str, int]:
    named = {sympy.pi: "pi", sympy.I: "I", sympy.E: "exp(1)", sympy.true: "1", sympy.false: "0"}
    if node in named:
        return named[node], _ATOM
    if not (node.is_number and node.is_finite):
        raise _no_formula(node)
    text = str(node) if node.is_Rational else repr(float(node))
    if node.is_negative:
        return text, _SUM
    return text, _PRODUCT if "/" in text else _ATOM


def _quotient(node: Any) -> tuple[str, int]:
    number, rest = node.as_coeff_Mul()
    if number.is_negative:
        return "-" + _text(-node, _PRODUCT), _SUM
    factors = rest.as_ordered_factors()
    above, below = [], []
    for factor in (*sympy.fraction(number)[:1], *factors):
        if factor.is_Pow and factor.exp.could_extract_minus_sign():
            below.append(_text(factor.base**-factor.exp, _POWER))
        elif factor is not sympy.S.One:
            above.append(_text(factor, _POWER))
    if number.is_Rational and number.q != 1:
        below.insert(0, str(number.q))
    return "/".join(["*".join(above) or "1", *below]), _PRODUCT


def _derivative_text(node: Any) -> str:
    if not node.has(AppliedUndef):
        raise _no_formula(node)
    names = [plain_name(str(variable)) for variable in node.variables]
    subscript = "".join(sorted(names, key=lambda name: name == "t"))
    if isinstance(node.expr, AppliedUndef):
        return f"{_text(node.expr)}_{subscript}"
    return f"({_text(node.expr)})_{subscript}"


def _condition(node: Any) -> str:
    """A comparison has the value 1 where it holds, and 0 elsewhere."""
    kind = type(node).__name__
    if node.is_Relational and node.rel_op in _RELATIONS:
        return f"{_text(node.lhs, _SUM)} {node.rel_op} {_text(node.rhs, _SUM)}"
    if node.is_Relational:
        distance = f"abs({_text(node.lhs - node.rhs)})"
        return f"{distance} <= 0" if node.rel_op == "==" else f"{distance} > 0"
    if kind == "Not":
        return f"1 - {_text(node.args[0], _PRODUCT)}"
    if kind not in ("And", "Or"):
        raise _no_formula(node)
    return _folded("min" if kind == "And" else "max", node.args)


def _function_text(node: Any) -> str:
    kind = type(node).__name__
    if isinstance(node, AppliedUndef):
        if not all(argument.is_Symbol for argument in node.args):
            raise InputError(
                f"{node} is an undefined function of more than the coordinates; write out "
                "its formula."
            )
        return plain_name(kind)
    if kind in _OUR_NAMES:
        return _call(_OUR_NAMES[kind], *node.args)
    if kind in _OF_RECIPROCAL:
        return _call(_OF_RECIPROCAL[kind], 1 / node.args[0])
    if kind in ("Min", "Max"):
        return _folded(kind.casefold(), node.args)
    if kind == "Heaviside" and node.args[1] is sympy.S.Half:
        return _call("heaviside", node.args[0])
    if kind == "Heaviside":
        return _text(node.rewrite(sympy.Piecewise), _ATOM)
    if kind == "sinc":
        return _text(node.rewrite(sympy.sin), _ATOM)
    if kind == "Piecewise":
        return _piecewise(node)
    raise _no_formula(node)


def _piecewise(node: Any) -> str:
    *pieces, (last, otherwise) = node.args
    if otherwise is not sympy.true:
        raise InputError(f"{node} has no value in some places; end it with (VALUE, True).")
    text = _text(last)
    for value, condition in reversed(pieces):
        text = f"where({_text(condition)}, {_text(value)}, {text})"
    return text


def _call(function: str, *arguments: Any) -> str:
    return f"{function}({', '.join(map(_text, arguments))})"


def _folded(function: str, arguments: tuple[Any, ...]) -> str:
    """A function of two values, over any number of them."""
    text = _text(arguments[0])
    for argument in arguments[1:]:
        text = f"{function}({text}, {_text(argument)})"
    return text


def _no_formula(node: object) -> InputError:
    return InputError(
        f"no formula can hold SymPy's {type(node).__name__}, in {str(node)[:80]}. Rewrite it in "
        "elementary functions, or give data as a Python function, such as sympy.lambdify makes."
    )


class Vocabulary:
    """The SymPy symbol or function for each name, and the expression for each tree.

    `coordinates` has the user's names for "x" and "t", and for any "y" and "z". The symbols and
    functions of the expression or expressions in `using` are taken wherever the names agree.
    """

    def __init__(self, coordinates: Mapping[str, str], using: Any = ()) -> None:
        self._given: dict[str, Any] = {}
        for expression in [using] if is_sympy(using) else using:
            for atom in expression.atoms(sympy.Symbol, AppliedUndef):
                self._given[plain_name(atom.name)] = atom
        order = [name for name in "xyzt" if name in coordinates]
        self.coordinates = {name: self.symbol(coordinates[name]) for name in order}
        self.x, self.t = self.coordinates["x"], self.coordinates["t"]
        #: The names of linear operators, which are called like functions.
        self.operators: Collection[str] = ()
        #: What the names in a tree stand for. Any other name is a symbol.
        self.meanings: dict[str, Any] = dict(self.coordinates)
        self._expressions: dict[Node, Any] = {}

    def symbol(self, name: str) -> Any:
        given = self._given.get(name)
        return given if isinstance(given, sympy.Symbol) else sympy.Symbol(name)

    def function(self, name: str, *coordinates: Any) -> Any:
        given = self._given.get(name)
        if isinstance(given, AppliedUndef) and set(given.args) == set(coordinates):
            return given
        return sympy.Function(name)(*coordinates)

    def expression(self, node: Node) -> Any:
        """`Dx` and `Dt` are carried out, and a shift moves x and t by whole steps."""
        if node not in self._expressions:
            self._expressions[node] = self._converted(node)
        return self._expressions[node]

    def _converted(self, node: Node) -> Any:
        parts = list(map(self.expression, tree.children(node)))
        match node:
            case tree.Number(value):
                return sympy.Rational(value.numerator, value.denominator)
            case tree.ImaginaryUnit():
                return sympy.I
            case tree.Name(name):
                return self._named(name)
            case tree.Shift(_, i, j):
                x, t = self.x + i * self.symbol("dx"), self.t + j * self.symbol("dt")
                return parts[0].xreplace({self.x: x, self.t: t})
            case tree.Apply(tree.CalledOperator() as operator, operand):
                return self.expression(operator.call(operand))
            case tree.Apply("Dx" | "Dy" | "Dz" | "Dt" as operator):
                return parts[0].diff(self.coordinates[operator[1]])
            case tree.Call(name) if name in self.operators:
                return _operator(name)(*parts)
            case tree.Negative():
                return -parts[0]
            case tree.Reciprocal():
                return 1 / parts[0]
            case tree.Sum():
                return sympy.Add(*parts)
            case tree.Product():
                return sympy.Mul(*parts)
            case tree.Power():
                return sympy.Pow(*parts)
            case tree.Call(name) if name in self.meanings:
                function = self.meanings[name]
                coordinates = [c for c in self.coordinates.values() if c in function.args]
                return function.xreplace(dict(zip(coordinates, parts, strict=True)))
            case tree.Call(name):
                return _called(own_name(name), *parts)
            case tree.Compare(relations):
                sides = zip(pairwise(parts), relations, strict=True)
                holds = sympy.And(*(sympy.Rel(*pair, relation) for pair, relation in sides))
                return sympy.Piecewise((1, holds), (0, True))
        raise TypeError(f"this {type(node).__name__} has no SymPy expression")

    def _named(self, name: str) -> Any:
        if name in self.meanings:
            return self.meanings[name]
        quantity, _, letters = name.rpartition("_")
        if quantity in self.meanings and letters and set(letters) <= self.coordinates.keys():
            orders = ((symbol, letters.count(name)) for name, symbol in self.coordinates.items())
            return self.meanings[quantity].diff(*orders)
        if name in CONSTANTS:
            return {"I": sympy.I, "i": sympy.I, "e": sympy.E}.get(name, sympy.pi)
        return self.symbol(name)


@functools.cache
def _operator(name: str) -> Any:
    """It commutes with derivatives, where a function would obey the chain rule."""

    def derivative(self: Any, coordinate: Any) -> Any:
        inner = self.args[0].diff(coordinate)
        return self.func(inner, *self.args[1:]) if inner != 0 else inner

    return type(name, (sympy.Function,), {"_eval_derivative": derivative})


def _called(name: str, *arguments: Any) -> Any:
    """A function that SymPy lacks is written out or, like Jacobi's sn, stays undefined."""
    if name in _THEIR_FUNCTIONS:
        return _THEIR_FUNCTIONS[name](*arguments)
    if name not in FUNCTIONS:
        raise InputError(f"SymPy has no function like {name}; write the formula without it.")
    if definition := FUNCTIONS[name].definition:
        vocabulary = Vocabulary({"x": "x", "t": "t"})
        vocabulary.meanings |= dict(zip("abc", arguments, strict=False))
        return vocabulary.expression(parse(definition))
    return sympy.Function(name)(*arguments)
