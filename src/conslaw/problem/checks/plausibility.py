"""The grounds for warnings: what is suspect about data and coefficients that can be run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.space_operators import wave_vectors
from conslaw.algebra.variables import KnownFunction
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.pde.operators import Operator
from conslaw.pde.reading.formulas import real_and_imaginary
from conslaw.pde.structure import jets_of, rates_in
from conslaw.problem.data.jumps import detect_jumps, is_discontinuous
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model, NodalState
from conslaw.problem.times import RunTimes
from conslaw.syntax import tree
from conslaw.syntax.documents import as_texts
from conslaw.syntax.printing import write_text

#: A discrepancy below this fraction of the data's height goes without remark.
_NEGLIGIBLE = 1e-3
#: A boundary value may set data at rest in motion by this fraction of its largest size.
_SUDDEN_START = 0.25
#: Data below this fraction of the wave that is sent in count as a state of rest.
_FORERUNNER = 1e-8
#: On several axes, the size of a boundary value is taken from one sampled time in so many.
_THINNING = 17
#: Where each interval is looked into. No short wave has the same phase at all of these.
_FRACTIONS = (0.236, 0.5, 0.854)
#: What is hidden counts if it exceeds this share of the function's range.
_NOTICEABLE = 0.1


#: Below this share of a formula's size, what an operator annihilates is the error of sampling.
_SAMPLING_ERROR = 1e-6


def data_doubts(data: Array, model: Model, grid: Grid, timing: RunTimes) -> Iterator[str]:
    """What is suspect about initial data of shape (fields, *grid.shape).

    Auxiliary fields are left out of the comparisons, since their units are not the others'.
    """
    fields = dict(zip(model.pde.fields, data, strict=True))
    written = {name: fields[name] for name in model.pde.written_fields}
    is_at_rest = not any(values.any() for values in written.values())
    judged = fields if is_at_rest else written
    height = max(np.abs(values).max() for values in judged.values())
    yield from _disagreements(fields, grid, timing, height)
    if height == 0:
        return
    yield from _discontinuity(judged, model, grid, height)


def unused_axis(model: Model, grid: Grid) -> str | None:
    """A doubt if nothing couples the nodes along y or z, as in a built-in equation of one axis."""
    variables = jets_of(*model.pde.equations)
    for axis in () if model.pde.is_nonlocal else grid.axes[1:]:
        if not any(variable.along(axis.name) for variable in variables):
            return (
                f"the equation has no derivative in {axis.name}, so each value of {axis.name} "
                "evolves by itself. If that is not meant, write the equation out, as with "
                "laplacian(u)."
            )
    return None


def is_forerunner(data: Array, final: Array, grid: Grid) -> bool:
    """Whether data are only the tail of a wave that comes in at a boundary and ends as `final`."""
    return bool(grid.boundaries and np.abs(data).max() < _FORERUNNER * np.abs(final).max())


def coefficient_doubt(data: Array, model: Model, grid: Grid, timing: RunTimes) -> str | None:
    """A coefficient that jumps between the periodic ends, if that matters to these data.

    It matters if an equation jumps there when its fields are held constant: at 0 if the data are
    negligible at the ends, and otherwise at random values. So x^2 on [-a, a] does not.
    """
    periodic = [-1 - number for number, axis in enumerate(grid.axes) if not axis.boundaries]
    if not periodic or not model.known_functions:
        return None
    written = data[: len(model.pde.written_fields)]
    ends = [np.abs(written.take([0, -1], axis)).max() for axis in periodic]
    is_negligible = max(ends) <= _NEGLIGIBLE * np.abs(written).max()
    generator = np.random.default_rng(0)
    for time in np.linspace(timing.start, timing.end, 4):
        for equation in model.pde.equations:
            state = dict.fromkeys(sorted(jets.field_jets(equation)), 0.0)
            if not is_negligible:
                state = {variable: generator.uniform(0.5, 1.5) for variable in state}
            values = model.evaluate(equation, grid.coordinates(), time, state.__getitem__)
            if np.isfinite(values).all() and _discontinuous_line(values, grid) is not None:
                return _jumping_coefficient(model, grid, time)
    return None


def _discontinuous_line(values: Array, grid: Grid) -> Array | None:
    """A line of the values that jumps between its periodic ends, if one does."""
    height = np.ptp(values) + _NEGLIGIBLE * np.abs(values).max()
    lines = (line for _, line in _roughest_lines(values, grid))
    return next((line for line in lines if is_discontinuous(line, height)), None)


def _jumping_coefficient(model: Model, grid: Grid, time: float) -> str:
    culprit = "a coefficient's derivative is not periodic: it jumps"
    for known in model.known_functions:
        values = _discontinuous_line(model.known_function(known)(grid.coordinates(), time), grid)
        if values is not None:
            name = model.pde.variables.to_written(known)
            culprit = (
                f"the coefficient {name} is not periodic: it jumps from {values[-1]:.3g} to "
                f"{values[0]:.3g}"
            )
    return (
        f"{culprit} between the last node and the first, where it acts on the solution. Make it "
        "periodic, or set grid.boundary."
    )


def _disagreements(
    fields: dict[str, Array], grid: Grid, timing: RunTimes, height: float
) -> Iterator[str]:
    """Each Dirichlet value that the data miss. For data at rest, the values set the scale."""
    times = timing.sampled()[:: 1 if grid.dimensions == 1 else _THINNING, None]
    for face in grid.faces:
        nodes = grid.layer(face)
        for (name, order), condition in face.boundary.conditions.items():
            values, held = fields[name].ravel()[nodes], condition(times, grid.places_of(nodes))
            worst = np.abs(values - held[0]).argmax()
            slack = _NEGLIGIBLE * height or _SUDDEN_START * np.abs(held).max()
            if order == 0 and abs(values[worst] - held[0, worst]) > slack:
                yield (
                    f"{name} is {values[worst]:.4g} at the {face.name} boundary, which holds it at "
                    f"{held[0, worst]:.4g}. Make them agree, or the run starts with a jump."
                )


def _discontinuity(
    fields: dict[str, Array], model: Model, grid: Grid, height: float
) -> Iterator[str]:
    jumps = model.jumps_on(grid)
    for name, values in fields.items():
        for axis, line in _roughest_lines(values, grid):
            if is_discontinuous(line, height, jumps.get(name, 0.0)):
                cure = f"Widen grid.{axis}, make it a whole number of periods"
                cure += ", or set grid.boundary."
                if grid.dimensions == 1 and not grid.jumps and name in detect_jumps(model, fields):
                    cure += " If it is periodic up to a constant, set grid.jumps: true."
                yield (
                    f"{name} jumps across the periodic boundary, from {line[-1]:.3g} at the last "
                    f"node to {line[0]:.3g} at the first. {cure}"
                )
                return


def _roughest_lines(values: Array, grid: Grid) -> Iterator[tuple[str, Array]]:
    """For each periodic axis, its name and the line of values whose two ends join worst."""
    for number, axis in enumerate(grid.axes):
        if not axis.boundaries:
            lines = np.swapaxes(values, -1, -1 - number).reshape(-1, axis.points)
            bends = np.abs(np.diff(lines[:, [-2, -1, 0, 1]], 3))
            yield axis.name, lines[bends.argmax()]


def hidden_variation(function: Callable[[Array], Array], nodes: Array) -> float | None:
    """Near which node a function leaves the lines between its values by more than they change.

    A carrier wave that is too short for the grid, or a forcing that is too fast for the steps,
    looks smooth once it is sampled. Nothing in the run can reveal that aliasing, but the formula
    does. The `nodes` increase, and the function's values have their axis last.

    >>> nodes = np.arange(20.0)
    >>> hidden_variation(np.sin, nodes), hidden_variation(np.sign, nodes - 9.3)
    (None, None)
    >>> hidden_variation(lambda x: np.exp(-100 * (x - 7.5) ** 2), nodes)
    7.0
    """
    with np.errstate(all="ignore"):
        values = np.reshape(function(nodes), (-1, len(nodes)))
        changes = np.diff(values)
        hidden = np.zeros(changes.shape)
        for fraction in _FRACTIONS:
            between = np.reshape(function(nodes[:-1] + fraction * np.diff(nodes)), changes.shape)
            hidden = np.fmax(hidden, np.abs(between - values[:, :-1] - fraction * changes))
        beside = np.pad(np.abs(changes), ((0, 0), (1, 1)))
        shown = np.max([beside[:, :-2], beside[:, 1:-1], beside[:, 2:]], axis=0)
        spread = max(np.ptp(part, axis=1).max() for part in (values.real, values.imag))
        negligible = _NOTICEABLE * spread + 1e-9 * np.abs(values).max()
        excess = np.nan_to_num(hidden - 2 * shown - negligible, posinf=0).max(axis=0)
    return float(nodes[excess.argmax()]) if excess.max() > 0 else None


def aliased_data(data: Callable[[Array], Array], name: str, grid: Grid) -> str | None:
    """What the nodes miss of initial data that are known between them, with the cure."""
    place = hidden_variation(data, grid.x) if grid.dimensions == 1 else None
    return None if place is None else _between_nodes(name, place)


def aliased_functions(experiment: Experiment) -> Iterator[tuple[str, str]]:
    """The config's key and a warning, for each coefficient that the nodes miss."""
    model, grid = experiment.model, experiment.grid
    if grid.dimensions > 1:
        return
    some_times = np.linspace(experiment.start, experiment.end, 3)[:, None]
    for text in cast(list[KnownFunction], model.known_functions):
        function, name = model.known_function(text), model.pde.variables.to_written(text)
        if text.in_space:
            place = hidden_variation(partial(function, t=some_times), grid.x)
            if place is not None:
                yield "grid", _between_nodes(name, place)


