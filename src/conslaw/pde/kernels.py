"""The Fourier transform of a convolution's kernel, from its integral and not from samples.

The line is cut into panels that halve towards 0 and wherever the kernel has a jump or a fine
feature, until a polynomial matches it on each. A polynomial times a wave is then integrated
exactly (Filon's method), so the cost depends on neither the kernel's width nor the wavenumber.
"""

from collections.abc import Callable, Mapping
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from conslaw.algebra.space_operators import WaveVectors
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.pde.operators import length, scattered_points

#: A kernel, given the values of each coordinate.
Kernel = Callable[[Mapping[str, Any]], Any]

_DEGREE = 23
_NODES, _WEIGHTS = legendre.leggauss(_DEGREE + 1)
#: Enough to integrate a panel's polynomial times a wave that turns by `_DEGREE` over half of it.
_FINE_NODES, _FINE_WEIGHTS = legendre.leggauss(2 * _DEGREE + 2)
#: Where a polynomial is compared with the kernel. A jump may lie next to a panel's end.
_CHECKS = np.linspace(-1, 1, 257) * (1 - 1e-14)
#: The error of one panel, as a share of the integral of the kernel's modulus.
_TOLERANCE, _TABLE_TOLERANCE = 3e-14, 1e-9
_MOST_PANELS = 4000
_CURE = "Give the operator's symbol instead."


class _Panels(NamedTuple):
    centres: Array
    half_widths: Array
    #: For each panel, the coefficients of the Legendre polynomials.
    coefficients: Any


def kernel_transform(kernel: Kernel, k: WaveVectors, is_table: bool = False) -> Any:
    """The integral of kernel(x)·exp(-ik·x) over all space.

    In several dimensions the kernel must depend on the distance alone, or be a product of a
    function of each coordinate. A spline through a table is followed less closely than a formula.

    >>> causal = lambda at: np.where(at["x"] > 0, np.exp(-np.abs(at["x"])), 0)
    >>> complex(kernel_transform(causal, {"x": 2.0}).round(12)) == 1 / (1 + 2j)
    True
    """
    axes, tolerance = list(k), _TABLE_TOLERANCE if is_table else _TOLERANCE

    def along(axis: str, through: Mapping[str, float] | None = None) -> Callable[[Array], Any]:
        return lambda s: kernel({**(through or dict.fromkeys(axes, 0.0)), axis: s})

    if len(axes) == 1:
        return _line_transform(along("x"), np.asarray(k["x"], float), tolerance)
    places = scattered_points(axes)
    values, point = kernel(places), dict.fromkeys(axes, 0.0)
    if not along("x")(np.zeros(1))[0]:
        # The factors of one that is odd or causal are read off the lines through another point.
        point = {axis: places[axis][np.abs(values).argmax()] for axis in axes}
    centre = along("x", point)(np.array([point["x"]]))[0]

    def agrees(other: Any) -> bool:
        return bool(np.allclose(values, other, rtol=1e-9, atol=1e-300))

    if np.isfinite(centre) and centre:
        factors = [along(axis, point)(places[axis]) / centre for axis in axes]
        if agrees(centre * np.prod(factors, axis=0)):
            transform = centre
            for axis in axes:
                wavenumbers, where = np.unique(k[axis], return_inverse=True)
                factor = _line_transform(along(axis, point), wavenumbers, tolerance) / centre
                transform = transform * factor[where].reshape(np.shape(k[axis]))
            return transform
    if agrees(along("x")(length(places))):
        return _radial_transform(along("x"), length(k), len(axes), tolerance)
    raise InputError(
        "in several dimensions a kernel must depend on the distance alone, or be a product of a "
        f"function of each coordinate. {_CURE}"
    )


