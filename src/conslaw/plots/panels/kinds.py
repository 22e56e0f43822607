"""The kinds of figure that show results over space and time, and the panels of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from conslaw.plots.drawing.page import Panel
from conslaw.plots.panels.fields import (
    difference_panels,
    error_maps,
    map_panels,
    profile_panels,
    spacetime_panels,
)
from conslaw.plots.panels.histories import (
    error_panels,
    invariant_panels,
    monitor_panels,
    probe_panels,
    residual_panels,
)
from conslaw.plots.panels.laws import defect_maps, law_panels
from conslaw.plots.panels.scene import Scene
from conslaw.plots.panels.spectra import spectrum_panels

_Builder = Callable[[Scene], Sequence[Panel]]


@dataclass(frozen=True)
class Kind:
    """One value of `--kind`."""

    #: Its panels along one axis.
    on_line: _Builder
    #: Those on several axes, if they differ.
    on_plane: _Builder | None = None
    #: What to tell the user if there are none.
    if_empty: str = ""

    def panels(self, scene: Scene) -> Sequence[Panel]:
        return (self.on_plane if self.on_plane and len(scene.axes) > 1 else self.on_line)(scene)


def _at_each_time(build: _Builder, scene: Scene) -> list[Panel]:
    moments = [replace(scene, times=[time]) for time in scene.times] or [scene]
    return [panel for moment in moments for panel in build(moment)]


def _along_each_axis(build: _Builder, scene: Scene) -> list[Panel]:
    return [panel for line in scene.sections(1) for panel in build(line)]


def _overview(scene: Scene) -> list[Panel]:
    """The default figure. Without a true solution, the residual takes the place of the error."""
    errors = error_panels(scene)
    if not scene.alone:
        monitors = monitor_panels(scene) if scene.series[0].members > 1 else []
        return [*KINDS["cuts"].panels(scene), *monitors, *errors, *invariant_panels(scene)]
    shown = list(KINDS["profile"].panels(scene))
    if len(scene.axes) == 1:
        shown += spacetime_panels(scene)
    elif len(shown) == 1 and not scene.times:
        shown = list(map_panels(replace(scene, times=scene.duration)))
    return shown + invariant_panels(scene) + (errors or residual_panels(scene))


_profiles = partial(_at_each_time, profile_panels)
_NO_LAW = "it needs a step of a scheme that keeps a local law or balance"
KINDS = {
    "overview": Kind(_overview),
    "profile": Kind(_profiles, map_panels),
    "map": Kind(lambda _: [], map_panels, "it needs a grid with two or three axes"),
    "cuts": Kind(partial(_along_each_axis, _profiles)),
    "difference": Kind(
        partial(_at_each_time, difference_panels),
        error_maps,
        "it needs a config with 'exact', or one with 'reference' and the last frame",
    ),
    "spacetime": Kind(partial(_along_each_axis, spacetime_panels)),
    "invariants": Kind(invariant_panels, if_empty="the PDE has no conservation law"),
    "error": Kind(error_panels, if_empty="it needs a config with 'exact' or 'reference'"),
    "residual": Kind(
        residual_panels, if_empty="it needs a step of a scheme that preserves a local law"
    ),
    "spectrum": Kind(partial(_at_each_time, spectrum_panels)),
    "probes": Kind(
        probe_panels, if_empty="it needs a config with output.probes, within any --x-range"
    ),
    "monitors": Kind(monitor_panels, if_empty="it needs a config with output.monitors"),
    "density": Kind(partial(law_panels, "density"), if_empty=_NO_LAW),
    "flux": Kind(partial(law_panels, "flux"), if_empty=_NO_LAW),
    "balance": Kind(partial(law_panels, "balance"), if_empty=_NO_LAW),
    "law": Kind(partial(law_panels, "law"), defect_maps, _NO_LAW),
    "defect": Kind(defect_maps, if_empty=_NO_LAW),
}
#: The kinds that have a point for each result, and so are no row above.
SWEEP_KINDS = ("curve", "work")
#: Those that take `--loglog`.
SLOPED_KINDS = {"error", "invariants", "monitors", *SWEEP_KINDS}
#: Those whose panels, if there are few, stand one above the other at full width.
WIDE_KINDS = {"profile", "cuts", "difference", "probes", "monitors"}
#: Those that draw an ensemble as its mean and spread.
AVERAGED_KINDS = {"overview", "invariants", "error", "residual", "spectrum", *WIDE_KINDS}
