"""What each law carries through the walls, from the values that the compiled loop records there.

An invariant is dx·ΣG with weights w on the two end nodes. Summing Dm F + Dn G = 0 over the nodes
between them shows that it changes by the flux through the walls,

    left: F[1] + w·dx·Dn G[0],      right: F[N-1] - w·dx·Dn G[N-1].

F is reconstructed as an expanded polynomial, whose terms cancel heavily, and so it is evaluated
in extended precision. A law that is not preserved has no F; the PDE's own flux stands in for it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from conslaw.algebra import jets, lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.codegen.interface import Links
from conslaw.codegen.quadrature import Quadrature, gauss_quadrature
from conslaw.integrate.boundaries.alignment import lean
from conslaw.integrate.layout import Layout, links
from conslaw.pde.pde import Pde
from conslaw.scheme.proof import prove
from conslaw.scheme.scheme import Member

_ENTRIES_AT_ONCE = 1_000_000


def stand_in_reach(pde: Pde) -> int:
    """How far inside a wall the differences reach that stand in for the PDE's fluxes."""
    orders = [order for law in pde.laws.values() for _, order, _ in law.flux.variables]
    return 2 * max(orders, default=0) + 2


def end_weights(centre: Fraction) -> tuple[Fraction, Fraction]:
    """The trapezium rule for densities at the nodes, the midpoint rule for those between them."""
    return Fraction(1, 2) + lean(centre), Fraction(1, 2) - lean(centre)


class WallFlux:
    def __init__(
        self,
        member: Member,
        shift: int,
        preserved: Collection[str],
        symbols: Mapping[str, Array],
        layout: Layout,
    ) -> None:
        """`symbols` holds a value for each substep."""
        self._scheme, self._layout = member.scheme, layout
        self._symbols = {name: values.astype(np.longdouble) for name, values in symbols.items()}
        self._rule = gauss_quadrature(*member.stages or (1, 1))
        self._planes = len(self._scheme.pde.fields) * self._rule.slopes.shape[1]
        self._window = range(-layout.halo, max(layout.halo, stand_in_reach(self._scheme.pde)) + 1)
        self._fluxes = []
        for name, law in self._scheme.pde.laws.items():
            pair = self._scheme_flux(name, shift) if name in preserved else [law.flux] * 2
            self._fluxes.append((name in preserved, [_Evaluator(F, self._symbols) for F in pair]))

    def probes(self) -> Links:
        """[side][plane][distance inside the wall]"""
        ends = ((0, 1), (self._layout.points - 1, -1))
        return links(
            (0, self._layout.slot(plane, node + inward * k), 0.0)
            for node, inward in ends
            for plane in range(self._planes)
            for k in self._window
        )

    def __call__(self, recorded: Array, fractions: Array) -> Any:
        """[step, law, side]: the mean flux over each step, in extended precision."""
        shape = (*recorded.shape[:3], 2, self._planes, len(self._window))
        near = recorded.astype(np.longdouble).reshape(shape)
        fields, wall = self._scheme.pde.fields, -self._window.start
        walls = [
            _Samples(near[:, :, :, side], wall, inward, fields, self._rule, self._symbols)
            for side, inward in enumerate((1, -1))
        ]
        means = np.zeros((len(recorded), len(self._fluxes), 2), dtype=np.longdouble)
        for law, (own, pair) in enumerate(self._fluxes):
            for side, evaluate in enumerate(pair):
                samples = walls[side]
                if not own:
                    values = evaluate(samples.derivative, samples.shape) * self._rule.weights
                elif self._scheme.semidiscrete:
                    values = evaluate(samples.instant, samples.shape) * self._rule.weights
                else:
                    values = evaluate(samples.level, samples.shape)
                means[:, law, side] = (values.sum(axis=2) * fractions).sum(axis=1)
        return means

    def _scheme_flux(self, law: str, shift: int) -> list[Polynomial]:
        identity = prove(self._scheme, law)
        F, G = (lattice.shift(p, shift) for p in (identity.flux, identity.density))
        gain = lattice.dx * (jets.Dt if self._scheme.semidiscrete else lattice.Dn)(G)
        left, right = end_weights(self._scheme.centre + shift)
        fluxes = [lattice.shift(F, 1) + gain * left, F - gain * right]
        return fluxes if self._scheme.semidiscrete else list(map(_in_increments, fluxes))


