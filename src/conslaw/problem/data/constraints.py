"""Equations with no time derivative: solving them for fields at the start, and checking them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import END_NAMES, Axis, Grid
from conslaw.grid.calculus import solve_periodic
from conslaw.problem.model import Model

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 20
#: Newton's method has converged when its correction is this small, relative to the fields,
_CONVERGED = 1e-13
#: or when it is below this and round-off in the derivatives keeps the residual from falling.
_STAGNANT = 1e-4
#: A mean below this share of a constraint's terms is the error of the quadrature.
_NO_MEAN = 1e-6


def jets_on_grid(model: Model, grid: Grid, fields: Mapping[str, Array]) -> Callable[[Jet], Array]:
    """What gives the values at the nodes of any derivative in space of these fields."""
    jumps = model.jumps_on(grid)

    def value_of(variable: Jet) -> Array:
        name = variable.quantity
        return grid.differentiate(fields[name], variable.orders, jumps.get(name, 0.0))

    return value_of


def evaluate_on_grid(
    p: Polynomial[Jet], model: Model, grid: Grid, time: float, fields: Mapping[str, Array]
) -> Array:
    """The values at the nodes of a polynomial that holds no time derivative of a field."""
    return model.evaluate(p, grid, time, jets_on_grid(model, grid, fields))


def size_of_terms(
    p: Polynomial[Jet], model: Model, grid: Grid, time: float, fields: Mapping[str, Array]
) -> float:
    """The largest mean modulus of any term, against which a residual is small or large."""
    terms = model.evaluate_terms(p, grid, time, jets_on_grid(model, grid, fields))
    return float(np.abs(terms).reshape(len(terms), -1).mean(axis=1).max())


def constraints_on(model: Model, fields: list[str]) -> list[Polynomial[Jet]]:
    """The constraints that hold any of these fields."""
    return [p for p in model.pde.constraints if any(_jets_of(p, name) for name in fields)]


def solve_constraints(
    model: Model, grid: Grid, time: float, given: Mapping[str, Array]
) -> dict[str, Array]:
    """The fields that are not given, by Newton's method with differences of order twelve.

    Parameters
    ----------
    model, grid, time
        The PDE, the nodes with their boundaries or jumps, and the time of the data.
    given
        The other fields. As many must be left as there are constraints that hold those.
    """
    unknowns = [name for name in model.pde.fields if name not in given]
    system = _ConstraintSystem(model, grid, time, given, unknowns, constraints_on(model, unknowns))
    system.check_solvable()
    # A function such as log(u) has no value at 0, and u^3 has no slope there.
    for guess in (0.0, 1.0):
        solution = _newton(system, np.full(len(unknowns) * grid.points, guess))
        if solution is not None:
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
        fields = self.fields(vector)
        residual = np.concatenate([self._values(p, fields).ravel() for p in self.constraints])
        for rows in self._boundary_rows:
            derivative = self.grid.differentiate(fields[rows.field], rows.orders)
            residual[rows.numbers] = derivative.ravel()[rows.nodes] - rows.values
        return residual

    def correction(self, vector: Array, residual: Array) -> Array:
        """Newton's correction, to be subtracted. SciPy raises RuntimeError if it is singular."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        fields, blocks = self.fields(vector), []
        for p in self.constraints:
            blocks.append([self._jacobian(p, name, fields) for name in self.unknowns])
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

    def check_solvable(self) -> None:
        """Refuse data whose mean leaves a periodic Poisson equation without a solution."""
        fields = {**self.given, **dict.fromkeys(self.unknowns, np.zeros(self.grid.shape))}
        for p, name in self._floating:
            mean = self._values(p, fields).mean()
            if abs(mean) > _NO_MEAN * size_of_terms(p, self.model, self.grid, self.time, fields):
                raise InputError(
                    f"{self.model.pde.write(p)} = 0 has no periodic solution {name}, since the "
                    f"terms without {name} have the mean {mean:.15g}. Subtract that from the "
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

    def _values(self, p: Polynomial[Jet], fields: Mapping[str, Array]) -> Array:
        return evaluate_on_grid(p, self.model, self.grid, self.time, {**self.given, **fields})

    def _jacobian(self, p: Polynomial[Jet], name: str, fields: Mapping[str, Array]) -> Any:
        from scipy import sparse

        block = sparse.csr_array((self.grid.points, self.grid.points))
        for variable in _jets_of(p, name):
            slope = sparse.diags_array(self._values(jets.partial(p, variable), fields).ravel())
            block += slope @ self.grid.derivative_matrix(variable.orders)
        return block

    def _differential(self) -> Iterator[tuple[int, str, int]]:
        """Each constraint that differentiates an unknown, that unknown, and the highest order."""
        for index, p in enumerate(self.constraints):
            variables = [
                variable for variable in jets.field_jets(p) if variable[0] in self.unknowns
            ]
            order, name = max((v.space, v.quantity) for v in variables)
            if order:
                yield index, name, order

    @cached_property
    def _boundary_rows(self) -> list[_BoundaryRows]:
        grid, found = self.grid, []
        numbers = np.arange(grid.points).reshape(grid.shape)
        for (index, name, _), (number, axis) in product(self._differential(), enumerate(grid.axes)):
            layers = np.swapaxes(numbers, 0, -1 - number).reshape(axis.points, -1)
            used = [0, 0]
            for order, side, value in self._conditions(index, name, axis):
                inward = used[side]
                used[side] += 1
                rows = index * grid.points + layers[-1 - inward if side else inward]
                nodes = layers[-side]
                values = value(np.array(self.time), grid.places_of(nodes))
                found.append(_BoundaryRows(rows, name, {axis.name: order}, nodes, values))
        return found

    def _conditions(self, index: int, name: str, axis: Axis) -> list[tuple[int, int, Any]]:
        """(order, side, value) of each condition that a constraint takes on an axis."""
        p = self.constraints[index]
        needed = max(variable.along(axis.name) for variable in _jets_of(p, name))
        conditions = [
            (order, side, value)
            for side, boundary in enumerate(axis.boundaries or ())
            for (field, order), value in boundary.conditions.items()
            if field == name and order < needed
        ]
        if axis.boundaries and len(conditions) < needed:
            first, last = END_NAMES[axis.name]
            raise InputError(
                f"computing {name} from {self.model.pde.write(p)} = 0 takes "
                f"{needed} boundary value(s) of it. Give them, as in grid.boundary: "
                f"{{{first}: {{{name}: 0}}, {last}: {{{name}: 0}}}}, or give {name} itself."
            )
        return _balanced(conditions)[:needed]


def _balanced(conditions: list[tuple[int, int, Any]]) -> list[tuple[int, int, Any]]:
    """Conditions (order, side, value) from each side in turn, with the lowest orders first."""

    def rank(condition: tuple[int, int, Any]) -> int:
        order, side, _ = condition
        return sum(other[1] == side and other[0] < order for other in conditions)

    return sorted(conditions, key=rank)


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
