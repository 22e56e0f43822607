"""`conslaw dispersion`: how fast small waves travel in a scheme, against the PDE."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from conslaw.errors import ConslawWarning, InputError
from conslaw.integrate.methods.choice import choose_method
from conslaw.integrate.wave_speeds import WaveSpeeds, wave_speeds
from conslaw.pde.pde import Pde
from conslaw.plots.data.collection import FilePath
from conslaw.plots.files import FIGURE_FORMATS, suffix_of
from conslaw.run import RunSource, load_experiment
from conslaw.syntax.typesetting import markdown_table, markdown_text, paragraph, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


#: The relative errors for which the points per wavelength are given.
TOLERANCES = (0.1, 0.01, 0.001)


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion:
    """What `dispersion` returns. `str` gives the points per wavelength that each accuracy needs.

    Attributes
    ----------
    scheme : str
        The scheme with its parameters.
    pde : Pde
        The equation.
    dt : float
        The length of a step.
    time_order : int
        The order of the method in time.
    waves : WaveSpeeds
        The wavenumbers `k`, and arrays of shape (k, branch): `pde_phase`, `scheme_phase`,
        `pde_group`, `scheme_group`, `pde_growth` and `scheme_growth`.
    """

    scheme: str
    pde: Pde
    dt: float
    time_order: int
    waves: WaveSpeeds

    @property
    def points_per_wavelength(self) -> float:
        """With at least so many, every wave has its phase velocity to 1%. It may be infinite."""
        return self.waves.points_needed(0.01)

    @property
    def state(self) -> dict[str, float]:
        """The constant state that the waves lie on, and where any coefficients are frozen."""
        names = list(self.pde.written_fields)
        if any(known.in_space for known in self.pde.known_functions):
            names += self.pde.axes
        return {name: self.waves.state[name] for name in names}

    @property
    def travels(self) -> bool:
        """Whether any wave of the PDE moves. In pure diffusion they only decay."""
        frequency = self.waves.pde_frequency
        return bool(np.nanmax(np.abs(frequency.real)) > 1e-9 * np.nanmax(np.abs(frequency)))

    @property
    def measures(self) -> dict[Literal["phase", "group"], str]:
        """The errors of `waves` that mean something for this PDE, with their names."""
        if self.travels:
            return {"phase": "phase velocity", "group": "group velocity"}
        return {"phase": "rate of growth or decay"}

    def figure(self) -> Figure:
        """The velocities and their errors over the wavenumber, as a matplotlib figure."""
        from conslaw.plots.panels.dispersion import dispersion_figure

        return dispersion_figure(self)

    def to_json(self) -> dict[str, Any]:
        """What `conslaw dispersion --json` prints. Each curve is a list for each branch."""
        waves = self.waves
        entries: dict[str, Any] = {"pde": self.pde.name, "scheme": self.scheme}
        entries |= {"dx": waves.dx, "dt": self.dt, "time_order": self.time_order}
        entries |= {"state": self.state, "points_per_wavelength": self.points_per_wavelength}
        entries["group_points_per_wavelength"] = waves.points_needed(0.01, "group")
        entries["k"] = waves.k.tolist()
        for quantity in ("phase", "group", "growth"):
            for name in (f"pde_{quantity}", f"scheme_{quantity}"):
                entries[name] = np.transpose(getattr(waves, name)).tolist()
        return entries

    def __str__(self) -> str:
        return "\n\n".join(
            [paragraph(self.setting()), table(self._rows()), paragraph(self._verdict())]
        )

    def __repr__(self) -> str:
        points = f"{points_text(self.points_per_wavelength)} points per wavelength for 1%"
        return f"<Dispersion of {self.scheme}: {points}>"

    def _repr_markdown_(self) -> str:
        blocks = markdown_text(self.setting()), markdown_table(self._rows()), self._verdict()
        return "\n\n".join(blocks)

    def setting(self) -> str:
        """The scheme, its steps and the state, in a sentence."""
        space, time = self.pde.variables
        values: dict[str, complex] = {space if k == "x" else k: v for k, v in self.state.items()}
        for name, (real, imaginary) in self.pde.complex_fields.items():
            if real in values:
                value = complex(values.pop(real), values.pop(imaginary))
                values = {name: value if value.imag else value.real, **values}
        state = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
        steps = f"d{space} = {self.waves.dx:.4g}, d{time} = {self.dt:.4g}"
        if self.time_order != 2:
            steps += f", order {self.time_order} in time"
        heading = f" along {space}" if len(self.pde.axes) > 1 else ""
        return f"{self.scheme} with {steps}, for small waves{heading} about {state}"

    def _rows(self) -> list[list[str]]:
        rows = [["points per wavelength for", *(f"{100 * error:g}%" for error in TOLERANCES)]]
        for velocity, name in self.measures.items():
            needed = [self.waves.points_needed(error, velocity) for error in TOLERANCES]
            cells = [points_text(n) if math.isfinite(n) else "never" for n in needed]
            rows.append([name, *cells])
        return rows

    def _verdict(self) -> str:
        points, measure = self.points_per_wavelength, self.measures["phase"]
        if math.isinf(points):
            return (
                f"Even the longest waves have a {measure} that is wrong by more than 1%. "
                "Reduce time.dt, or raise time.order."
            )
        return (
            f"The {measure} is right to 1% with {points_text(points)} points per wavelength or "
            f"more, which on this grid means waves longer than {points * self.waves.dx:.3g}."
        )


def dispersion(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    about: Mapping[str, complex] | None = None,
    out: FilePath | None = None,
) -> Dispersion:
    """Compare the phase and group velocity of a run's scheme with those of its PDE.

    Nothing is run. The velocities are those of small waves on a constant state, for the config's
    grid, step and method in time.

    Parameters
    ----------
    config : path, mapping or Result
        What `run` takes.
    overrides : mapping, optional
        Changes to it by dotted keys, as in `{"time.dt": 0.01}`.
    about : mapping, optional
        The value of each field in that state, and of x if coefficients depend on it. By default it
        is the background of the initial data, in the middle of the grid.
    out : path, optional
        The .png, .pdf or .svg file in which to draw them.

    Returns
    -------
    Dispersion
        `print` it, or use `points_per_wavelength`, `waves`, `figure` or `to_json`.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "nls", "scheme": "EC6", "initial": {"psi": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.1}, "time": {"end": 1, "dt": 1e-4}}
    >>> conslaw.dispersion(config)
    <Dispersion of EC6(0): 18.1 points per wavelength for 1%>
    """
    if out is not None:
        suffix_of(Path(out), FIGURE_FORMATS)
    experiment = load_experiment(config, overrides=overrides)
    pde = experiment.pde
    if experiment.time_tolerance is not None:
        warnings.warn(
            f"a run with time.tolerance chooses its own steps; these velocities are for steps of "
            f"{experiment.dt:.4g}.",
            ConslawWarning,
            stacklevel=2,
        )
    answer = Dispersion(
        scheme=experiment.member.label,
        pde=pde,
        dt=experiment.dt,
        time_order=choose_method(experiment).order,
        waves=wave_speeds(experiment, _real_state(pde, about or {})),
    )
    if out is not None:
        from conslaw.plots.drawing.page import save_figure

        save_figure(answer.figure(), Path(out))
    return answer


def points_text(points: float) -> str:
    """A number of points to three digits, without an exponent."""
    return f"{points:.3g}" if points < 999 else f"{round(points, -1):.0f}"


def _real_state(pde: Pde, about: Mapping[str, complex]) -> dict[str, float]:
    """In the real fields and x, from the author's names."""
    state: dict[str, float] = {}
    for name, value in about.items():
        if name in pde.complex_fields:
            state |= dict(zip(pde.complex_fields[name], (value.real, value.imag), strict=True))
        elif value.imag:
            raise InputError(f"about: {name} is real, so its value must be.")
        else:
            state["x" if name == pde.variables.space else name] = value.real
    return state
