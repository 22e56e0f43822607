"""Arrays of numbers with exponents of any size, for formulas whose parts overflow.

`exp(x)/(1 + exp(x))^2` is small at x = 1000, but in doubles it is inf/inf. Here each number is a
double, real or complex, times a power of two that is kept apart.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from conslaw.syntax.functions import FUNCTIONS, power

_LOG_2 = math.log(2)
#: Up to this argument, the exponential and its reciprocal are doubles.
_SAFE_EXPONENTIAL = 700
#: Up to this power, a mantissa between 1/2 and 1 neither overflows nor underflows.
_SAFE_POWER = 1000
#: The exponent of zero, which must be lower than any other.
_LOWEST = -1e300


class Wide:
    """mantissa·2^exponent, with the mantissa's modulus from 1/2 to 1 unless it is 0 or not finite.

    >>> huge = Wide(2000.0).exp()
    >>> float((huge / (huge + Wide(1.0))).double())
    1.0
    """

    def __init__(self, mantissa: Any, exponent: Any = 0.0) -> None:
        _, shift = np.frexp(np.abs(mantissa))
        self.mantissa = _scaled(mantissa, -shift)
        self.exponent = np.where(mantissa == 0, _LOWEST, exponent + shift)

    def double(self) -> Any:
        """The nearest ordinary number, which may be 0 or infinite."""
        return _scaled(self.mantissa, self.exponent)

    def __neg__(self) -> Wide:
        return Wide(-self.mantissa, self.exponent)

    def __add__(self, other: Wide) -> Wide:
        top = np.maximum(self.exponent, other.exponent)
        first = _scaled(self.mantissa, self.exponent - top)
        return Wide(first + _scaled(other.mantissa, other.exponent - top), top)

    def __mul__(self, other: Wide) -> Wide:
        return Wide(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: Wide) -> Wide:
        return Wide(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def __pow__(self, other: Wide) -> Wide:
        degree = other.double()
        is_zero = self.mantissa == 0
        modulus = np.where(is_zero, 1.0, np.abs(self.mantissa))
        exponent = np.where(is_zero, 0.0, self.exponent)
        if np.iscomplexobj(degree) or np.any(np.abs(degree) > _SAFE_POWER):
            size = Wide(degree * Wide(modulus, exponent).log().double()).exp()
            return Wide(power(self.mantissa / modulus, degree)) * size
        whole, fraction = np.divmod(exponent * degree, 1)
        return Wide(power(self.mantissa, degree) * 2**fraction, whole)

    def exp(self) -> Wide:
        argument = self.double()
        real = np.real(argument)
        is_large = np.isfinite(real) & (np.abs(real) > _SAFE_EXPONENTIAL)
        exponent = np.where(is_large, np.rint(real / _LOG_2), 0.0)
        return Wide(np.exp(argument - exponent * _LOG_2), exponent)

    def log(self) -> Wide:
        """The natural logarithm, which is complex for a negative number."""
        exponent = np.where(np.abs(self.exponent) > _SAFE_POWER, self.exponent, 0.0)
        rest = _scaled(self.mantissa, self.exponent - exponent)
        return Wide(FUNCTIONS["log"].apply(rest) + exponent * _LOG_2)


def apply_function(name: str, *arguments: Wide) -> Wide:
    """One of `FUNCTIONS`. Those that cannot overflow, or undo an overflow, work on doubles."""
    z = arguments[0]
    match name:
        case "exp":
            return z.exp()
        case "log":
            return z.log()
        case "log10" | "log2":
            return z.log() / Wide(math.log(int(name.removeprefix("log"))))
        case "sqrt":
            return z ** Wide(0.5)
        case "cosh" | "sinh":
            return _hyperbolic(name, z)
        case "sech" | "csch":
            return Wide(1.0) / _hyperbolic("cosh" if name == "sech" else "sinh", z)
        case "abs" | "conj" | "re" | "im":
            return Wide(FUNCTIONS[name].apply(z.mantissa), z.exponent)
        case "where":
            return _where(z.mantissa != 0, *arguments[1:])
    return Wide(FUNCTIONS[name].apply(*(argument.double() for argument in arguments)))


def _hyperbolic(name: str, z: Wide) -> Wide:
    decaying = (-z).exp()
    far = (z.exp() + (decaying if name == "cosh" else -decaying)) / Wide(2.0)
    is_near = np.abs(np.real(z.double())) < _SAFE_EXPONENTIAL
    return _where(is_near, Wide(FUNCTIONS[name].apply(z.double())), far)


def _where(condition: Any, first: Wide, second: Wide) -> Wide:
    mantissa = np.where(condition, first.mantissa, second.mantissa)
    return Wide(mantissa, np.where(condition, first.exponent, second.exponent))


def _scaled(mantissa: Any, exponent: Any) -> Any:
    """mantissa·2^exponent as a double."""
    shift = np.clip(np.nan_to_num(exponent), -5000, 5000).astype(np.int32)
    if not np.iscomplexobj(mantissa):
        return np.ldexp(mantissa, shift)
    scaled = np.asarray(np.ldexp(np.real(mantissa), shift), np.complex128)
    scaled.imag = np.ldexp(np.imag(mantissa), shift)
    return scaled
