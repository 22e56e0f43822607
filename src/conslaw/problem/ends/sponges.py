"""Absorbing layers: their background, their strength, and the terms that they add.

In a layer every time derivative ∂t u becomes ∂t u + σ·(u - background). That damps all waves at the
one rate σ, whatever their length, and leaves the relation between their fields as it was. So a
first-order hyperbolic system reflects nothing, and any other only from the gradient of σ.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import AXES, Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.grid.axes import END_NAMES, Grid, Places, by_coordinate, shape_of
from conslaw.grid.boundaries import SPONGE_POWER, Sponge
from conslaw.grid.calculus import interpolant
from conslaw.pde import dispersion
from conslaw.problem.data.given_functions import Solution
from conslaw.problem.ends.exact import ExactFields
from conslaw.problem.experiment import SpaceTimeFunction
from conslaw.problem.model import Model, NodalState, constraint_rates
from conslaw.problem.times import RunTimes, margin
from conslaw.problem.variation import midpoints, smooth_intervals
from conslaw.scheme.scheme import Member

#: By default the fastest wave falls by the exponential of this on its way to the end of the layer.
_ATTENUATION = 6.0
#: The share of the data's spectrum that is taken to hold all the waves that matter.
_SPECTRUM = 0.99
#: A group velocity is a secant over this share of k, since an instability's edge has no slope.
_SECANT = 0.2
#: Below this share of a field's height, a value that still varies at the end is a wave's tail.
_TAIL = 1e-2
#: Relative to an equation's terms, a residual this small is that of a steady state.
_STEADY = 1e-6
#: A wave has entered a layer once it exceeds this share of its height there.
_ENTERED = 1e-3
#: The most times at which to see whether the coefficients move a background.
_MOST_LOOKS = 200
#: At so many times the values at the ends are sampled for their frequencies.
_SAMPLED_TIMES = 2**14


def with_background(
    sponge: Sponge, model: Model, grid: Grid, initial: Array, timing: RunTimes
) -> Sponge:
    """The sponge with the solution that the data have at its end when no wave is there.

    That is a constant state if one solves the equation, or else the data if they are steady in the
    layer, as a lake is over a slope. Failing both it is uniform and changes in time, as the phase
    of a condensate does.
    """
    pde, number, nodes = model.pde, AXES.index(sponge.axis), grid.coordinates()
    inside = sponge.depth(nodes[sponge.axis]) + np.zeros(grid.shape) > 0
    state = _state_at_end(sponge, grid.axes[number].nodes, np.moveaxis(initial, -1 - number, 1))

    def terms(fields: Sequence[Array], time: float = timing.start) -> list[Array]:
        """[equation][term, ...], with the time derivatives at 0."""
        nodal = NodalState.of(model, grid, time, fields)

        def at_rest(variable: Jet) -> Any:
            return 0.0 if variable.time else nodal.derivative(variable)

        values = (model.evaluate_terms(p, nodes, time, at_rest) for p in pde.equations)
        return list(map(np.nan_to_num, values))

    uniform = [np.full(grid.shape, u) for u in state]
    of_data, of_state = terms(list(initial)), terms(uniform)
    data_residual, state_residual = (
        max(np.abs(p.sum(axis=0))[inside].max() for p in each) for each in (of_data, of_state)
    )
    is_moved = state_residual > _STEADY * max(np.abs(p).max() for p in of_data)
    if is_moved and data_residual <= state_residual / 10:
        return replace(sponge, solution=ExactFields(tuple(interpolant(u, grid) for u in initial)))
    end = _middle(grid) | {sponge.axis: sponge.end}
    varying = [f for f in map(model.known_function, model.known_functions) if not f.is_steady]
    edges = smooth_intervals(varying, end, timing) if varying else np.array(timing[:2])

    def is_driven() -> bool:
        """Whether the state is pushed later on, and alike throughout the layer."""
        times = midpoints(edges, _MOST_LOOKS)
        rates = np.array([p.sum(axis=0)[inside] for time in times for p in terms(uniform, time)])
        push, scale = np.abs(rates).max(), max(np.abs(p).max() for p in of_data)
        return bool(push > _STEADY * scale and np.ptp(rates, axis=1).max() < _STEADY * push)

    if is_moved or (varying and is_driven()):
        solution = ExactFields(_uniform_motion(model, end, state, edges, timing))
        return replace(sponge, solution=solution, is_steady=False)
    return replace(sponge, solution=ExactFields(tuple(map(Uniform, state))))


def default_strength(
    sponge: Sponge, model: Model, grid: Grid, initial: Array, timing: RunTimes
) -> float:
    """Enough to absorb the fastest waves that the data hold or a boundary sends in."""
    pde, axis = model.pde, grid.axes[AXES.index(sponge.axis)]
    place = _middle(grid) | {sponge.axis: sponge.end}
    at_rest, frozen = sponge.solution(place, timing.start), model.frozen(place, timing.start)
    waves = initial.reshape(len(initial), -1) - at_rest[:, None]
    crest = at_rest + waves[:, np.abs(waves).max(axis=0).argmax()]

    written, highest = waves.reshape(initial.shape)[: len(pde.written_fields)], {}
    for number, each in enumerate(grid.axes):
        in_data = _bandwidth(np.moveaxis(written, -1 - number, -1), each.spacing)
        highest[each.name] = max(in_data, 4 * np.pi / sponge.width)
    oblique = {name: value / highest[axis.name] for name, value in highest.items()}
    rays = [{axis.name: 1.0}, *[oblique] * (grid.dimensions > 1)]
    k = np.linspace(0, np.pi / axis.spacing, axis.points + 1)[1:]

    def frequencies(values: Array, ray: Mapping[str, float]) -> Array:
        state = frozen | dict(zip(pde.fields, values.tolist(), strict=True))
        rates = dispersion.rates(dispersion.linearized(pde, model.symbol_values, state, ray), k)
        return np.sort(np.abs(np.nan_to_num(rates)), axis=1)

    speed, driving = 0.0, _driving_frequency(grid, timing)
    for values, ray in itertools.product((at_rest, crest), rays):
        here, beside = (frequencies(values, ray | {axis.name: step}) for step in (1, 1 + _SECANT))
        group_speeds = np.abs(beside - here) / (_SECANT * k[:, None])
        # A frequency that no wave on the grid reaches, as BBM's have a bound, says nothing of k.
        is_driven = here[:, -1] <= driving
        is_driven = np.logical_and.accumulate(is_driven) & ~is_driven.all()
        speed = max(speed, group_speeds[is_driven | (k <= highest[axis.name])].max(initial=0))
    strength = _ATTENUATION * (SPONGE_POWER + 1) * speed / sponge.width
    return float(f"{strength or _ATTENUATION / (timing.end - timing.start):.2g}")


def with_damping(
    member: Member, coefficients: Mapping[str, SpaceTimeFunction], grid: Grid
) -> tuple[Member, dict[str, SpaceTimeFunction]]:
    """The member with the sponges' terms, and the coefficients with the functions in those."""
    pde, functions, known = member.scheme.pde, dict(coefficients), {}
    axes = [axis.name for axis in grid.axes]

    def named(name: str, function: Any, in_time: bool = False) -> Polynomial[Jet]:
        while name in (*pde.fields, *pde.constants, *pde.coefficients, *member.parameters):
            name += "2"
        functions[name], known[name] = function, KnownFunction(name, axes, in_time)
        return jets.jet(known[name])

    layers = []
    for sponge in grid.sponges:
        end = END_NAMES[sponge.axis][sponge.side]
        assert isinstance(sponge.solution, ExactFields)
        background = {
            field: named(f"background_{field}_{end}", function, not sponge.is_steady)
            for field, function in zip(pde.fields, sponge.solution.functions, strict=True)
            if function != Uniform(0.0)
        }
        layers.append((named(f"sponge_{end}", _Rate(sponge)), background))

    def damped(variable: Jet) -> Polynomial[Jet]:
        total = Polynomial.variable(variable)
        for rate, background in layers if jets.is_field(variable) and variable.time else ():
            field = variable.quantity
            departure = jets.jet(field) - background.get(field, Polynomial())
            total += rate * jets.D(departure, variable.letters.removesuffix("t"))
        return total

    constraints = constraint_rates(pde)
    damping = [
        Polynomial() if p in constraints else jets.substitute(p, damped) - p for p in pde.equations
    ]
    declared = {name: {"of": [*axes, *["t"] * f.in_time]} for name, f in known.items()}
    pde = replace(
        pde,
        coefficients={**pde.coefficients, **declared},
        coefficient_functions={**pde.coefficient_functions, **known},
    )
    scheme = replace(member.scheme, pde=pde)
    return replace(member, scheme=scheme, damping=tuple(damping)), functions


