"""Equations with no time derivative: solving them for fields at the start, and checking them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import derivative_matrix, differentiate
from conslaw.problem.model import Model

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 20
#: Newton's method has converged when its correction is this small, relative to the fields,
_CONVERGED = 1e-13
#: or when it is below this and round-off in the derivatives keeps the residual from falling.
_STAGNANT = 1e-4


def jets_on_grid(model: Model, grid: Grid, fields: Mapping[str, Array]) -> Callable[[Jet], Array]:
    """What gives the values at the nodes of any derivative in x of these fields."""
    jumps = model.jumps_on(grid)

    def value_of(variable: Jet) -> Array:
        name, order = variable.quantity, variable.x
        return differentiate(fields[name], grid, order, jumps.get(name, 0.0))

    return value_of


def evaluate_on_grid(
    p: Polynomial[Jet], model: Model, grid: Grid, time: float, fields: Mapping[str, Array]
) -> Array:
    """The values at the nodes of a polynomial that holds no time derivative of a field."""
    return model.evaluate(p, grid.x, time, jets_on_grid(model, grid, fields))


def size_of_terms(
    p: Polynomial[Jet], model: Model, grid: Grid, time: float, fields: Mapping[str, Array]
) -> float:
    """The largest mean modulus of any term, against which a residual is small or large."""
    terms = model.evaluate_terms(p, grid.x, time, jets_on_grid(model, grid, fields))
    return float(np.abs(terms).mean(axis=1).max())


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
    system.check_determined()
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


class _BoundaryRow(NamedTuple):
    """An equation that says: this derivative of this field has this value at this node."""

    number: int
    field: str
    order: int
    node: int
    value: float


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
        return dict(zip(self.unknowns, vector.reshape(len(self.unknowns), -1), strict=True))

    def residual(self, vector: Array) -> Array:
        fields = self.fields(vector)
        residual = np.concatenate([self._values(p, fields) for p in self.constraints])
        for row in self._boundary_rows():
            derivative = differentiate(fields[row.field], self.grid, row.order)
            residual[row.number] = derivative[row.node] - row.value
        return residual

    def correction(self, vector: Array, residual: Array) -> Array:
        """Newton's correction, to be subtracted. SciPy raises RuntimeError if it is singular."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        fields, blocks = self.fields(vector), []
        for p in self.constraints:
            blocks.append([self._jacobian(p, name, fields) for name in self.unknowns])
        matrix = sparse.block_array(blocks, format="lil" if self.grid.boundaries else "csc")
        for row in self._boundary_rows():
            entries = np.zeros(vector.size)
            first = self.unknowns.index(row.field) * self.grid.points
            stencil = derivative_matrix(self.grid, row.order)[[row.node]].toarray()
            entries[first : first + self.grid.points] = stencil
            matrix[[row.number]] = entries
        return np.asarray(splu(matrix.tocsc()).solve(residual))

    def check_determined(self) -> None:
        """Refuse an unknown that a periodic grid fixes only up to a constant."""
        for index, name, _ in () if self.grid.boundaries else self._differential():
            if any(Jet(name) in jets.field_jets(p) for p in self.constraints):
                continue
            p = self.constraints[index]
            mean = self._values(p, dict.fromkeys(self.unknowns, np.zeros(self.grid.points))).mean()
            raise InputError(
                f"{self.model.pde.write(p)} = 0 does not determine {name} on a periodic grid. Set "
                f"grid.boundary with a value of {name} at each end. Or subtract the mean of the "
                f"left side, {mean:.15g}, from it, and a small term such as 1e-8*{name} too."
            )

    def _values(self, p: Polynomial[Jet], fields: Mapping[str, Array]) -> Array:
        return evaluate_on_grid(p, self.model, self.grid, self.time, {**self.given, **fields})

    def _jacobian(self, p: Polynomial[Jet], name: str, fields: Mapping[str, Array]) -> Any:
        from scipy import sparse

        block = sparse.csr_array((self.grid.points, self.grid.points))
        for variable in _jets_of(p, name):
            slope = sparse.diags_array(self._values(jets.partial(p, variable), fields))
            block += slope @ derivative_matrix(self.grid, variable.space)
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

    def _boundary_rows(self) -> Iterator[_BoundaryRow]:
        last, times = self.grid.points - 1, np.array([self.time])
        for index, name, needed in self._differential() if self.grid.boundaries else ():
            conditions = []
            for side, boundary in enumerate(self.grid.boundaries or ()):
                for (field, order), condition in boundary.conditions.items():
                    if field == name and order < needed:
                        conditions.append((order, side, float(condition(times)[0])))
            if len(conditions) < needed:
                equation = self.model.pde.write(self.constraints[index])
                raise InputError(
                    f"computing {name} from {equation} = 0 takes "
                    f"{needed} boundary value(s) of it. Give them, as in grid.boundary: "
                    f"{{left: {{{name}: 0}}, right: {{{name}: 0}}}}, or give {name} itself."
                )
            used = [0, 0]
            for order, side, value in _balanced(conditions)[:needed]:
                inward = used[side]
                used[side] += 1
                row = index * self.grid.points + (last - inward if side else inward)
                yield _BoundaryRow(row, name, order, last if side else 0, value)


def _balanced(conditions: list[tuple[int, int, float]]) -> list[tuple[int, int, float]]:
    """Conditions (order, side, value) from each side in turn, with the lowest orders first."""

    def rank(condition: tuple[int, int, float]) -> int:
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
