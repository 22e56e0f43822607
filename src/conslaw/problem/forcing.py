"""The given functions of time in a run: coefficients, sources and boundary values."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.variables import KnownFunction
from conslaw.arrays import Array
from conslaw.grid.boundaries import Boundary
from conslaw.problem.data.given_functions import BoundaryValue, Formula
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model


class Forcing(NamedTuple):
    """A function of t that the steps read."""

    name: str
    formula: Formula
    places: Mapping[str, Array]
    is_impulsive: bool
    #: Whether the steps may read its derivative in t too, as a boundary does for u_t = v.
    has_rate: bool = False
    #: For a boundary value, the axis and the side.
    end: tuple[str, int] | None = None


def depends_on_time(experiment: Experiment) -> bool:
    """Whether the run would differ if it started at another time."""
    has_t = "t" in experiment.model.known_functions
    return has_t or bool(experiment.events) or any(forcings(experiment))


def forcings(experiment: Experiment) -> Iterator[Forcing]:
    """All that may have a jump or a pulse, which t itself cannot."""
    model, grid = experiment.model, experiment.grid
    polynomials = (*model.pde.equations, *model.pde.constraints)
    differentiated = {
        jet.quantity for p in polynomials for jet in elementary.jets_in(p) if jet.time
    }
    differentiated |= {jet.quantity for p in model.pde.constraints for jet in elementary.jets_in(p)}
    for text in model.known_functions:
        if isinstance(text, KnownFunction) and text.in_time and text != "t":
            name, formula = model.pde.variables.to_written(text), model.known_function(text)
            yield Forcing(name, formula, grid.coordinates(), text in differentiated)
    has_rate = len(model.pde.fields) > 1
    for face in grid.faces:
        name, end = f"the value at the {face.name} boundary", (face.axis.name, face.side)
        places = grid.coordinates() | {face.axis.name: np.array([face.position])}
        for formula in {f.root: f for f in _formulas_of(face.boundary, model)}.values():
            if not formula.is_steady:
                yield Forcing(name, formula, places, True, has_rate, end)


def _formulas_of(boundary: Boundary, model: Model) -> Iterator[Formula]:
    for relation in boundary.relations:
        known = {jet.quantity for jet in elementary.jets_in(relation.formula)}
        yield from (model.known_function(f) for f in sorted(known) if isinstance(f, KnownFunction))
    for value in boundary.conditions.values():
        if isinstance(value, BoundaryValue):
            yield value.formula
    yield from (f for f in getattr(boundary.solution, "functions", ()) if isinstance(f, Formula))
