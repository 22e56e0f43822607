"""The closure of the boundaries: ghost values, replaced equations and sponges."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.boundaries.alignment import aligning_shift
from conslaw.integrate.boundaries.closure import Closure, Ghost
from conslaw.integrate.boundaries.selection import choose_closures
from conslaw.integrate.boundaries.well_posedness import order_in_space
from conslaw.pde.display import jets_latex
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.experiment import Experiment
from conslaw.scheme.display.typeset import EQUATIONS, Typeset, latex_number
from conslaw.syntax import tree
from conslaw.syntax.latex_characters import latex_name
from conslaw.syntax.printing import write_latex
from conslaw.syntax.typesetting import latex_aligned


def boundary_blocks(experiment: Experiment, typeset: Typeset, stored: Any) -> list[str]:
    """`stored` says which closure the run chose."""
    member, blocks = experiment.member, []
    scheme = member.scheme
    if any(member.damping):
        terms = [
            (f"R^{{({k})}}", jets_latex(R, scheme.pde)) for k, R in enumerate(member.damping, 1)
        ]
        blocks += [
            rf"A sponge adds $\mu_n R$ to ${EQUATIONS}$, and so $-\widetilde{{Q}} \cdot \mu_n R$ "
            "to the source of each law:",
            latex_aligned(terms),
        ]
    if experiment.grid.is_periodic:
        return blocks
    shift = aligning_shift(experiment)
    moved = f", moved by {shift} nodes," if shift else ""
    blocks.append(
        f"The scheme{moved} holds at each node, and reads ghost values beyond the ends. At either "
        "end, $v_{(j)}$ is the field $v$ at $j$ nodes inside it."
    )
    closures = choose_closures(experiment, shift, stored)
    for closure, reach in zip(closures, scheme.nodes, strict=True):
        blocks += _end(closure, abs(reach + shift), typeset)
    if any(closure.conditions or closure.exact for closure in closures):
        blocks.append(
            "Inside a step of order above 2, a given value that varies in time is replaced by the "
            "stage values that the method would give it (Carpenter, Gottlieb, Abarbanel and Don, "
            "1995). It is exact at the end of each step."
        )
    return blocks


def _end(closure: Closure, depth: int, typeset: Typeset) -> list[str]:
    side, dx = SIDES[closure.side], closure.experiment.grid.dx
    if closure.exact:
        return [f"On and beyond the {side} end, the fields are those of the exact solution."]
    end = closure.side * (closure.experiment.grid.points - 1)
    given = [
        (rf"\partial_x^{{{order}}} " if order > 1 else r"\partial_x " * order) + latex_name(name)
        for name, order in closure.conditions
    ]
    rows, replaced = [], []
    for ghost in closure.ghosts(depth):
        if ghost.node != end and not order_in_space(
            typeset.scheme.pde, closure.fields[ghost.field]
        ):
            continue
        sources = sorted(ghost.sources.items(), reverse=bool(closure.side))
        terms = [(w, _value(closure, ghost, abs(node - end))) for node, w in sources]
        for k, (_, order) in enumerate(closure.conditions):
            step = rf"\Delta x^{{{order}}}\," if order > 1 else r"\Delta x\," * order
            terms.append((ghost.condition_weights[k] / dx**order, f"{step}g_{{{k + 1}}}"))
        rows.append((_value(closure, ghost, -abs(ghost.node - end)), _sum(terms)))
        if ghost.replaces is not None:
            replaced.append(ghost.replaces)
    values = (_prescribed(closure.experiment, value) for value in closure.conditions.values())
    pairs = enumerate(zip(given, values, strict=True), start=1)
    named = " and ".join(f"${each} = g_{{{k}}}{value}$" for k, (each, value) in pairs)
    opening = f"At the {side} end" + (f", where {named}" if named else "")
    blocks = [f"{opening}:", latex_aligned(rows)]
    if replaced:
        blocks.append(
            f"Values on the end take the place of ${_equations(closure, replaced)}$ there."
        )
    for x, number, formula in closure.rows() if closure.relations or closure.axis else ():
        blocks += [
            f"At $x = {latex_number(x)}$, this replaces ${_equations(closure, [number])}$:",
            latex_aligned([("0", typeset.formula(_with_simple_weights(formula)))]),
        ]
    return blocks


def _prescribed(experiment: Experiment, value: Callable[[Array], Array]) -> str:
    """What follows its name: its formula if it has one, and otherwise its argument."""
    if not isinstance(value, BoundaryValue):
        return "(t)" if np.any(value(np.linspace(experiment.start, experiment.end, 97))) else " = 0"
    if (
        value.formula.functions
        or value.formula.part is not None
        or "x" in tree.names(value.formula.root)
    ):
        return "(t)"
    return f" = {write_latex(value.formula.root)}"


def _value(closure: Closure, ghost: Ghost, inside: int) -> str:
    name = latex_name(closure.fields[ghost.field])
    return (f"{{{name}}}" if "_" in name else name) + f"_{{({inside})}}"


def _equations(closure: Closure, numbers: Sequence[int]) -> str:
    if len(closure.fields) == 1:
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
    return simple if abs(simple - weight) <= 1e-12 * abs(simple) else weight


def _with_simple_weights(node: tree.Node) -> tree.Node:
    if isinstance(node, tree.Number):
        return tree.Number(Fraction(_simplified(node.value)))
    return tree.map_children(node, _with_simple_weights)
