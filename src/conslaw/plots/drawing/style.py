"""How figures look: sized for a page of a journal, and legible in grey and to the colour-blind."""

import math
import re
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from conslaw.plots.data.collection import FoundResult
from conslaw.plots.data.series import Quantity
from conslaw.plots.data.settings import differing_keys, distinguishing_keys, one_line
from conslaw.syntax.latex_characters import latex_name

#: The keywords with which matplotlib draws a line.
Look = dict[str, Any]

#: In inches: the text width of an article, and the height of a row of panels.
WIDTH, ROW_HEIGHT = 6.5, 2.15
PRINT_DPI, SCREEN_DPI = 300, 120

_SETTINGS: dict[str, Any] = {
    # Both fonts come with matplotlib, so a figure is the same on every machine.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "legend.fontsize": 9,
    "legend.title_fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.xmargin": 0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "conslaw",
}
TRUTH: Look = {"color": "0.72", "linewidth": 3.0, "zorder": 1.8}
INITIAL: Look = {"color": "0.35", "linewidth": 0.8, "linestyle": "--", "zorder": 1.9}
SUM: Look = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
INTERVAL: Look = {"color": "#d55e00", "linewidth": 0.8, "linestyle": "--"}
MEASURED: Look = {"color": "0.15", "linewidth": 0.7, "linestyle": (0, (2.5, 1.2)), "zorder": 2.5}
#: How an absorbing layer is shaded, over pictures and under lines.
SPONGE: Look = {"color": "0.5", "alpha": 0.25, "linewidth": 0, "zorder": 1.5}

PHASE_TICKS = (
    [math.pi * n / 2 for n in range(-2, 3)],
    [r"$-\pi$", r"$-\pi/2$", "$0$", r"$\pi/2$", r"$\pi$"],
)

# Okabe and Ito's colours without the yellow, then three of Paul Tol's.
_COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#000000",
    "#56b4e9",
    "#882255",
    "#999933",
    "#332288",
]
_MARKERS = "osv^Dx+<>*"
_LONGEST_LABEL = 80


def applied() -> AbstractContextManager[None]:
    """A block in which matplotlib has our settings, and none of the user's own."""
    return matplotlib.style.context(["default", _SETTINGS])


def result_style(index: int, count: int) -> Look:
    """How one of `count` results looks. Markers are staggered, to show lines that coincide."""
    if count == 1:
        return {"color": _COLOURS[0]}
    many, spacing = count > len(_COLOURS), min(max(0.12, 0.025 * count), 0.3)
    return {
        "color": matplotlib.colormaps["turbo"](index / (count - 1)) if many else _COLOURS[index],
        "linewidth": 0.9,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markerfacecolor": "none",
        "markevery": (spacing * (index + 0.5) / count, spacing),
    }


def point_style(index: int, count: int, *, dense: bool) -> Look:
    """How one of `count` curves looks if each of its points is a result."""
    look = {"marker": "o", "markerfacecolor": "none"} | result_style(index, count)
    dots = {"marker": ".", "markersize": 3, "markerfacecolor": None, "linewidth": 0.7}
    return look | {"markevery": None} | (dots if dense else {})


def law_style(index: int) -> Look:
    """How the curve of the law with this index looks. The first colour is the solution's."""
    return {"color": _COLOURS[1 + index % (len(_COLOURS) - 1)], "linewidth": 0.9}


def literal(text: object) -> str:
    """A user's text, in which matplotlib is not to look for formulas."""
    return one_line(text).replace("$", r"\$")


def symbol(name: str) -> str:
    """A field's name inside a formula."""
    latex = latex_name(name)
    # Matplotlib draws the letters that LaTeX has no command for, if they are left as they are.
    return name.replace("_", r"\_") if r"\text" in latex else latex


def quantity_label(quantity: Quantity) -> str:
    """Such as u, |ψ| or arg ψ."""
    shape = {"value": "${}$", "modulus": r"$|\,{}\,|$", "phase": r"$\arg\,{}$"}[quantity.part]
    return shape.format(symbol(quantity.name))


def names_of(results: Sequence[FoundResult]) -> list[str]:
    """The scheme if that differs, and as few other settings as it takes; failing those, files."""
    settings = [result.settings for result in results]
    known = [(result.summary.stepping, result.settings["scheme"]) for result in results]
    keys = distinguishing_keys(settings, known)
    if "scheme" in differing_keys(settings):
        keys.insert(int("pde" in keys), "scheme")
    names = []
    for result in results:
        labels = [setting_label(result, key) for key in keys if key in result.settings]
        stepping = [] if shared_stepping(results) else [result.summary.stepping]
        names.append(", ".join([*(labels or [setting_label(result, "scheme")]), *stepping]))
    if len(set(names)) == len(names):
        return names
    return [f"{name}, {literal(r.name)}" for name, r in zip(names, results, strict=True)]


def shared_stepping(results: Sequence[FoundResult]) -> str:
    """The order and the method in time, if all results have the same; their names omit it then."""
    steppings = {result.summary.stepping for result in results}
    return steppings.pop() if len(steppings) == 1 else ""


def setting_label(result: FoundResult, key: str) -> str:
    """One setting as a legend or a title has it."""
    value = result.settings[key]
    text = f"{value:.6g}" if isinstance(value, float) else one_line(value)
    text = literal(text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…")
    if key in ("pde", "scheme", "initial.name"):
        return re.sub(r"(?<=[(,])-", "−", text)
    return f"{key_label(result, key)} = {text}"


def key_label(result: FoundResult, key: str) -> str:
    """A setting's key as a legend or an axis has it."""
    x, t = coordinates(result)
    steps = {"grid.dx": x, "grid.dy": "y", "grid.dz": "z", "time.dt": t}
    if key in steps:
        return rf"$\Delta {steps[key]}$"
    name = re.sub(r"^(pde\.constants|initial|exact|grid|scheme)\.", "", key)
    return {"time.end": "end", "time.tolerance": "tolerance"}.get(key) or literal(name)


def ensemble_label(members: int) -> str:
    """What a legend says of a mean with its band or its bars."""
    return f"mean ± s.d. of {members}"


def logarithmic_x(axes: Axes) -> None:
    """Make the horizontal axis logarithmic. Over a short range its ticks are plain numbers."""
    axes.set_xscale("log", nonpositive="mask")
    low, high = axes.get_xlim()
    if high < 100 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def coordinates(result: FoundResult) -> tuple[str, str]:
    """The author's names for x and t, for use inside a formula."""
    return symbol(result.pde.variables.space), symbol(result.pde.variables.time)


def wrapped(text: str, width: int = 45) -> str:
    """On several lines if need be, but never broken inside a formula. By default, for a title."""
    protected = text.replace(r"\Delta ", "\\Delta\0")
    return textwrap.fill(protected, width, break_long_words=False).replace("\0", " ")
