"""`plot`: one figure of one result, or of several overlaid."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from conslaw import limits
from conslaw.errors import ConslawWarning, InputError, unknown
from conslaw.plots import style
from conslaw.plots.animation import Animation
from conslaw.plots.collection import FilePath, Results, collect
from conslaw.plots.ensembles import ensembles_of
from conslaw.plots.law_panels import balance_panels, density_panels, flux_panels, law_panels
from conslaw.plots.measured_data import match_records
from conslaw.plots.output_files import FIGURE_FORMATS, save_figure, saving, suffix_of
from conslaw.plots.page import compose
from conslaw.plots.probe_panels import monitor_panels, probe_panels, probe_places
from conslaw.plots.scene import Panel, Scene
from conslaw.plots.series import Series
from conslaw.plots.settings import differing_keys
from conslaw.plots.space_panels import difference_panels, profile_panels, spacetime_panels
from conslaw.plots.spectrum_panels import spectrum_panels
from conslaw.plots.sweep_panels import sweep_panels, work_panels
from conslaw.plots.thinning import Range
from conslaw.plots.time_panels import error_panels, invariant_panels, residual_panels

#: The kinds whose panels, if there are few, stand one above the other at full width.
_WIDE_KINDS = {"profile", "difference", "probes", "monitors"}
#: The kinds that have a point for each result.
_SWEEP_KINDS = {"curve", "work"}
_SLOPED_KINDS = {"error", "invariants", "monitors", *_SWEEP_KINDS}
#: The kinds that draw an ensemble as its mean and spread.
_AVERAGED_KINDS = {"overview", "invariants", "error", "residual", "spectrum", *_WIDE_KINDS}


def plot(
    results: Results,
    *,
    out: FilePath | None = None,
    kind: str | Sequence[str] | None = None,
    fields: str | Sequence[str] = (),
    time: float | None = None,
    x_range: Range | None = None,
    labels: Sequence[str] = (),
    title: str | None = None,
    size: tuple[float, float] | None = None,
    dpi: int | None = None,
    t_range: Range | None = None,
    laws: str | Sequence[str] = (),
    interval: Range | None = None,
    data: FilePath | None = None,
    data_columns: str | Sequence[str] = (),
    data_offset: float | None = None,
    data_delay: float = 0.0,
    x: str | Sequence[str] = (),
    y: str | Sequence[str] = (),
    by: str | None = None,
    loglog: bool = False,
) -> Figure:
    """Draw one result, several overlaid, or a curve over a sweep.

    Results that differ only in the seeds of `random` are drawn as their mean and spread.

    Parameters
    ----------
    results : path, Result or RunSummary, or several of them
        A folder stands for all the results in it and beneath it.
    out : path, optional
        The .png, .pdf or .svg file to write, or a .gif that animates the profiles.
    kind : str or list of str, optional
        One or more of "overview", "profile", "difference", "spacetime", "invariants", "error",
        "residual", "spectrum", "probes", "monitors", "density", "flux", "balance" and "law", which
        is the last three together; or "work", the error against the time taken. The default is
        "probes" with `data`, "law" with an `interval`, "error" with `loglog`, else "overview".
    fields : str or list of str, optional
        Only these real or complex fields. By default, all but the auxiliary ones.
    time : float, optional
        Profiles and spectra are of the frame nearest to this. By default they are of the last.
    x_range, t_range : pair of float, optional
        Zoom in on this range.
    labels : list of str, optional
        A name for each result, in order.
    title : str, optional
        The figure's title; "" for none.
    size : pair of float, optional
        The width and the height in inches.
    dpi : int, optional
        Dots per inch: by default 300, or 120 for a GIF.
    laws : str or list of str, optional
        Only these laws.
    interval : pair of float, optional
        The part of the grid over which a balance is drawn. By default it is the middle half.
    data : path, optional
        A table of measurements to draw over the probes: the time, then a column for each probe.
    data_columns : str or list of str, optional
        The heading of the column for each probe, if the table has more or in another order.
    data_offset : float, optional
        What to add to the measurements. By default it is 0, unless they lie wholly above or below
        the run: then it makes the means agree, and the legend says so.
    data_delay : float, optional
        What to add to the times of the measurements.
    x, y : str or list of str, optional
        Draw a point for each result: a monitor or a column of `report`, `y`, against the setting
        `x`. Two settings give a map.
    by : {"last", "largest", "least", "stop"}, optional
        Which value of a monitor is meant by `y`: by default the last; or the time of its stop.
    loglog : bool
        Use logarithmic axes, and fit each curve's slope. Over time the fit is of the last decade,
        or of the `t_range`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import conslaw
    >>> result = conslaw.solve({
    ...     "pde": "bbm", "scheme": "EC6", "initial": {"name": "solitary_wave", "c": 1, "d": 0},
    ...     "grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1},
    ... })
    >>> figure = conslaw.plot(result, kind="profile", out="wave.png", dpi=50)
    >>> figure.axes[0].get_title()
    '$t$ = 1'
    """
    suffix = suffix_of(Path(out), [*FIGURE_FORMATS, ".gif"]) if out is not None else None
    animated = suffix == ".gif"
    default = "profile" if animated else default_kind(data, interval, loglog, bool(x or y))
    kinds = _listed(kind or default)
    if animated and (kinds != ["profile"] or time is not None):
        raise InputError("a GIF shows the profiles at all times; leave out --kind and --time.")
    if dpi is None:
        dpi = style.SCREEN_DPI if animated else style.PRINT_DPI
    _check_options(kinds, size, dpi)
    _check_ranges({"--x-range": x_range, "--t-range": t_range, "--interval": interval})
    _check_relevance(kinds, interval, data, bool(data_columns or data_offset or data_delay))
    _check_sweep_options(kinds, bool(x), bool(y), by, loglog)
    page = partial(compose, size=size, dpi=dpi)
    if kinds[0] in _SWEEP_KINDS:
        if fields or laws or t_range or time is not None:
            raise InputError("each result is one point here; leave out --field, --law and times.")
        found, names = collect(results), [y] if isinstance(y, str) else y
        if kinds == ["work"]:
            panels = work_panels(found, names, labels, loglog)
        else:
            panels = sweep_panels(
                found, _listed(x), names, by=by, labels=labels, loglog=loglog, x_range=x_range
            )
        columns = 2 if len(panels) > (1 if len(_listed(x)) == 2 else 3) else 1
        with matplotlib.style.context(["default", style.SETTINGS]):
            figure = page(panels, [], columns=columns, title=style.literal(title or ""), frames=1)
            if out is not None:
                save_figure(figure, Path(out))
        return figure
    averaged = not animated and {*kinds} <= _AVERAGED_KINDS
    series = _series(results, _listed(fields), x_range, t_range, labels, averaged)
    chosen_laws = _law_names(series, _listed(laws))
    scene = Scene(series, time, x_range, t_range, chosen_laws, interval, loglog=loglog)
    _check_time(scene)
    if not math.isfinite(data_delay + (data_offset or 0)):
        raise InputError("--data-offset and --data-delay must be finite numbers.")
    if data is not None and (places := probe_places(replace(scene, x_range=None))):
        records = match_records(Path(data), places, _listed(data_columns), data_offset, data_delay)
        scene = replace(scene, records=records)
    with matplotlib.style.context(["default", style.SETTINGS]):
        animation = Animation(scene) if animated else None
        panels = animation.panels if animation else _panels(scene, kinds)
        stacked = len(panels) == 1 or (len(panels) < 4 and {*kinds} <= _WIDE_KINDS)
        figure = page(
            panels,
            [series.label for series in scene.series],
            columns=1 if stacked else 2,
            title=_title(scene, title, described=bool({"overview", "law"} & {*kinds})),
            note="" if labels else style.shared_stepping([s.result for s in scene.series]),
            frames=animation.frames if animation else 1,
        )
        if out is not None and animation:
            with saving(Path(out)) as draft:
                animation.write(figure, draft)
        elif out is not None:
            save_figure(figure, Path(out))
    return figure


def default_kind(data: FilePath | None, interval: Range | None, loglog: bool, swept: bool) -> str:
    """The kind of figure that the other options call for."""
    if swept:
        return "curve"
    if loglog:
        return "error"
    if data is not None:
        return "probes"
    return "law" if interval else "overview"


def _overview_panels(scene: Scene) -> list[Panel]:
    """The default figure. Without a true solution, the residual takes the place of the error."""
    errors = error_panels(scene)
    if scene.alone:
        along_x = profile_panels(scene) + spacetime_panels(scene)
        return along_x + invariant_panels(scene) + (errors or residual_panels(scene))
    return profile_panels(scene) + errors + invariant_panels(scene)


_NO_LAW = "it needs a step of a scheme that keeps a local law or balance"
#: The panels of each kind, and why there may be none.
_KINDS: dict[str, tuple[Callable[[Scene], list[Panel]], str]] = {
    "overview": (_overview_panels, ""),
    "profile": (profile_panels, ""),
    "difference": (
        difference_panels,
        "it needs a config with 'exact', or one with 'reference' and the last frame",
    ),
    "spacetime": (spacetime_panels, ""),
    "invariants": (invariant_panels, "the PDE has no conservation law"),
    "error": (error_panels, "it needs a config with 'exact' or 'reference'"),
    "residual": (residual_panels, "it needs a step of a scheme that preserves a local law"),
    "spectrum": (spectrum_panels, ""),
    "probes": (probe_panels, "it needs a config with output.probes, within any --x-range"),
    "monitors": (monitor_panels, "it needs a config with output.monitors"),
    "density": (density_panels, _NO_LAW),
    "flux": (flux_panels, _NO_LAW),
    "balance": (balance_panels, _NO_LAW),
    "law": (law_panels, _NO_LAW),
}


def _panels(scene: Scene, kinds: Sequence[str]) -> list[Panel]:
    panels = []
    for kind in kinds:
        build, lack = _KINDS[kind]
        if not (some := build(scene)):
            raise InputError(f"there is nothing to draw for --kind {kind}: {lack}.")
        panels += some
    return panels


def _listed(names: str | Sequence[str]) -> list[str]:
    texts = [names] if isinstance(names, str) else names
    return list(dict.fromkeys(name.strip() for text in texts for name in text.split(",")))


def _check_options(kinds: Sequence[str], size: tuple[float, float] | None, dpi: int) -> None:
    for kind in kinds:
        if kind not in (*_KINDS, *_SWEEP_KINDS):
            raise unknown("kind of figure", kind, [*_KINDS, *_SWEEP_KINDS])
    if size and not all(1 <= inches <= limits.FIGURE_INCHES for inches in size):
        raise InputError(f"--size is in inches, from 1 to {limits.FIGURE_INCHES}, as in 6.5 4.")
    if not 10 <= dpi <= limits.FIGURE_DPI:
        raise InputError(f"--dpi must be from 10 to {limits.FIGURE_DPI}, not {dpi}.")


def _check_ranges(ranges: Mapping[str, Range | None]) -> None:
    for option, ends in ranges.items():
        if ends and not -math.inf < ends[0] < ends[1] < math.inf:
            raise InputError(f"{option} takes the left end and then the right, as in {option} 2 5.")


def _check_relevance(
    kinds: Sequence[str], interval: Range | None, data: FilePath | None, describes_data: bool
) -> None:
    """An option that would have no effect is refused."""
    if interval and not {"balance", "law"} & {*kinds}:
        raise InputError("--interval is that of a balance; add --kind balance.")
    if data is not None and "probes" not in kinds:
        raise InputError("--data is drawn over the probes; add --kind probes.")
    if describes_data and data is None:
        raise InputError("--data-column, -offset and -delay describe a --data file; give that too.")


def _check_sweep_options(
    kinds: Sequence[str], x: bool, y: bool, by: str | None, loglog: bool
) -> None:
    if len(kinds) > 1 and not _SWEEP_KINDS.isdisjoint(kinds):
        raise InputError(
            "a curve over a sweep, or of work, is a figure of its own; give one --kind."
        )
    if ((x or by) and kinds != ["curve"]) or (y and kinds[0] not in _SWEEP_KINDS):
        raise InputError("--x, --y and --by draw a curve over a sweep; give no --kind with them.")
    if loglog and not {*kinds} <= _SLOPED_KINDS:
        raise InputError(f"--loglog is for these kinds: {', '.join(sorted(_SLOPED_KINDS))}.")


def _check_time(scene: Scene) -> None:
    start, end = replace(scene, t_range=None).t_limits()
    margin = 1e-6 * (end - start)
    if scene.time is not None and not start - margin <= scene.time <= end + margin:
        raise InputError(f"--time must be from {start:.7g} to {end:.7g}, not {scene.time:g}.")


def _series(
    results: Results,
    fields: Sequence[str],
    x_range: Range | None,
    t_range: Range | None,
    labels: Sequence[str],
    averaged: bool,
) -> list[Series]:
    every = collect(results)
    ensembles = ensembles_of(every) if averaged else {result: [result] for result in every}
    found = list(ensembles)
    if len(found) > limits.FIGURE_RESULTS:
        raise InputError(
            f"{len(found)} results are too many to tell apart; the limit is "
            f"{limits.FIGURE_RESULTS}. Name fewer, draw a curve over them with --x and --y, or "
            "tabulate them with 'conslaw report'."
        )
    if labels and not len(labels) == len({*labels} - {""}) == len(found):
        raise InputError(f"give a different --label for each of the {len(found)} results, or none.")
    known = [name for result in found for name in (*result.pde.complex_fields, *result.pde.fields)]
    for field in fields:
        if field not in known:
            raise unknown("field", field, known)
    series = []
    names = list(map(style.literal, labels)) or style.names_of(found)
    for result in every:
        if not result.complete:
            warnings.warn(f"{result.name}: {result.outcome}.", ConslawWarning, stacklevel=3)
    for members, name in zip(ensembles.values(), names, strict=True):
        members = [result for result in members if result.complete] or members[:1]
        if len(members) > 1:
            name += f" ({style.ensemble_label(len(members))})"
        series += [
            Series(result, name, fields, x_range, t_range, len(members)) for result in members
        ]
    return series


def _law_names(series: Sequence[Series], names: Sequence[str]) -> list[str]:
    """The laws that these names mean, in any letter case or by an alias."""
    # A typed equation's config lists no laws, so the names come from each run's summary.
    spellings = [(law, law) for one in series for law in one.laws]
    spellings += [pair for one in series for pair in one.result.summary.aliases.items()]
    laws = []
    for name in names:
        meant = [law for word, law in spellings if word.casefold() == name.strip().casefold()]
        meant += [one.pde.law_name(name) for one in series if one.pde.has_law(name)]
        if not meant:
            raise unknown("law", name, [law for one in series for law in one.laws])
        laws += meant
    return laws


def _title(scene: Scene, title: str | None, *, described: bool) -> str:
    """The given title, or the shared settings. It also marks a lone run that is unfinished."""
    results = [series.result for series in scene.series]
    if title is None and described:
        shared = {*results[0].settings} - {*differing_keys([r.settings for r in results])}
        captioned = ("pde", "scheme", "grid.dx", "time.dt", "time.tolerance")
        keys = [key for key in captioned if key in shared]
        parts = [style.setting_label(results[0], key) for key in keys]
    else:
        parts = [style.literal(title)] if title else []
    if scene.alone and results[0].outcome != "complete":
        parts.append(results[0].outcome)
    return ", ".join(parts)
