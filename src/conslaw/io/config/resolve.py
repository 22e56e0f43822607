"""From a config to a checked `Experiment`. A run's sizes are checked before its arrays exist."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from conslaw.errors import collected_warnings
from conslaw.grid.axes import Grid
from conslaw.io.config import accuracy_key, jumps_key, output_key, reference_key, spacing, time_key
from conslaw.io.config.entry import Entry
from conslaw.io.config.function_values import FunctionReader
from conslaw.io.config.initial_key import warn_of_other_time
from conslaw.io.config.keys import KEYS, SCHEME_SOURCES, SECTIONS
from conslaw.io.config.pde_key import read_model
from conslaw.io.config.problem_keys import InitialValueProblem, check_problem, read_problem
from conslaw.io.config.scheme_key import ChosenScheme, SchemeChoice, SearchProgress
from conslaw.io.config.sharing import SharedParts, T
from conslaw.io.config.source import ConfigSource, load_config, with_values
from conslaw.io.config.sweep_key import read_axes
from conslaw.pde.pde import Pde
from conslaw.pde.solvability import field_with_free_mean
from conslaw.problem.checks import aliasing, nonlocal_terms, soundness
from conslaw.problem.data.jumps import laws_broken_by_jumps
from conslaw.problem.experiment import Experiment, SpaceTimeFunction
from conslaw.problem.model import Model
from conslaw.problem.sizes import RunSize


def resolve(
    config: ConfigSource,
    *,
    progress: SearchProgress | None = None,
    check: bool = True,
    shared: SharedParts | None = None,
) -> Experiment:
    """The experiment that `config` describes, or an `InputError` that names the key and the cure.

    Input that is usable but suspect gives a `ConslawWarning`, whose text the experiment keeps.

    Parameters
    ----------
    config
        A YAML file or text, a result file, or a mapping.
    progress
        Called with the fraction done and a text while a scheme is derived.
    check
        False leaves out the judgement of the data and of stability, for a run that is over.
    shared
        The same object for the members of a sweep that differ only in their scheme.

    Examples
    --------
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": "solitary_wave"}
    >>> config |= {"grid": {"x": [-40, 40], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> experiment = resolve(config)
    >>> experiment.initial.shape, experiment.steps
    ((1, 320), 10)
    """
    root = Entry.root(load_config(config))
    if root["exact"] and root["reference"]:
        raise root["reference"].error("this takes the place of 'exact'; give only one of them.")
    # One run leaves the sweep aside, but a block indented into it by mistake must not go unseen.
    read_axes(root["sweep"])
    root, left_open = accuracy_key.with_provisional_values(root)
    with collected_warnings() as given:
        experiment = _experiment(root, progress, check, shared)
        if experiment.monitors:
            _check_monitors(experiment, root)
        for key, missed in aliasing.aliased_functions(experiment) if check else ():
            root[key].warn(missed)
        if check and root["initial"]:
            warn_of_other_time(root["initial"], experiment)
        if check and (doubt := soundness.stability_doubt(experiment)):
            root[doubt[0]].warn(doubt[1])
        if root["reference"]:
            experiment = _with_reference(experiment, root, progress)
    experiment = replace(experiment, warnings=tuple(given))
    return accuracy_key.as_asked(experiment, left_open) if left_open else experiment


def _experiment(
    root: Entry, progress: SearchProgress | None, check: bool, shared: SharedParts | None = None
) -> Experiment:
    """The keys in the order of what depends on what: the scheme comes last, to suit the data."""
    if isinstance(root["output"].value, str):
        root = replace(root, value=root.value | {"output": {"path": root["output"].value}})
    sections = {name: root[name].keys(keys) for name, keys in SECTIONS.items()}
    root.required("grid", "{x: [-40, 40]}")
    root.required("time", "{end: 5}")
    nodes, node_settings = spacing.read_nodes(sections["grid"])
    timing, stride = time_key.read_timing(sections["time"], sections["output"]["every"], nodes)
    options, option_settings = _read_options(root, sections)

    choice = SchemeChoice.read(root["scheme"])
    # Without the key `pde`, each scheme brings its own equation.
    once = shared.once if shared and root["pde"] else _afresh
    model, pde_settings = once("model", lambda: read_model(root, choice.given, nodes, timing))
    is_spectral = (
        choice.given.spectral if choice.given else choice.entry["order"].word() == "spectral"
    )
    if not nodes.is_periodic and (is_spectral or model.pde.is_nonlocal):
        nodes, node_settings = spacing.read_nodes(sections["grid"], is_nonlocal=True)
        timing, stride = time_key.read_timing(sections["time"], sections["output"]["every"], nodes)
        once = _afresh
    pde, laws = choice.laws(model.pde, root["pde"])
    output = output_key.read_output(sections["output"], model, nodes)
    size = _size(pde, nodes, timing.steps, stride, output, sections["time"])
    size = replace(size, rows=size.rows // (options["history_every"] or 1))
    with root.located():
        size.check_limits()
    reader = FunctionReader(model, nodes, timing)
    problem = once("problem", lambda: read_problem(root, sections["grid"], reader))
    if check:
        once("check", lambda: check_problem(problem, root))
    chosen = _chosen_scheme(root, choice, pde, laws, problem, progress)
    member = chosen.member
    coefficients: Mapping[str, SpaceTimeFunction] = model.coefficients
    if problem.grid.sponges:
        from conslaw.problem.ends.sponges import with_damping

        member, coefficients = with_damping(member, coefficients, problem.grid)
    stepping = time_key.read_stepping(sections["time"], chosen.time_order)
    events, event_settings = _events(sections["time"]["events"], reader)
    settings = {
        "pde": pde_settings,
        "scheme": chosen.settings,
        "grid": node_settings | problem.grid_settings,
        "time": time_key.time_settings(timing, stepping) | event_settings,
        **problem.settings,
        "output": output.settings,
    }
    return Experiment(
        member=member,
        constants=model.constants,
        symbol_values=chosen.member.scheme.pde.symbol_values(model.constants),
        coefficients=coefficients,
        grid=problem.grid,
        start=timing.start,
        end=timing.end,
        dt=timing.dt,
        steps=timing.steps,
        time_order=stepping.order,
        order_given=stepping.order_given,
        time_method=stepping.method,
        time_tolerance=timing.tolerance,
        broken_laws=_broken_laws(model, member.scheme.pde, problem.grid),
        boundary_given=bool(sections["grid"]["boundary"]),
        scheme_given=any(choice.entry[key] for key in SCHEME_SOURCES),
        initial=problem.initial,
        exact=problem.exact,
        frequencies=problem.frequencies,
        reference=None,
        frame_stride=stride,
        size=size,
        output=output.path,
        probes=output.probes,
        monitors=output.monitors,
        events=events,
        **options,
        config=_merged(settings, option_settings),
    )


def _broken_laws(model: Model, pde: Pde, grid: Grid) -> tuple[str, ...]:
    is_cancelled = grid.is_periodic and grid.axes[0].crossing
    return tuple(pde.laws if is_cancelled else laws_broken_by_jumps(model, pde, grid))


def _afresh(name: str, read: Callable[[], T]) -> T:
    return read()


def _events(entry: Entry, reader: FunctionReader) -> tuple[tuple[Any, ...], dict[str, Any]]:
    if not entry.items():
        return (), {}
    from conslaw.io.config.events_key import read_events

    events, settings = read_events(entry, reader)
    return events, {"events": settings}


def _chosen_scheme(
    root: Entry,
    choice: SchemeChoice,
    pde: Pde,
    laws: list[str] | None,
    problem: InitialValueProblem,
    progress: SearchProgress | None,
) -> ChosenScheme:
    """The scheme, which must fit on the grid, and whose laws should hold there."""
    model, grid = problem.model, problem.grid
    if reason := jumps_key.broken_laws(laws or (), pde, model, grid):
        raise problem.data_entry.error(f"{reason} To run these data anyway, use derive: [].")
    # Only transforms can hold the mean of a periodic Poisson equation's field at 0.
    floating = field_with_free_mean(pde) if grid.is_periodic and grid.dimensions == 1 else None
    if floating or pde.is_nonlocal:
        # Local laws are worth the error of differences only where the equation is local.
        choice = choice.with_default_order("spectral")
    chosen = choice.choose(pde, laws, model.constants, problem.instability, progress)
    scheme = chosen.member.scheme
    with root["scheme"].located():
        nonlocal_terms.check_scheme(scheme, grid, floating)
    if reason := jumps_key.broken_laws(scheme.laws, scheme.pde, model, grid):
        problem.data_entry.warn(reason)
    width = scheme.nodes[1] - scheme.nodes[0] + 1
    if (points := min(grid.shape)) < width:
        raise root["grid"].error(
            f"{points} nodes are too few for {scheme.name}, which needs at least {width}; "
            "choose a smaller dx or more points."
        )
    return chosen


def _check_monitors(experiment: Experiment, root: Entry) -> None:
    from conslaw.integrate.monitors.observer import observer_for

    with root.located():
        observer_for(experiment)


def _with_reference(coarse: Experiment, root: Entry, progress: SearchProgress | None) -> Experiment:
    entry = root["reference"]
    config = reference_key.reference_config(entry, coarse, root["scheme"].value)
    if not reference_key.changes_initial(entry):
        from conslaw.io.config import samples

        grid = Entry.root(config, entry.path)["grid"].keys(SECTIONS["grid"])
        nodes, _ = spacing.read_nodes(grid)
        if data := samples.on_finer_grid(coarse, nodes):
            config = with_values(config, {"initial": data})
    fine = _experiment(Entry.root(config, entry.path), progress, check=False)
    fine = reference_key.aligned(fine, coarse, entry)
    changes = reference_key.changed_settings(fine, entry)
    return replace(coarse, reference=fine, config={**coarse.config, "reference": changes})


def _read_options(root: Entry, sections: dict[str, Entry]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that have a reader: their values by field, and those to store by dotted key."""
    values, stored = {}, {}
    for key in KEYS.values():
        if key.read:
            section, _, name = key.name.rpartition(".")
            entry = (sections[section] if section else root)[name]
            value = values[key.field or name] = key.read(entry) if entry else key.default
            if key.stored == "always" or (key.stored == "if given" and entry):
                stored[key.name] = value
    return values, stored


def _merged(settings: dict[str, Any], by_dotted_key: dict[str, Any]) -> dict[str, Any]:
    for key, value in by_dotted_key.items():
        section, _, name = key.rpartition(".")
        (settings.setdefault(section, {}) if section else settings)[name] = value
    return settings


def _size(
    pde: Pde, grid: Grid, steps: int, stride: int, output: output_key.Output, time: Entry
) -> RunSize:
    observed = len(output.probes) * len(pde.fields) + len(output.monitors)
    return RunSize(
        nodes=grid.points,
        fields=len(pde.fields),
        time_order=time_key.read_stepping(time, default_order=2).order,
        frames=-(-steps // stride) + 1,
        rows=steps,
        row_width=1 + 2 * len(pde.laws) + observed,
    )
