"""The one table of the functions that a formula may call.

A function that is a formula in others needs only its row here, and so does a Fourier multiplier.
A new primitive, which the algebra keeps as a symbol, also needs its value and its divided
difference in `codegen/llvm/vector_math.py`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from conslaw.errors import InputError


class Function(NamedTuple):
    """All that conslaw knows of a function. Formulas call its arguments a, b and c."""

    #: Its value on real or complex NumPy values.
    apply: Callable[..., Any]
    #: Its derivative wherever it is smooth, where da, db and dc are those of its arguments.
    derivative: str
    #: The same function in the `PRIMITIVES`. With it, an equation may apply it to a field.
    definition: str | None = None
    #: What a monitor computes instead, where the definition is missing or loses digits.
    in_monitors: str | None = None
    #: The derivative as a polynomial in the function itself, which the algebra prefers.
    closed_derivative: str | None = None
    #: Its value at a + I*b, in functions of the real numbers a and b.
    complex_value: str | None = None
    #: For a primitive: 1 if it is even, -1 if it is odd.
    parity: int = 0
    #: Whether its extrema and poles are at multiples of π/2. If not, they must be at 0 or ±1.
    is_circular: bool = False
    #: For an elliptic function, the index of the argument that is its parameter m.
    parameter: int | None = None
    #: SymPy's name for it, if SymPy has it.
    sympy: str | None = None
    arguments: int = 1
    #: How many more arguments it may be given.
    optional: int = 0


def as_real(value: Any) -> Any:
    """The value as real numbers, which it must be."""
    if np.iscomplexobj(value) and np.any(np.abs(np.imag(value)) > 0):
        raise InputError("a complex value stands where a real one is needed; use abs, re or im.")
    return np.real(value)


def power(base: Any, exponent: Any) -> Any:
    """Real where it can be; a fractional power of a negative number is complex."""
    whole = not np.iscomplexobj(exponent) and np.all(exponent == np.rint(exponent))
    return (base if whole else _complex_if_negative(base)) ** exponent


def _complex_if_negative(value: Any) -> Any:
    return value + 0j if np.any(np.real(value) < 0) else value


def _sech(z: Any) -> Any:
    if not np.iscomplexobj(z):
        with np.errstate(over="ignore"):
            return 1 / np.cosh(z)
    # A complex cosh overflows to NaN rather than to infinity.
    decay = np.exp(np.where(z.real < 0, z, -z))
    return 2 * decay / (1 + decay**2)


def _complex_below_zero(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda z: function(_complex_if_negative(z))


def _of_reals(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: function(*map(as_real, values))


def _special(name: str, part: int | None = None) -> Callable[..., Any]:
    def apply(*values: Any) -> Any:
        from scipy import special

        result = getattr(special, name)(*(np.asarray(value, np.float64) for value in values))
        return result if part is None else result[part]

    return _of_reals(apply)


_circular = partial(Function, is_circular=True)

#: The functions of a field that the algebra keeps as symbols, and that generated code computes.
PRIMITIVES: Mapping[str, Function] = {
    "sin": Function(
        np.sin,
        "cos(a)*da",
        complex_value="sin(a)*cosh(b) + I*cos(a)*sinh(b)",
        parity=-1,
        is_circular=True,
        sympy="sin",
    ),
    "cos": Function(
        np.cos,
        "-sin(a)*da",
        complex_value="cos(a)*cosh(b) - I*sin(a)*sinh(b)",
        parity=1,
        is_circular=True,
        sympy="cos",
    ),
    "exp": Function(np.exp, "exp(a)*da", complex_value="exp(a)*(cos(b) + I*sin(b))", sympy="exp"),
    "log": Function(_complex_below_zero(np.log), "da/a", sympy="log"),
    "sinh": Function(
        np.sinh,
        "cosh(a)*da",
        complex_value="sinh(a)*cos(b) + I*cosh(a)*sin(b)",
        parity=-1,
        sympy="sinh",
    ),
    "cosh": Function(
        np.cosh,
        "sinh(a)*da",
        complex_value="cosh(a)*cos(b) + I*sinh(a)*sin(b)",
        parity=1,
        sympy="cosh",
    ),
    "tanh": Function(
        np.tanh,
        "sech(a)^2*da",
        closed_derivative="(1 - tanh(a)^2)*da",
        complex_value="sinh(a + I*b)/cosh(a + I*b)",
        parity=-1,
        sympy="tanh",
    ),
    "atan": Function(np.arctan, "da/(1 + a^2)", parity=-1, sympy="atan"),
    "abs": Function(np.abs, "sign(a)*da", complex_value="sqrt(a^2 + b^2)", parity=1, sympy="Abs"),
    "sign": Function(_of_reals(np.sign), "0", parity=-1, sympy="sign"),
}
_BY_OWN_NAME: Mapping[str, Function] = {
    **PRIMITIVES,
    "sqrt": Function(_complex_below_zero(np.sqrt), "da/sqrt(a)/2", "a^(1/2)"),
    "cbrt": Function(_of_reals(np.cbrt), "da/cbrt(a)^2/3", "sign(a)*abs(a)^(1/3)"),
    "expm1": Function(np.expm1, "exp(a)*da", "exp(a) - 1"),
    "log1p": Function(np.log1p, "da/(1 + a)", "log(1 + a)"),
    "log2": Function(_complex_below_zero(np.log2), "da/a/log(2)", "log(a)/log(2)"),
    "log10": Function(_complex_below_zero(np.log10), "da/a/log(10)", "log(a)/log(10)"),
    "tan": _circular(np.tan, "sec(a)^2*da", "sin(a)/cos(a)", sympy="tan"),
    "sec": _circular(lambda z: 1 / np.cos(z), "sec(a)*tan(a)*da", "1/cos(a)", sympy="sec"),
    "csc": _circular(lambda z: 1 / np.sin(z), "-csc(a)*cot(a)*da", "1/sin(a)", sympy="csc"),
    "cot": _circular(lambda z: 1 / np.tan(z), "-csc(a)^2*da", "cos(a)/sin(a)", sympy="cot"),
    "sech": Function(_sech, "-sech(a)*tanh(a)*da", "1/cosh(a)", sympy="sech"),
    "csch": Function(lambda z: 1 / np.sinh(z), "-csch(a)*coth(a)*da", "1/sinh(a)", sympy="csch"),
    "coth": Function(lambda z: 1 / np.tanh(z), "-csch(a)^2*da", "1/tanh(a)", sympy="coth"),
    "asin": Function(
        np.arcsin,
        "da/sqrt(1 - a^2)",
        "2*atan(a/(1 + sqrt(1 - a^2)))",
        in_monitors="atan2(a, sqrt(1 - a^2))",
        sympy="asin",
    ),
    "acos": Function(
        np.arccos,
        "-da/sqrt(1 - a^2)",
        "pi/2 - asin(a)",
        in_monitors="atan2(sqrt(1 - a^2), a)",
        sympy="acos",
    ),
    "asinh": Function(
        np.arcsinh,
        "da/sqrt(a^2 + 1)",
        "log(a + sqrt(1 + a^2))",
        in_monitors="sign(a)*log(abs(a) + sqrt(a^2 + 1))",
        sympy="asinh",
    ),
    "acosh": Function(
        np.arccosh, "da/sqrt(a - 1)/sqrt(a + 1)", "log(a + sqrt(a^2 - 1))", sympy="acosh"
    ),
    "atanh": Function(np.arctanh, "da/(1 - a^2)", "(log(1 + a) - log(1 - a))/2", sympy="atanh"),
    "atan2": Function(
        _of_reals(np.arctan2),
        "(b*da - a*db)/(a^2 + b^2)",
        in_monitors="where(b, atan(a/b) + (b < 0)*where(a < 0, -4, 4)*atan(1), 2*atan(1)*sign(a))",
        sympy="atan2",
        arguments=2,
    ),
    "re": Function(np.real, "re(da)", complex_value="a", sympy="re"),
    "im": Function(np.imag, "im(da)", complex_value="b", sympy="im"),
    "conj": Function(np.conj, "conj(da)", complex_value="a - I*b", sympy="conjugate"),
    "arg": Function(np.angle, "im(da/a)", in_monitors="atan2(im(a), re(a))", sympy="arg"),
    "floor": Function(_of_reals(np.floor), "0", sympy="floor"),
    "ceil": Function(_of_reals(np.ceil), "0", sympy="ceiling"),
    "heaviside": Function(
        _of_reals(lambda x, at_zero=0.5: np.heaviside(x, at_zero)),
        "0",
        "(1 + sign(a))/2",
        in_monitors="where(a, a > 0, b)",
        optional=1,
    ),
    "min": Function(
        _of_reals(np.minimum),
        "where(a < b, da, db)",
        "(a + b - abs(a - b))/2",
        in_monitors="where(a < b, a, b)",
        arguments=2,
    ),
    "max": Function(
        _of_reals(np.maximum),
        "where(a > b, da, db)",
        "(a + b + abs(a - b))/2",
        in_monitors="where(a > b, a, b)",
        arguments=2,
    ),
    "mod": Function(_of_reals(np.mod), "da - floor(a/b)*db", sympy="Mod", arguments=2),
    "where": Function(lambda a, b, c: np.where(a != 0, b, c), "where(a, db, dc)", arguments=3),
    "erf": Function(_special("erf"), "exp(-a^2)*da/sqrt(atan(1))", sympy="erf"),
    "erfc": Function(_special("erfc"), "-exp(-a^2)*da/sqrt(atan(1))", sympy="erfc"),
    "ellipk": Function(_special("ellipk"), "0", parameter=0, sympy="elliptic_k"),
    "sn": Function(_special("ellipj", 0), "cn(a, b)*dn(a, b)*da", parameter=1, arguments=2),
    "cn": Function(_special("ellipj", 1), "-sn(a, b)*dn(a, b)*da", parameter=1, arguments=2),
    "dn": Function(_special("ellipj", 2), "-b*sn(a, b)*cn(a, b)*da", parameter=1, arguments=2),
}
#: Other names for those functions, as NumPy, MATLAB and others spell them.
SYNONYMS: Mapping[str, str] = {
    **{
        f"arc{name[1:]}": name
        for name in _BY_OWN_NAME
        if name[0] == "a" and name[1:] in _BY_OWN_NAME
    },
    "arctan2": "atan2",
    "ln": "log",
    "real": "re",
    "imag": "im",
    "conjugate": "conj",
    "angle": "arg",
    "absolute": "abs",
    "fabs": "abs",
    "step": "heaviside",
    "minimum": "min",
    "maximum": "max",
}
FUNCTIONS: Mapping[str, Function] = {
    **_BY_OWN_NAME,
    **{synonym: _BY_OWN_NAME[name] for synonym, name in SYNONYMS.items()},
}


class NamedMultiplier(NamedTuple):
    """A nonlocal operator that needs no declaration. Its symbol is a formula in kx, ky and kz."""

    symbol: str
    latex: str


#: The inverses undo an outer derivative, such as KP's.
MULTIPLIERS: Mapping[str, NamedMultiplier] = {
    "hilbert": NamedMultiplier("-I*sign(kx)", r"\mathcal{H}"),
    **{f"inverse_D{a}{a}": NamedMultiplier(f"-1/k{a}^2", rf"\partial_{a}^{{-2}}") for a in "xyz"},
}


def own_name(typed: str) -> str:
    """The table's name for a function, however it was spelt: `ArcTan` is `atan`."""
    return SYNONYMS.get(typed.casefold(), typed.casefold())
