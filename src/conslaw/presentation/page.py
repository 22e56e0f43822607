"""Setting panels on a page, with one legend for all of them."""

from collections.abc import Sequence
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from conslaw.presentation import style
from conslaw.presentation.scene import Panel

#: In inches, of a line of the legend or the title.
_LINE_HEIGHT = 0.2
_LONGEST_LINE = 90


def compose(
    panels: Sequence[Panel], *, columns: int, title: str, size: tuple[float, float] | None
) -> Figure:
    """If the panels do not fill the rows, the first is as wide as the page."""
    rows = -(-len(panels) // columns)
    height = style.ROW_HEIGHT * (rows if rows > 1 else 1.5 if len(panels) == 1 else 1.2)
    # With a canvas of its own the figure needs no display, and leaves pyplot's state alone.
    figure = Figure(figsize=size or (style.WIDTH, height), layout="constrained")
    FigureCanvasAgg(figure)
    grid, spare = figure.add_gridspec(rows, columns), rows * columns - len(panels)
    for index, panel in enumerate(panels):
        panel(figure.add_subplot(grid[index + spare] if index else grid[0, : spare + 1]))
    lines = _add_legend(figure)
    if title:
        title = style.wrapped(title, round(_LONGEST_LINE * figure.get_figwidth() / style.WIDTH))
        lines += len(figure.suptitle(title).get_text().splitlines())
    if size is None:
        figure.set_figheight(height + lines * _LINE_HEIGHT)
    return figure


def _add_legend(figure: Figure) -> int:
    """Beneath the panels, where it hides nothing, in as few lines as fit. Returns their number."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for line in axes.get_lines():
            entries.setdefault(style.wrapped(str(line.get_label()), _LONGEST_LINE), line)
    if not entries:
        return 0
    for columns in sorted(
        {-(-len(entries) // n) for n in range(1, len(entries) + 1)}, reverse=True
    ):
        legend = figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < figure.bbox.width:
            break
        legend.remove()
    return -(-len(entries) // columns)
