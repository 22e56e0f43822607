"""SymPy expressions as formulas. Importing this module does not import SymPy."""

import re
from typing import Any

from conslaw.errors import InputError
from conslaw.syntax.functions import FUNCTIONS, own_name

#: By SymPy's name for a function, ours.
SYMPY_FUNCTIONS = {f.sympy: own_name(name) for name, f in FUNCTIONS.items() if f.sympy}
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


def is_sympy(value: object) -> bool:
    """Whether `value` is a SymPy object, or a SymPy function that has no arguments yet."""
    return any(str(kind.__module__).startswith("sympy.") for kind in type(value).__mro__)


def formula_text(expression: Any) -> str:
    """The formula that says what a SymPy expression or equation says.

    An undefined function such as u(x, t) is written by its name, and its derivatives as `u_xt`.

    >>> import sympy
    >>> x, t = sympy.symbols("x t")
    >>> formula_text(3 * sympy.sech(x - t / 2) ** 2)
    '3*sech(t/2 - x)^2'
    """
    import sympy

    writer = _SympyNodeWriter()
    if isinstance(expression, sympy.FunctionClass):
        return plain_name(expression.__name__)
    expression = _with_derivatives_taken(expression)
    if isinstance(expression, sympy.Equality):
        return f"{writer.text(expression.lhs)} = {writer.text(expression.rhs)}"
    return writer.text(expression)


def as_typed(equations: Any) -> Any:
    """One or more equations with |u| differentiated as that of a real u, unless they are complex.

    SymPy takes a field for complex unless it is told otherwise, and so differentiates |u| into
    its real and imaginary parts. As in typed equations, it takes I or conj to make a field complex.
    """
    system = list(equations) if isinstance(equations, list | tuple) else [equations]
    if not (system and all(map(is_sympy, system))):
        return equations
    import sympy
    from sympy.core.function import AppliedUndef

    whole = sympy.Tuple(*system)
    is_declared = any(f.is_complex and not f.is_real for f in whole.atoms(AppliedUndef))
    has_parts = any(isinstance(d.expr, sympy.re) for d in whole.atoms(sympy.Derivative))
    if is_declared or whole.has(sympy.I, sympy.conjugate) or not has_parts:
        return equations
    whole = whole.replace(sympy.re, lambda value: value).replace(sympy.im, lambda _: sympy.S.Zero)
    whole = whole.replace(lambda n: n.is_Derivative and n.expr == 0, lambda _: sympy.S.Zero)
    return list(whole) if isinstance(equations, list | tuple) else whole[0]


def _with_derivatives_taken(expression: Any) -> Any:
    """Coordinates and constants are real, and SymPy has to know that to differentiate |x|."""
    import sympy
    from sympy.core.function import AppliedUndef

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


