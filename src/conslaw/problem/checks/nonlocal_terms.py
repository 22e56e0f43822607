"""What multipliers ask of a grid and of the data."""

from collections.abc import Iterator

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.space_operators import wave_vectors
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.grid.axes import Grid
from conslaw.pde.operators import ROUND_OFF, Operator
from conslaw.pde.reading.complex_parts import real_and_imaginary
from conslaw.problem.data.constraints import evaluate_on_grid
from conslaw.problem.model import Model
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.documents import as_texts
from conslaw.syntax.printing import write_text

#: Below this share of a formula's size, what an operator annihilates is the error of sampling.
_NEGLIGIBLE = 1e-6


def _require_periodic(grid: Grid, subject: str, cure: str) -> None:
    """Refuse walls and jumps for something that acts by Fourier transforms."""
    if not grid.is_periodic:
        raise InputError(
            f"{subject} acts by Fourier transforms, so every axis must be periodic. Leave out "
            f"grid.boundary, on a domain so long that the data decay, or {cure}."
        )
    if any(grid.jumps):
        raise InputError(
            f"{subject} acts by Fourier transforms, but these data do not return to their value "
            f"over the period. Pair a kink with an antikink, or {cure}."
        )


def check_operators(model: Model, grid: Grid) -> None:
    """Refuse a grid on which the PDE's operators are not those that its laws were found for."""
    pde = model.pde
    if not pde.is_nonlocal:
        return
    subject = (
        "undoing its outer derivative" if pde.zero_means else f"{next(iter(pde.operators))}(...)"
    )
    _require_periodic(grid, subject, "write the equation in local terms")
    k = wave_vectors(grid.axes)
    for name, operator in pde.operators.items():
        with located("operators"), located(name):
            whole = operator.definition(k, model.constants)
            parts = (p.symbol(k, model.constants) * 1j**p.is_imaginary for p in operator.parts)
            if np.abs(whole - sum(parts)).max() > 100 * ROUND_OFF * np.abs(whole).max():
                raise InputError(
                    "on this grid it has a real, imaginary, even or odd part that was not seen "
                    "when it was read. Declare each such part as an operator of its own."
                )


def check_scheme(scheme: Scheme, grid: Grid, floating: str | None) -> None:
    """Refuse a scheme that needs a periodic grid, or cannot fix the `floating` field's mean."""
    if scheme.pde.is_nonlocal:
        _require_periodic(grid, "the equation", "write it in local terms")
    elif scheme.spectral:
        _require_periodic(grid, "a spectral scheme", "choose an order from 2 to 12")
    elif floating:
        raise InputError(
            f"{scheme.name} does not determine the mean of {floating} on a periodic grid, since "
            "its equation holds only x-derivatives of it. Use order: spectral, which "
            f"gives it the mean 0, or prescribe {floating} at the ends with grid.boundary."
        )


def annihilated_data(model: Model, grid: Grid, time: float, initial: Array) -> Iterator[str]:
    """A warning for each operand with waves at which its operator's symbol is infinite."""
    pde, k = model.pde, wave_vectors(grid.axes)
    fields = dict(zip(pde.fields, initial, strict=True))
    for operator, operand in _calls(model):
        poles = np.isinf(operator.definition.with_poles(k, model.constants))
        parts = real_and_imaginary(pde.reader().value(operand))
        if not poles.any() or any(v.time for p in parts for v in jets.field_jets(p)):
            continue
        real, imaginary = (evaluate_on_grid(p, model, grid, time, fields) for p in parts)
        spectrum = np.abs(np.fft.fftn(real + 1j * imaginary))
        if (lost := np.linalg.norm(spectrum[poles])) > _NEGLIGIBLE * np.linalg.norm(spectrum):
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