def _panels(function: Callable[[Array], Any], signs: tuple[int, ...], tolerance: float) -> _Panels:
    """Those on the sides of 0 with these signs, less any on which the function is negligible."""
    half_widths = np.tile(2.0 ** np.arange(-200, 64), len(signs))
    centres = 3 * half_widths * np.repeat(signs, len(half_widths) // len(signs))
    analysis = legendre.legvander(_NODES, _DEGREE) * np.outer(
        _WEIGHTS, np.arange(_DEGREE + 1) + 0.5
    )
    found: list[_Panels] = []
    total = 0.0
    while len(centres):
        values, checked = (
            function(centres[:, None] + half_widths[:, None] * s) for s in (_NODES, _CHECKS)
        )
        masses = np.abs(checked).max(axis=1).clip(max=1e200) * half_widths
        if not found:
            total, extremes = masses.sum(), masses.reshape(len(signs), -1)[:, [0, -1]]
            if not (total < 1e150 and extremes.max() <= 1e-12 * total):
                raise InputError(f"the kernel's modulus has no finite integral. {_CURE}")
        coefficients = values @ analysis
        misfit = np.abs(coefficients @ legendre.legvander(_CHECKS, _DEGREE).T - checked)
        is_rough = misfit.max(axis=1) * half_widths > tolerance * total
        kept = ~is_rough & (masses > 1e-18 * total)
        found.append(_Panels(centres[kept], half_widths[kept], coefficients[kept]))
        halves = half_widths[is_rough] / 2
        centres = np.concatenate([centres[is_rough] - halves, centres[is_rough] + halves])
        half_widths = np.tile(halves, 2)
        if len(centres) + sum(len(panels.centres) for panels in found) > _MOST_PANELS:
            raise InputError(f"the kernel oscillates too far out to be integrated. {_CURE}")
    return _Panels(*map(np.concatenate, zip(*found, strict=True)))


def _weighted(coefficients: Any, half_widths: Any) -> Any:
    """The polynomials at `_FINE_NODES`, times the weights of those nodes."""
    values = coefficients @ legendre.legvander(_FINE_NODES, _DEGREE).T
    return values * _FINE_WEIGHTS * np.asarray(half_widths)[..., None]


def _line_transform(function: Callable[[Array], Any], k: Array, tolerance: float) -> Any:
    centres, half_widths, coefficients = _panels(function, (-1, 1), tolerance)
    reach = max(np.abs(k).max(), 1e-300)
    # Most panels are so near 0 that a Taylor series in k takes them all at once.
    near = (np.abs(centres) + half_widths) * reach < 1
    places = reach * (centres[near, None] + half_widths[near, None] * _FINE_NODES)
    weights = _weighted(coefficients[near], half_widths[near])
    moments = [np.sum(weights * places**n) / factorial(n) for n in range(20)]
    total = np.polynomial.polynomial.polyval(-1j * (k / reach), moments)
    for centre, half, own in zip(
        centres[~near], half_widths[~near], coefficients[~near], strict=True
    ):
        turn = np.atleast_1d(k * half)
        is_slow = np.abs(turn) <= _DEGREE
        integral = np.empty(turn.shape, complex)
        integral[is_slow] = np.exp(-1j * np.outer(turn[is_slow], _FINE_NODES)) @ _weighted(own, 1)
        integral[~is_slow] = _fast_wave_integral(own, turn[~is_slow])
        total = total + half * np.exp(-1j * k * centre) * integral.reshape(k.shape)
    return _without_round_off(total, np.abs(coefficients[:, 0]) @ half_widths)


def _without_round_off(transform: Any, size: float) -> Any:
    """Noise of either sign in place of a tiny positive symbol could make short waves grow."""
    return np.where(np.abs(transform) < 4e-15 * size, 0, transform)


def _fast_wave_integral(coefficients: Any, turn: Array) -> Any:
    """By ∫ P_n(s) exp(-iκs) ds = 2 (-i)^n j_n(κ). The recurrence for j_n is stable while n < κ."""
    below, bessel, total = np.cos(turn) / turn, np.sin(turn) / turn, 0
    for n, coefficient in enumerate(coefficients):
        total = total + 2 * (-1j) ** n * coefficient * bessel
        below, bessel = bessel, (2 * n + 1) / turn * bessel - below
    return total


def _radial_transform(
    function: Callable[[Array], Any], k: Array, dimensions: int, tolerance: float
) -> Any:
    """The mean of a wave over a circle is J0(kr), and over a sphere sin(kr)/kr."""
    from scipy.special import j0

    sphere = 2 * np.pi * (dimensions - 1)
    panels = _panels(lambda r: sphere * r ** (dimensions - 1) * function(r), (1,), tolerance)
    lengths, where = np.unique(k, return_inverse=True)
    pieces = np.ceil(panels.half_widths * lengths[-1] / _DEGREE).clip(1)
    if pieces.sum() > _MOST_PANELS:
        raise InputError(f"the kernel decays too slowly to be integrated. {_CURE}")
    total = np.zeros(len(lengths), complex)
    for centre, half, own, count in zip(*panels, pieces.astype(int), strict=True):
        for piece in range(count):
            s = (2 * piece + 1 + _FINE_NODES) / count - 1
            phase = np.outer(lengths, centre + half * s)
            wave = j0(phase) if dimensions == 2 else np.sinc(phase / np.pi)
            total += wave @ (legendre.legval(s, own) * _FINE_WEIGHTS * half / count)
    size = np.abs(panels.coefficients[:, 0]) @ panels.half_widths
    return _without_round_off(total[where].reshape(np.shape(k)), size)
