"""The ordinary differential equations of a profile that moves and rotates without changing shape.

A real field is Φ(x - ct), and a complex one is Φ(x - ct)·exp(iωt). So Dt is -c·Dx + iω.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import SpaceOperator
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Grid, Places
from conslaw.problem.data.given_functions import Formula
from conslaw.problem.model import Model, constraint_rates
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

#: Relative to the terms of a sum, anything smaller is rounding.
ROUNDING = 1e-12
#: How far from a singular state its linear terms are taken.
_BESIDE = 1e-6


def turning_matrix(rotation: Array) -> Array:
    """The exponential of an `EssentialSystem.rotation`, which turns each pair by its angle."""
    angles = np.abs(rotation).sum(axis=1)
    return np.asarray(np.diag(np.cos(angles)) + np.sinc(angles / np.pi)[:, None] * rotation)


class EssentialSystem:
    """A PDE less the fields that others give explicitly, such as v = u_t or m = u - u_xx."""

    def __init__(self, model: Model, start: float = 0.0) -> None:
        pde = model.pde
        self.model, self.start = model, start
        rates = [name for name, source in pde.auxiliary.items() if not source.integrations]
        self.fields = [name for name in pde.fields if name not in (*rates, *pde.eliminated)]
        #: Whether the author named each field.
        self.written = np.array([name not in pde.auxiliary for name in self.fields])

        def without_rates(variable: Jet) -> Polynomial[Jet]:
            name, time = variable.quantity, variable.time
            while name in rates:
                name, time = pde.auxiliary[name].of, time + 1
            return Polynomial.variable(variable._replace(quantity=name, time=time))

        constraints = constraint_rates(pde)
        #: One for each field. A constraint stands in place of its time derivative.
        self.equations: list[Polynomial[Jet]] = []
        for equation in pde.equations:
            reduced = jets.substitute(constraints.get(equation, equation), without_rates)
            if reduced and all(v.quantity in self.fields for v in jets.field_jets(reduced)):
                self.equations.append(reduced)

        self._all_pairs = {
            name: [self.fields.index(part) for part in parts]
            for name, parts in pde.complex_fields.items()
            if set(parts) <= set(self.fields)
        }
        #: The indices of the real and imaginary part of each complex field that the author named.
        self.pairs = {name: p for name, p in self._all_pairs.items() if self.written[p].all()}
        self.complex_parts = self.indices(self.pairs)
        #: The matrix that multiplies all the complex fields by i.
        self.times_i = self.rotation(dict.fromkeys(self.pairs, 1.0))
        #: The state in which each of the author's fields is 1.
        self.ones = self.written * 1.0
        self.ones[self.complex_parts[1::2]] = 0
        variables = set().union(*map(elementary.jets_in, self.equations))
        self.variables = sorted(filter(jets.is_field, variables))
        self.known = sorted(variables.difference(self.variables))
        #: Whether each field enters by its derivatives alone.
        self.is_potential = np.array([Jet(name) not in variables for name in self.fields])
        #: The highest derivative in the equations of the profile.
        self.order = max(v.space + v.time for v in self.variables)
        #: The derivative of each equation by each of `variables` that it holds.
        self.slopes = {
            (row, self.variables.index(variable)): jets.partial(equation, variable)
            for row, equation in enumerate(self.equations)
            for variable in sorted(jets.field_jets(equation))
        }

    def known_values(self, places: Places) -> dict[Jet, Array]:
        """The value of each known function in the equations, or of its derivative, at the start."""
        functions = {v: self.model.known_function(v.quantity) for v in self.known}
        return {v: f.derivative(v.orders, v.time)(places, self.start) for v, f in functions.items()}

    def rotation(self, frequencies: Mapping[str, float]) -> Array:
        """The matrix that multiplies each of these complex fields by i·frequency."""
        matrix = np.zeros((len(self.fields), len(self.fields)))
        for name, frequency in frequencies.items():
            owner = self.fields[self.pairs[name][0]]
            for real, imaginary in self._all_pairs.values():
                if self.model.in_written_fields(Jet(self.fields[real])).quantity == owner:
                    matrix[imaginary, real], matrix[real, imaginary] = frequency, -frequency
        return matrix

    def allows_rotation(self, frequencies: Mapping[str, float]) -> bool:
        """Whether the equations keep their size, at random values, as the fields rotate."""
        generator, rotation = np.random.default_rng(0), self.rotation(frequencies)
        if not rotation.any():
            return True
        subscripts = sorted({variable.letters for variable in self.variables})
        shape = (len(self.fields), len(subscripts), 8)
        values = generator.uniform(0.5, 1.0, shape)
        matrix = turning_matrix(0.1 * rotation / np.abs(rotation).max())
        known = {variable: generator.uniform(0.5, 1.0, 8) for variable in self.known}
        sizes = []
        for sample in (values, np.tensordot(matrix, values, 1)):
            given = {
                v: sample[self.fields.index(v.quantity), subscripts.index(v.letters)]
                for v in self.variables
            }
            sizes.append(sum(self.evaluate(p, given | known) ** 2 for p in self.equations))
        return bool(np.allclose(sizes[0], sizes[1], rtol=1e-10, atol=0, equal_nan=True))

    @cached_property
    def has_free_phase(self) -> bool:
        """Whether there are complex fields, and they may all be turned by one angle."""
        return bool(self.pairs) and self.allows_rotation(dict.fromkeys(self.pairs, 1.0))

    def evaluate(self, p: Polynomial[Jet], values: Mapping[Jet, Any]) -> Any:
        """A formula at these values of its variables."""
        return jets.evaluate(p, values.__getitem__, self.model.symbol_values, self._multiply)

    def _multiply(self, operator: SpaceOperator, values: Any) -> Array:
        """The values are taken to be evenly spaced over the run's period."""
        assert self.model.domain
        count = np.size(values)
        nodes = Grid.line(0.0, self.model.domain.period / count, count)
        return self.model.multiply(nodes, operator, values)

    def heights(self, values: Array) -> Array:
        """The size of each field, of shape (fields, 1). One that vanishes gets the largest."""
        heights = np.abs(values).max(axis=1)
        for pair in self._all_pairs.values():
            heights[pair] = heights[pair].max()
        heights[heights <= 1e-8 * heights.max()] = heights.max()
        return np.asarray(heights[:, None])

    def rotating(self, name: str, profile: Formula, frequency: float) -> dict[Jet, Formula]:
        """The two parts of the complex field that turns as profile·exp(i·frequency·t)."""
        root = tree.substitute(parse("u*exp(I*frequency*(t - start))"), {"u": profile.root})
        whole = replace(profile, root=root, values={"frequency": frequency, "start": self.start})
        return {Jet(self.fields[k]): replace(whole, part=n) for n, k in enumerate(self.pairs[name])}

    def indices(self, names: Collection[str]) -> list[int]:
        """The real fields that make up these complex ones."""
        return [index for name in names for index in self.pairs[name]]


