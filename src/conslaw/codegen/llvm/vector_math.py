"""Elementary functions of vectors, written out in arithmetic.

LLVM would call the C library once for each lane. These take all lanes at once, need no fused
multiply-add, and err by at most two or three units in the last place. Each reduces its argument
to a short interval, as in Cody and Waite's *Software Manual for the Elementary Functions*, and sums
a Taylor series there. A divided difference has a short series for points that are close, as the two
ends of a step mostly are.

Outside its domain a function gives NaN. Numbers below 1e-307 count as 0.
"""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from conslaw.codegen.interface import LANES
from conslaw.codegen.llvm.emit import Code
from conslaw.codegen.llvm.values import BITS, FLAG, VECTOR, Value

#: Far below any value of a field that matters, and yet its inverse square does not overflow.
TINY = 2.0**-400

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
#: Adding this rounds a number to a whole one, which then stands in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687552910487")
_LOG_2 = Fraction("0.693147180559945309417232121458176568075500134360255254121")

#: By name, what emits a function's body, and whether that is written out at each use.
_FUNCTIONS: dict[str, tuple[Callable[..., Value], bool]] = {}


def call(name: str, *arguments: Any) -> Value:
    """Emit a call of the function `name`, and its definition if the module does not have it yet.

    The name is that of a function below, without its underscore. The arguments are scalars or
    vectors, and the first must be a `Value`.

    Examples
    --------
    >>> from conslaw.codegen.llvm.emit import Module
    >>> from conslaw.codegen.interface import Real
    >>> code = Code(Module(), "example", Real)
    >>> call("tanh", code.arguments[0]).kind
    '<8 x double>'
    """
    code: Code = arguments[0].code
    vectors = [code.value(argument, VECTOR) for argument in arguments]
    body, is_short = _FUNCTIONS[name]
    if is_short:
        return body(*vectors)
    if (symbol := f"vector_{name}") not in code.module.functions:
        function = Code(code.module, symbol, *[VECTOR] * len(vectors), fused=True, private=True)
        function.finish(body(*function.arguments))
    return code.call(symbol, *vectors, result=VECTOR)


def _function(body: Callable[..., Value]) -> Callable[..., Value]:
    """Offer `body` to `call`, as a function of its own that is compiled once."""
    name = body.__name__.removeprefix("_")
    _FUNCTIONS[name] = body, False
    return lambda *arguments: call(name, *arguments)


def _short(body: Callable[..., Value]) -> Callable[..., Value]:
    """Offer `body` to `call`, to be written out at each use."""
    _FUNCTIONS[body.__name__.removeprefix("_")] = body, True
    return body


@_short
def _reciprocal(x: Value) -> Any:
    return 1 / x


@_short
def _sqrt(x: Value) -> Any:
    return x.sqrt()


@_short
def _abs(x: Value) -> Value:
    return abs(x)


@_short
def _sign(x: Value) -> Value:
    return _select(x > 0, 1, _select(x < 0, -1, x))


@_short
def _less(a: Value, b: Value) -> Value:
    return _select(a < b, 1, 0)


@_short
def _where(condition: Value, if_nonzero: Value, if_zero: Value) -> Value:
    return _select(condition.equals(0), if_zero, if_nonzero)


@_short
def _is_whole(x: Value) -> Value:
    return _select(_rounded(x).equals(x), 1, 0)


@_function
def _exp(x: Value) -> Any:
    doublings, rest = _exp_parts(_clamped(x, -750, 750))
    return _times_power_of_two(1 + rest, doublings)


@_function
def _expm1(x: Value) -> Any:
    doublings, rest = _exp_parts(_clamped(x, -40, 710))
    half = _power_of_two(doublings - 1)  # The whole might overflow.
    return 2 * (half * rest + (half - 0.5))


@_function
def _log(x: Value) -> Value:
    exponent, rest = _log_parts(x)
    high, low = _split(_LOG_2, 2)
    finite = exponent * high + (exponent * low + rest)
    return _mostly(
        _is_normal(x), finite, lambda: _select(x < 0, math.nan, _select(x < 1, -math.inf, x))
    )