def time_of_entry(solution: Solution, model: Model, grid: Grid, timing: RunTimes) -> float | None:
    """When a solution on the whole line first differs from the background inside a sponge."""
    nodes, solution = grid.coordinates(), solution.lenient()
    rows = [
        (row, model.pde.fields.index(key.quantity))
        for row, key in enumerate(solution.formulas)
        if not key.time
    ]
    height = np.ptp(solution(nodes, timing.start).reshape(len(solution.formulas), -1), axis=1).max()
    for time in np.linspace(timing.start, timing.end, 33):
        values = solution(nodes, time)
        for sponge in grid.sponges:
            background, depth = sponge.solution(nodes, time), sponge.depth(nodes[sponge.axis])
            departure = max(np.abs(depth * (values[a] - background[b])).max() for a, b in rows)
            if departure > _ENTERED * height:
                return float(time)
    return None


@dataclass(frozen=True)
class Uniform:
    """A constant as a function of place and time."""

    value: float

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        return np.full(shape_of(places, t), self.value)


@dataclass(frozen=True, eq=False)
class _Rate:
    sponge: Sponge

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        rate = self.sponge.rate(by_coordinate(places)[self.sponge.axis])
        return np.broadcast_to(rate, shape_of(places, t))


@dataclass(frozen=True, eq=False)
class _UniformMotion:
    """One field of a solution that depends on time alone."""

    path: Callable[[Array], Array]
    field: int

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        values = self.path(np.ravel(t))[self.field].reshape(np.shape(t))
        return np.broadcast_to(values, shape_of(places, t))


