"""Solving the equations that have no time derivative, for the fields that are not given."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import as_divergence
from conslaw.algebra.elementary import multiplied_in
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import END_NAMES, ORDER_OF_ACCURACY, Axis, Face, Grid
from conslaw.grid.boundaries import Conditions, zero
from conslaw.grid.calculus import mean_stencil, quadrature_weights, solve_periodic
from conslaw.pde.structure import fields_in, jets_of, space_order
from conslaw.problem.ends.mirrors import symmetries
from conslaw.problem.model import Model, NodalState

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 20
#: Newton's method has converged when its correction is this small, relative to the fields,
_CONVERGED = 1e-13
#: or when it is below this and round-off in the derivatives keeps the residual from falling.
_STAGNANT = 1e-4
#: A mean below this share of a constraint's terms is the error of the quadrature.
_NO_MEAN, _NO_MEAN_BETWEEN_WALLS = 1e-6, 1e-4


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
    system.check_determined()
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
        from scipy.sparse.linalg import LinearOperator, gmres, splu

        state = self._state(vector)
        if self._nonlocal:
            return self._nonlocal_correction(state, residual)
        if self.grid.is_periodic and (self.grid.dimensions > 1 or self._floating):
            blocks = self._blocks(state, ORDER_OF_ACCURACY)
            stencils = [[mean_stencil(block, self.grid) for block in row] for row in blocks]
            matrix = sparse.block_array(blocks, format="csr")
            return solve_periodic(matrix.dot, stencils, self.grid, residual)
        matrix = self._matrix(state, ORDER_OF_ACCURACY)
        residual = np.pad(residual, (0, len(self._floating)))
        if self.grid.dimensions > 1:
            # The factors of so wide a stencil take minutes. Those of the narrowest precondition it.
            with suppress(RuntimeError):
                narrow = splu(self._matrix(state, 0)).solve
                both = LinearOperator(matrix.shape, lambda v: narrow(matrix @ v), dtype=float)
                found, failed = gmres(both, narrow(residual), rtol=1e-9, restart=100, maxiter=3)
                if not failed:
                    return np.asarray(found[: len(vector)])
        return np.asarray(splu(matrix).solve(residual)[: len(vector)])

    def _blocks(self, state: NodalState, accuracy: int) -> list[list[Any]]:
        return [[_jacobian(p, u, state, accuracy) for u in self.unknowns] for p in self.constraints]

    def _matrix(self, state: NodalState, accuracy: int) -> Any:
        """The Jacobian with the boundary conditions, in differences of this accuracy."""
        from scipy import sparse

        layout = "csc" if self.grid.is_periodic else "lil"
        matrix = sparse.block_array(self._blocks(state, accuracy), format=layout)
        for rows in self._boundary_rows:
            first = self.unknowns.index(rows.field) * self.grid.points
            stencils = self.grid.derivative_matrix(rows.orders, accuracy)[rows.nodes].tolil()
            for number, nodes, weights in zip(
                rows.numbers, stencils.rows, stencils.data, strict=True
            ):
                matrix.rows[number], matrix.data[number] = [first + n for n in nodes], weights
        if self._floating:
            # A further unknown takes up each source's mean, and a further row keeps the field's.
            sources = np.transpose([self._inside(p) for p, _ in self._floating])
            weights = quadrature_weights(self.grid).ravel()
            means = [np.kron(np.equal(self.unknowns, u), weights) for _, u in self._floating]
            matrix = sparse.block_array([[matrix, sources], [np.array(means), None]])
        return matrix.tocsc()

    def _inside(self, p: Polynomial[Jet]) -> Array:
        """1 in the rows of this constraint that no boundary condition has taken, and else 0."""
        marks = np.repeat([float(q is p) for q in self.constraints], self.grid.points)
        for rows in self._boundary_rows:
            marks[rows.numbers] = 0
        return marks

    def _nonlocal_correction(self, state: NodalState, residual: Array) -> Array:
        """A multiplier has no sparse matrix. The stencils are the responses to a spike."""

        def apply(change: Array) -> Array:
            changes = NodalState(self.model, self.grid, self.time, self.fields(change))
            return np.ravel([_change_of(p, state, changes) for p in self.constraints])

        spikes = (np.eye(1, len(residual), k)[0] for k in range(0, len(residual), self.grid.points))
        stencils = np.stack([apply(spike).reshape(-1, *self.grid.shape) for spike in spikes], 1)
        return solve_periodic(apply, stencils, self.grid, residual)

    def check_determined(self) -> None:
        """On a line with ends, the steps cannot hold a mean that the conditions leave free."""
        if self.grid.dimensions == 1 and self.grid.boundaries and self._floating:
            name = self._floating[0][1]
            raise InputError(
                f"slopes at both ends fix {name} only up to a constant. Give its value at one or "
                f"both, as in boundary: {{left: {{{name}: 0}}, right: {{{name}: 0}}}}, or use a "
                "periodic grid of twice the length."
            )

    def check_means(self, vector: Array) -> None:
        """Refuse a Poisson equation whose source has a mean, which the solver has ignored."""
        state, start = self._state(vector), self._state(0 * vector)
        for p, name in [*self._floating, *self._nonlocal]:
            if self.grid.is_periodic:
                mean = state.evaluate(as_divergence(p, self.model.pde.axes)[1]).mean()
                solution, allowed = f"periodic solution {name}", _NO_MEAN
            else:
                mean = np.average(self.residual(vector), weights=self._inside(p))
                solution, allowed = f"solution {name} with these slopes", _NO_MEAN_BETWEEN_WALLS
            if abs(mean) > allowed * (start.size_of_terms(p) or state.size_of_terms(p)):
                walls = f", or set grid.boundary with a value of {name} at each end"
                raise InputError(
                    f"{self.model.pde.write(p)} = 0 has no {solution}, since its terms have the "
                    f"mean {mean:.15g}. Subtract that from the equation or the "
                    f"data{'' if self._nonlocal else walls}."
                )

    @cached_property
    def _nonlocal(self) -> list[tuple[Polynomial[Jet], str]]:
        """Each unknown that stands under a multiplier, with its constraint."""
        return [
            (p, name)
            for p, name in product(self.constraints, self.unknowns)
            if name in fields_in(*(inner.argument for inner in multiplied_in(p)))
        ]

    @cached_property
    def _floating(self) -> list[tuple[Polynomial[Jet], str]]:
        """Each unknown that the grid fixes only up to a constant, with its constraint."""
        return [
            (self.constraints[index], name)
            for index, name, _ in self._differential()
            if Jet(name) not in jets_of(*self.constraints)
            and all(any(r.orders.values()) for r in self._boundary_rows if r.field == name)
        ]

    def _state(self, vector: Array) -> NodalState:
        return NodalState(self.model, self.grid, self.time, {**self.given, **self.fields(vector)})

    def _differential(self) -> Iterator[tuple[int, str, int]]:
        """Each constraint that differentiates an unknown, that unknown, and the highest order.

        One that only gives a further unknown, as u = psi_y does, is left out.
        """
        for index, p in enumerate(self.constraints):
            held, others = jets_of(p), fields_in(*(q for q in self.constraints if q is not p))
            own = (name for name in self.unknowns if name not in others)
            if any(_jets_of(p, name) == [Jet(name)] for name in own):
                continue
            order, name = max((v.space, v.quantity) for v in held if v.quantity in self.unknowns)
            if order:
                yield index, name, order

    @cached_property
    def _boundary_rows(self) -> list[_BoundaryRows]:
        grid, found = self.grid, []
        for (index, name, _), axis in product(self._differential(), grid.axes):
            for face, order, depth in self._conditions(self.constraints[index], name, axis):
                rows, nodes = index * grid.points + grid.layer(face, depth), grid.layer(face)
                value = self._prescribed(face, name)[name, order]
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
            orders = [k for u, k in self._prescribed(face, name) if u == name and k < needed]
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

    def _prescribed(self, face: Face, name: str) -> Conditions:
        """A mirror adds those of the field's parity, unless the data are still to decide that."""
        end = face.boundary
        if not end.parities or end.is_singular:
            return end.conditions
        choices = symmetries(self.model.pde, self.model.symbol_values, axis=face.axis.name)
        even = [choice for choice in choices if min(choice.values()) > 0]
        signs = {choice[name] for choice in even or choices}
        if len(signs) != 1:
            return end.conditions
        orders = range(1 in signs, space_order(*self.constraints), 2)
        return {**end.conditions, **{(name, order): zero for order in orders}}


def _jacobian(p: Polynomial[Jet], field: str, state: NodalState, accuracy: int) -> Any:
    from scipy import sparse

    block = sparse.csr_array((state.grid.points, state.grid.points))
    for variable in _jets_of(p, field):
        slope = sparse.diags_array(state.evaluate(jets.partial(p, variable)).ravel())
        block += slope @ state.grid.derivative_matrix(variable.orders, accuracy)
    return block


def _change_of(p: Polynomial[Jet], state: NodalState, changes: NodalState) -> Array:
    """That of `p`, to first order in the changes of some of the fields."""
    total = np.zeros(state.grid.shape)
    for variable in sorted(v for v in jets_of(p) if v.quantity in changes.fields):
        total += state.evaluate(jets.partial(p, variable)) * changes.derivative(variable)
    for inner in sorted(multiplied_in(p)):
        change = _change_of(inner.argument, state, changes)
        for operator in inner.operators:
            change = state.model.multiply(state.grid, operator, change)
        total += state.evaluate(jets.partial(p, Jet(inner))) * change
    return total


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
