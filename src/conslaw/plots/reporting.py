"""`report`: the paper's kind of table, with a row for each result."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from conslaw.errors import InputError
from conslaw.plots import markup
from conslaw.plots.collection import FilePath, Results, Stored, collect
from conslaw.plots.expected import errors_of, law_column, match_expected, significant_digits
from conslaw.plots.markup import Cell, Table
from conslaw.plots.saving import saving, suffix_of
from conslaw.plots.settings import differing_keys, rank, written

#: Significant digits in a table for reading: the usual, and the most that expected values ask for.
_DIGITS, _MOST_DIGITS = 3, 6
#: The settings that a note gives if all results share them, as the paper's captions do.
_CAPTIONED = ("pde", "initial.name", "grid.dx", "time.dt", "time.end")


def report(
    results: Results,
    *,
    expected: FilePath | None = None,
    where: Mapping[str, Any] | None = None,
    timings: bool = False,
) -> "Report":
    """A table of the errors of `results`, with a column for each setting in which they differ.

    `results` are files, folders, or what `run` and `sweep` return. The CSV file `expected` has
    values to set beside ours, and its order becomes that of the rows; `where` keeps only those of
    its rows that have the given value in each named column. `timings` adds the solve times.
    """
    if where and expected is None:
        raise InputError("--where chooses rows of the --expected file; give that too.")
    found = collect(results)
    if expected is None:
        return Report(found, {}, None, timings)
    matched = match_expected(Path(expected), where or {}, found)
    found.sort(key=lambda result: matched[result].line if result in matched else math.inf)
    values = {result: expectation.values for result, expectation in matched.items()}
    return Report(found, values, Path(expected), timings)


class Report:
    """What `report` returns. `str` gives the table for a terminal."""

    def __init__(
        self,
        results: Sequence[Stored],
        expected: Mapping[Stored, Mapping[str, str]],
        source: Path | None,
        timings: bool,
    ) -> None:
        self._results = results
        self._expected = {result: expected.get(result, {}) for result in results}
        self._source = source
        self._timings = timings
        differing = differing_keys([result.settings for result in results])
        self._keys = sorted(dict.fromkeys([*differing, "scheme"]), key=rank)
        laws = [law_column(law) for result in results for law in result.summary.invariant_errors]
        self._errors = list(dict.fromkeys([*laws, "solution_error", "phase_error"]))

    def __str__(self) -> str:
        return markup.as_text(self._table())

    def to_markdown(self) -> str:
        return markup.as_markdown(self._table())

    def to_latex(self) -> str:
        return markup.as_latex(self._table())

    def to_csv(self) -> str:
        """For programs and spreadsheets, so with all digits and always with the status."""
        records = list(map(self._record, self._results))
        return markup.as_csv([records[0].keys(), *(record.values() for record in records)])

    def to_json(self) -> list[dict[str, Any]]:
        """For each row the object of `conslaw run --json`, with its status and its settings."""
        return [
            result.summary.to_json()
            | {
                "status": result.summary.status,
                "failure": result.summary.failure,
                "settings": {key: result.settings.get(key) for key in self._keys},
                "expected": {name: float(text) for name, text in self._expected[result].items()},
            }
            for result in self._results
        ]

    def save(self, path: FilePath) -> None:
        """Write the table as its name asks: .txt, .csv, .md or .tex."""
        formats = {
            ".txt": self.__str__,
            ".csv": self.to_csv,
            ".md": self.to_markdown,
            ".tex": self.to_latex,
        }
        if self._source and self._source.resolve() == Path(path).resolve():
            raise InputError(f"the table would replace the expected values in {path}; rename it.")
        text = formats[suffix_of(Path(path), formats)]()
        with saving(Path(path)) as draft:
            draft.write_text(text + "\n", encoding="utf-8")

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _is_expected(self, name: str) -> bool:
        return any(name in values for values in self._expected.values())

    def _record(self, result: Stored) -> dict[str, Any]:
        summary, errors = result.summary, errors_of(result)
        record = {key: result.settings.get(key) for key in self._keys}
        for name in self._errors:
            record[name] = errors.get(name)
            if self._is_expected(name):
                record[f"expected_{name}"] = self._expected[result].get(name)
        record |= {"preserved": " ".join(summary.preserved), "status": summary.status}
        record |= {"points": summary.points, "steps": summary.steps}
        if self._timings:
            record["solve_seconds"] = summary.solve_seconds
        return record | {"result": result.path.as_posix()}

    def _table(self) -> Table:
        results = self._results
        columns = [(key, [_setting(result, key) for result in results]) for key in self._keys]
        if len(set(zip(*(cells for _, cells in columns), strict=True))) < len(results):
            columns.append(("result", [Cell(result.path.as_posix()) for result in results]))
        if not all(result.complete for result in results):
            columns.append(("status", [Cell(result.outcome) for result in results]))
        for name in self._errors:
            if self._is_expected(name) or any(errors_of(r).get(name) is not None for r in results):
                cells = [_error(r, name, self._expected[r].get(name, "")) for r in results]
                columns.append((f"{name.removesuffix('_error')} error", cells))
        if self._timings:
            columns.append(("seconds", [Cell(f"{r.summary.solve_seconds:.3g}") for r in results]))
        headings, by_column = zip(*columns, strict=True)
        return Table(headings, list(zip(*by_column, strict=True)), self._notes())

    def _notes(self) -> list[str]:
        notes = []
        if self._source:
            notes.append(f"In brackets: the values in {self._source.name}.")
        if not all(result.complete for result in self._results):
            notes.append("The errors of an unfinished run cover only the steps that it took.")
        settings = self._results[0].settings
        shared = [key for key in _CAPTIONED if key in settings and key not in self._keys]
        if shared:
            listed = ", ".join(f"{key} = {written(settings[key])}" for key in shared)
            notes.append(f"In every row: {listed}.")
        return notes


def _setting(result: Stored, key: str) -> Cell:
    return Cell(written(result.settings.get(key, "-")))


def _error(result: Stored, name: str, expected: str) -> Cell:
    """Ours takes the notation of the expected value and at least its digits, to be compared."""
    value = errors_of(result).get(name)
    digits = min(max(_DIGITS, significant_digits(expected or "0")), _MOST_DIGITS)
    if expected and significant_digits(expected) > digits:
        expected = f"{float(expected):.{digits - 1}e}"
    if not value:
        text = "-" if value is None else "0"
    elif name == "phase_error":
        text = f"{value:.{_MOST_DIGITS}g}"
    elif expected and "e" not in expected.casefold():
        text = f"{value:#.{digits}g}".removesuffix(".")
    else:
        text = f"{value:.{digits - 1}e}"
    return Cell(text, name in map(law_column, result.summary.preserved), expected)
