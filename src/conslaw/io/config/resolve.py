"""From a config to a checked `Experiment`. A run's sizes are checked before its arrays exist."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from conslaw.errors import ConslawWarning, collected_warnings
from conslaw.grid.axes import Grid
from conslaw.grid.resampling import resampled
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.packing import packed
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.keys import KEYS, SCHEME_SOURCES, SECTIONS
from conslaw.io.config.sections.accuracy import as_asked, with_provisional_values
from conslaw.io.config.sections.grid import broken_laws, read_nodes
from conslaw.io.config.sections.initial import warn_of_other_time
from conslaw.io.config.sections.output import Output, read_output
from conslaw.io.config.sections.pde import read_model
from conslaw.io.config.sections.problem import InitialValueProblem, check_problem, read_problem
from conslaw.io.config.sections.reference import (
    aligned,
    changed_settings,
    changes_initial,
    reference_config,
)
from conslaw.io.config.sections.scheme import ChosenScheme, SchemeChoice, SearchProgress
from conslaw.io.config.sections.sweep import read_axes
from conslaw.io.config.sections.time import read_stepping, read_timing, time_settings
from conslaw.io.config.source import ConfigSource, load_config, with_values
from conslaw.pde.pde import Pde
from conslaw.pde.solvability import field_with_free_mean
from conslaw.problem.checks import aliasing, nonlocal_terms, soundness
from conslaw.problem.data.jumps import laws_broken_by_jumps
from conslaw.problem.experiment import Experiment, SpaceTimeFunction
from conslaw.problem.model import Model
from conslaw.problem.sizes import RunSize

T = TypeVar("T")


class SharedParts:
    """What `resolve` has read for configs that are the same but for `scheme` and `output.path`.

    >>> shared = SharedParts()
    >>> shared.once("data", lambda: 1), shared.once("data", lambda: 2)
    (1, 1)
    """

    def __init__(self) -> None:
        self._parts: dict[str, tuple[Any, list[str]]] = {}

    def once(self, name: str, read: Callable[[], T]) -> T:
        """What `read` gave when this part was first asked for. Its warnings come every time."""
        if name not in self._parts:
            silenced = warnings.catch_warnings(action="ignore", category=ConslawWarning)
            with silenced, collected_warnings() as given:
                self._parts[name] = read(), given
        part: T = self._parts[name][0]
        for text in self._parts[name][1]:
            warnings.warn(text, ConslawWarning, stacklevel=2)
        return part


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
    root, left_open = with_provisional_values(root)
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
    return as_asked(experiment, left_open) if left_open else experiment


def _experiment(
    root: Entry, progress: SearchProgress | None, check: bool, shared: SharedParts | None = None
) -> Experiment:
    """The keys in the order of what depends on what: the scheme comes last, to suit the data."""
    if isinstance(root["output"].value, str):
        root = replace(root, value=root.value | {"output": {"path": root["output"].value}})
    sections = {name: root[name].keys(keys) for name, keys in SECTIONS.items()}
    root.required("grid", "{x: [-40, 40]}")
    root.required("time", "{end: 5}")
    nodes, node_settings = read_nodes(sections["grid"])
    timing, stride = read_timing(sections["time"], sections["output"]["every"], nodes)
    options, option_settings = _read_options(root, sections)

    choice = SchemeChoice.read(root["scheme"])
    # Without the key `pde`, each scheme brings its own equation.
    once = shared.once if shared and root["pde"] else _afresh
    model, pde_settings = once("model", lambda: read_model(root, choice.given, nodes, timing))
    is_spectral = (
        choice.given.spectral if choice.given else choice.entry["order"].word() == "spectral"
    )
    if not nodes.is_periodic and (is_spectral or model.pde.is_nonlocal):
        nodes, node_settings = read_nodes(sections["grid"], is_nonlocal=True)
        timing, stride = read_timing(sections["time"], sections["output"]["every"], nodes)
        once = _afresh
    pde, laws = choice.laws(model.pde, root["pde"])
    output = read_output(sections["output"], model, nodes)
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
    stepping = read_stepping(sections["time"], chosen.time_order)
    events, event_settings = _events(sections["time"]["events"], reader)
    settings = {
        "pde": pde_settings,
        "scheme": chosen.settings,
        "grid": node_settings | problem.grid_settings,
        "time": time_settings(timing, stepping) | event_settings,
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
    from conslaw.io.config.sections.events import read_events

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
    if reason := broken_laws(laws or (), pde, model, grid):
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
    if reason := broken_laws(scheme.laws, scheme.pde, model, grid):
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
    config = reference_config(entry, coarse, root["scheme"].value)
    if not changes_initial(entry):
        from conslaw.io.config.tabulated.fields import on_finer_grid

        grid = Entry.root(config, entry.path)["grid"].keys(SECTIONS["grid"])
        nodes, _ = read_nodes(grid)
        if data := on_finer_grid(coarse, nodes):
            config = with_values(config, {"initial": data})
    fine = _experiment(Entry.root(config, entry.path), progress, check=False)
    fine = aligned(fine, coarse, entry)
    changes = changed_settings(fine, entry)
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


def _size(pde: Pde, grid: Grid, steps: int, stride: int, output: Output, time: Entry) -> RunSize:
    observed = len(output.probes) * len(pde.fields) + len(output.monitors)
    return RunSize(
        nodes=grid.points,
        fields=len(pde.fields),
        time_order=read_stepping(time, default_order=2).order,
        frames=-(-steps // stride) + 1,
        rows=steps,
        row_width=1 + 2 * len(pde.laws) + observed,
    )


def regridded(
    experiment: Experiment, points: Sequence[int], values: Mapping[str, Any]
) -> Experiment:
    """The experiment with so many nodes along each axis, and these dotted keys set.

    A periodic axis keeps its period, and data that are known only at the nodes are interpolated.
    The data are not judged again: it carries the original's warnings.
    """
    grid = experiment.grid
    settings = {"grid.points": list(points) if points[1:] else points[0], **values}
    settings |= same_period(experiment)
    initial = experiment.config.get("initial")
    if isinstance(initial, Mapping) and initial.keys() & {"base64", "file"}:
        data = resampled(experiment.initial, grid, points)
        settings["initial"] = packed(np.ascontiguousarray(data))
    with warnings.catch_warnings(action="ignore", category=ConslawWarning), collected_warnings():
        other = resolve(with_values(experiment.config, settings), check=False)
    return replace(
        other,
        warnings=experiment.warnings,
        scheme_given=experiment.scheme_given,
        boundary_given=experiment.boundary_given,
    )


def same_period(experiment: Experiment) -> dict[str, Any]:
    """The keys that keep a period of b - a + dx, as `endpoint: true` gives, when dx changes."""
    settings: dict[str, Any] = {}
    for axis in experiment.grid.axes:
        if experiment.config["grid"].get("endpoint") and not axis.boundaries:
            settings[f"grid.{axis.name}"] = [axis.start, axis.start + axis.period]
            settings["grid.endpoint"] = False
    return settings