def _between_nodes(name: str, place: float) -> str:
    return (
        f"near x = {place:.4g}, {name} varies between the nodes by more than it does from node to "
        "node, so the grid mistakes it for another function. Choose a smaller grid.dx."
    )


def annihilated_data(model: Model, grid: Grid, time: float, initial: Array) -> Iterator[str]:
    """A warning for each operand with waves at which its operator's symbol is infinite."""
    pde, k = model.pde, wave_vectors(grid.axes)
    state = NodalState.of(model, grid, time, initial)
    for operator, operand in _calls(model):
        poles = np.isinf(operator.definition.with_poles(k, model.constants))
        parts = real_and_imaginary(pde.reader().value(operand))
        if not poles.any() or rates_in(*parts):
            continue
        real, imaginary = map(state.evaluate, parts)
        spectrum = np.abs(np.fft.fftn(real + 1j * imaginary))
        if (lost := np.linalg.norm(spectrum[poles])) > _SAMPLING_ERROR * np.linalg.norm(spectrum):
            waves = "its mean" if poles.sum() == 1 and poles.flat[0] else "the waves"
            yield (
                f"{operator.name} annihilates {lost / np.linalg.norm(spectrum):.2g} of "
                f"{write_text(operand)[:60]}: {waves}, at which its symbol is infinite and is "
                "taken as 0. Subtract that part, or give the symbol a value there with where(...)."
            )


def _calls(model: Model) -> Iterator[tuple[Operator, tree.Node]]:
    """Each operator with an operand as it was typed, since expanding it would drop a constant."""
    pde = model.pde
    for equation in as_texts(pde.document["equations"]) if pde.operators else ():
        for side in filter(None, equation.replace("<=", "<").replace(">=", ">").split("=")):
            for node in tree.walk(pde.parse(side)):
                if isinstance(node, tree.Call) and node.function in pde.operators:
                    yield pde.operators[node.function], node.arguments[0]
