"""From a config to a checked `Experiment`. A run's sizes are checked before its arrays exist."""

from dataclasses import replace
from typing import Any

from conslaw import limits
from conslaw.io.config import boundary_key, output_key, reference_key, spacing, time_key
from conslaw.io.config.entry import Entry
from conslaw.io.config.method import Method, read_method
from conslaw.io.config.solutions import Solutions, exact_on_grid, read_solutions
from conslaw.io.config.source import SECTIONS, ConfigSource, load_config, with_values
from conslaw.io.config.sweep_key import read_axes
from conslaw.problem import plausibility
from conslaw.problem.experiment import Experiment, Grid
from conslaw.problem.times import Timing

_DEFAULT_ITERATIONS = 50


def resolve(config: ConfigSource) -> Experiment:
    """The experiment that `config` describes, or an `InputError` that names the key and the cure.

    Input that is usable but suspect gives a `ConslawWarning`.
    """
    root = Entry.root(load_config(config))
    if root["exact"] and root["reference"]:
        raise root["reference"].error("a reference stands in for 'exact'; give only one of them.")
    # One run leaves the sweep aside, but a block indented into it by mistake must not go unseen.
    read_axes(root["sweep"])
    experiment, solutions = _experiment(root)
    fields = experiment.member.scheme.pde.fields
    for doubt in plausibility.data_doubts(
        experiment.initial, experiment.grid, fields, experiment.start
    ):
        solutions.initial_entry.warn(doubt)
    if not root["reference"]:
        return experiment
    fine = _reference(root, experiment, solutions)
    settings = {
        **experiment.config,
        "reference": reference_key.changed_settings(fine, root["reference"]),
    }
    return replace(experiment, reference=fine, config=settings)


def _experiment(root: Entry) -> tuple[Experiment, Solutions]:
    if isinstance(root["output"].value, str):
        root = replace(root, value=root.value | {"output": {"path": root["output"].value}})
    sections = {name: root[name].keys(keys) for name, keys in SECTIONS.items()}
    root.required("grid", "{x: [-40, 40], dx: 0.05}")
    root.required("time", "{end: 5, dt: 0.05}")
    boundary, every = sections["grid"]["boundary"], sections["output"]["every"]
    grid, grid_settings = spacing.read_nodes(sections["grid"], boundary_key.is_walled(boundary))
    timing, stride = time_key.read_timing(sections["time"], every, grid.dx)
    solver = _solver(sections["solver"])
    method = read_method(root)
    stepping = time_key.read_stepping(sections["time"], method.time_order)
    _check_sizes(root, method, grid, timing.steps, stride)

    solutions = read_solutions(root, method, grid, timing)
    grid, grid_settings["boundary"] = _with_boundary(boundary, grid, timing, method, solutions)
    output = output_key.read_output(sections["output"], method.pde, method.constants, grid)
    fields = method.pde.fields
    experiment = Experiment(
        member=method.member,
        constants=method.constants,
        symbol_values=method.constants,
        coefficients={},
        grid=grid,
        start=timing.start,
        end=timing.end,
        dt=timing.dt,
        steps=timing.steps,
        time_order=stepping.order,
        order_given=stepping.order_given,
        time_method=stepping.method,
        time_tolerance=timing.tolerance,
        initial=solutions.initial,
        exact=None if root["reference"] else exact_on_grid(solutions, grid, timing, fields),
        reference=None,
        frame_stride=stride,
        output=output.path,
        probes=output.probes,
        monitors=output.monitors,
        **solver,
        config={
            **method.settings,
            "grid": grid_settings,
            "time": time_key.time_settings(timing, stepping),
            **solutions.settings,
            "output": output.settings,
            "solver": solver,
        },
    )
    return experiment, solutions


def _with_boundary(
    boundary: Entry, grid: Grid, timing: Timing, method: Method, solutions: Solutions
) -> tuple[Grid, Any]:
    if not boundary_key.is_walled(boundary):
        return grid, "periodic"
    if any(settings.get("periodic") for settings in solutions.settings.values()):
        raise boundary.error("'periodic: true' is for a ring; with walls, remove it from the data.")
    exact = solutions.exact.solution if solutions.exact else None
    return boundary_key.read_walls(boundary, grid, timing, method, exact)


def _reference(root: Entry, coarse: Experiment, solutions: Solutions) -> Experiment:
    entry = root["reference"]
    # The scheme as typed, since the reference may change how it is derived.
    config = reference_key.reference_config(
        entry, {**coarse.config, "scheme": root["scheme"].value}
    )
    if solutions.sampled and not reference_key.changes_initial(entry):
        from conslaw.io.config import samples

        grid = Entry.root(config, entry.path)["grid"].keys(SECTIONS["grid"])
        nodes, _ = spacing.read_nodes(grid, coarse.grid.boundaries is not None)
        data = samples.interpolated(coarse.initial, coarse.grid, nodes)
        config = with_values(config, {"initial": samples.packed(data)})
    fine, _ = _experiment(Entry.root(config, entry.path))
    return reference_key.aligned(fine, coarse, entry)


def _solver(solver: Entry) -> dict[str, Any]:
    tolerance = solver["tolerance"].number() if solver["tolerance"] else 0.0
    if not 0 <= tolerance < 1:
        raise solver["tolerance"].error(
            f"expected a relative error such as 1e-10, or 0 for round-off, not {tolerance:g}."
        )
    most = solver["max_iterations"]
    iterations = most.count(limits.NEWTON_ITERATIONS) if most else _DEFAULT_ITERATIONS
    return {"tolerance": tolerance, "max_iterations": iterations}


def _check_sizes(root: Entry, method: Method, grid: Grid, steps: int, stride: int) -> None:
    scheme = method.member.scheme
    width = max(3, scheme.nodes[1] - scheme.nodes[0] + 1)
    if grid.points < width:
        raise root["grid"].error(
            f"{grid.points} nodes are too few for {scheme.name}, which needs at least {width}; "
            "choose a smaller dx or more points."
        )
    frames = -(-steps // stride) + 1
    in_frames = 8 * frames * grid.points * len(scheme.pde.fields)
    in_steps = 8 * steps * (1 + 2 * len(scheme.pde.laws))
    if in_frames + in_steps > limits.OUTPUT_BYTES:
        cure = "a longer output.every" if in_frames > in_steps else "fewer steps"
        raise root["output"].error(
            f"{frames:,} frames and {steps:,} steps would take {(in_frames + in_steps) / 1e9:,.0f} "
            f"GB, past the limit of {limits.OUTPUT_BYTES // 10**9} GB. Choose {cure}."
        )
