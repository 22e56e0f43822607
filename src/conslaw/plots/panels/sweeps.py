"""Panels with a point for each result: a curve over a sweep, a map over two keys, and work."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, unknown
from conslaw.plots.data.collection import FoundResult, ensembles_of, statistics
from conslaw.plots.data.observations import errors_of, observations_of
from conslaw.plots.data.settings import (
    STEPPING,
    differing_keys,
    distinguishing_keys,
    folded,
    problem_of,
)
from conslaw.plots.data.thinning import Line, Picture, Range
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import draw_slope
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import Colours, colours_for, fill
from conslaw.syntax.typesetting import counted

#: What `--by` may say, and the ending of the column that it means.
_REDUCTIONS = {"last": "last", "largest": "greatest", "least": "least"}
_SYNONYMS = {
    "seconds": "solve_seconds",
    "stop": "stop_time",
    "error": "solution_error",
    "grid.points": "points",
    "time.steps": "steps",
}
#: Positive values get a logarithmic scale if the largest is this many times the least.
_LINEAR_SPREAD = 300
#: A curve with more points than this has dots in place of open markers.
_FEW_POINTS = 25


@dataclass(frozen=True)
class _Column:
    """A number for each result, NaN where it has none."""

    key: str
    label: str
    values: Mapping[FoundResult, float]


def sweep_panels(
    results: Sequence[FoundResult],
    x: Sequence[str],
    y: Sequence[str],
    by: str | None,
    labels: Sequence[str],
    loglog: bool,
    x_range: Range | None,
) -> list[Panel]:
    """A panel for each name in `y`: curves against one key in `x`, or a map over two."""
    if not y or len(x) not in (1, 2):
        raise InputError(
            "a curve over a sweep needs --x KEY and --y NAME, as in --x time.dt --y "
            "solution_error. A second --x gives a map."
        )
    table = _Table(results, [*x, *y], by)
    abscissae, ordinates = list(map(table.setting, x)), list(map(table.measure, y))
    ensembles = table.ensembles(abscissae)
    places = {
        head: [c.values[members[0]] for c in abscissae] for head, members in ensembles.items()
    }
    heads = [_without_abscissae(head, [c.key for c in abscissae]) for head in ensembles]
    keys = distinguishing_keys([head.settings for head in heads], list(map(tuple, places.values())))
    lines = _lines(heads, list(ensembles.values()), keys, labels)
    if len(abscissae) == 1:
        return [
            partial(_curves, lines, abscissae[0], c, loglog, loglog, x_range) for c in ordinates
        ]
    across, upward = abscissae
    return [
        partial(_map, points, across, upward, column, name if len(lines) > 1 else "", loglog)
        for column in ordinates
        for name, points in lines.items()
    ]


def work_panels(
    results: Sequence[FoundResult], y: Sequence[str], labels: Sequence[str], fitted: bool
) -> list[Panel]:
    """The error against the time taken, with a line for each problem, scheme and method."""
    table = _Table(results, y, None)
    errors = list(map(table.measure, y)) or [table.error()]
    heads = []
    for result in results:
        settings = {**problem_of(result.settings), "scheme": result.settings["scheme"]}
        settings["time.method"] = result.summary.time_method
        # With a tolerance the order may be left to conslaw, and then it changes along the line.
        settings["time.order"] = result.config["time"].get("order") and result.summary.time_order
        heads.append(replace(result, settings=settings))
    keys = differing_keys([head.settings for head in heads])
    lines = _lines(heads, [[result] for result in results], keys, labels)
    seconds = table.measure("seconds")
    return [partial(_curves, lines, seconds, error, True, fitted, None) for error in errors]


class _Table:
    """The settings and the measured numbers of the results, found by the names that users type."""

    def __init__(
        self, results: Sequence[FoundResult], names: Sequence[str], by: str | None
    ) -> None:
        if by not in (None, "stop", *_REDUCTIONS):
            raise unknown("value for --by", str(by), [*_REDUCTIONS, "stop"])
        self._results, self._by = results, by
        self._measures: dict[FoundResult, dict[str, float | None]] = {}
        for result in results:
            summary = result.summary
            sizes = {"points": summary.points, "steps": summary.steps}
            observed = observations_of(result, with_probes=any("(" in name for name in names))
            measured = errors_of(result) | observed.columns()
            measured["solve_seconds"] = summary.solve_seconds
            self._measures[result] = {**(measured if result.complete else {}), **sizes}
        if unfinished := [result.name for result in results if not result.complete]:
            notice = f"{counted(len(unfinished), 'unfinished run')} left out: {unfinished[0]}"
            warnings.warn(notice + ", ..." * (len(unfinished) > 1), ConslawWarning, stacklevel=4)

    def setting(self, name: str) -> _Column:
        """A numerical setting, by its dotted key or its last part; or else a measured number."""
        settings = {r: {**r.settings, **r.parameters} for r in self._results}
        known = list(dict.fromkeys(key for found in settings.values() for key in found))
        differing = differing_keys(list(settings.values()))
        meant = [key for key in known if f".{key}".endswith(f".{name}")]
        meant = meant or [
            key for key in known if f".{key}".casefold().endswith(f".{name}".casefold())
        ]
        if not meant:
            return self.measure(name, differing)
        key = next((key for key in meant if key in differing), meant[0])
        values = {result: found.get(key, math.nan) for result, found in settings.items()}
        if key not in differing or any(isinstance(value, str) for value in values.values()):
            problem = "is not a number" if key in differing else "is the same in every result"
            raise InputError(
                f"--x: {key} {problem}. The results differ in: {', '.join(differing)}."
            )
        label = style.key_label(self._results[0], key)
        is_letter = label.isalpha() and "mathrm" not in style.symbol(label)
        return _Column(key, f"${style.symbol(label)}$" if is_letter else label, values)

    def measure(self, name: str, also_known: Sequence[str] = ()) -> _Column:
        """A column of `report`, or a monitor or a probe reduced as `--by` says."""
        known = {folded(key): key for found in self._measures.values() for key in found}
        reduced = folded(f"{name}_{_REDUCTIONS.get(self._by or 'last', 'last')}")
        if reduced in known and self._by != "stop":
            key, label = known[reduced], f"{self._by or 'last'} {name}"
        else:
            plain = "stop_time" if reduced in known else folded(name)
            key = known.get(plain) or known.get(_SYNONYMS.get(plain, ""), "")
            label = {"solve_seconds": "seconds"}.get(key, key.replace("_", " "))
        if not key:
            names = [key.removesuffix("_last") for key in known.values()]
            names = [key for key in names if not key.endswith(("_least", "_greatest"))]
            raise unknown(
                "setting or column" if also_known else "column", name, [*also_known, *names]
            )
        if self._by and not also_known and reduced not in known and key != "stop_time":
            raise InputError(f"--by is for a monitor or a probe; {label} is one number already.")
        values = {result: found.get(key) for result, found in self._measures.items()}
        if all(value is None for value in values.values()):
            raise InputError(f"none of these results has a {label}.")
        numbers = {result: math.nan if v is None else v for result, v in values.items()}
        return _Column(key, style.literal(label), numbers)

    def error(self) -> _Column:
        """The error of the solution: measured if it can be, and otherwise estimated."""
        for key in ("solution_error", "estimated_error"):
            if any(found.get(key) is not None for found in self._measures.values()):
                return self.measure(key)
        raise InputError("--kind work needs an error: give the config 'exact' or 'reference'.")

    def ensembles(self, abscissae: Sequence[_Column]) -> dict[FoundResult, list[FoundResult]]:
        """Members count singly if they are drawn against their seeds."""
        ensembles = ensembles_of(self._results)
        for head, members in ensembles.items():
            if any(c.key in members[0].settings.keys() - head.settings.keys() for c in abscissae):
                return {result: [result] for result in self._results}
        return ensembles


#: The points of one line. Each is an ensemble, which may have a single member.
_Points = list[list[FoundResult]]


def _without_abscissae(result: FoundResult, keys: Sequence[str]) -> FoundResult:
    """With only the settings that can tell its line from others.

    Along a free parameter, those are the scheme's family and its other parameters.
    """
    settings = dict(result.settings)
    if any(key in result.parameters for key in keys):
        ending = r"\d+$" if "scheme.order" in keys else r"\([^()]*\)$"
        family = re.sub(ending, "", settings["scheme"])
        settings |= {"scheme": family, **result.parameters}
    return replace(result, settings={k: v for k, v in settings.items() if k not in keys})


def _lines(
    heads: Sequence[FoundResult], points: _Points, keys: Sequence[str], labels: Sequence[str]
) -> dict[str, _Points]:
    """The points that agree in these keys, by the name of their line.

    `heads` has a result for each point, with the settings by which it is grouped and named.
    """
    groups: dict[tuple[object, ...], list[int]] = {}
    for index, head in enumerate(heads):
        groups.setdefault(tuple(map(head.settings.get, keys)), []).append(index)
    if len(groups) > limits.FIGURE_RESULTS:
        raise InputError(
            f"these results make {len(groups)} lines, as they also differ in {', '.join(keys)}. "
            "Give one of those as a second --x, for a map, or name fewer results."
        )
    if labels and not len(labels) == len({*labels}) == len(groups):
        raise InputError(f"give a different --label for each of the {len(groups)} lines, or none.")
    names = list(map(style.literal, labels))
    for indices in groups.values() if not labels else ():
        along = [heads[index] for index in indices]
        told = [key for key in dict.fromkeys(["scheme", *keys]) if key not in STEPPING]
        shared = {*along[0].settings} - {*differing_keys([head.settings for head in along])}
        parts = [style.setting_label(along[0], key) for key in told if key in shared]
        methods = ", ".join(dict.fromkeys(str(head.summary.time_method) for head in along))
        names.append(", ".join([*parts, style.shared_stepping(along) or methods]))
    return {name: [points[i] for i in g] for name, g in zip(names, groups.values(), strict=True)}


def _mean_and_spread(points: _Points, column: _Column) -> tuple[Array, Array]:
    """The mean and the spread at each point."""
    found = [statistics([column.values[member] for member in members]) for members in points]
    return np.array([s.mean for s in found]), np.array([s.spread for s in found])


def _spans_decades(values: Array) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and 0 < values.min() < values.max() / _LINEAR_SPREAD)


def _curves(
    lines: Mapping[str, _Points],
    x: _Column,
    y: _Column,
    logarithmic: bool,
    fitted: bool,
    x_range: Range | None,
    axes: Axes,
) -> None:
    drawn = []
    for index, (name, points) in enumerate(lines.items()):
        places, (means, spreads) = _mean_and_spread(points, x)[0], _mean_and_spread(points, y)
        # Timings are noisy, so a line of work runs from the largest error to the least.
        order = np.argsort(-means if x.key == "solve_seconds" else places)
        if x_range:
            order = order[(x_range[0] <= places[order]) & (places[order] <= x_range[1])]
        look = style.point_style(index, len(lines), dense=len(order) > _FEW_POINTS)
        if (members := max(map(len, points))) > 1:
            name += f" ({style.ensemble_label(members)})"
            bars = places[order], means[order], spreads[order]
            axes.errorbar(*bars, fmt="none", color=look["color"], linewidth=0.7, capsize=2)
        axes.plot(places[order], means[order], label=name, **look)
        drawn.append((Line(places[order], means[order]), name, look["color"]))
    places, means = (np.concatenate([line[part] for line, _, _ in drawn]) for part in (0, 1))
    if not len(places):
        raise InputError(f"the --x-range holds no value of {x.key}; widen it.")
    if logarithmic and not ((places > 0) & (means > 0)).any():
        raise InputError(f"--loglog needs positive values of {x.key} and {y.key}.")
    axes.set(xlabel=x.label, ylabel=y.label)
    if logarithmic or _spans_decades(means):
        axes.set_yscale("log", nonpositive="mask")
    if logarithmic or (_spans_decades(places) and np.median(places) < np.nanmax(places) / 10):
        style.logarithmic_x(axes)
    # A result without a value is a gap in its line, also at either end.
    axes.update_datalim([(place, np.nanmean(means)) for place in places], updatey=False)
    axes.margins(0.04, 0.08)
    for curve in drawn if fitted else ():
        draw_slope(axes, *curve)


def _map(
    points: _Points, x: _Column, y: _Column, colour: _Column, name: str, loglog: bool, axes: Axes
) -> None:
    (across, columns), (upward, rows) = (
        np.unique(_mean_and_spread(points, key)[0], return_inverse=True) for key in (x, y)
    )
    values = np.full((len(upward), len(across)), np.nan)
    values[rows, columns] = _mean_and_spread(points, colour)[0]
    if loglog and min(across[0], upward[0]) <= 0:
        raise InputError(f"--loglog needs positive values of {x.key} and {y.key}.")
    span = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    picture = Picture(_edges(across, loglog), _edges(upward, loglog), values, span, 0)
    colours = (
        Colours("viridis", LogNorm(*span)) if _spans_decades(values) else colours_for([picture])
    )
    fill(picture, colours, axes)
    mean = "mean of " if max(map(len, points)) > 1 else ""
    title = ", ".join(filter(None, [mean + colour.label, name]))
    axes.set(xlabel=x.label, ylabel=y.label, title=style.wrapped(title))
    if loglog:
        axes.set_yscale("log")
        style.logarithmic_x(axes)


def _edges(centres: Array, logarithmic: bool) -> Array:
    """Halfway between the centres, and as far again beyond the outer two."""
    if logarithmic:
        return np.asarray(np.exp(_edges(np.log(centres), False)))
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[:-1] + padded[1:]) / 2)
