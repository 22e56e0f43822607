"""A PDE's nonlocal operators: their symbols, and the real multipliers into which each splits.

Which parts an operator has is read off its values. A run checks on its own grid that they add up
to the operator, and each part is symmetric or skew by construction, so no proof rests on a sample.
"""

import functools
import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from conslaw.algebra.space_operators import Multiplier, WaveVectors
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate, limit_at
from conslaw.syntax.functions import MULTIPLIERS
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import substitute

#: A part that is smaller than this, relative to the whole, is taken for round-off.
ROUND_OFF = 1e-12
_REMEMBERED = 8


@dataclass(frozen=True)
class Table:
    """A function of one variable: a spline through values at increasing places."""

    places: tuple[float, ...] = field(repr=False)
    values: tuple[complex, ...] = field(repr=False)
    #: Whether, if no place is negative, the value at -k is the conjugate of that at k.
    is_hermitian: bool = False

    def __repr__(self) -> str:
        digest = hashlib.sha256(np.array([self.places, self.values]).tobytes())
        return f"table {digest.hexdigest()[:16]}"

    def __call__(self, at: Any) -> Any:
        """NaN beyond the first and the last place."""
        if self.is_hermitian and self.places[0] >= 0 and np.any(at < 0):
            values = self(np.abs(at))
            return np.where(at < 0, np.conj(values), values)
        slack = 1e-12 * (self.places[-1] - self.places[0])
        is_inside = (at >= self.places[0] - slack) & (at <= self.places[-1] + slack)
        return np.where(is_inside, self._spline(np.where(is_inside, at, self.places[0])), np.nan)

    @functools.cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(self.places, self.values, k=min(5, len(self.places) - 1))


@dataclass(frozen=True)
class Definition:
    """An operator as its author gives it. Calling it gives its symbol.

    >>> whitham = Definition("symbol", "sqrt(tanh(k)/k)", ("x",))
    >>> whitham({"x": np.array([0.0, 100.0])}, {}).real
    array([1. , 0.1])
    """

    #: "symbol" or "kernel".
    kind: str
    #: A formula, or a table against k or x; in several dimensions, against the vector's length.
    given: str | Table
    axes: tuple[str, ...]

    def __call__(self, k: WaveVectors, constants: Mapping[str, float]) -> Any:
        """At a singular point it takes its limit, or is 0 if it has none."""
        return _finite(self.with_poles(k, constants))

    def with_poles(self, k: WaveVectors, constants: Mapping[str, float]) -> Any:
        """The symbol, which is infinite at those points near which it grows without bound."""
        k = dict(zip(self.axes, np.broadcast_arrays(*(k[a] for a in self.axes)), strict=True))
        if self.kind == "kernel":
            return self._transform(tuple(constants.items()))(k)
        values = np.array(self.values(k, constants), complex)
        for index in map(tuple, np.argwhere(~np.isfinite(values))):
            point = {axis: float(k[axis][index]) for axis in self.axes}
            if isinstance(self.given, Table):
                first, *_, last = self.given.places
                raise InputError(
                    f"the symbol is needed at k = {self._argument(point):.6g}, but its table runs "
                    f"from {first:.6g} to {last:.6g}. Extend the table, or use a coarser grid."
                )
            values[index] = limit_at(self._formula_in_components(constants), constants, point)
        return values

    @functools.lru_cache(maxsize=8)  # noqa: B019 (a definition is small, and its panels are dear)
    def _transform(self, constants: tuple[tuple[str, float], ...]) -> Callable[[WaveVectors], Any]:
        """It remembers its last few answers, since each part of the operator asks for them."""
        from conslaw.pde.kernels import kernel_transform

        answers: dict[bytes, Any] = {}

        def kernel(at: Mapping[str, Any]) -> Any:
            return _finite(self.values(at, dict(constants)))

        def transform(k: WaveVectors) -> Any:
            key = hashlib.sha256(np.array(list(k.values())).tobytes()).digest()
            if key not in answers:
                if len(answers) > _REMEMBERED:
                    answers.clear()
                answers[key] = kernel_transform(kernel, k, is_table=isinstance(self.given, Table))
            return answers[key].reshape(np.shape(k["x"]))

        return transform

    def values(self, at: Mapping[str, Any], constants: Mapping[str, float]) -> Any:
        """The formula or the table itself, at these wave vectors or places."""
        if isinstance(self.given, Table):
            return self.given(self._argument(at))
        formula = self._formula_in_components(constants)
        return evaluate(formula, {**constants, **at}) + np.zeros(np.shape(length(at)))

    def _argument(self, at: Mapping[str, Any]) -> Any:
        return at["x"] if len(self.axes) == 1 else length(at)

    def _formula_in_components(self, constants: Mapping[str, float]) -> tree.Node:
        """With the components of a wave vector called after their axes, as a place's are."""
        assert isinstance(self.given, str)
        if self.kind == "kernel":
            return parse(self.given)
        return _renamed(self.given, self.axes, frozenset(constants))


