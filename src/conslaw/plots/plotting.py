"""`plot`: one figure of one result, or of several overlaid."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from conslaw import limits
from conslaw.errors import ConslawWarning, InputError, unknown
from conslaw.plots import style
from conslaw.plots.animation import Animation
from conslaw.plots.collection import FilePath, Results, collect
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
from conslaw.plots.thinning import Range
from conslaw.plots.time_panels import error_panels, invariant_panels, residual_panels

#: The kinds whose panels, if there are few, stand one above the other at full width.
_WIDE_KINDS = {"profile", "difference", "probes", "monitors"}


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
) -> Figure:
    """Draw one result, or several overlaid.

    Parameters
    ----------
    results : path, Result or RunSummary, or several of them
        A folder stands for all the results in it and beneath it.
    out : path, optional
        The .png, .pdf or .svg file to write, or a .gif that animates the profiles.
    kind : str or list of str, optional
        One or more of "overview", "profile", "difference", "spacetime", "invariants", "error",
        "residual", "spectrum", "probes", "monitors", "density", "flux", "balance" and "law", which
        is the last three together. The default is "probes" if there are `data`, "law" if there is
        an `interval`, and otherwise "overview".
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
    kinds = _listed(kind or ("profile" if animated else default_kind(data, interval)))
    if animated and (kinds != ["profile"] or time is not None):
        raise InputError("a GIF shows the profiles at all times; leave out --kind and --time.")
    if dpi is None:
        dpi = style.SCREEN_DPI if animated else style.PRINT_DPI
    _check_options(kinds, size, dpi)
    _check_ranges({"--x-range": x_range, "--t-range": t_range, "--interval": interval})
    _check_relevance(kinds, interval, data, bool(data_columns or data_offset or data_delay))
    series = _series(results, _listed(fields), x_range, t_range, labels)
    scene = Scene(series, time, x_range, t_range, _law_names(series, _listed(laws)), interval)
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
        figure = compose(
            panels,
            [series.label for series in scene.series],
            columns=1 if stacked else 2,
            title=_title(scene, title, described=bool({"overview", "law"} & {*kinds})),
            note="" if labels else style.shared_stepping([s.result for s in scene.series]),
            size=size,
            dpi=dpi,
            frames=animation.frames if animation else 1,
        )
        if out is not None and animation:
            with saving(Path(out)) as draft:
                animation.write(figure, draft)
        elif out is not None:
            save_figure(figure, Path(out))
    return figure


def default_kind(data: FilePath | None, interval: Range | None) -> str:
    """The kind of figure that the other options call for."""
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
        if kind not in _KINDS:
            raise unknown("kind of figure", kind, _KINDS)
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
) -> list[Series]:
    found = collect(results)
    if len(found) > limits.FIGURE_RESULTS:
        raise InputError(
            f"{len(found)} results are too many to tell apart; the limit is "
            f"{limits.FIGURE_RESULTS}. Name fewer, or tabulate them with 'conslaw report'."
        )
    if labels and not len(labels) == len({*labels} - {""}) == len(found):
        raise InputError(f"give a different --label for each of the {len(found)} results, or none.")
    known = [name for result in found for name in (*result.pde.complex_fields, *result.pde.fields)]
    for field in fields:
        if field not in known:
            raise unknown("field", field, known)
    series = []
    names = list(map(style.literal, labels)) or style.names_of(found)
    for result, name in zip(found, names, strict=True):
        series.append(Series(result, name, fields, x_range, t_range))
        if not result.complete:
            warnings.warn(f"{result.name}: {result.outcome}.", ConslawWarning, stacklevel=3)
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
