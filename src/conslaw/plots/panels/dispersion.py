"""The figure of `conslaw dispersion`."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from conslaw.arrays import Array
from conslaw.plots.dispersion import Dispersion, points_text
from conslaw.plots.drawing import style
from conslaw.plots.drawing.page import Panel, compose

_LABELS = {"phase": "phase velocity", "group": "group velocity", "growth": "rate of growth"}
#: A rate of growth this much smaller than the largest frequency is round-off.
_NEGLIGIBLE = 1e-9
#: The ends of the scale of relative errors.
_ERROR_RANGE = 1e-6, 2.0


def dispersion_figure(answer: Dispersion) -> Figure:
    """Each velocity over the wavenumber, and its error over the points per wavelength."""
    waves = answer.waves
    quantities = ["phase", "group"] if answer.travels else []
    growth = np.nanmax(np.abs([waves.pde_growth, waves.scheme_growth]))
    if growth > _NEGLIGIBLE * np.nanmax(np.abs(waves.scheme_frequency)):
        quantities.append("growth")
    panels: list[Panel] = [partial(_curves, answer, quantity) for quantity in quantities]
    panels.append(partial(_errors, answer))
    if len(panels) % 2:  # The first panel is then wide, and the errors can use the room.
        panels.insert(0, panels.pop())
    order = ["PDE", style.literal(answer.scheme)]
    return compose(panels, columns=2, title=style.literal(answer.setting()), order=order)


def _curves(answer: Dispersion, quantity: str, axes: Axes) -> None:
    waves = answer.waves
    true, ours = (getattr(waves, f"{whose}_{quantity}") for whose in ("pde", "scheme"))
    for branch in range(true.shape[1]):
        axes.plot(waves.k, true[:, branch], label="PDE", **style.TRUTH)
        label = style.literal(answer.scheme)
        axes.plot(waves.k, ours[:, branch], label=label, **style.result_style(0, 1))
    axes.set(xlabel="wavenumber $k$", ylabel=_LABELS[quantity], xlim=(0, math.pi / waves.dx))
    axes.set_ylim(_limits(waves.k, true, ours))


def _limits(k: Array, true: Array, ours: Array) -> tuple[float, float]:
    """The range of the scheme's curves, and of the PDE's for waves of six nodes or more.

    What would flatten the rest is cut off: a velocity that grows without bound for long waves, and
    values of the PDE beyond twice the scheme's.
    """
    first = k[-1] / 60 if np.abs(true[0]).max() > 1.5 * np.abs(true[k > 2 * k[0]][0]).max() else 0
    reach = 2 * np.nanmax(np.abs(ours[k > first])) or np.inf
    resolved = true[(k > first) & (k < k[-1] / 3)].clip(-reach, reach)
    values = np.concatenate([ours[k > first], resolved])
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.08 * (high - low) or 0.1 * abs(high) or 1
    return low - margin, high + margin


def _errors(answer: Dispersion, axes: Axes) -> None:
    waves = answer.waves
    for index, (velocity, name) in enumerate(answer.measures.items()):
        look, needed = style.law_style(index), waves.points_needed(0.01, velocity)
        label = f"{name}: " + (
            f"1% at {points_text(needed)} points" if math.isfinite(needed) else "never within 1%"
        )
        axes.plot(waves.points_per_wavelength, waves.errors(velocity), label=label, **look)
        if math.isfinite(needed):
            axes.plot(needed, 0.01, marker="o", **look)
    axes.axhline(0.01, **style.INITIAL)
    axes.set(xscale="log", yscale="log", xlim=(2, 1000), ylim=_ERROR_RANGE)
    axes.set(xlabel="points per wavelength", ylabel="relative error")
    axes.set_xticks([2, 5, 10, 20, 50, 100, 300, 1000])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())
