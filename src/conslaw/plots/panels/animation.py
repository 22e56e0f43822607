"""Profiles or maps frame by frame, as a GIF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from conslaw.plots.data.series import Quantity
from conslaw.plots.data.thinning import window
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve, draw
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import PHASE_COLOURS, colours_for, draw_cells, fitted
from conslaw.plots.panels.fields import (
    label_profile,
    map_panels,
    profile_curves,
    time_caption,
    with_phases_wrapped,
)
from conslaw.plots.panels.scene import Scene

_MOST_FRAMES = 150
_FRAME_MILLISECONDS = 60
_PAUSE_MILLISECONDS = 1000


class Animation:
    """The panels at the longest run's frames, or at evenly spaced ones among them."""

    #: Those of the last frame, on scales that hold all the others.
    panels: Sequence[Panel]
    #: The size of the GIF's palette.
    _colours = 256

    def __init__(self, scene: Scene) -> None:
        t = max((series.t for series in scene.series), key=lambda t: (t[-1], len(t)))
        t = t[window(t, scene.t_range)]
        stride = max(1, -(-(len(t) - 1) // (_MOST_FRAMES - 1)))
        self._scenes = [replace(scene, times=[time]) for time in (*t[:-1:stride], t[-1])]

    @staticmethod
    def of(scene: Scene) -> "Animation":
        """Of profiles along one axis, and of maps on several."""
        return _Profiles(scene) if len(scene.axes) == 1 else _Maps(scene)

    @property
    def frames(self) -> int:
        return len(self._scenes)

    def write(self, figure: Figure, path: Path) -> None:
        """Write the GIF, given the figure that was composed of `panels`."""
        canvas: Any = figure.canvas
        canvas.draw()
        figure.set_layout_engine("none")
        # One palette for all frames, so that no colour flickers.
        palette = _snapshot(canvas).quantize(self._colours, Image.Quantize.MAXCOVERAGE)
        first, *others = (
            _on_white(_snapshot(canvas).quantize(palette=palette, dither=Image.Dither.NONE))
            for _ in self._redrawn(figure)
        )
        durations = [_FRAME_MILLISECONDS] * len(others) + [_PAUSE_MILLISECONDS]
        first.save(
            path,
            "GIF",
            save_all=True,
            append_images=others,
            duration=durations if others else durations[0],
            loop=0,
        )

    def _redrawn(self, figure: Figure) -> Iterator[None]:
        """Draw each frame in turn on the figure's canvas."""
        raise NotImplementedError


class _Maps(Animation):
    """Frames are read twice, for the scales and to be drawn, since they may not fit in memory."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(replace(scene, point=scene.point or scene.prominent_point()))
        spans = [[panel.picture.span for panel in map_panels(s)] for s in self._scenes]
        self._maps = map_panels(self._scenes[-1])
        for colours in {panel.colours for panel in self._maps} - {PHASE_COLOURS}:
            alike = [k for k, panel in enumerate(self._maps) if panel.colours is colours]
            picture = self._maps[alike[0]].picture
            whole = colours_for(picture._replace(span=row[k]) for row in spans for k in alike)
            for k in alike:
                self._maps[k] = replace(self._maps[k], colours=whole)
        self.panels = self._maps

    def _redrawn(self, figure: Figure) -> Iterator[None]:
        for scene in self._scenes:
            for axes, last, panel in zip(figure.axes, self._maps, map_panels(scene), strict=True):
                for cells in list(axes.collections):
                    cells.remove()
                draw_cells(fitted(panel.picture, axes), last.colours, axes)
                axes.title.set_text(style.wrapped(panel.title))
            figure.canvas.draw()
            yield


class _Profiles(Animation):
    """Only the curves and the time are drawn anew, on a copy of everything else."""

    _colours = 64

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._curves: dict[Quantity, list[list[Curve]]] = {}
        for quantity in scene.quantities:
            self._curves[quantity] = [_curves(moment, quantity) for moment in self._scenes]
        self.panels = [partial(self._panel, quantity) for quantity in self._curves]

    def _panel(self, quantity: Quantity, axes: Axes) -> None:
        for curves in self._curves[quantity]:
            for curve in curves:
                axes.update_datalim(np.transpose(curve.line))
        draw(axes, self._curves[quantity][-1])
        label_profile(self._scenes[-1], quantity, axes)
        axes.set_ylim(axes.get_ylim())
        if axes is axes.figure.axes[0]:
            axes.set_title(time_caption(self._scenes[-1]), loc="left")

    def _redrawn(self, figure: Figure) -> Iterator[None]:
        canvas: Any = figure.canvas
        caption = figure.axes[0].set_title("", loc="left")
        for line in [line for axes in figure.axes for line in axes.get_lines()]:
            line.remove()
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        lines: list[Any] = []
        for scene, *panels in zip(self._scenes, *self._curves.values(), strict=True):
            while lines:
                lines.pop().remove()
            for axes, curves in zip(figure.axes, panels, strict=True):
                lines += draw(axes, curves)
            caption.set_text(time_caption(scene))
            canvas.restore_region(background)
            for artist in (caption, *sorted(lines, key=lambda line: line.get_zorder())):
                figure.draw_artist(artist)
            yield


def _curves(scene: Scene, quantity: Quantity) -> list[Curve]:
    # A reference is stored for the last frame alone, where it would only flash up.
    curves = profile_curves(scene, quantity, references=False)
    return with_phases_wrapped(curves) if quantity.part == "phase" else curves


def _on_white(image: Image.Image) -> Image.Image:
    """Make the background white again, which quantizing has tinted. A corner has its colour."""
    colours = np.array(image.getpalette(), dtype=np.uint8).reshape(-1, 3)
    colours[np.asarray(image)[0, 0]] = 255
    image.putpalette(colours.tobytes())
    return image


def _snapshot(canvas: Any) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