@dataclass(frozen=True, eq=False)
class ProfileEquation:
    """The equations for Φ at one speed and one frequency for each complex field.

    Its methods take the derivatives of Φ as an array of shape (fields, order + 1, points).
    """

    system: EssentialSystem
    speed: float
    frequencies: Mapping[str, float]
    #: The values of the known functions: constants, or one at each point.
    known: Mapping[Jet, Array]

    def residual(self, derivatives: Array) -> Array:
        """The value of each equation, of shape (equations, points)."""
        values = self._values(derivatives)
        result = np.empty((len(self.system.equations), derivatives.shape[-1]))
        for row, equation in enumerate(self.system.equations):
            result[row] = self.system.evaluate(equation, values)
        return result

    def size_of_terms(self, derivatives: Array) -> Array:
        """For each equation, the largest finite value of any of its terms."""
        values, sizes = self._values(derivatives), np.zeros(len(self.system.equations))
        for row, equation in enumerate(self.system.equations):
            for term in equation:
                size = np.abs(self.system.evaluate(Polynomial([term]), values))
                sizes[row] = np.max(size, initial=sizes[row], where=np.isfinite(size))
        return sizes

    def jacobian(self, derivatives: Array) -> Array:
        """The factor of each derivative in the linearized equations: [equation, field, order, x].

        A term of the form 0·∞, as u_x/sqrt(u) is at rest, counts as 0.
        """
        values = self._values(derivatives)
        result = np.zeros((len(self.system.equations), *derivatives.shape))
        for (row, index), slope in self.system.slopes.items():
            value = self.system.evaluate(slope, values)
            if np.isnan(value).any():
                terms = [self.system.evaluate(Polynomial([term]), values) for term in slope]
                value = sum(np.where(np.isnan(term), 0.0, term) for term in terms)
            with np.errstate(invalid="ignore"):
                result[row] += self._weights[index][..., None] * value
        return result

    def at_rest(self, state: Array) -> Array:
        """The derivatives of a constant profile, at one point."""
        derivatives = np.zeros((len(state), self.system.order + 1, 1))
        derivatives[:, 0, 0] = state
        return derivatives

    def linearized(self, state: Array) -> Array:
        """The `jacobian` at a constant state: [equation, field, order].

        A term that vanishes there with an infinite slope, like u·log(u), is taken beside it.
        """
        operator = self.jacobian(self.at_rest(state))[..., 0]
        beside = self.at_rest(state + _BESIDE)
        if np.isfinite(operator).all() or not np.abs(self.residual(beside)).max() < _BESIDE**0.5:
            return operator
        return self.jacobian(beside)[..., 0]

    def _values(self, derivatives: Array) -> dict[Jet, Array]:
        values = np.tensordot(self._weights, derivatives, 2)
        return dict(zip(self.system.variables, values, strict=True)) | dict(self.known)

    @cached_property
    def _weights(self) -> Array:
        """[variable, field, order]: each of the PDE's variables, in the derivatives of Φ."""
        system, rotation = self.system, self.system.rotation(self.frequencies)
        weights = np.zeros((len(system.variables), len(system.fields), system.order + 1))
        for weight, variable in zip(weights, system.variables, strict=True):
            weight[system.fields.index(variable.quantity), variable.x] = 1
            for _ in range(variable.time):
                weight[:] = rotation.T @ weight - self.speed * np.roll(weight, 1, axis=1)
        return weights
