"""`plot`: one figure of one result, or of several overlaid."""

import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from conslaw import limits
from conslaw.errors import ConslawWarning, InputError, unknown
from conslaw.plots import style
from conslaw.plots.animation import Animation
from conslaw.plots.collection import FilePath, Results, collect
from conslaw.plots.page import compose
from conslaw.plots.saving import saving, suffix_of
from conslaw.plots.scene import Panel, Scene
from conslaw.plots.series import Series
from conslaw.plots.settings import differing_keys
from conslaw.plots.space_panels import difference_panels, profile_panels, spacetime_panels
from conslaw.plots.time_panels import error_panels, invariant_panels, residual_panels

#: With the metadata to leave out, so that the same figure is the same file.
_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
    ".gif": {},
}
_PRINT_DPI, _SCREEN_DPI = 300, 120


def plot(
    results: Results,
    *,
    out: FilePath | None = None,
    kind: str | Sequence[str] | None = None,
    fields: str | Sequence[str] = (),
    time: float | None = None,
    x_range: tuple[float, float] | None = None,
    labels: Sequence[str] = (),
    title: str | None = None,
    size: tuple[float, float] | None = None,
    dpi: int | None = None,
) -> Figure:
    """Draw `results`, which are files, folders, or what `run` and `sweep` return.

    The figure is written to `out`, if that is given: a .png, .pdf or .svg file, or a .gif that
    animates the profiles. `kind` is one or more of "overview" (the default), "profile",
    "difference", "spacetime", "invariants", "error" and "residual". `fields` limits it to these
    real or complex fields, and `x_range` zooms. Profiles are of the frame nearest to `time`, by
    default the last. `labels` name the results in order. `size` is the width and height in inches.
    """
    suffix = suffix_of(Path(out), _FORMATS) if out is not None else None
    animated = suffix == ".gif"
    kinds = _listed(kind or ("profile" if animated else "overview"))
    if animated and (kinds != ["profile"] or time is not None):
        raise InputError("a GIF shows the profiles at all times; leave out --kind and --time.")
    dpi = dpi if dpi is not None else _SCREEN_DPI if animated else _PRINT_DPI
    _check_options(kinds, x_range, size, dpi)
    scene = _scene(results, _listed(fields), time, x_range, labels)
    with matplotlib.style.context(["default", style.SETTINGS]):
        animation = Animation(scene) if animated else None
        panels = animation.panels if animation else _panels(scene, kinds)
        stacked = len(panels) == 1 or (len(panels) < 4 and {*kinds} <= {"profile", "difference"})
        figure = compose(
            panels,
            [series.label for series in scene.series],
            columns=1 if stacked else 2,
            title=_title(scene, title, described="overview" in kinds),
            size=size,
            dpi=dpi,
            frames=animation.frames if animation else 1,
        )
        if out is not None and suffix:
            with saving(Path(out)) as draft:
                if animation:
                    animation.write(figure, draft)
                else:
                    figure.savefig(draft, format=suffix[1:], metadata=_FORMATS[suffix])
    return figure


def _overview_panels(scene: Scene) -> list[Panel]:
    """Without a true solution there is no error to show, and the residual takes its place."""
    errors = error_panels(scene)
    if scene.alone:
        along_x = profile_panels(scene) + spacetime_panels(scene)
        return along_x + invariant_panels(scene) + (errors or residual_panels(scene))
    return profile_panels(scene) + errors + invariant_panels(scene)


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


def _check_options(
    kinds: Sequence[str],
    x_range: tuple[float, float] | None,
    size: tuple[float, float] | None,
    dpi: int,
) -> None:
    for kind in kinds:
        if kind not in _KINDS:
            raise unknown("kind of figure", kind, _KINDS)
    if x_range and not -math.inf < x_range[0] < x_range[1] < math.inf:
        raise InputError("--x-range takes the left end and then the right, as in --x-range -5 5.")
    if size and not all(1 <= inches <= limits.FIGURE_INCHES for inches in size):
        raise InputError(f"--size is in inches, from 1 to {limits.FIGURE_INCHES}, as in 6.5 4.")
    if not 10 <= dpi <= limits.FIGURE_DPI:
        raise InputError(f"--dpi must be from 10 to {limits.FIGURE_DPI}, not {dpi}.")


def _scene(
    results: Results,
    fields: Sequence[str],
    time: float | None,
    x_range: tuple[float, float] | None,
    labels: Sequence[str],
) -> Scene:
    found = collect(results)
    if len(found) > limits.FIGURE_RESULTS:
        raise InputError(
            f"{len(found)} results are too many to tell apart; the limit is "
            f"{limits.FIGURE_RESULTS}. Name fewer, or tabulate them with 'conslaw report'."
        )
    if labels and not len(labels) == len({*labels} - {""}) == len(found):
        raise InputError(f"give a different --label for each of the {len(found)} results, or none.")
    names = list(map(style.literal, labels)) or style.names_of(found)
    series = [Series(r, name, fields, x_range) for r, name in zip(found, names, strict=True)]
    known = [name for s in series for name in (*s.pde.complex_fields, *s.pde.fields)]
    for field in fields:
        if field not in known:
            raise unknown("field", field, known)
    scene = Scene(series, time, x_range)
    if time is not None and not 0 <= time <= scene.t_limits()[1] * (1 + 1e-6):
        raise InputError(f"--time must be from 0 to {scene.t_limits()[1]:.7g}, not {time:g}.")
    for result in found:
        if not result.complete:
            warnings.warn(f"{result.path}: {result.outcome}.", ConslawWarning, stacklevel=3)
    return scene


def _title(scene: Scene, title: str | None, *, described: bool) -> str:
    """An unfinished run is marked here if it is alone, for then there may be no legend."""
    results = [series.result for series in scene.series]
    if title is None and described:
        shared = {*results[0].settings} - {*differing_keys([r.settings for r in results])}
        keys = [key for key in ("pde", "scheme", "grid.dx", "time.dt") if key in shared]
        parts = [style.setting_label(results[0], key) for key in keys]
    else:
        parts = [style.literal(title)] if title else []
    if scene.alone and not results[0].complete:
        parts.append(results[0].outcome)
    return ", ".join(parts)
