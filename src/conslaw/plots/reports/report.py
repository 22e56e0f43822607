"""`report`: the paper's kind of table, with a row for each result."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from conslaw.errors import InputError
from conslaw.plots.data.collection import (
    FilePath,
    FoundResult,
    Results,
    collect,
    ensembles_of,
    statistics,
)
from conslaw.plots.data.observations import Extent, errors_of, law_column, observations_of
from conslaw.plots.data.settings import STEPPING, differing_keys, one_line, rank, rounded
from conslaw.plots.reports import markup
from conslaw.plots.reports.expected import match_expected, significant_digits
from conslaw.plots.reports.markup import Cell, Table
from conslaw.syntax.typesetting import counted

#: Significant digits in a table for reading: the usual, and the most that expected values ask for.
_DIGITS, _MOST_DIGITS = 3, 6
#: The settings that a note gives if all results share them, as the paper's captions do.
_CAPTIONED = ("pde", "initial.name", "grid.dx", "time.dt", "time.tolerance", "time.end")


def report(
    results: Results,
    *,
    expected: FilePath | None = None,
    where: Mapping[str, Any] | None = None,
    timings: bool = False,
    probes: bool = False,
    members: bool = False,
) -> "Report":
    """A table of the errors of results, with a column for each setting in which they differ.

    Parameters
    ----------
    results : path, Result or RunSummary, or several of them
        A folder stands for all the results in it and beneath it.
    expected : path, optional
        A CSV file of values to set beside ours. Its order becomes that of the rows.
    where : mapping, optional
        Use only those rows of `expected` that have the given value in each named column.
    timings : bool, optional
        Add the time that each run took.
    probes : bool, optional
        Add the range of each field at each probe.
    members : bool, optional
        Give each result a row. By default, results that differ only in the seeds of `random` share
        one, with their mean and standard deviation. CSV and JSON always list every result.

    Returns
    -------
    Report
        `print` it, or use `to_csv`, `to_markdown`, `to_latex`, `to_json` or `save`.

    Examples
    --------
    >>> import conslaw
    >>> config = {
    ...     "pde": "bbm", "initial": {"name": "solitary_wave", "c": 1, "d": 0},
    ...     "grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1},
    ... }
    >>> results = [conslaw.solve(config | {"scheme": name}) for name in ("EC6", "MC6")]
    >>> [row["preserved"] for row in conslaw.report(results).to_json()]
    [['mass', 'energy'], ['mass', 'momentum']]
    """
    if where and expected is None:
        raise InputError("--where chooses rows of the --expected file; give that too.")
    found = collect(results)
    if expected is None:
        return Report(found, {}, None, timings, probes, members)
    matched = match_expected(Path(expected), where or {}, found)
    found.sort(key=lambda result: matched[result].line if result in matched else math.inf)
    values = {result: expectation.values for result, expectation in matched.items()}
    return Report(found, values, Path(expected), timings, probes, members=True)


class Report:
    """What `report` returns. `str` gives the table for a terminal."""

    def __init__(
        self,
        results: Sequence[FoundResult],
        expected: Mapping[FoundResult, Mapping[str, str]],
        source: Path | None,
        timings: bool,
        probes: bool,
        members: bool,
    ) -> None:
        #: The results in each row of a table: those of an ensemble, or a single one.
        self._rows = {result: [result] for result in results} if members else ensembles_of(results)
        self._results = results
        self._expected = {result: expected.get(result, {}) for result in results}
        self._source = source
        self._timings = timings
        self._observed = {result: observations_of(result, probes) for result in results}
        differing = differing_keys([result.settings for result in results])
        self._keys = sorted(dict.fromkeys([*differing, "scheme"]), key=rank)
        laws = [law_column(law) for result in results for law in result.summary.invariant_errors]
        self._errors = list(dict.fromkeys([*laws, "solution_error", "phase_error"]))
        if any(result.summary.estimated_error is not None for result in results):
            self._errors.append("estimated_error")

    def __str__(self) -> str:
        return markup.as_text(self._table())

    def __repr__(self) -> str:
        return f"<Report of {counted(len(self._results), 'result')}; print it for the table>"

    def to_markdown(self) -> str:
        """The table and its notes in Markdown."""
        return markup.as_markdown(self._table())

    def to_latex(self) -> str:
        """A `tabular`, under comments that have the notes."""
        return markup.as_latex(self._table())

    def to_csv(self) -> str:
        """For programs and spreadsheets, so with all digits and always with the status."""
        records = list(map(self._record, self._results))
        headings = list(dict.fromkeys(heading for record in records for heading in record))
        return markup.as_csv([headings, *(map(record.get, headings) for record in records)])

    def to_json(self) -> list[dict[str, Any]]:
        """For each row the object of `conslaw run --json`, with its status and its settings."""
        return list(map(self._entry, self._results))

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
        markup.save_table(Path(path), formats)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _is_expected(self, name: str) -> bool:
        return any(name in values for values in self._expected.values())

    def _entry(self, result: FoundResult) -> dict[str, Any]:
        observed = self._observed[result]
        return result.summary.to_json() | {
            "status": result.summary.status,
            "failure": result.summary.failure,
            "settings": {key: result.settings.get(key) for key in self._keys},
            "expected": {name: float(text) for name, text in self._expected[result].items()},
            "sources": dict(observed.sources),
            "monitors": {name: extent._asdict() for name, extent in observed.monitors.items()},
            "probes": {name: extent._asdict() for name, extent in observed.probes.items()},
            "stop_time": observed.stop_time,
            **self._ensemble_entries.get(result, {}),
        }

    @cached_property
    def _ensemble_entries(self) -> dict[FoundResult, dict[str, Any]]:
        entries: dict[FoundResult, dict[str, Any]] = {}
        for members in ensembles_of(self._results).values():
            rows = [errors_of(m) | self._observed[m].columns() for m in members if m.complete]
            if len(rows) > 1:
                found = {name: statistics([row.get(name) for row in rows]) for name in rows[0]}
                ensemble = {
                    "members": len(rows),
                    "mean": {name: float(s.mean) for name, s in found.items()},
                    "spread": {name: float(s.spread) for name, s in found.items()},
                }
                entries |= {member: {"ensemble": ensemble} for member in members}
        return entries

    def _record(self, result: FoundResult) -> dict[str, Any]:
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
        record |= {"result": result.name, "balanced": " ".join(summary.balanced)}
        record["warnings"] = " ".join(summary.warnings)
        record |= {"time.method": summary.time_method, "time.order": summary.time_order}
        if "estimated_error" in record:  # After the columns that programs may count on.
            record["estimated_error"] = record.pop("estimated_error")
        return record | self._observed[result].columns()

    def _observed_columns(self) -> list[tuple[str, list[Cell]]]:
        """The total of each source, each monitor's last value, and the range at each probe."""
        numbers: dict[FoundResult, dict[str, float]] = {}
        for result, observed in self._observed.items():
            row = numbers[result] = {f"{law} source": s for law, s in observed.sources.items()}
            row |= {name: extent.last for name, extent in observed.monitors.items()}
            if observed.stop_time is not None and len(self._rows) < len(self._results):
                row["stop time"] = observed.stop_time
        columns = []
        for name in dict.fromkeys(heading for row in numbers.values() for heading in row):
            values = {result: row.get(name) for result, row in numbers.items()}
            columns.append((name, self._cells(values, "{:.6g}")))
        for name in dict.fromkeys(name for o in self._observed.values() for name in o.probes):
            extents = [
                [self._observed[m].probes.get(name) for m in row] for row in self._rows.values()
            ]
            columns.append((name, list(map(_range, extents))))
        return columns

    def _cells(
        self,
        values: Mapping[FoundResult, float | None],
        single: str | Callable[[FoundResult], Cell],
    ) -> list[Cell]:
        """A column. `single` formats the value of a result alone in its row, or gives its cell."""
        cells = []
        for first, *others in self._rows.values():
            if callable(single):
                cell = single(first)
            else:
                cell = Cell("-" if values[first] is None else single.format(values[first]))
            if others:
                sample = [values[member] for member in (first, *others) if member.complete]
                cell = cell._replace(text=_mean_and_spread(sample))
            cells.append(cell)
        return cells

    def _warning_numbers(self) -> dict[str, int]:
        """Each different warning of the runs, with the number of its note."""
        texts = (text for result in self._results for text in result.summary.warnings)
        return {text: number for number, text in enumerate(dict.fromkeys(texts), start=1)}

    def _table(self) -> Table:
        results, heads, rows = self._results, list(self._rows), list(self._rows.values())
        differing = {"scheme", *differing_keys([head.settings for head in heads])}
        columns = [(key, _settings(heads, key)) for key in self._keys if key in differing]
        if len(set(zip(*(cells for _, cells in columns), strict=True))) < len(heads):
            columns.append(("result", [Cell(head.name) for head in heads]))
        if len(rows) < len(results):
            columns.append(("members", [Cell(str(len(members))) for members in rows]))
        if any(result.outcome != "complete" for result in results):
            columns.append(("status", list(map(_status, rows))))
        if numbers := self._warning_numbers():
            columns.append(("warnings", [_warnings(members, numbers) for members in rows]))
        for name in self._errors:
            errors = {result: errors_of(result).get(name) for result in results}
            if self._is_expected(name) or any(error is not None for error in errors.values()):
                cells = self._cells(errors, partial(_error, name, self._expected))
                columns.append((f"{name.removesuffix('_error')} error", cells))
        columns += self._observed_columns()
        if self._timings:
            seconds = {result: result.summary.solve_seconds for result in results}
            columns.append(("seconds", self._cells(seconds, "{:.3g}")))
        headings, by_column = zip(*columns, strict=True)
        return Table(headings, list(zip(*by_column, strict=True)), self._notes())

    def _notes(self) -> list[str]:
        notes = [f"Warning {number}: {text}" for text, number in self._warning_numbers().items()]
        notes += dict.fromkeys(
            f"{result.summary.scheme}, {law}: {caveat}"
            for result in self._results
            for law, caveat in result.summary.caveats.items()
        )
        if any(observed.sources for observed in self._observed.values()):
            notes.append("A source is all that damping or forcing has added to the invariant.")
        if len(self._rows) < len(self._results):
            notes.append(
                "Results that differ only in their seeds share a row: mean ± standard deviation of "
                "those that ran to the end or stopped. --members lists each."
            )
        if any(result.monitors for result in self._results):
            notes.append("A monitor's column has its value at the last step.")
        if self._source:
            notes.append(f"In brackets: the values in {self._source.name}.")
        if not all(result.complete for result in self._results):
            notes.append("The errors of an unfinished run cover only the steps that it took.")
        settings = self._results[0].settings
        shared = [
            key for key in (*_CAPTIONED, *STEPPING) if key in settings and key not in self._keys
        ]
        if shared:
            listed = ", ".join(f"{key} = {rounded([one_line(settings[key])])[0]}" for key in shared)
            notes.append(f"In every row: {listed}.")
        return notes


