"""The functions that a formula may call, on real or complex NumPy values."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from conslaw.errors import InputError


class Evaluator(NamedTuple):
    """A function of NumPy values, how many arguments it needs, and how many more it takes."""

    apply: Callable[..., Any]
    arguments: int = 1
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


def _complex_below_zero(function: Callable[[Any], Any]) -> Evaluator:
    return Evaluator(lambda z: function(_complex_if_negative(z)))


def _of_reals(function: Callable[..., Any], arguments: int = 1) -> Evaluator:
    return Evaluator(lambda *values: function(*map(as_real, values)), arguments)


def _special(name: str, arguments: int = 1, part: int | None = None) -> Evaluator:
    def apply(*values: Any) -> Any:
        from scipy import special

        result = getattr(special, name)(*(np.asarray(value, np.float64) for value in values))
        return result if part is None else result[part]

    return _of_reals(apply, arguments)


_INVERTIBLE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_BY_OWN_NAME: Mapping[str, Evaluator] = {
    **{
        name: Evaluator(getattr(np, name)) for name in (*_INVERTIBLE, "exp", "expm1", "abs", "conj")
    },
    **{f"a{name}": Evaluator(getattr(np, f"arc{name}")) for name in _INVERTIBLE},
    "sec": Evaluator(lambda z: 1 / np.cos(z)),
    "csc": Evaluator(lambda z: 1 / np.sin(z)),
    "cot": Evaluator(lambda z: 1 / np.tan(z)),
    "sech": Evaluator(_sech),
    "csch": Evaluator(lambda z: 1 / np.sinh(z)),
    "coth": Evaluator(lambda z: 1 / np.tanh(z)),
    **{name: _complex_below_zero(getattr(np, name)) for name in ("sqrt", "log", "log2", "log10")},
    "log1p": Evaluator(np.log1p),
    "re": Evaluator(np.real),
    "im": Evaluator(np.imag),
    "arg": Evaluator(np.angle),
    **{name: _of_reals(getattr(np, name)) for name in ("cbrt", "sign", "floor", "ceil")},
    "heaviside": _of_reals(lambda x, at_zero=0.5: np.heaviside(x, at_zero))._replace(optional=1),
    "atan2": _of_reals(np.arctan2, 2),
    "min": _of_reals(np.minimum, 2),
    "max": _of_reals(np.maximum, 2),
    "mod": _of_reals(np.mod, 2),
    "where": Evaluator(lambda condition, a, b: np.where(condition != 0, a, b), 3),
    **{name: _special(name) for name in ("erf", "erfc", "ellipk")},
    **{name: _special("ellipj", 2, part) for part, name in enumerate(("sn", "cn", "dn"))},
}
#: Other names for those functions, as NumPy, MATLAB and others spell them.
SYNONYMS: Mapping[str, str] = {
    **{f"arc{name}": f"a{name}" for name in _INVERTIBLE},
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
FUNCTIONS: Mapping[str, Evaluator] = {
    **_BY_OWN_NAME,
    **{synonym: _BY_OWN_NAME[name] for synonym, name in SYNONYMS.items()},
}
