"""The closure of the boundaries: ghost values, replaced equations and sponges."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.axes import END_NAMES
from conslaw.grid.boundaries import SPONGE_POWER, zero
from conslaw.integrate.boundaries.alignment import aligning_shift
from conslaw.integrate.boundaries.box_walls import close_walls, rows_on_axes
from conslaw.integrate.boundaries.closure import Closure, Ghost
from conslaw.integrate.boundaries.conditions import order_in_space
from conslaw.integrate.boundaries.section import WallValue
from conslaw.integrate.boundaries.selection import choose_closures, replaced_rows
from conslaw.pde.display import jets_latex
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.experiment import Experiment
from conslaw.scheme.display.typeset import EQUATIONS, Typeset, latex_number
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.latex_characters import latex_name
from conslaw.syntax.printing import write_latex
from conslaw.syntax.typesetting import latex_aligned

#: What a formula of each role does to an equation. {} is the equation.
_ROLES = {
    "replaces": "this replaces {}",
    "adds": "this is added to {}",
    "multiplies": "this multiplies {}",
}


def boundary_blocks(experiment: Experiment, typeset: Typeset, stored: Any) -> list[str]:
    """`stored` says which closure the run chose."""
    scheme, grid = experiment.scheme, experiment.grid
    blocks = _sponges(experiment)
    if grid.is_periodic:
        return blocks
    if scheme.keeps_operators:
        shift, by_axis = 0, close_walls(experiment, stored)
        rows = rows_on_axes(experiment, by_axis)
    else:
        shift = aligning_shift(experiment)
        by_axis = {0: choose_closures(experiment, shift, stored)}
        rows = replaced_rows(by_axis[0])
    moved = f", moved by {shift} nodes," if shift else ""
    blocks.append(
        f"The scheme{moved} holds at each node, and reads ghost values beyond the ends. At each "
        "end, $v_{(j)}$ is the field $v$ at $j$ nodes inside it."
    )
    if len(by_axis) > 1:
        blocks.append("The axes are closed in turn, each from lines that include earlier ghosts.")
    for number, pair in by_axis.items():
        for closure, reach in zip(pair, pair[0].experiment.scheme.nodes, strict=True):
            blocks += _end(closure, grid.axes[number].name, abs(reach + shift))
    for number, formula, role, x in rows:
        place = f"At $x = {latex_number(x)}$" if role == "replaces" else "At every node"
        effect = _ROLES[role].format(f"${_equations(scheme, [number])}$")
        shown = typeset.formula(_with_simple_weights(formula))
        blocks += [f"{place}, {effect}:", latex_aligned([("", shown)]).replace("&= ", "&", 1)]
    closures = [closure for pair in by_axis.values() for closure in pair]
    if any(closure.conditions or closure.exact for closure in closures):
        blocks.append(
            "Inside a step of order above 2, a given value that varies in time is replaced by the "
            "stage values that the method would give it (Carpenter, Gottlieb, Abarbanel and Don, "
            "1995). It is exact at the end of each step."
        )
    return blocks


def _sponges(experiment: Experiment) -> list[str]:
    member, blocks = experiment.member, []
    if any(member.damping):
        pde = experiment.pde
        terms = [
            (f"R^{{({k})}}", jets_latex(R, pde)) for k, R in enumerate(member.damping, start=1)
        ]
        blocks += [
            rf"Sponges add $\mu_n R$ to ${EQUATIONS}$, and so $-\widetilde{{Q}} \cdot \mu_n R$ to "
            "the source of each law. They relax the fields to the background of the data:",
            latex_aligned(terms),
        ]
    for sponge in experiment.grid.sponges:
        blocks.append(
            f"The rate at the {END_NAMES[sponge.axis][sponge.side]} end is "
            rf"${latex_number(sponge.strength)}\,d^{{{SPONGE_POWER}}}$, where $d$ rises linearly "
            f"from 0 to 1 over the last ${latex_number(sponge.width)}$ of the axis."
        )
    return blocks


def _end(closure: Closure, axis: str, depth: int) -> list[str]:
    """The closure's own experiment is a line along this axis."""
    side, dx = END_NAMES[axis][closure.side], closure.experiment.grid.dx
    scheme = closure.experiment.scheme
    if closure.exact:
        return [f"On and beyond the {side} end, the fields are the given solution or background."]
    end = closure.side * (closure.experiment.grid.points - 1)
    given = [
        (rf"\partial_{axis}^{{{order}}} " if order > 1 else rf"\partial_{axis} " * order)
        + latex_name(name)
        for name, order in closure.conditions
    ]
    rows, replaced = [], []
    for ghost in closure.ghosts(depth):
        if ghost.node != end and not order_in_space(scheme.pde, closure.fields[ghost.field]):
            continue
        sources = sorted(ghost.sources.items(), reverse=bool(closure.side))
        terms = [(w, _value(closure, ghost, abs(node - end))) for node, w in sources]
        for k, (_, order) in enumerate(closure.conditions):
            step = rf"\Delta {axis}^{{{order}}}\," if order > 1 else rf"\Delta {axis}\," * order
            terms.append((ghost.condition_weights[k] / dx**order, f"{step}g_{{{k + 1}}}"))
        rows.append((_value(closure, ghost, -abs(ghost.node - end)), _sum(terms)))
        if ghost.replaces is not None:
            replaced.append(ghost.replaces)
    values = (_prescribed(value) for value in closure.conditions.values())
    pairs = enumerate(zip(given, values, strict=True), start=1)
    named = " and ".join(f"${each} = g_{{{k}}}{value}$" for k, (each, value) in pairs)
    opening = f"At the {side} end" + (f", where {named}" if named else "")
    blocks = [f"{opening}:", latex_aligned(rows)]
    if replaced:
        blocks.append(
            f"Values on the end take the place of ${_equations(scheme, replaced)}$ there."
        )
    return blocks