def _state_at_end(sponge: Sponge, nodes: Array, data: Array) -> list[float]:
    """For data shaped [field, node along the axis, ...], without the tails of waves."""
    state, is_outer = [], sponge.depth(nodes) >= min(0.75, np.sort(sponge.depth(nodes))[-2])
    for values in data:
        value = float(np.median(values[-sponge.side]))
        variation, height = np.ptp(values[is_outer]), np.abs(values).max()
        is_tail = abs(value) < min(10 * variation, _TAIL * height) or abs(value) < 1e-12 * height
        state.append(0.0 if is_tail else value)
    return state


def _uniform_motion(
    model: Model, place: Mapping[str, Any], state: Sequence[float], edges: Array, timing: RunTimes
) -> tuple[_UniformMotion, ...]:
    """The solution with no derivatives in space, for the coefficients at one place."""
    from scipy.integrate import OdeSolution, solve_ivp

    fields = model.pde.fields
    trials = np.eye(len(fields), len(fields) + 1)  # Each rate is 1 in turn, and then none is.

    def rates(time: float, values: Array, first: float, last: float) -> Array:
        time = min(max(time, first), last)  # A jump is read from the side of this interval.

        def value_of(variable: Jet) -> Any:
            field = fields.index(variable.quantity)
            return 0.0 if variable.space else trials[field] if variable.time else values[field]

        sums = np.array(
            [model.evaluate(p, place, time, value_of) + 0 * trials[0] for p in model.pde.equations]
        )
        return np.asarray(np.linalg.lstsq(sums[:, :-1] - sums[:, -1:], -sums[:, -1])[0])

    options = {"dense_output": True, "rtol": 1e-11, "atol": 1e-12 * (max(map(abs, state)) or 1.0)}
    pieces = []
    for span in itertools.pairwise(edges):
        inside = np.array(span) + [1, -1] * margin(np.array(span), timing)
        pieces.append(solve_ivp(rates, span, state, "DOP853", args=inside, **options).sol)
        state = pieces[-1](span[1])
    path = OdeSolution(edges, pieces)
    return tuple(_UniformMotion(path, field) for field in range(len(fields)))


def _bandwidth(signals: Array, spacing: float) -> float:
    """The frequency below which lies nearly all of the power of signals along the last axis."""
    count = signals.shape[-1]
    from_ends = np.minimum(np.arange(count), np.arange(count)[::-1]) / count
    taper = np.sin(np.pi / 2 * np.minimum(10 * from_ends, 1)) ** 2
    spectra = np.abs(np.fft.rfft(signals * taper)) ** 2
    power = np.cumsum(spectra.reshape(-1, spectra.shape[-1]).sum(axis=0))
    return float(2 * np.pi * np.searchsorted(power, _SPECTRUM * power[-1]) / (count * spacing))


def _driving_frequency(grid: Grid, timing: RunTimes) -> float:
    """The highest frequency in the values at the ends; 0 if they are constant."""
    times, signals = np.linspace(timing.start, timing.end, _SAMPLED_TIMES), []
    for face in grid.faces:
        place = _middle(grid) | {face.axis.name: face.position}
        signals += [f - f[0] for f in face.boundary.driving(place, times)]
    return _bandwidth(np.array(signals), times[1] - times[0]) if signals else 0.0


def _middle(grid: Grid) -> dict[str, float]:
    return {axis.name: float(np.mean(axis.ends)) for axis in grid.axes}
