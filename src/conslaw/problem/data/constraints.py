"""Solving the equations that have no time derivative, for the fields that are not given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import as_divergence
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import END_NAMES, Axis, Face, Grid
from conslaw.grid.calculus import solve_periodic
from conslaw.problem.model import Model, NodalState

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 20
#: Newton's method has converged when its correction is this small, relative to the fields,
_CONVERGED = 1e-13
#: or when it is below this and round-off in the derivatives keeps the residual from falling.
_STAGNANT = 1e-4
#: A mean below this share of a constraint's terms is the error of the quadrature.
_NO_MEAN = 1e-6


def constraints_on(model: Model, fields: list[str]) -> list[Polynomial[Jet]]:
    """The constraints that hold any of these fields."""
    return [p for p in model.pde.constraints if any(_jets_of(p, name) for name in fields)]


def solve_constraints(
    model: Model, grid: Grid, time: float, given: Mapping[str, Array]
) -> dict[str, Array]:
    """The fields that are not given, by Newton's method with differences of order twelve.

    As many must be left out as there are constraints that hold them.
    """
    unknowns = [name for name in model.pde.fields if name not in given]
    system = _ConstraintSystem(model, grid, time, given, unknowns, constraints_on(model, unknowns))
    # A function such as log(u) has no value at 0, and u^3 has no slope there.
    for guess in (0.0, 1.0):
        solution = _newton(system, np.full(len(unknowns) * grid.points, guess))
        if solution is not None:
            system.check_means(solution)
            return system.fields(solution)
    equations = " and ".join(f"{model.pde.write(p)} = 0" for p in system.constraints)
    names = " and ".join(unknowns)
    raise InputError(
        f"cannot solve {equations} for {names}: with these data it has no solution, or many. "
        f"Check the data, or give {names} as well."
    )


class _BoundaryRows(NamedTuple):
    """Equations that say: this derivative of this field has these values at these nodes."""

    numbers: NDArray[np.int_]
    field: str
    orders: Mapping[str, int]
    nodes: NDArray[np.int_]
    values: Array


@dataclass(frozen=True, eq=False)
class _ConstraintSystem:
    """The constraints at the nodes, as equations for one vector of all the unknown values.

    Where one of them is differential, the boundary conditions take its place at the end nodes.
    """

    model: Model
    grid: Grid
    time: float
    given: Mapping[str, Array]
    unknowns: list[str]
    constraints: list[Polynomial[Jet]]

    def fields(self, vector: Array) -> dict[str, Array]:
        return dict(zip(self.unknowns, vector.reshape(-1, *self.grid.shape), strict=True))

    def residual(self, vector: Array) -> Array:
        state = self._state(vector)
        residual = np.concatenate([state.evaluate(p).ravel() for p in self.constraints])
        for rows in self._boundary_rows:
            derivative = self.grid.differentiate(state.fields[rows.field], rows.orders)
            residual[rows.numbers] = derivative.ravel()[rows.nodes] - rows.values
        return residual

    def correction(self, vector: Array, residual: Array) -> Array:
        """Newton's correction, to be subtracted. SciPy raises RuntimeError if it is singular."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        state = self._state(vector)
        blocks = [[_jacobian(p, name, state) for name in self.unknowns] for p in self.constraints]
        if self.grid.is_periodic and (self.grid.dimensions > 1 or self._floating):
            return solve_periodic(blocks, self.grid, residual)
        matrix = sparse.block_array(blocks, format="csc" if self.grid.is_periodic else "lil")
        for rows in self._boundary_rows:
            first = self.unknowns.index(rows.field) * self.grid.points
            stencils = self.grid.derivative_matrix(rows.orders)[rows.nodes].tolil()
            for number, nodes, weights in zip(
                rows.numbers, stencils.rows, stencils.data, strict=True
            ):
                matrix.rows[number], matrix.data[number] = [first + n for n in nodes], weights
        return np.asarray(splu(matrix.tocsc()).solve(residual))

    def check_means(self, vector: Array) -> None:
        """Refuse a periodic Poisson equation whose source has a mean, which the solver ignores."""
        state, start = self._state(vector), self._state(0 * vector)
        for p, name in self._floating:
            mean = state.evaluate(as_divergence(p, self.model.pde.axes)[1]).mean()
            if abs(mean) > _NO_MEAN * start.size_of_terms(p):
                raise InputError(
                    f"{self.model.pde.write(p)} = 0 has no periodic solution {name}, since its "
                    f"terms have the mean {mean:.15g}. Subtract that from the "
                    f"equation or the data, or set grid.boundary with a value of {name} at each "
                    "end."
                )

    @cached_property
    def _floating(self) -> list[tuple[Polynomial[Jet], str]]:
        """Each unknown that a periodic grid fixes only up to a constant, with its constraint."""
        return [
            (self.constraints[index], name)
            for index, name, _ in (self._differential() if self.grid.is_periodic else ())
            if not any(Jet(name) in jets.field_jets(p) for p in self.constraints)
        ]

    def _state(self, vector: Array) -> NodalState:
        return NodalState(self.model, self.grid, self.time, {**self.given, **self.fields(vector)})

    def _differential(self) -> Iterator[tuple[int, str, int]]:
        """Each constraint that differentiates an unknown, that unknown, and the highest order."""
        for index, p in enumerate(self.constraints):
            held = jets.field_jets(p)
            order, name = max((v.space, v.quantity) for v in held if v.quantity in self.unknowns)
            if order:
                yield index, name, order

    @cached_property
    def _boundary_rows(self) -> list[_BoundaryRows]:
        grid, found = self.grid, []
        for (index, name, _), axis in product(self._differential(), grid.axes):
            for face, order, depth in self._conditions(self.constraints[index], name, axis):
                rows, nodes = index * grid.points + grid.layer(face, depth), grid.layer(face)
                value = face.boundary.conditions[name, order]
                values = value(np.array(self.time), grid.places_of(nodes))
                found.append(_BoundaryRows(rows, name, {axis.name: order}, nodes, values))
        return found

    def _conditions(self, p: Polynomial[Jet], name: str, axis: Axis) -> list[tuple[Face, int, int]]:
        """The face and the order of each condition that a constraint takes on an axis.

        The third number says how far inside the face it replaces the constraint. The conditions are
        taken from each end in turn, with the lowest orders first.
        """
        needed = max(variable.along(axis.name) for variable in _jets_of(p, name))
        conditions = []
        for face in self.grid.faces:
            orders = [
                order for u, order in face.boundary.conditions if u == name and order < needed
            ]
            if face.axis is axis:
                conditions += [(face, order, depth) for depth, order in enumerate(sorted(orders))]
        if axis.boundaries and len(conditions) < needed:
            first, last = END_NAMES[axis.name]
            raise InputError(
                f"computing {name} from {self.model.pde.write(p)} = 0 takes "
                f"{needed} boundary value(s) of it. Give them, as in grid.boundary: "
                f"{{{first}: {{{name}: 0}}, {last}: {{{name}: 0}}}}, or give {name} itself."
            )
        return sorted(conditions, key=lambda condition: condition[2])[:needed]


