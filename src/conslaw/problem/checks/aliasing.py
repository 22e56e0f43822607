"""Formulas that vary between the nodes, or between the steps, more than their values there show.

A carrier wave that is too short for the grid, or a forcing that is too fast for the steps, looks
like a smooth one once it is sampled. Nothing in the run can reveal that, but the formula does.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import numpy as np

from conslaw.algebra.variables import KnownFunction
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model

#: Where each interval is looked into. No short wave has the same phase at all of these.
_FRACTIONS = (0.236, 0.5, 0.854)
#: What is hidden counts if it exceeds this share of the function's range.
_NOTICEABLE = 0.1


def hidden_variation(function: Callable[[Array], Array], nodes: Array) -> float | None:
    """Near which node a function leaves the lines between its values by more than they change.

    Parameters
    ----------
    function
        Its values have the axis of its argument last.
    nodes
        In increasing order.

    Examples
    --------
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
        negligible = _NOTICEABLE * _spread(values) + 1e-9 * np.abs(values).max()
        excess = np.nan_to_num(hidden - 2 * shown - negligible, posinf=0).max(axis=0)
    return float(nodes[excess.argmax()]) if excess.max() > 0 else None


def _spread(values: Array) -> float:
    return float(max(np.ptp(part, axis=1).max() for part in (values.real, values.imag)))


def aliased_data(data: Callable[[Array], Array], name: str, grid: Grid) -> str | None:
    """What the nodes miss of initial data that are known between them, with the cure."""
    place = hidden_variation(data, grid.x) if grid.dimensions == 1 else None
    return None if place is None else _between_nodes(name, place)


def aliased_functions(experiment: Experiment) -> Iterator[tuple[str, str]]:
    """The config's key and a warning, for each coefficient that the nodes miss."""
    model, grid = Model.of(experiment), experiment.grid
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