@functools.lru_cache(maxsize=64)
def _renamed(symbol: str, axes: tuple[str, ...], constants: frozenset[str]) -> tree.Node:
    whole = "x" if len(axes) == 1 else f"sqrt({' + '.join(f'{axis}^2' for axis in axes)})"
    meanings = {"k": whole} | {f"k{axis}": axis for axis in axes}
    if not any(symbol == built_in.symbol for built_in in MULTIPLIERS.values()):
        meanings = {name: text for name, text in meanings.items() if name not in constants}
    return substitute(parse(symbol), {name: parse(text) for name, text in meanings.items()})


@dataclass(frozen=True)
class Operator:
    """A nonlocal operator of a PDE, as the sum of its `parts`, some of them times i."""

    name: str
    definition: Definition
    parts: tuple[Multiplier, ...]

    @staticmethod
    def of(name: str, definition: Definition, constants: Mapping[str, float]) -> "Operator":
        """The operator with the parts that it has for these values of the constants.

        One real part has the operator's own name. Others end in `_re` or `_im`, and then in `_even`
        or `_odd`, as far as that is needed to tell them apart.

        >>> causal = Definition("kernel", "(x > 0)*exp(-x)", ("x",))
        >>> [(part.name, str(part.at_zero)) for part in Operator.of("R", causal, {}).parts]
        [('R_even', '1'), ('R_odd', '0')]
        """
        present = _parts_present(definition, constants)
        origin = dict.fromkeys(definition.axes, np.zeros(1))
        (at_zero,), size = definition(origin, constants), _size_at_zero(definition, constants)
        parts = []
        for is_imaginary, sign in present:
            own = name
            if any(imaginary for imaginary, _ in present):
                own += "_im" if is_imaginary else "_re"
            if (is_imaginary, -sign) in present:
                own += "_even" if sign > 0 else "_odd"
            value = 0.0 if sign < 0 else at_zero.imag if is_imaginary else at_zero.real
            parts.append(Multiplier(own, definition, sign, _as_fraction(value, size), is_imaginary))
        return Operator(name, definition, tuple(parts))


def length(vectors: Mapping[str, Any]) -> Any:
    return np.sqrt(sum(np.square(component) for component in vectors.values()))


def scattered_points(axes: Sequence[str]) -> dict[str, Array]:
    """Points in no special direction, at distances from 1e-18 to 1e18, since units are unknown."""
    distances = np.geomspace(1e-18, 1e18, 2001) * np.e
    directions = np.random.default_rng(0).normal(size=(len(axes), len(distances)))
    return dict(zip(axes, distances * directions / np.linalg.norm(directions, axis=0), strict=True))


def _parts_present(
    definition: Definition, constants: Mapping[str, float]
) -> list[tuple[bool, int]]:
    """For each part that is not 0, whether it is imaginary, and the sign of its adjoint."""
    at = scattered_points(definition.axes)
    if isinstance(definition.given, Table):
        at = dict.fromkeys(at, np.zeros(1)) | {"x": np.array(definition.given.places)}
    here = definition.values(at, constants) + 0j
    opposite = definition.values({axis: -values for axis, values in at.items()}, constants) + 0j
    if definition.kind == "kernel":
        here, opposite = _finite(here), _finite(opposite)
    finite = np.isfinite(here) & np.isfinite(opposite)
    here, opposite = here[finite], opposite[finite]
    # The transform of a real odd kernel is imaginary.
    odd = (here - opposite) * (1 if definition.kind == "kernel" else -1j)
    even, size = here + opposite, np.abs(here) + np.abs(opposite)
    if isinstance(definition.given, Table):
        size = size.max(initial=0.0)
    parts = {
        (False, 1): even.real,
        (False, -1): odd.real,
        (True, 1): even.imag,
        (True, -1): odd.imag,
    }
    present = [key for key, part in parts.items() if (np.abs(part) > ROUND_OFF * size).any()]
    # An operator that a constant has switched off still needs a name in the equations.
    return present or [(False, 1)]


def _size_at_zero(definition: Definition, constants: Mapping[str, float]) -> float:
    """That against which a kernel's integral has its round-off. A symbol's value has none."""
    if definition.kind == "symbol":
        return 0.0
    at = scattered_points(definition.axes)
    masses = np.abs(_finite(definition.values(at, constants))) * length(at) ** len(at)
    return float(masses.max())


def _finite(values: Any) -> Any:
    """With 0 for the others. Far out, a kernel that decays may come out as 0 times infinity."""
    return np.where(np.isfinite(values), values, 0)


def _as_fraction(value: float, size: float) -> Fraction | None:
    nearest = Fraction(value).limit_denominator(100)
    return nearest if abs(value - nearest) <= ROUND_OFF * max(abs(value), size) else None