class _SympyNodeWriter:
    """Writes each kind of SymPy node, and refuses any kind that it does not know."""

    def text(self, node: Any, tightness: int = _COMPARISON) -> str:
        """In brackets, if it holds together less tightly than its place requires."""
        text, own = self._written(node)
        return text if own >= tightness else f"({text})"

    def _written(self, node: Any) -> tuple[str, int]:
        import sympy

        if not isinstance(node, sympy.Basic) or node.is_Matrix:
            raise _no_formula(node)
        if node.is_Symbol:
            return plain_name(node.name), _ATOM
        if node.is_Add:
            terms = [self.text(term, _SUM) for term in node.as_ordered_terms()]
            return " + ".join(terms).replace(" + -", " - "), _SUM
        if node.is_Atom:
            return self._constant(node)
        if node.is_Mul or (node.is_Pow and node.exp.could_extract_minus_sign()):
            return self._quotient(node)
        if node.is_Pow and node.exp is sympy.S.Half:
            return self._call("sqrt", node.base), _ATOM
        if node.is_Pow:
            return f"{self.text(node.base, _ATOM)}^{self.text(node.exp, _ATOM)}", _POWER
        if node.is_Derivative:
            return self._derivative(node), _ATOM
        if isinstance(node, sympy.logic.boolalg.Boolean):
            return self._condition(node), _COMPARISON
        return self._function(node), _ATOM

    def _constant(self, node: Any) -> tuple[str, int]:
        import sympy

        named = {sympy.pi: "pi", sympy.I: "I", sympy.E: "exp(1)", sympy.true: "1", sympy.false: "0"}
        if node in named:
            return named[node], _ATOM
        if not (node.is_number and node.is_finite):
            raise _no_formula(node)
        text = str(node) if node.is_Rational else repr(float(node))
        if node.is_negative:
            return text, _SUM
        return text, _PRODUCT if "/" in text else _ATOM

    def _quotient(self, node: Any) -> tuple[str, int]:
        import sympy

        number, rest = node.as_coeff_Mul()
        if number.is_negative:
            return "-" + self.text(-node, _PRODUCT), _SUM
        factors = rest.as_ordered_factors()
        above, below = [], []
        for factor in (*sympy.fraction(number)[:1], *factors):
            if factor.is_Pow and factor.exp.could_extract_minus_sign():
                below.append(self.text(factor.base**-factor.exp, _POWER))
            elif factor is not sympy.S.One:
                above.append(self.text(factor, _POWER))
        if number.is_Rational and number.q != 1:
            below.insert(0, str(number.q))
        return "/".join(["*".join(above) or "1", *below]), _PRODUCT

    def _derivative(self, node: Any) -> str:
        from sympy.core.function import AppliedUndef

        if not node.has(AppliedUndef):
            raise _no_formula(node)
        names = [plain_name(str(variable)) for variable in node.variables]
        subscript = "".join(sorted(names, key=lambda name: name == "t"))
        if isinstance(node.expr, AppliedUndef):
            return f"{self.text(node.expr)}_{subscript}"
        return f"({self.text(node.expr)})_{subscript}"

    def _condition(self, node: Any) -> str:
        """A comparison has the value 1 where it holds, and 0 elsewhere."""
        kind = type(node).__name__
        if node.is_Relational and node.rel_op in _RELATIONS:
            return f"{self.text(node.lhs, _SUM)} {node.rel_op} {self.text(node.rhs, _SUM)}"
        if node.is_Relational:
            distance = f"abs({self.text(node.lhs - node.rhs)})"
            return f"{distance} <= 0" if node.rel_op == "==" else f"{distance} > 0"
        if kind == "Not":
            return f"1 - {self.text(node.args[0], _PRODUCT)}"
        if kind not in ("And", "Or"):
            raise _no_formula(node)
        return self._folded("min" if kind == "And" else "max", node.args)

    def _function(self, node: Any) -> str:
        import sympy
        from sympy.core.function import AppliedUndef

        kind = type(node).__name__
        if isinstance(node, AppliedUndef):
            if not all(argument.is_Symbol for argument in node.args):
                raise InputError(
                    f"{node} is an undefined function of more than the coordinates; write out "
                    "its formula."
                )
            return plain_name(kind)
        if kind in SYMPY_FUNCTIONS:
            return self._call(SYMPY_FUNCTIONS[kind], *node.args)
        if kind in _OF_RECIPROCAL:
            return self._call(_OF_RECIPROCAL[kind], 1 / node.args[0])
        if kind in ("Min", "Max"):
            return self._folded(kind.casefold(), node.args)
        if kind == "Heaviside" and node.args[1] is sympy.S.Half:
            return self._call("heaviside", node.args[0])
        if kind == "Heaviside":
            return self.text(node.rewrite(sympy.Piecewise), _ATOM)
        if kind == "sinc":
            return self.text(node.rewrite(sympy.sin), _ATOM)
        if kind == "Piecewise":
            return self._piecewise(node)
        raise _no_formula(node)

    def _piecewise(self, node: Any) -> str:
        import sympy

        *pieces, (last, otherwise) = node.args
        if otherwise is not sympy.true:
            raise InputError(f"{node} has no value in some places; end it with (VALUE, True).")
        text = self.text(last)
        for value, condition in reversed(pieces):
            text = f"where({self.text(condition)}, {self.text(value)}, {text})"
        return text

    def _call(self, function: str, *arguments: Any) -> str:
        return f"{function}({', '.join(map(self.text, arguments))})"

    def _folded(self, function: str, arguments: tuple[Any, ...]) -> str:
        """A function of two values, over any number of them."""
        text = self.text(arguments[0])
        for argument in arguments[1:]:
            text = f"{function}({text}, {self.text(argument)})"
        return text


def _no_formula(node: object) -> InputError:
    return InputError(
        f"no formula can hold SymPy's {type(node).__name__}, in {str(node)[:80]}. Rewrite it in "
        "elementary functions, or give data as a Python function, such as sympy.lambdify makes."
    )
