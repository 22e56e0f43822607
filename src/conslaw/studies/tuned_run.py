"""What `tune` returns, and its table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from conslaw.integrate.summary import RunSummary
from conslaw.studies.member_names import as_typed
from conslaw.syntax.typesetting import markdown_table, shortened, table

_TRUE_SOLUTIONS = {
    "exact": "the exact solution",
    "reference": "the config's reference",
    "refinement": "a reference made by refinement",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class TunedRun(RunSummary):
    """The summary of the run with the best parameters, and what they gained. See `tune`.

    Attributes
    ----------
    parameters : mapping
        Every free parameter of the scheme, tuned or not.
    minimized : str
        "solution", or the name of a law.
    error : float
        That error, over the whole run.
    untuned_error : float or None
        The same with the tuned parameters 0; None if that run fails.
    measured_against : str or None
        What the solution was compared with: "exact", "reference" or "refinement". None for a law.
    trials : int
        How many runs the search took.
    scheme_line : str
        The line of a config that selects this scheme.
    values : mapping
        In a sweep over schemes, its value of each swept key.
    members : tuple of TunedRun
        If several schemes of a sweep were tuned, all of them. This run is the first.
    """

    parameters: Mapping[str, float]
    minimized: str
    error: float
    untuned_error: float | None
    measured_against: str | None
    trials: int
    scheme_line: str
    values: Mapping[str, Any] = field(default_factory=dict)
    members: tuple["TunedRun", ...] = ()

    @property
    def gain(self) -> float | None:
        """How many times smaller the error is than with parameters 0."""
        return self.untuned_error / self.error if self.untuned_error and self.error else None

    def to_json(self) -> dict[str, Any]:
        """The object that `conslaw tune --json` prints."""
        told = ("minimized", "error", "untuned_error", "gain", "measured_against", "trials")
        return {
            **super().to_json(),
            "parameters": dict(self.parameters),
            **{name: getattr(self, name) for name in (*told, "scheme_line")},
            "values": {key: as_typed(value) for key, value in self.values.items()},
            "members": [member.to_json() for member in self.members],
        }

    def __repr__(self) -> str:
        return f"<TunedRun {shortened(self.scheme, 80)}: {self.minimized} error {self.error:.2e}>"

    def __str__(self) -> str:
        if self.members:
            return table(self._member_rows())
        lines = table([("", *row) for row in self._tuning_rows()])
        return f"The best of {self.trials} runs:\n{lines}\nFor the config:\n{self.scheme_line}"

    def _repr_markdown_(self) -> str:
        if self.members:
            return markdown_table(self._member_rows())
        return markdown_table([(self.scheme, f"best of {self.trials} runs"), *self._tuning_rows()])

    def _member_rows(self) -> list[list[str]]:
        keys = [key for key in self.values if key != "scheme"]
        rows = [["scheme", *keys, "in time", f"{self.minimized} error", "with 0", "result"]]
        for run in self.members:
            values = [run.scheme, *(as_typed(run.values[key]) for key in keys)]
            errors = ["fails" if e is None else f"{e:.2e}" for e in (run.error, run.untuned_error)]
            rows.append([*values, run.stepping.replace(" in time", ""), *errors, str(run.output)])
        return rows

    def _tuning_rows(self) -> list[tuple[str, str]]:
        error = f"{self.error:.2e}"
        if self.measured_against:
            error += f" against {_TRUE_SOLUTIONS[self.measured_against]}"
        untuned = "the run fails" if self.untuned_error is None else f"{self.untuned_error:.2e}"
        rows = [(name, f"{value:.15g}") for name, value in self.parameters.items()]
        rows += [(f"{self.minimized} error", error), ("with 0", untuned)]
        if self.gain:
            rows.append(("gain", f"{self.gain:.3g} times"))
        if self.minimized != "solution" and self.solution_error is not None:
            rows.append(("solution error", f"{self.solution_error:.2e}"))
        return [*rows, ("steps", self.stepping), ("result", str(self.output))]
