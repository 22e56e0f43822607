"""From a config to a checked `Experiment`, and from an experiment to another with keys changed."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from conslaw.errors import ConslawWarning, collected_warnings, withheld_warnings
from conslaw.grid.calculus import resampled
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.packing import has_sampled_data, packed
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.keys import KEYS, SCHEME_SOURCES, SECTIONS
from conslaw.io.config.sections import accuracy, reference
from conslaw.io.config.sections.grid import laws_not_kept, read_nodes, same_period
from conslaw.io.config.sections.initial import warn_of_other_time
from conslaw.io.config.sections.output import read_output, read_path, recorded_values
from conslaw.io.config.sections.pde import read_model, read_pde
from conslaw.io.config.sections.problem import check_problem, read_problem
from conslaw.io.config.sections.scheme import SchemeChoice, SearchProgress
from conslaw.io.config.sections.sweep import read_axes
from conslaw.io.config.sections.time import read_stepping, read_timing, time_settings
from conslaw.io.config.source import ConfigSource, load_config, with_values
from conslaw.problem.checks import plausibility, stability
from conslaw.problem.experiment import Experiment, SpaceTimeFunction
from conslaw.problem.sizes import RunSize

T = TypeVar("T")


class SharedParts:
    """What `resolve` has read for configs that are the same but for `scheme` and `output.path`.

    >>> shared = SharedParts()
    >>> shared.once("data", lambda: 1), shared.once("data", lambda: 2)
    (1, 1)
    """

    def __init__(self) -> None:
        self._parts: dict[Hashable, tuple[Any, list[str]]] = {}

    def once(self, name: Hashable, read: Callable[[], T]) -> T:
        """What `read` gave when this part was first asked for. Its warnings come every time."""
        if name not in self._parts:
            with withheld_warnings() as given:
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
    Without `check`, neither the data nor the scheme's stability is judged. `shared` is one object
    for all the members of a sweep that differ only in their scheme.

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
    root, left_open = accuracy.with_provisional_values(root.with_sections())
    with collected_warnings() as given:
        experiment = _experiment(root, progress, check, shared)
        if check:
            _warn_of_doubts(experiment, root)
        if entry := root["reference"]:
            fine_root = reference.reference_config(entry, experiment, root["scheme"].value)
            fine = _experiment(fine_root, progress, check=False)
            experiment = reference.with_reference(experiment, fine, entry)
    experiment = replace(experiment, warnings=tuple(given))
    return accuracy.as_asked(experiment, left_open) if left_open else experiment


def resolve_again(stored: ConfigSource, shared: SharedParts | None = None) -> Experiment:
    """The experiment of a stored config. It was judged the first time, so it gives no warnings."""
    with withheld_warnings():
        return resolve(stored, check=False, shared=shared)


def changed(experiment: Experiment, values: Mapping[str, Any]) -> Experiment:
    """The experiment with these dotted keys set, and with the scheme that was chosen for it.

    It keeps what the stored config does not say: the warnings, and what was left to a default.
    """
    return replace(
        resolve_again(with_values(experiment.config, values)),
        warnings=experiment.warnings,
        scheme_given=experiment.scheme_given,
        boundary_given=experiment.boundary_given,
    )


def regridded(
    experiment: Experiment, points: Sequence[int], values: Mapping[str, Any]
) -> Experiment:
    """As `changed`, with so many nodes along each axis, and the period of any periodic one."""
    values = {"grid.points": list(points) if points[1:] else points[0], **values}
    values |= same_period(experiment)
    if has_sampled_data(experiment):
        values["initial"] = packed(resampled(experiment.initial, experiment.grid, points))
    return changed(experiment, values)


class _Outline(NamedTuple):
    """The equation, the nodes and the times: all that comes before the data."""

    reader: FunctionReader
    frame_stride: int
    #: The values of `pde` and of the keys of `grid` that give these again.
    pde_settings: Any
    node_settings: dict[str, Any]


def _experiment(
    root: Entry, progress: SearchProgress | None, check: bool, shared: SharedParts | None = None
) -> Experiment:
    """The keys in the order of what depends on what: the scheme comes last, to suit the data."""
    root.required("grid", "{x: [-40, 40]}")
    time, choice = root.required("time", "{end: 5}"), SchemeChoice.read(root["scheme"])

    def once(part: str, read: Callable[[], T]) -> T:
        # A scheme's file brings its own form of the equation, and transforms their own nodes.
        name = part, choice.given and choice.given.text, choice.is_spectral
        return shared.once(name, read) if shared else read()

    reader, stride, pde_settings, node_settings = once("outline", lambda: _outline(root, choice))
    model, timing = reader.model, reader.timing
    pde, laws = choice.laws(model.pde, root["pde"])
    stepping = read_stepping(time)
    path = read_path(root["output"]["path"])
    options, option_settings = _options(root)

    # A run that cannot fit is refused before its arrays exist.
    size = RunSize(
        nodes=reader.grid.points,
        fields=len(pde.fields),
        time_order=stepping.order or 2,
        frames=-(-timing.steps // stride) + 1,
        rows=timing.steps // (options["history_every"] or 1),
        row_width=1 + 2 * len(pde.laws) + recorded_values(root["output"], len(pde.fields)),
    )
    with root.located():
        size.check_limits()

    output = once("output", lambda: read_output(root["output"], model, reader.grid))
    problem = once("problem", lambda: read_problem(root, reader))
    if check:
        once("check", lambda: check_problem(problem, root))
    chosen = choice.choose(pde, laws, problem, root, progress)
    member = chosen.member
    coefficients: Mapping[str, SpaceTimeFunction] = model.coefficients
    if problem.grid.sponges:
        from conslaw.problem.ends.sponges import with_damping

        member, coefficients = with_damping(member, coefficients, problem.grid)
    time_order = stepping.order or chosen.time_order
    events, event_settings = once("events", lambda: _events(time["events"], reader))

    settings = {
        "pde": pde_settings,
        "scheme": chosen.settings,
        "grid": node_settings | problem.grid_settings,
        "time": time_settings(timing, stepping, time_order) | event_settings,
        **problem.settings,
        "output": {"path": path.as_posix(), **output.settings},
    }
    for key, value in option_settings.items():
        section, _, name = key.rpartition(".")
        (settings.setdefault(section, {}) if section else settings)[name] = value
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
        time_order=time_order,
        order_given=stepping.order_given,
        time_method=stepping.method,
        time_tolerance=timing.tolerance,
        broken_laws=laws_not_kept(model, member.scheme.pde, problem.grid),
        boundary_given=bool(root["grid"]["boundary"]),
        scheme_given=any(choice.entry[key] for key in SCHEME_SOURCES),
        initial=problem.initial,
        exact=problem.exact,
        frequencies=problem.frequencies,
        reference=None,
        frame_stride=stride,
        size=size,
        output=path,
        probes=output.probes,
        monitors=output.monitors,
        events=events,
        **options,
        config=settings,
    )


def _outline(root: Entry, choice: SchemeChoice) -> _Outline:
    nodes, node_settings = read_nodes(root["grid"], by_transforms=choice.is_spectral)
    pde, entry = read_pde(root, choice.given, nodes)
    if pde.is_nonlocal and not nodes.is_periodic:
        # Transforms join two sponges into a period, which has other nodes and wavenumbers.
        nodes, node_settings = read_nodes(root["grid"], by_transforms=True)
        pde, entry = read_pde(root, choice.given, nodes)
    timing, stride = read_timing(root["time"], root["output"]["every"], nodes)
    model, pde_settings = read_model(pde, entry, choice.given, nodes, timing)
    return _Outline(FunctionReader(model, nodes, timing), stride, pde_settings, node_settings)


def _options(root: Entry) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that are fields of `Experiment`: their values, and by dotted key those to store."""
    values, stored = {}, {}
    for key in KEYS.values():
        section, _, name = key.name.rpartition(".")
        if key.read and section in ("", *SECTIONS):
            entry = (root[section] if section else root)[name]
            values[name] = key.value(entry)
            if entry or key.stored == "always":
                stored[key.name] = values[name]
    return values, stored


def _events(entry: Entry, reader: FunctionReader) -> tuple[tuple[Any, ...], dict[str, Any]]:
    if not entry.items():
        return (), {}
    from conslaw.io.config.sections.events import read_events

    events, settings = read_events(entry, reader)
    return events, {"events": settings}


def _warn_of_doubts(experiment: Experiment, root: Entry) -> None:
    for key, missed in plausibility.aliased_functions(experiment):
        root[key].warn(missed)
    if root["initial"]:
        warn_of_other_time(root["initial"], experiment)
    if doubt := stability.stability_doubt(experiment):
        root[doubt[0]].warn(doubt[1])