@_function
def _power(x: Value, p: Value) -> Value:
    """As C's `pow`: a negative base needs a whole exponent."""
    size = abs(x)
    exponent, rest = _log_parts(size)
    # p·exponent is large, so its whole part is taken out before any rounding.
    high = _from_bits(_bits(p) & -(1 << 12))
    whole = _rounded(high * exponent)
    fraction = (high * exponent - whole) + (p - high) * exponent
    doublings, remainder = _exp_parts(fraction * float(_LOG_2) + p * rest)
    finite = _times_power_of_two(1 + remainder, whole + doublings)

    def of_any_base() -> Value:
        limit = _select(p.equals(0), 1, _select((size - 1) * p < 0, 0, math.inf))
        result = _select(_is_normal(size), finite, _select(size >= 0, limit, x))
        return _select(x < 0, result * _power_of_minus_one(p), result)

    return _mostly(_is_normal(x), finite, of_any_base)


@_function
def _sin(x: Value) -> Value:
    return _sine_after(x, quarter_turns=0)


@_function
def _cos(x: Value) -> Value:
    return _sine_after(x, quarter_turns=1)


@_function
def _sinh(x: Value) -> Value:
    rise = _expm1(abs(x))
    size = _select(rise < math.inf, 0.5 * (rise + rise / (rise + 1)), rise)
    return _select(x < 0, -size, size)


@_function
def _cosh(x: Value) -> Any:
    growing = _exp(abs(x))
    return 0.5 * growing + 0.5 / growing


@_function
def _tanh(x: Value) -> Value:
    rise = _expm1(2 * _clamped(abs(x), 0, 20))
    size = rise / (rise + 2)
    return _select(x < 0, -size, size)


@_function
def _atan(x: Value) -> Value:
    size = abs(x)
    is_steep, is_shallow = size > 2.25, size < 0.45

    def by_slope(shallow: Any, middle: Any, steep: Any) -> Value:
        return _select(is_shallow, shallow, _select(is_steep, steep, middle))

    z = by_slope(size, size - 1, -1) / by_slope(1, size + 1, size)
    series = _polynomial(z * z, [Fraction((-1) ** n, 2 * n + 1) for n in range(1, 23)])
    eighths = by_slope(0, 1, 2)
    high, low = _split(_HALF_PI / 2, 2, bits=53)
    angle = eighths * high + (z + (z * (z * z) * series + eighths * low))
    return _select(x < 0, -angle, angle)


@_function
def _divided_sin(a: Value, b: Value) -> Any:
    return _cos(0.5 * (a + b)) * _sinc(0.5 * (b - a))


@_function
def _divided_cos(a: Value, b: Value) -> Any:
    return -_sin(0.5 * (a + b)) * _sinc(0.5 * (b - a))


@_function
def _divided_sinh(a: Value, b: Value) -> Any:
    return _cosh(0.5 * (a + b)) * _sinhc(0.5 * (b - a))


@_function
def _divided_cosh(a: Value, b: Value) -> Any:
    return _sinh(0.5 * (a + b)) * _sinhc(0.5 * (b - a))


@_function
def _divided_exp(a: Value, b: Value) -> Any:
    return _exp(0.5 * (a + b)) * _sinhc(0.5 * (b - a))


@_function
def _divided_tanh(a: Value, b: Value) -> Value:
    gap = b - a
    return _mostly(
        abs(gap) < 100, _sinhc(gap) / (_cosh(a) * _cosh(b)), lambda: (_tanh(b) - _tanh(a)) / gap
    )


@_function
def _divided_atan(a: Value, b: Value) -> Value:
    gap, dot = abs(b - a), 1 + a * b
    inverse = 1 / dot
    tangent = gap * inverse
    return _mostly(
        gap < 0.1 * dot,
        _atanh_ratio(-(tangent * tangent)) * inverse,
        lambda: (_atan(tangent) + _select(dot < 0, math.pi, 0)) / gap,
    )


