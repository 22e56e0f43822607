"""Functions that are not polynomial, as variables of a polynomial.

A function of the fields is a `FieldFunction` variable, one of x and t alone is a `KnownFunction`,
and one of constants alone is a symbol. Each is named by a formula that parses back to it, and
that needs no brackets in a product or under a power.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import prod

from flint import fmpz

from conslaw.algebra.polynomial import Operand, Polynomial, Term
from conslaw.algebra.space_operators import Multiplier, on_constants
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.syntax.derivatives import primitive_derivative
from conslaw.syntax.functions import PRIMITIVES

FUNCTIONS = tuple(PRIMITIVES)
ONE: Polynomial[Jet] = Polynomial.constant(1)
_HALF = Fraction(1, 2)


def apply(name: str, argument: Polynomial[Jet]) -> Polynomial[Jet]:
    """One of the `FUNCTIONS` of a real polynomial, which may itself hold functions.

    >>> write(apply("sin", 2 * Polynomial.variable(Jet("u"))))
    'sin(2*u)'
    """
    if name not in FUNCTIONS:
        raise ValueError(f"{name} is not an elementary function")
    value = argument.as_fraction()
    if value is not None and name in ("abs", "sign"):
        sign = (value > 0) - (value < 0)
        return Polynomial.constant(sign if name == "sign" else abs(value))
    if value == 0 and name != "log":
        return Polynomial.constant(Fraction(PRIMITIVES[name].apply(0.0)))
    if value == 1 and name == "log":
        return Polynomial()
    if name == "log" and (root := _as_root(argument)):
        return exponent_of(root) * apply("log", root.argument)
    return _as_polynomial(FieldFunction(f"{name}({write(argument)})", name, argument))


def power(base: Polynomial[Jet], exponent: Operand[Jet]) -> Polynomial[Jet]:
    """Any real power of a real polynomial. A negative whole one is a product of reciprocals.

    >>> u = Polynomial.variable(Jet("u"))
    >>> write(u * power(1 + u, -2)), write(power(u, Fraction(3, 2)))
    ('u/(1 + u)**2', 'u**(3/2)')
    """
    exponent = ONE * exponent
    value = exponent.as_fraction()
    if exponent.variables:
        return apply("exp", exponent * apply("log", base))
    if root := _as_root(base):
        return power(root.argument, exponent_of(root) * exponent)
    if value is not None and value.denominator == 1:
        return base ** int(value) if value >= 0 else _reciprocal(base) ** int(-value)
    if base == 1 or (not base and value is not None and value > 0):
        return base
    if value is not None and (exact := _exact_root(base, value.denominator)):
        return exact**value.numerator
    if value == _HALF:
        text = f"sqrt({write(base)})"
    else:
        text = f"({_enclosed(base)}**{_enclosed(exponent)})"
    return _as_polynomial(FieldFunction(text, "power", base, exponent))


def multiplied(operators: Sequence[Multiplier], p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` under these multipliers, term by term. What is uniform in space passes through them."""
    parts = []
    for variables, symbols, value in p:
        inside, own = tuple(filter(_varies_in_space, variables)), tuple(operators)
        outside = tuple(variable for variable in variables if variable not in inside)
        if len(inside) == 1 and isinstance(inner := inside[0].quantity, Multiplied):
            own, ((inside, _, _),) = own + inner.operators, inner.argument
        if not inside and (constant := on_constants(own)) is not None:
            image = Polynomial.constant(constant)
        else:
            own, argument = tuple(sorted(own)), Polynomial.monomial(inside)
            text = "".join(f"{each.name}(" for each in own) + write(argument) + ")" * len(own)
            image = Polynomial.variable(Jet(Multiplied(text, own, argument)))
        parts.append(image * Polynomial([(outside, symbols, value)]))
    return Polynomial.sum(parts)


def derivative_of(function: FieldFunction) -> Polynomial[Jet]:
    """The derivative of a function with respect to its argument.

    That of `sign` is taken as zero; see `jets.is_continuous`.

    >>> (variable,) = apply("cos", Polynomial.variable(Jet("u"))).variables
    >>> write(derivative_of(variable.quantity))
    '-sin(u)'
    """
    w = function.argument
    if function.function == "power":
        return exponent_of(function) * power(w, exponent_of(function) - 1)
    slope: Polynomial[Jet] = primitive_derivative(function.function, w, apply, power, closed=True)
    return slope


def function_of(
    name: str, argument: Polynomial[Jet], exponent: Polynomial[Jet] | None
) -> Polynomial[Jet]:
    """`power` if there is an exponent, and otherwise `apply`."""
    return apply(name, argument) if exponent is None else power(argument, exponent)


def reapplied(function: FieldFunction, argument: Polynomial[Jet]) -> Polynomial[Jet]:
    """The same function of another argument."""
    if isinstance(function, Multiplied):
        return multiplied(function.operators, argument)
    return function_of(function.function, argument, function.exponent)


def exponent_of(function: FieldFunction) -> Polynomial[Jet]:
    """The exponent of a power."""
    if function.exponent is None:
        raise ValueError(f"{function} is not a power")
    return function.exponent


def functions_in(p: Polynomial[Jet]) -> list[FieldFunction]:
    """The pointwise functions that are factors of the terms of `p`, in alphabetical order."""
    functions = (v[0] for v in p.variables if isinstance(v[0], FieldFunction))
    return sorted(function for function in functions if not isinstance(function, Multiplied))


def known_powers_in(p: Polynomial[Jet]) -> list[FieldFunction]:
    """The reciprocals and other powers of known functions in `p`, differentiated or not."""
    known = (v.quantity for v in p.variables if isinstance(v.quantity, KnownFunction))
    return sorted({function.power for function in known if function.power})