def _in_increments(flux: Polynomial) -> Polynomial:
    """With levels ±1 standing for the change from level 0, which cancels the terms in 1/dt."""
    return flux.substitute_variables(
        lambda variable: lattice.value_at(*variable[:2]) + variable[2] * lattice.value_at(*variable)
    )


@dataclass(frozen=True)
class _Samples:
    """The values of variables at one wall, each shaped [step, substep, instant]."""

    #: [step, substep, part, plane, node], with the wall at node `wall`.
    near: Any
    wall: int
    inward: int
    fields: Sequence[str]
    rule: Quadrature
    symbols: Mapping[str, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.near.shape[:2], len(self.rule.weights))

    def level(self, variable: LatticeValue) -> Any:
        """Level 0 is the state, and levels 1 and -1 are the increment and the previous one."""
        return self._planes(variable)[:, :, variable[2], :1]

    def instant(self, variable: LatticeValue) -> Any:
        planes = self._planes(variable)
        state, increment = planes[:, :, 0, :1], planes[:, :, 1, None]
        if variable[2]:
            change = (increment * self.rule.slopes).sum(axis=-1)
            return change / self.symbols["dt"][:, None]
        return state + (increment * self.rule.rises).sum(axis=-1)

    def derivative(self, variable: LatticeValue) -> Any:
        """By one-sided differences of second order, which do not rely on the ghosts. They take
        every other node, since a wall can leave a faint checkerboard that they would magnify.
        """
        field, order, j = variable
        nodes = [2 * self.inward * k for k in range(order + 2)]
        weights = difference_weights(nodes, order)
        total = sum(
            w * self.instant(LatticeValue(field, i, j)) for i, w in zip(nodes, weights, strict=True)
        )
        return total / self.symbols["dx"][0] ** order

    def _planes(self, variable: LatticeValue) -> Any:
        planes = slice(self.fields.index(variable[0]), None, len(self.fields))
        return self.near[..., planes, self.wall + self.inward * variable[1]]


class _Evaluator:
    """A polynomial as tables, to evaluate at many points at once."""

    def __init__(self, polynomial: Polynomial, symbols: Mapping[str, Any]) -> None:
        self._variables = sorted(polynomial.variables)
        column = {
            variable: k for k, variable in enumerate(self._variables, start=1)
        }  # Column 0 holds 1.
        self._factors = np.zeros((polynomial.degree, len(polynomial)), dtype=np.intp)
        self._coefficients = np.zeros((len(symbols["dt"]), 1, len(polynomial)), np.longdouble)
        for k, term in enumerate(polynomial):
            self._factors[: len(term.variables), k] = [
                column[variable] for variable in term.variables
            ]
            self._coefficients[:, 0, k] = (
                prod((symbols[n] ** p for n, p in term.symbols), start=symbols["dx"] ** 0)
                * int(term.coefficient.p)
                / int(term.coefficient.q)
            )

    def __call__(self, value_of: Callable[[LatticeValue], Any], shape: tuple[int, ...]) -> Any:
        values = np.stack([np.ones(shape, np.longdouble), *map(value_of, self._variables)], axis=-1)
        pieces = 1 + values[..., 0].size * self._factors.shape[1] // _ENTRIES_AT_ONCE
        return np.concatenate([self._sum(piece) for piece in np.array_split(values, pieces)])

    def _sum(self, values: Any) -> Any:
        terms = np.tile(self._coefficients, (len(values), 1, values.shape[2], 1))
        for columns in self._factors:
            terms *= values.take(columns, axis=-1)
        return terms.sum(axis=-1)