@_function
def _divided_log(a: Value, b: Value) -> Value:
    a, b = a + TINY, b + TINY
    inverse = 1 / (a + b)
    spread = (b - a) * inverse
    return _mostly(
        abs(b - a) < 0.1 * (a + b),
        _atanh_ratio(spread * spread) * (2 * inverse),
        lambda: _select(a < 0, math.nan, _log(b / a) / (b / a - 1) / a),
    )


@_function
def _divided_power(a: Value, b: Value, p: Value) -> Any:
    """A power of one point, times the divided difference of the points relative to that one."""
    middle, spread = 0.5 * (a + b), (b - a) / (b + a)
    is_close = _are_close(a, b, p)
    series = [p]
    for n in range(2, 14, 2):
        series.append(series[-1] * ((p - (n - 1)) * (p - n) * (1 / (n * (n + 1)))))

    def larger() -> Value:
        point = _select(abs(a) > abs(b), a, b)
        return _select(abs(point) < TINY, TINY, point)

    def far_apart() -> Any:
        ratio = _select(abs(a) > abs(b), b, a) / base
        rise = _expm1(p * _clamped(_log(abs(ratio)), -1e300, 0))
        return _select(ratio < 0, _power_of_minus_one(p) * (rise + 1) - 1, rise) / (ratio - 1)

    base = _mostly(is_close, middle, larger)
    relative = _mostly(is_close, _polynomial(spread * spread, series), far_apart)
    return _power(base, p) * (relative / base)


@_function
def _slope_of_divided_power(a: Value, b: Value, p: Value, divided: Value) -> Value:
    """Its derivative by b, to the five digits or more that a Jacobian needs."""
    inverse = 1 / (a + b)
    spread = (b - a) * inverse
    correction = (p - 2) * (1 / 3) * spread * (1 - spread)

    def far_apart() -> Value:
        slope = (p * _power(b + TINY, p - 1) - divided) / (b - a)
        return _select(abs(b - a) < TINY, 0, slope)

    return _mostly(_are_close(a, b, p), divided * inverse * (p - 1) * (1 + correction), far_apart)


@_short
def _divided_abs(a: Value, b: Value) -> Value:
    length = abs(a) + abs(b)
    return _select(length.equals(0), 0, (a + b) / length)


@_short
def _divided_sign(a: Value, b: Value) -> Value:
    return _select(a.equals(b), 0, (_sign(b) - _sign(a)) / (b - a))


def _exp_parts(x: Value) -> tuple[Value, Value]:
    """(k, rest) with exp x = 2^k·(1 + rest)."""
    k = _rounded(x * float(1 / _LOG_2))
    high, low = _split(_LOG_2, 2)
    r = (x - k * high) - k * low
    return k, r + (r * r) * _polynomial(r, [Fraction(1, math.factorial(n)) for n in range(2, 14)])


def _log_parts(x: Value) -> tuple[Value, Value]:
    """(k, log m) with x = 2^k·m and m between √½ and √2, for a normal x > 0."""
    one, lowest, rounder = np.array([1, math.sqrt(0.5), _ROUNDER]).view(np.int64).tolist()
    biased = (_bits(x) + (one - lowest)) >> _MANTISSA_BITS
    m = _from_bits(_bits(x) + one - (biased << _MANTISSA_BITS))
    k = _from_bits(biased + rounder) - (_ROUNDER + _EXPONENT_BIAS)
    # log(1 + f) = 2 atanh s, with its leading term f exact.
    f = m - 1
    s = f / (2 + f)
    tail = (s * s) * _polynomial(s * s, [Fraction(2, 2 * n + 1) for n in range(1, 11)])
    return k, f - s * (f - tail)