def multiplied_in(p: Polynomial[Jet]) -> set[Multiplied]:
    """The outermost products under multipliers in `p`, inside its pointwise functions too."""
    found = {v.quantity for v in p.variables if isinstance(v.quantity, Multiplied)}
    return found.union(*(multiplied_in(function.argument) for function in functions_in(p)))


def jets_in(p: Polynomial[Jet]) -> set[Jet]:
    """The derivatives of fields and known functions in `p`, inside its functions too."""
    found = set()
    for variable in p.variables:
        if isinstance(variable[0], FieldFunction):
            found |= jets_in(variable[0].argument)
        else:
            found.add(variable)
    return found


def symbols_in(p: Polynomial[Jet]) -> set[str]:
    """The symbols in `p`, inside its functions of fields too."""
    found = p.symbols
    for function in (*functions_in(p), *multiplied_in(p)):
        found |= symbols_in(function.argument) | (function.exponent or ONE).symbols
    return found


def write(p: Polynomial[Jet]) -> str:
    """As a user types it, with `**` for a power: `u_t - u*u_x - sin(u)/(1 + u**2)`."""
    return Polynomial(map(_for_reading, p)).format(write_variable)


def write_variable(variable: Jet) -> str:
    """`u_xxt`, or `cos(x)_x`."""
    return f"{variable.quantity}_{variable.letters}" if variable.letters else str(variable.quantity)


def _as_polynomial(function: FieldFunction) -> Polynomial[Jet]:
    """A symbol, a known function or a function of fields, as the argument decides."""
    inner = jets_in(function.argument)
    if multiplied_in(function.argument):
        return Polynomial.variable(Jet(function))
    if not inner:
        return Polynomial.symbol(function)
    known = [v.quantity for v in inner if isinstance(v.quantity, KnownFunction) and not v.letters]
    if len(known) < len(inner):
        return Polynomial.variable(Jet(function))
    as_power = function if function.function == "power" else None
    return Polynomial.variable(Jet(KnownFunction.made_of(str(function), known, as_power)))


def _varies_in_space(variable: Jet) -> bool:
    inner = jets_in(Polynomial.variable(variable))
    return any(not isinstance(v.quantity, KnownFunction) or v.quantity.in_space for v in inner)


def _reciprocal(base: Polynomial[Jet]) -> Polynomial[Jet]:
    """That of a single term is the product of those of its factors."""
    if len(base) > 1:
        return _as_polynomial(FieldFunction(f"(1/{_enclosed(base)})", "power", base, -ONE))
    if not base.variables:
        return base**-1
    ((variables, symbols, value),) = base
    return prod(
        map(_reciprocal_of_variable, variables), start=Polynomial.scalar(symbols, value) ** -1
    )


def _reciprocal_of_variable(variable: Jet) -> Polynomial[Jet]:
    function = variable.quantity
    if isinstance(function, KnownFunction) and function.power and not variable.letters:
        function = function.power
    if isinstance(function, FieldFunction) and function.function == "power":
        return power(function.argument, -exponent_of(function))
    if isinstance(function, FieldFunction) and function.function == "exp":
        return apply("exp", -function.argument)
    if isinstance(function, FieldFunction) and function.function in ("abs", "sign"):
        # 1/|w| is sign(w)/w, so that `jets.is_continuous` sees the jump in w/|w|.
        sign = apply("sign", function.argument)
        return sign * _reciprocal(function.argument) if function.function == "abs" else sign
    base = Polynomial.variable(variable)
    return _as_polynomial(FieldFunction(f"(1/{write(base)})", "power", base, -ONE))


def _as_root(p: Polynomial[Jet]) -> FieldFunction | None:
    """The function, if `p` is just a fractional power, whose base therefore is not negative."""
    for function in (*functions_in(p), *known_powers_in(p)):
        if function.exponent is not None and p == Polynomial.variable(Jet(function)):
            value = function.exponent.as_fraction()
            if value is not None and value.denominator > 1:
                return function
    return None


def _exact_root(base: Polynomial[Jet], index: int) -> Polynomial[Jet] | None:
    value = base.as_fraction()
    if value is None or value <= 0 or index > max(value.numerator, value.denominator).bit_length():
        return None
    root = Fraction(*(int(fmpz(part).root(index)) for part in value.as_integer_ratio()))
    return Polynomial.constant(root) if root**index == value else None


def _enclosed(p: Polynomial[Jet]) -> str:
    text = write(p)
    is_call = text.endswith(")") and text[0] != "(" and text in map(write_variable, p.variables)
    return text if is_call or text.isidentifier() or text.isdigit() else f"({text})"


def _for_reading(term: Term[Jet]) -> Term[Jet]:
    """The term with its reciprocals as divisors, and no brackets round a lone power."""
    powers: dict[str, int] = {}
    for name, count in term.symbols:
        if isinstance(name, FieldFunction) and name.exponent == -1:
            name, count = _enclosed(name.argument), -count
        powers[name] = powers.get(name, 0) + count
    variables = []
    for variable in term.variables:
        function = variable.quantity
        if not isinstance(function, FieldFunction) or not function.startswith("("):
            variables.append(variable)
        elif function.exponent == -1:
            divisor = _enclosed(function.argument)
            powers[divisor] = powers.get(divisor, 0) - 1
        else:
            alone = term.variables.count(variable) == 1
            variables.append(Jet(function[1:-1]) if alone else variable)
    return Term(tuple(variables), tuple(sorted(powers.items())), term.coefficient)