def _settings(results: Sequence[FoundResult], key: str) -> list[Cell]:
    return list(map(Cell, rounded([one_line(result.settings.get(key, "-")) for result in results])))


def _status(members: Sequence[FoundResult]) -> Cell:
    if len(members) == 1:
        return Cell(members[0].outcome)
    counts = Counter(member.outcome.split()[0] for member in members)
    return Cell(", ".join(f"{count} {outcome}" for outcome, count in counts.items()))


def _warnings(members: Sequence[FoundResult], numbers: Mapping[str, int]) -> Cell:
    given = dict.fromkeys(numbers[text] for member in members for text in member.summary.warnings)
    return Cell(f"see {', '.join(map(str, given))}" if given else "-")


def _range(extents: Sequence[Extent | None]) -> Cell:
    if not (found := list(filter(None, extents))):
        return Cell("-")
    return Cell(f"{min(e.least for e in found):.4g} to {max(e.greatest for e in found):.4g}")


def _mean_and_spread(sample: Sequence[float | None]) -> str:
    """The spread has two digits, and the mean those that reach as far."""
    mean, spread, members = map(float, statistics(sample))
    if not spread > 0:
        return f"{mean:.6g}" if members else "-"
    digits = 2 + math.floor(math.log10(abs(mean) or spread)) - math.floor(math.log10(spread))
    mean_text = f"{mean:#.{min(max(digits, 2), _MOST_DIGITS)}g}".removesuffix(".")
    return f"{mean_text} ± {f'{spread:#.2g}'.removesuffix('.')}"


def _error(name: str, table: Mapping[FoundResult, Mapping[str, str]], result: FoundResult) -> Cell:
    """An error's cell, in the notation of any expected value and with at least its digits."""
    value, expected = errors_of(result).get(name), table[result].get(name, "")
    digits = min(max(_DIGITS, significant_digits(expected or "0")), _MOST_DIGITS)
    if expected and significant_digits(expected) > digits:
        expected = f"{float(expected):.{digits - 1}e}"
    if not value:
        text = "-" if value is None else "0"
    elif name == "phase_error":
        text = f"{value:.{_MOST_DIGITS}g}"
        text = text if expected else rounded([text])[0]
    elif expected and "e" not in expected.casefold():
        text = f"{value:#.{digits}g}".removesuffix(".")
    else:
        text = f"{value:.{digits - 1}e}"
    exactness = ""
    if name in map(law_column, result.summary.preserved):
        exactness = "preserved"
    elif name in map(law_column, result.summary.balanced):
        exactness = "balanced"
    return Cell(text, exactness, expected)
