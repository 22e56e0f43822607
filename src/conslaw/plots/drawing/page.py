"""Setting panels on a page, with one legend for all of them."""

from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from conslaw import limits
from conslaw.errors import InputError
from conslaw.plots.drawing import style
from conslaw.plots.files import FIGURE_FORMATS, saving, suffix_of

#: Fills one pair of axes.
Panel = Callable[[Axes], None]

#: In inches, of a line of the legend or the title.
_LINE_HEIGHT = 0.2
_LONGEST_LINE = 90
#: In inches, the width and the height that a map's labels and colour bar take.
_MARGIN_OF_MAP = 1.1, 0.75


class _NotebookFigure(Figure):
    """A figure that a notebook shows, although pyplot has never seen it."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """As matplotlib's, but never with Type 3 fonts, which publishers refuse."""
        # A `PdfPages` embeds its fonts only when it is closed, by the settings of that time.
        is_own_file = not hasattr(fname, "savefig")
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42} if is_own_file else {}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        with style.applied():
            self.savefig(picture, format="png", dpi=style.SCREEN_DPI)
        return picture.getvalue()


def compose(
    panels: Sequence[Panel],
    *,
    columns: int = 1,
    title: str = "",
    order: Sequence[str] = (),
    note: str = "",
    size: tuple[float, float] | None = None,
    dpi: int = style.PRINT_DPI,
    frames: int = 1,
) -> Figure:
    """A figure of the panels, row by row. If they do not fill the rows, the first is wider.

    The legend starts with the labels in `order`, under the heading `note`. `frames` is the number
    of frames of a GIF.
    """
    rows = -(-len(panels) // columns)
    spare = rows * columns - len(panels)
    heights = _row_heights(panels, columns, spare)
    height = sum(heights)
    with style.applied():
        # With its own canvas the figure needs no display, and leaves pyplot's state alone.
        figure = _NotebookFigure(
            figsize=size or (style.WIDTH, height), dpi=dpi, layout="constrained"
        )
        _check_pixels(figure, frames)
        FigureCanvasAgg(figure)
        grid = figure.add_gridspec(rows, columns, height_ratios=heights)
        for index, panel in enumerate(panels):
            panel(figure.add_subplot(grid[index + spare] if index else grid[0, : spare + 1]))
        if columns == 1:
            _share_labels(figure)
        lines = _add_legend(figure, order, note)
        if title:
            title = style.wrapped(title, round(_LONGEST_LINE * figure.get_figwidth() / style.WIDTH))
            lines += len(figure.suptitle(title).get_text().splitlines())
        if size is None:
            figure.set_figheight(height + lines * _LINE_HEIGHT)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """Write a .png, .pdf or .svg file."""
    suffix = suffix_of(path, FIGURE_FORMATS)
    with style.applied(), saving(path) as draft:
        figure.savefig(draft, format=suffix[1:], metadata=FIGURE_FORMATS[suffix])


def _row_heights(panels: Sequence[Panel], columns: int, spare: int) -> list[float]:
    """In inches. A row with maps, which have an `aspect`, is as high as they need."""
    starts = range(-spare, len(panels), columns)
    usual = style.ROW_HEIGHT * (1 if len(starts) > 1 else 1.5 if len(panels) == 1 else 1.2)
    heights = []
    for start in starts:
        row = panels[max(start, 0) : start + columns]
        width = style.WIDTH / len(row) - _MARGIN_OF_MAP[0]
        needed = [
            width * p.aspect + _MARGIN_OF_MAP[1] if hasattr(p, "aspect") else usual for p in row
        ]
        heights.append(min(max(*needed, style.ROW_HEIGHT / 2), 2 * style.ROW_HEIGHT))
    return heights


def _check_pixels(figure: Figure, frames: int) -> None:
    pixels = figure.bbox.width * figure.bbox.height * frames
    if pixels > limits.FIGURE_PIXELS:
        raise InputError(
            f"the figure would have {pixels:,.0f} pixels, past the limit of "
            f"{limits.FIGURE_PIXELS:,}. Choose a smaller --dpi or --size."
        )


def _share_labels(figure: Figure) -> None:
    """In one column, only the last panel labels x, and a repeated title is left out."""
    labels = {axes: axes.get_xlabel() for axes in figure.axes}
    for lower, upper in pairwise(reversed(figure.axes)):
        if labels[upper] == labels[lower]:
            upper.set_xlabel("")
        if lower.get_title() == upper.get_title():
            lower.set_title("")


def _add_legend(figure: Figure, order: Sequence[str], note: str) -> int:
    """Beneath the panels, where it hides nothing, in as few lines as fit. Returns their number."""
    lines: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        lines |= dict(zip(labels, handles, strict=True))
    entries = {
        style.wrapped(name, _LONGEST_LINE): lines[name]
        for name in (*order, *lines)
        if name in lines
    }
    if not entries:
        return 0
    widths = {-(-len(entries) // rows) for rows in range(1, len(entries) + 1)}
    for columns in sorted(widths, reverse=True):
        legend = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, title=note or None
        )
        if columns == 1 or legend.get_window_extent().width < figure.bbox.width:
            break
        legend.remove()
    return -(-len(entries) // columns) + bool(note)