def _jacobian(p: Polynomial[Jet], field: str, state: NodalState) -> Any:
    from scipy import sparse

    block = sparse.csr_array((state.grid.points, state.grid.points))
    for variable in _jets_of(p, field):
        slope = sparse.diags_array(state.evaluate(jets.partial(p, variable)).ravel())
        block += slope @ state.grid.derivative_matrix(variable.orders)
    return block


def _newton(system: _ConstraintSystem, vector: Array) -> Array | None:
    """The solution near a guess, halving any step that does not lower the residual."""
    residual = system.residual(vector)
    for _ in range(_MOST_ITERATIONS):
        if not np.isfinite(residual).all():
            return None
        try:
            correction = system.correction(vector, residual)
        except RuntimeError:
            return None
        size = np.abs(correction).max() / (np.abs(vector - correction).max() or 1.0)
        if size <= _CONVERGED:
            return vector - correction
        for _ in range(_MOST_HALVINGS):
            trial = system.residual(vector - correction)
            if np.abs(trial).max() < np.abs(residual).max() * (0.5 if size < _STAGNANT else 1):
                break
            if size < _STAGNANT:
                return vector - correction
            correction /= 2
        else:
            return None
        vector, residual = vector - correction, trial
    return None


def _jets_of(p: Polynomial[Jet], field: str) -> list[Jet]:
    return sorted(variable for variable in jets.field_jets(p) if variable[0] == field)
