"""`plot`: one figure of one result, or of several overlaid."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from conslaw import limits
from conslaw.errors import ConslawWarning, InputError, unknown
from conslaw.plots.data.collection import (
    SUFFIXES,
    FilePath,
    FoundResult,
    Results,
    collect,
    ensembles_of,
)
from conslaw.plots.data.measurements import match_records
from conslaw.plots.data.series import Place, Series, View
from conslaw.plots.data.settings import differing_keys
from conslaw.plots.data.spectra import SpectrumAxes
from conslaw.plots.data.thinning import Range
from conslaw.plots.drawing import style
from conslaw.plots.drawing.page import Panel, compose, save_figure
from conslaw.plots.drawing.pictures import Map
from conslaw.plots.files import FIGURE_FORMATS, saving, suffix_of
from conslaw.plots.panels.animation import Animation
from conslaw.plots.panels.kinds import AVERAGED_KINDS, KINDS, SLOPED_KINDS, SWEEP_KINDS, WIDE_KINDS
from conslaw.plots.panels.scene import Scene
from conslaw.plots.panels.sweeps import sweep_panels, work_panels

#: The arguments of `plot`, by name.
_Options = Mapping[str, Any]
#: One between names, and not between the coordinates of a probe as in u(1, 0).
_COMMA = re.compile(r",(?![^()]*\))")


def plot(
    results: Results,
    *,
    out: FilePath | None = None,
    kind: str | Sequence[str] | None = None,
    fields: str | Sequence[str] = (),
    time: float | Sequence[float] | None = None,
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
    at: Mapping[str, float] | None = None,
    y_range: Range | None = None,
    z_range: Range | None = None,
    against: str | None = None,
    carrier: str | float | None = None,
    time_unit: str | None = None,
    db: float | None = None,
    band: Range | None = None,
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
        One or more of "overview", "profile", "map", "cuts", "difference", "spacetime",
        "invariants", "error", "residual", "defect",
        "spectrum", "probes", "monitors", "density", "flux", "balance" and "law", which
        is the last three together; or "work", the error against the time taken. The default is
        "probes" with `data`, "law" with an `interval`, "error" with `loglog`, else "overview".
    fields : str or list of str, optional
        Only these real or complex fields. By default, all but the auxiliary ones.
    time : float or list of float, optional
        Profiles and spectra are of the frames nearest to these. By default they are of the last.
    x_range, y_range, z_range, t_range : pair of float, optional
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
    at : mapping, optional
        On several axes, the coordinates that are fixed, as in `{"y": 0}`. If all are given, cuts
        and slices go through that point; by default through the most prominent one.
    against : {"wavenumber", "frequency", "wavelength"}, optional
        The axis of a spectrum.
    carrier : str or float, optional
        The wave whose envelope the field is: "1550nm", "193.4THz", or a frequency in your units.
    time_unit : {"fs", "ps", "ns", "s"}, optional
        That of the grid's coordinate, which nm and THz need.
    db : float, optional
        Draw a spectrum's power, down to so many decibels below its peak.
    band : pair of float, optional
        The range of a spectrum's axis.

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
    options = dict(locals())  # The arguments by name, as the command has them too.
    animated = out is not None and suffix_of(Path(out), [*FIGURE_FORMATS, ".gif"]) == ".gif"
    times = [] if time is None else np.atleast_1d(time).tolist()
    kinds = _listed(kind or ("profile" if animated else _implied_kind(options)))
    if animated and (kinds not in (["profile"], ["map"]) or times):
        raise InputError("a GIF shows the profiles at all times; leave out --kind and --time.")
    _check_values(kinds, options)
    _check_combination(kinds, options)
    if dpi is None:
        dpi = style.SCREEN_DPI if animated else style.PRINT_DPI
    page, found, animation = partial(compose, size=size, dpi=dpi), collect(results), None

    if kinds[0] in SWEEP_KINDS:
        if fields or laws or t_range or times or at:
            raise InputError("each result is one point here; leave out fields, laws and times.")
        keys, names = _listed(x), [y] if isinstance(y, str) else y
        if kinds == ["work"]:
            panels: Sequence[Panel] = work_panels(found, names, labels, loglog)
        else:
            panels = sweep_panels(found, keys, names, by, labels, loglog, x_range)
        columns = 2 if len(panels) > (1 if len(keys) == 2 else 3) else 1
        figure = page(panels, columns=columns, title=style.literal(title or ""))
    else:
        fixed, point = _places(found[0], at or {})
        zooms = {"x": x_range, "y": y_range, "z": z_range, "t": t_range}
        ranges = {axis: ends for axis, ends in zooms.items() if ends}
        has_maps = len(found[0].axes) - len(fixed) > 1 and {"profile", "difference"} & {*kinds}
        averaged = not (animated or has_maps) and {*kinds} <= AVERAGED_KINDS
        series = _series(found, View(_listed(fields), ranges, fixed), labels, averaged)
        scene = Scene(
            series,
            times=times,
            chosen_laws=_law_names(series, _listed(laws)),
            interval=interval,
            loglog=loglog,
            spectrum_axes=SpectrumAxes.read(against, carrier, time_unit, db, band),
            point=point,
        )
        _check_times(scene)
        if data is not None and scene.probes:
            named = _listed(data_columns)
            records = match_records(Path(data), scene.probes, named, data_offset, data_delay)
            scene = replace(scene, records=records)
        animation = Animation.of(scene) if animated else None
        panels = animation.panels if animation else _panels(scene, kinds)
        figure = page(
            panels,
            columns=_columns(panels, kinds),
            title=_title(scene, title, described=bool({"overview", "law"} & {*kinds})),
            order=[one.label for one in series],
            note="" if labels else style.shared_stepping([one.result for one in series]),
            frames=animation.frames if animation else 1,
        )

    if out is not None and animation:
        with style.applied(), saving(Path(out)) as draft:
            animation.write(figure, draft)
    elif out is not None:
        save_figure(figure, Path(out))
    return figure


def default_output(results: Sequence[Path], options: _Options) -> Path:
    """Beside the first result, as `wave.png`, `wave-error.png` or `wave-overlay.png`.

    The name tells the kind, so that one figure does not replace another.
    """
    first = results[0] / "results.h5" if results[0].name in ("", "..") else results[0]
    words = [first.stem if first.suffix.casefold() in SUFFIXES else first.name]
    if len(results) > 1:
        words.append("overlay")
    implied = _implied_kind(options)
    words += options["kind"] or options["y"] or ([] if implied == "overview" else [implied])
    return first.parent / f"{'-'.join(words).replace(',', '-')}.png"


def _implied_kind(options: _Options) -> str:
    """The kind of figure that the other options call for."""
    if options["x"] or options["y"]:
        return "curve"
    if _describe_spectrum(options):
        return "spectrum"
    if options["loglog"]:
        return "error"
    if options["data"] is not None:
        return "probes"
    return "law" if options["interval"] else "overview"


def _describe_spectrum(options: _Options) -> bool:
    names = "against", "carrier", "time_unit", "db", "band"
    return any(options[name] is not None for name in names)


def _check_values(kinds: Sequence[str], options: _Options) -> None:
    for kind in kinds:
        if kind not in (*KINDS, *SWEEP_KINDS):
            raise unknown("kind of figure", kind, [*KINDS, *SWEEP_KINDS])
    if not all(1 <= inches <= limits.FIGURE_INCHES for inches in options["size"] or ()):
        raise InputError(f"--size is in inches, from 1 to {limits.FIGURE_INCHES}, as in 6.5 4.")
    if (dpi := options["dpi"]) is not None and not 10 <= dpi <= limits.FIGURE_DPI:
        raise InputError(f"--dpi must be from 10 to {limits.FIGURE_DPI}, not {dpi}.")
    for name in ("x_range", "y_range", "z_range", "t_range", "interval", "band"):
        if (ends := options[name]) and not -math.inf < ends[0] < ends[1] < math.inf:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} takes the left end and then the right, as in {flag} 2 5.")
    if not math.isfinite(options["data_delay"] + (options["data_offset"] or 0)):
        raise InputError("--data-offset and --data-delay must be finite numbers.")


def _check_combination(kinds: Sequence[str], options: _Options) -> None:
    """An option that would have no effect is refused."""
    if options["interval"] and not {"balance", "law"} & {*kinds}:
        raise InputError("--interval is that of a balance; add --kind balance.")
    if options["data"] is not None and "probes" not in kinds:
        raise InputError("--data is drawn over the probes; add --kind probes.")
    if _describe_spectrum(options) and "spectrum" not in kinds:
        raise InputError("--against, --carrier, --db and --band are for --kind spectrum.")
    describe_data = any(options[f"data_{name}"] for name in ("columns", "offset", "delay"))
    if describe_data and options["data"] is None:
        raise InputError("--data-column, -offset and -delay describe a --data file; give that too.")
    is_swept = any(kind in SWEEP_KINDS for kind in kinds)
    if is_swept and len(kinds) > 1:
        raise InputError(
            "a curve over a sweep, or of work, is a figure of its own; give one --kind."
        )
    if ((options["x"] or options["by"]) and kinds != ["curve"]) or (options["y"] and not is_swept):
        raise InputError("--x, --y and --by draw a curve over a sweep; give no --kind with them.")
    if options["loglog"] and not {*kinds} <= SLOPED_KINDS:
        raise InputError(f"--loglog is for these kinds: {', '.join(sorted(SLOPED_KINDS))}.")


def _check_times(scene: Scene) -> None:
    start, end = scene.duration
    margin = 1e-6 * (end - start)
    for time in scene.times:
        if not start - margin <= time <= end + margin:
            raise InputError(f"--time must be from {start:.7g} to {end:.7g}, not {time:g}.")


def _columns(panels: Sequence[Panel], kinds: Sequence[str]) -> int:
    maps = [panel for panel in panels if isinstance(panel, Map)]
    if len(maps) == len(panels):
        if len(maps) < 5 and all(panel.aspect < 0.4 for panel in maps):
            return 1
        return 3 if len(maps) % 3 == 0 else min(len(maps), 2)
    return 1 if len(panels) == 1 or (len(panels) < 4 and {*kinds} <= WIDE_KINDS) else 2


def _places(result: FoundResult, at: Mapping[str, float]) -> tuple[Place, Place | None]:
    """The coordinates that are fixed; or, if all are given, the point that sections go through."""
    axes = result.axes
    at = {"x" if name == result.pde.variables.space else name: place for name, place in at.items()}
    if at and len(axes) == 1:
        raise InputError("--at chooses a line or a plane, but this result has only one axis.")
    if others := at.keys() - {*axes}:
        raise unknown("axis", min(others), axes)
    return ({}, at) if len(at) == len(axes) else (at, None)


def _panels(scene: Scene, kinds: Sequence[str]) -> list[Panel]:
    panels: list[Panel] = []
    for kind in kinds:
        if not (some := KINDS[kind].panels(scene)):
            raise InputError(f"there is nothing to draw for --kind {kind}: {KINDS[kind].if_empty}.")
        panels += some
    return panels


def _listed(names: str | Sequence[str]) -> list[str]:
    texts = [names] if isinstance(names, str) else names
    return list(dict.fromkeys(name.strip() for text in texts for name in _COMMA.split(text)))


def _series(
    every: Sequence[FoundResult], view: View, labels: Sequence[str], averaged: bool
) -> list[Series]:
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
    for field in view.fields:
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
        series += [Series(result, name, view, len(members)) for result in members]
    if len({tuple(one.nodes) for one in series}) > 1:
        raise InputError("these results have different axes; draw them apart.")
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
