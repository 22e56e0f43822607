"""From a config to a checked `Experiment`. A run's sizes are checked before its arrays exist."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from conslaw import limits
from conslaw.io.config import boundary_key, reference_key, spacing
from conslaw.io.config.entry import Entry
from conslaw.io.config.method import Method, read_method
from conslaw.io.config.solutions import Solutions, exact_on_grid, read_solutions
from conslaw.io.config.source import SECTIONS, ConfigSource, load_config, with_values
from conslaw.io.config.sweep_key import read_axes
from conslaw.problem import plausibility
from conslaw.problem.experiment import Experiment, Grid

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
    for doubt in plausibility.data_doubts(experiment.initial, experiment.grid, fields):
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
    timing = spacing.read_timing(sections["time"])
    stride = spacing.read_stride(every, timing)
    output = _output_path(sections["output"]["path"])
    solver = _solver(sections["solver"])
    method = read_method(root)
    time_order = spacing.read_order(sections["time"]["order"], method.time_order)
    _check_sizes(root, method, grid, timing.steps, stride)

    solutions = read_solutions(root, method, grid, timing)
    grid, grid_settings["boundary"] = _with_boundary(boundary, grid, timing, method, solutions)
    fields = method.pde.fields
    experiment = Experiment(
        member=method.member,
        constants=method.constants,
        grid=grid,
        dt=timing.dt,
        steps=timing.steps,
        time_order=time_order,
        initial=solutions.initial,
        exact=None if root["reference"] else exact_on_grid(solutions, grid, timing, fields),
        reference=None,
        frame_stride=stride,
        output=output,
        **solver,
        config={
            **method.settings,
            "grid": grid_settings,
            "time": {"end": timing.end, "dt": timing.dt, "order": time_order},
            **solutions.settings,
            # The default interval is left out: it follows the end, which a resumed run may move.
            "output": {"path": output.as_posix()} | ({"every": every.number()} if every else {}),
            "solver": solver,
        },
    )
    return experiment, solutions


def _with_boundary(
    boundary: Entry, grid: Grid, timing: spacing.Timing, method: Method, solutions: Solutions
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


def _output_path(entry: Entry) -> Path:
    if not entry:
        return Path("results", f"{entry.config.name}.h5")
    path = entry.location()
    if not path.name or entry.text().endswith(("/", "\\")):
        raise entry.error("expected the name of a file, such as results/wave.h5.")
    return path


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
