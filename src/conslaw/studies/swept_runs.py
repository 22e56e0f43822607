"""What `sweep` returns, and its table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from conslaw.integrate.summary import RunSummary
from conslaw.studies.member_names import as_typed, describe
from conslaw.syntax.typesetting import counted, markdown_table, shortened, table

#: In a table, the most characters of one swept value.
_VALUE_WIDTH = 60


@dataclass(frozen=True, kw_only=True, repr=False)
class SweptRun(RunSummary):
    """The summary of one member of a sweep. If it failed before its first step, it has no `output`.

    Attributes
    ----------
    values : mapping
        Its value of each swept key, as the config gives it.
    skipped : bool
        Whether its result was there already.
    """

    values: Mapping[str, Any]
    skipped: bool = False

    def to_json(self) -> dict[str, Any]:
        """One entry of the list that `conslaw sweep --json` prints."""
        return super().to_json() | {
            "status": self.status,
            "failure": self.failure,
            "skipped": self.skipped,
            "values": {key: as_typed(value) for key, value in self.values.items()},
        }

    def __repr__(self) -> str:
        name = shortened(describe(self.values) or self.scheme, 120)
        error = "" if self.solution_error is None else f", solution error {self.solution_error:.2e}"
        return f"<SweptRun {name}: {self.status}{error}>"


class SweptRuns(list[SweptRun]):
    """The members of a sweep: a list that prints as a table. See `sweep`."""

    def __repr__(self) -> str:
        failed = sum(member.status != "complete" for member in self)
        return f"<SweptRuns: {counted(len(self), 'member')}, {failed or 'none'} failed>"

    def __str__(self) -> str:
        return table(self._rows())

    def _repr_markdown_(self) -> str:
        return markdown_table(self._rows())

    def _rows(self) -> list[list[str]]:
        columns: dict[str, list[str]] = {}
        for member in self:
            for key, value in member.values.items():
                columns.setdefault(key, []).append(shortened(as_typed(value), _VALUE_WIDTH))
        # Where conslaw chooses the scheme, its choice may differ from member to member.
        schemes = {member.scheme for member in self if member.scheme}
        if len(schemes) > 1 and not any(key.startswith("scheme") for key in columns):
            columns["scheme"] = [member.scheme or "-" for member in self]
        columns["in time"] = [member.stepping.replace(" in time", "") for member in self]
        columns["status"] = ["already done" if member.skipped else member.status for member in self]
        columns["solution error"] = [
            "-" if member.solution_error is None else f"{member.solution_error:.2e}"
            for member in self
        ]
        if any(member.estimated_error is not None for member in self):
            estimates = (member.estimated_error for member in self)
            columns["estimated error"] = ["-" if e is None else f"{e:.1e}" for e in estimates]
            if all(member.solution_error is None for member in self):
                del columns["solution error"]
        if any(member.warnings for member in self):
            columns["warnings"] = [str(len(member.warnings) or "-") for member in self]
        columns["result"] = [str(member.output or "-") for member in self]
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]