def _sine_after(x: Value, quarter_turns: int) -> Value:
    """sin(x + quarter_turns·π/2). Beyond 1e7 the error may reach that of rounding x itself."""
    k = _rounded(x * float(1 / _HALF_PI))
    r = x
    for part in _split(_HALF_PI, 4):
        r = r - k * part
    square = r * r
    taylor = [Fraction((-1) ** (n // 2), math.factorial(n)) for n in range(18)]
    sine = r + (r * square) * _polynomial(square, taylor[3::2])
    cosine = 1 + square * _polynomial(square, taylor[2::2])
    quadrant = _bits(k + (_ROUNDER + quarter_turns))
    value = _select((quadrant & 1) > 0, cosine, sine)
    return _select(abs(x) < 1e15, _select((quadrant & 2) > 0, -value, value), math.nan)


def _sinc(x: Value) -> Value:
    """sin(x)/x"""
    series = [Fraction((-1) ** (n // 2), math.factorial(n)) for n in range(1, 17, 2)]
    return _mostly(abs(x) < 0.5, _polynomial(x * x, series), lambda: _sin(x) / x)


def _sinhc(x: Value) -> Value:
    """sinh(x)/x"""
    series = [Fraction(1, math.factorial(n)) for n in range(1, 17, 2)]
    return _mostly(abs(x) < 0.5, _polynomial(x * x, series), lambda: _sinh(x) / x)


def _atanh_ratio(square: Value) -> Any:
    """atanh(x)/x from x², for |x| < 0.1. From -x² it gives atan(x)/x."""
    return _polynomial(square, [Fraction(1, 2 * n + 1) for n in range(8)])


def _polynomial(x: Value, coefficients: Sequence[Fraction | Value]) -> Any:
    """By Estrin's scheme, whose operations a processor can overlap. The constant is added last."""
    first, *parts = (c if isinstance(c, Value) else float(c) for c in coefficients)
    power = x
    while len(parts) > 1:
        pairs = [low + power * high for low, high in zip(parts[0::2], parts[1::2], strict=False)]
        parts, power = pairs + parts[2 * len(pairs) :], power * power
    return first + x * parts[0]


def _mostly(condition: Value, usual: Value, otherwise: Callable[[], Value]) -> Value:
    """As `_select`, but `otherwise` is computed only if some lane needs it."""
    code = condition.code
    result = code.local(usual)
    in_all_lanes = code.intrinsic(f"vector.reduce.and.v{LANES}i1", FLAG, condition)
    with code.when(~in_all_lanes, unlikely=True):
        result.value = _select(condition, usual, otherwise())
    chosen: Value = result.value
    return chosen


def _are_close(a: Value, b: Value, p: Value) -> Any:
    """Whether a short series about the middle serves for the power p between these points."""
    return abs(b - a) * (3 + abs(p)) < 0.2 * abs(b + a) - TINY


def _power_of_minus_one(p: Value) -> Value:
    parity = abs(p - 2 * _rounded(0.5 * p))
    return _select(parity.equals(0), 1, _select(parity.equals(1), -1, math.nan))


def _times_power_of_two(x: Value, k: Value) -> Any:
    """x·2^k for x near 1. The power 2^-1023 comes out as 0, and 2^1024 as infinity."""
    return (2 * x) * _power_of_two(_clamped(k - 1, -_EXPONENT_BIAS, _EXPONENT_BIAS + 1))


def _power_of_two(k: Value) -> Value:
    biased = _bits(k + (_ROUNDER + _EXPONENT_BIAS))
    return _from_bits(biased << _MANTISSA_BITS)


def _split(number: Fraction, count: int, bits: int = 30) -> list[float]:
    """Doubles that sum to `number`. All but the last are short, so their multiples are exact."""
    parts = []
    for _ in range(count - 1):
        unit = Fraction(2) ** (math.frexp(number)[1] - bits)
        parts.append(float(round(number / unit) * unit))
        number -= Fraction(parts[-1])
    return [*parts, float(number)]


def _is_normal(x: Value) -> Any:
    return (x >= sys.float_info.min) & (x < math.inf)


def _rounded(x: Value) -> Any:
    return (x + _ROUNDER) - _ROUNDER


def _clamped(x: Value, least: float, most: float) -> Value:
    """A NaN stays one."""
    raised = _select(x < least, least, x)
    return _select(raised > most, most, raised)


def _select(condition: Value, if_true: Any, if_false: Any) -> Value:
    chosen: Value = condition.choose(condition.code.value(if_true, VECTOR), if_false)
    return chosen


def _bits(x: Value) -> Value:
    return x.cast("bitcast", BITS)


def _from_bits(bits: Value) -> Value:
    return bits.cast("bitcast", VECTOR)
