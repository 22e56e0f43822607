"""The whole method that made a result."""

from collections.abc import Mapping

import numpy as np

from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import Jet
from conslaw.integrate.methods.choice import BASELINES
from conslaw.integrate.methods.composition import substep_fractions
from conslaw.io.config.resolve import resolve_again
from conslaw.io.results.reader import ResultSource, open_result
from conslaw.io.results.result import Result
from conslaw.io.results.saving import checkpoint_of
from conslaw.pde.display import pde_rows
from conslaw.problem.experiment import Experiment
from conslaw.scheme.display import time_steps
from conslaw.scheme.display.description import Description
from conslaw.scheme.display.typeset import Typeset, latex_number
from conslaw.scheme.monitored import discretized, monitored_density
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.latex_characters import latex_name, latex_text
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_latex
from conslaw.syntax.typesetting import latex_aligned, latex_fragment
from conslaw.writeup.ends import boundary_blocks


def method_latex(source: ResultSource) -> str:
    """A fragment for a document that uses amsmath."""
    with open_result(source) as result:
        closure = checkpoint_of(result).state.get(
            "closure", np.zeros((6, 3))[: 2 * len(result.nodes)]
        )
    experiment = resolve_again(result.config)
    summary, scheme = result.summary, experiment.scheme
    kept = [law for law in scheme.laws if law in (*summary.preserved, *summary.balanced)]
    totals = {law: _projected_density(scheme, law) for law in experiment.member.totals}
    formulas = Description(scheme, [law for law in kept if law not in totals]).formulas
    typeset = Typeset(scheme, formulas, further=list(totals.values()))
    return latex_fragment(
        [
            _problem(experiment),
            [*_grid(experiment), *typeset.equations(), *_values(experiment.member.parameters)],
            typeset.operators(),
            [*_steps(experiment, result), *_projection(totals, typeset), *_events(experiment)],
            boundary_blocks(experiment, typeset, closure),
            typeset.laws(),
        ]
    )


def _problem(experiment: Experiment) -> list[str]:
    pde = experiment.pde
    blocks = ["The equations are", latex_aligned(pde_rows(pde)), *_values(experiment.constants)]
    space, time = map(latex_name, pde.variables)
    if (space, time) != ("x", "t"):
        blocks.append(f"From here on, $x$ stands for ${space}$ and $t$ for ${time}$.")
    rows = []
    for name, given in pde.coefficients.items():
        if experiment.grid.sponges and name.startswith(("sponge_", "background_")):
            continue
        formula = write_latex(parse(given)) if isinstance(given, str) else r"\text{(given data)}"
        rows.append((latex_name(name), formula))
    return blocks + (["The coefficients are", latex_aligned(rows)] if rows else [])


def _values(values: Mapping[str, float]) -> list[str]:
    listed = ", ".join(f"${latex_name(name)} = {latex_number(v)}$" for name, v in values.items())
    return [f"with {listed}."] if listed else []


def _grid(experiment: Experiment) -> list[str]:
    blocks = []
    for axis in experiment.grid.axes:
        step = rf"\Delta {axis.name}"
        start = f"{latex_number(axis.start)} + " if axis.start else ""
        blocks.append(
            rf"The nodes are ${axis.name} = {start}m\,{step}$ for "
            rf"$m = 0, \dots, {axis.points - 1}$, with ${step} = {latex_number(axis.spacing)}$"
            + ("." if axis.boundaries else f", and repeat after {axis.points} of them.")
        )
    for name, jump in zip(experiment.pde.fields, experiment.grid.jumps, strict=False):
        if jump:
            blocks.append(f"Over one period ${latex_name(name)}$ gains ${latex_number(jump)}$.")
    return blocks


def _steps(experiment: Experiment, result: Result) -> list[str]:
    summary, member = result.summary, experiment.member
    span = f"from $t = {latex_number(experiment.start)}$ to ${latex_number(summary.time or 0)}$"
    if tolerance := experiment.time_tolerance:
        length = f"each with an estimated relative error below ${latex_number(tolerance)}$"
    else:
        length = rf"with $\Delta t = {latex_number(experiment.dt)}$"
        if summary.steps > experiment.steps:
            length += " but for those that end on a jump or an event"
    blocks = [f"The run takes {summary.steps} steps {span}, {length}."]
    name, order = summary.time_method, summary.time_order
    assert order
    if name == "gauss":
        blocks += time_steps.gauss_steps(member.scheme, order)
    elif name in BASELINES:
        tableau = BASELINES[name].tableau(order)
        rows = tableau.a, tableau.b, tableau.c
        blocks += time_steps.runge_kutta_steps(BASELINES[name].title, order, *rows)
    else:
        if member.stages:
            blocks += time_steps.hbvm_steps(*member.stages)
        if name == "composition":
            blocks += time_steps.composed_steps(order, substep_fractions(order).tolist())
        elif not member.stages:
            blocks += time_steps.as_written(member.scheme)
    accuracy = f"a relative error of ${latex_number(experiment.tolerance)}$"
    return [*blocks, f"All is solved to {accuracy if experiment.tolerance else 'round-off'}."]


def _projection(densities: Mapping[str, tree.Node], typeset: Typeset) -> list[str]:
    rows = [
        (rf"\widetilde{{G}}_{{\text{{{latex_text(law)}}}}}", typeset.formula(density))
        for law, density in densities.items()
    ]
    text = (
        r"After each step the fields are moved along the gradients of the sums of $\widetilde{G}$ "
        "over the grid, until each sum has the value that its law demands. The laws below hold for "
        "the step before this projection, which keeps their sums and those of"
    )
    return [text, latex_aligned(rows)] if rows else []


def _projected_density(scheme: Scheme, law: str) -> tree.Node:
    """As the run has it, but with central differences by name."""
    if law in scheme.laws:
        return scheme.laws[law].density or proved_law(scheme, law).density
    if scheme.constructed and not scheme.keeps_operators:
        return discretized(scheme.pde.laws[law].density, _central)
    return monitored_density(scheme, law)


def _central(jet: Jet) -> tree.Node:
    value = parse(jet.quantity)
    return Derivative("x", jet.x).call(value) if jet.x else value


def _events(experiment: Experiment) -> list[str]:
    blocks = []
    for event in experiment.events:
        times = ", ".join(map(latex_number, event.at))
        if event.every:
            times = rf"{times + ' + ' if times else ''}j \cdot {latex_number(event.every)}"
        rows = [(latex_name(name) + "^+", write_latex(new)) for name, new in event.formulas.items()]
        blocks += [f"At $t = {times}$ a step ends, and fields are replaced:", latex_aligned(rows)]
    return blocks