def _prescribed(value: Callable[[Array], Array]) -> str:
    """What follows its name: its formula, if it has a plain one."""
    value = value.value if isinstance(value, WallValue) else value
    if not isinstance(value, BoundaryValue):
        return " = 0" if value in (zero, np.zeros_like) else ""
    if (
        value.formula.functions
        or value.formula.part is not None
        or "x" in tree.names(value.formula.root)
    ):
        return ""
    return f" = {write_latex(value.formula.root)}"


def _value(closure: Closure, ghost: Ghost, inside: int) -> str:
    name = latex_name(closure.fields[ghost.field])
    return (f"{{{name}}}" if "_" in name else name) + f"_{{({inside})}}"


def _equations(scheme: Scheme, numbers: Sequence[int]) -> str:
    if len(scheme.equations) == 1:
        return EQUATIONS
    return ", ".join(f"{EQUATIONS}^{{({number + 1})}}" for number in sorted(numbers))


def _sum(terms: Sequence[tuple[float, str]]) -> str:
    texts = []
    for weight, name in terms:
        if abs(weight) > 1e-13:
            size = latex_number(_simplified(abs(weight)))
            texts.append(
                f"{'-' if weight < 0 else '+'} " + (name if size == "1" else rf"{size}\,{name}")
            )
    return " ".join(texts).removeprefix("+ ") or "0"


def _simplified(weight: float | Fraction) -> float | Fraction:
    """The weights of a closure are fractions that have been through floating point."""
    simple = Fraction(weight).limit_denominator(10**5)
    return simple if math.isclose(simple, weight, rel_tol=1e-12) else weight


def _with_simple_weights(node: tree.Node) -> tree.Node:
    if isinstance(node, tree.Number):
        return tree.Number(Fraction(_simplified(node.value)))
    return tree.map_children(node, _with_simple_weights)
