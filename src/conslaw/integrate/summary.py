"""The few numbers that say how a run went."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from conslaw.integrate.methods.choice import BASELINES
from conslaw.syntax.typesetting import counted, markdown_table, shortened

Status = Literal["complete", "interrupted", "failed"]
T = TypeVar("T")

_LONGEST_DENSITY = 160


def in_time(method: str, order: int) -> str:
    """The words with which summaries, tables and legends say how a run was stepped.

    >>> in_time("gauss", 6)
    'order 6 in time (Gauss)'
    """
    titles = {"gauss": "Gauss", "hbvm": "HBVM"} | {b.name: b.title for b in BASELINES.values()}
    return f"order {order} in time ({titles.get(method, method)})"


class ByLaw(dict[str, T]):
    """A dictionary by the names of laws, in which a law's other names find it too.

    >>> ByLaw({"charge": 1e-15}, aliases={"mass": "charge"})["mass"]
    1e-15
    """

    def __init__(
        self,
        entries: Mapping[str, T] | Iterable[tuple[str, T]] = (),
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(entries)
        self._aliases = aliases or {}

    def __missing__(self, name: str) -> T:
        if self._aliases.get(name) not in self:
            raise KeyError(name)
        return self[self._aliases[name]]


@dataclass(frozen=True, repr=False)
class RunSummary:
    """How a run went. `print` shows it as `conslaw run` does, and a notebook as a table.

    Attributes
    ----------
    scheme : str
        The scheme with its parameters, as in ``EC10(-32)``.
    points, steps : int
        The nodes of the grid, and the steps that were taken.
    preserved : tuple of str
        The laws that the scheme keeps exactly.
    invariant_errors : mapping of str to float or None
        For every law of the PDE, the largest absolute `invariant_error` over all steps.
    solution_error : float or None
        The relative l2 error at the final time; None if there is nothing to compare with.
    phase_error : float or None
        The position of the true wave less that of the computed one, at the final time; None
        unless both have a clear position.
    solve_seconds : float
        The time loop with its monitors, without start-up, compilation and output.
    output : Path or None
        The result's file; None for a run that was kept in memory.
    status : {"complete", "interrupted", "failed"}
    failure : str or None
        Why the run failed, if it did.
    balanced : tuple of str
        The laws with a source, whose balance the scheme keeps exactly.
    local : tuple of str
        The preserved or balanced laws that hold cell by cell. The others hold as totals.
    warnings : tuple of str
        The text of each `ConslawWarning` about the config or the solution.
    stopped : str or None
        Why a monitor ended the run, if one did. Such a run is complete.
    time : float or None
        The time that the run reached.
    densities : mapping of str to str
        The formula of each law's density.
    aliases : mapping of str to str
        The law that each other name for one stands for.
    time_method, time_order : str, int
        How the steps were taken, as in "gauss" and 6. A scheme that needs no further method is
        run "as written". Both are None only if the run could not begin.
    invariants : mapping of str to float
        The value of each law's invariant at the start.
    boundaries : mapping of str to str
        For each end about which conslaw has chosen something, what that is.
    caveats : mapping of str to str
        For each law whose density in the scheme does not approximate the PDE's, how they differ.
    estimated_error : float or None
        What a second run makes of `solution_error`; None if there was none, or it failed.
    frequencies : mapping of str to float
        For a computed wave or ground state, the ω with which each complex field turns as
        exp(iωt). A condensate's chemical potential is -ω.
    chosen : mapping
        The sections of the config as `accuracy` has completed them; empty if it chose nothing.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> summary = conslaw.solve(config).summary
    >>> summary
    <RunSummary of EC6: 10 steps on 160 points, complete>
    >>> summary.preserved, summary.solution_error
    (('mass', 'energy'), None)
    """

    scheme: str
    points: int
    steps: int
    preserved: tuple[str, ...]
    invariant_errors: Mapping[str, float | None]
    solution_error: float | None
    phase_error: float | None
    solve_seconds: float
    output: Path | None
    status: Status = "complete"
    failure: str | None = None
    balanced: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    stopped: str | None = None
    time: float | None = None
    densities: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    time_method: str | None = None
    time_order: int | None = None
    invariants: Mapping[str, float] = field(default_factory=dict)
    caveats: Mapping[str, str] = field(default_factory=dict)
    boundaries: Mapping[str, str] = field(default_factory=dict)
    estimated_error: float | None = None
    frequencies: Mapping[str, float] = field(default_factory=dict)
    chosen: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    local: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The object that `conslaw run --json` prints."""
        entries = {
            "scheme": self.scheme,
            "points": self.points,
            "steps": self.steps,
            "time_method": self.time_method,
            "time_order": self.time_order,
            "preserved": list(self.preserved),
            "balanced": list(self.balanced),
            "local": list(self.local),
            "invariants": dict(self.invariants),
            "invariant_errors": dict(self.invariant_errors),
            "caveats": dict(self.caveats),
            "boundaries": dict(self.boundaries),
            "solution_error": self.solution_error,
            "estimated_error": self.estimated_error,
            "phase_error": self.phase_error,
            "solve_seconds": self.solve_seconds,
            "warnings": list(self.warnings),
            "output": str(self.output) if self.output else None,
        }
        if self.stopped:
            entries["stopped"] = self.stopped
        if self.frequencies:
            entries["frequencies"] = dict(self.frequencies)
        if self.chosen:
            entries["chosen"] = dict(self.chosen)
        return entries

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.headline}>"

    def __str__(self) -> str:
        rows = self._rows()
        if self.warnings:
            rows.append(("warnings", f"{len(self.warnings)}, which the result stores too"))
        if self.output:
            rows.append(("result", str(self.output)))
        width = max(len(name) for name, _ in rows)
        lines = [f"  {name:{width}}  {value}" for name, value in rows]
        if self.chosen:
            lines += ["To repeat this choice, put into the config:", *self._chosen_lines()]
        return "\n".join([f"{self.scheme}: {self._size()} in {self.solve_seconds:.3g} s", *lines])

    def _repr_markdown_(self) -> str:
        rows = [(self.scheme, f"{self._size()} in {self.solve_seconds:.3g} s"), *self._rows()]
        rows += [("chosen", line) for line in self._chosen_lines()]
        rows += [("warning", text) for text in self.warnings]
        if self.output:
            rows.append(("result", str(self.output)))
        return markdown_table([(name, " ".join(value.split())) for name, value in rows])

    @property
    def headline(self) -> str:
        """The scheme, the size of the run and how it ended, in one short line."""
        line = f"{shortened(self.scheme, 60)}: {self._size()}, {self.status}"
        return f"{line}, {counted(len(self.warnings), 'warning')}" if self.warnings else line

    @property
    def stepping(self) -> str:
        """The order and the method in time, in words."""
        if self.time_method is None or self.time_order is None:
            return "-"
        return in_time(self.time_method, self.time_order)

    def _chosen_lines(self) -> list[str]:
        return [f"{name}: {_flow_yaml(section)}" for name, section in self.chosen.items()]

    def _size(self) -> str:
        return f"{counted(self.steps, 'step')} on {self.points} points"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("steps", self.stepping)]
        rows += [(f"{side} end", text) for side, text in self.boundaries.items()]
        for name, frequency in self.frequencies.items():
            potential = f"{frequency:.10g} (chemical potential {-frequency + 0:.10g})"
            rows.append((f"frequency of {name}", potential))
        for law, error in self.invariant_errors.items():
            size = "-" if error is None else f"{error:.2e}"
            value = f"initial value {self.invariants[law]:.6g}" if law in self.invariants else ""
            rows.append((f"{law} error", f"{size:10}{self._verdict(law):15}{value}".rstrip()))
        if self.estimated_error is None or self.solution_error is not None:
            rows.append(("solution error", self._solution_error_text()))
        if self.estimated_error is not None:
            rows.append(("estimated error", f"{self.estimated_error:<10.1e}from a second run"))
        if self.phase_error is not None:
            rows.append(("phase error", f"{self.phase_error:.4g}"))
        for law, density in self.densities.items():
            if len(density) > _LONGEST_DENSITY:
                density = f"{shortened(density, 80)} ('conslaw laws' prints all of it)"
            rows.append((f"density of {law}", density))
        rows += [(f"note on {law}", caveat) for law, caveat in self.caveats.items()]
        if self.stopped:
            rows.append(("stopped", self.stopped))
        if self.status != "complete":
            rows.append((self.status, self.failure or f"at t = {self.time:.6g}"))
        return rows

    def _verdict(self, law: str) -> str:
        if law not in self.preserved + self.balanced:
            return "not preserved"
        verdict = "preserved" if law in self.preserved else "balanced"
        return verdict if law in self.local else f"{verdict} as a total  "

    def _solution_error_text(self) -> str:
        if self.solution_error is not None:
            return f"{self.solution_error:.2e}"
        if self.status != "complete":
            return "not measured, as the run is unfinished"
        return (
            "not measured: that takes a nonzero 'exact' or 'reference' at the final time, "
            "or 'estimate'"
        )


def _flow_yaml(value: Any) -> str:
    """On one line, with quotes only where a text needs them."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow_yaml, value))}]"
    return str(value) if re.fullmatch(r"[-\w.(][-+*/^\w.() ]*", str(value)) else json.dumps(value)
