"""`report`: the paper's kind of table, with a row for each result."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from conslaw.errors import InputError
from conslaw.plots import markup
from conslaw.plots.collection import FilePath, FoundResult, Results, collect
from conslaw.plots.expected import errors_of, law_column, match_expected, significant_digits
from conslaw.plots.markup import Cell, ReportTable
from conslaw.plots.observations import Extent, observations_of
from conslaw.plots.output_files import saving, suffix_of
from conslaw.plots.settings import differing_keys, rank, written
from conslaw.syntax.typesetting import counted

#: Significant digits in a table for reading: the usual, and the most that expected values ask for.
_DIGITS, _MOST_DIGITS = 3, 6
#: The settings that a note gives if all results share them, as the paper's captions do.
_CAPTIONED = ("pde", "initial.name", "grid.dx", "time.dt", "time.tolerance", "time.end")
_CAPTIONED += ("time.order", "time.method")


def report(
    results: Results,
    *,
    expected: FilePath | None = None,
    where: Mapping[str, Any] | None = None,
    timings: bool = False,
    probes: bool = False,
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
        return Report(found, {}, None, timings, probes)
    matched = match_expected(Path(expected), where or {}, found)
    found.sort(key=lambda result: matched[result].line if result in matched else math.inf)
    values = {result: expectation.values for result, expectation in matched.items()}
    return Report(found, values, Path(expected), timings, probes)


class Report:
    """What `report` returns. `str` gives the table for a terminal."""

    def __init__(
        self,
        results: Sequence[FoundResult],
        expected: Mapping[FoundResult, Mapping[str, str]],
        source: Path | None,
        timings: bool,
        probes: bool,
    ) -> None:
        self._results = results
        self._expected = {result: expected.get(result, {}) for result in results}
        self._source = source
        self._timings = timings
        self._observed = {result: observations_of(result, probes) for result in results}
        differing = differing_keys([result.settings for result in results])
        self._keys = sorted(dict.fromkeys([*differing, "scheme"]), key=rank)
        laws = [law_column(law) for result in results for law in result.summary.invariant_errors]
        self._errors = list(dict.fromkeys([*laws, "solution_error", "phase_error"]))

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
        text = formats[suffix_of(Path(path), formats)]()
        with saving(Path(path)) as draft:
            draft.write_text(text + "\n", encoding="utf-8")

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
        }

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
        observed = self._observed[result]
        for law, total in observed.sources.items():
            record[f"{law}_source"] = total
        for name, extent in {**observed.monitors, **observed.probes}.items():
            record |= {f"{name}_{part}": value for part, value in extent._asdict().items()}
        return record

    def _observed_columns(self) -> list[tuple[str, list[Cell]]]:
        """The total of each source, each monitor's last value, and the range at each probe."""
        rows = []
        for observed in self._observed.values():
            row = {f"{law} source": f"{total:.6g}" for law, total in observed.sources.items()}
            row |= {name: f"{extent.last:.6g}" for name, extent in observed.monitors.items()}
            row |= {name: _range(extent) for name, extent in observed.probes.items()}
            rows.append(row)
        headings = dict.fromkeys(heading for row in rows for heading in row)
        return [(name, [Cell(row.get(name, "-")) for row in rows]) for name in headings]

    def _warning_numbers(self) -> dict[str, int]:
        """Each different warning of the runs, with the number of its note."""
        texts = (text for result in self._results for text in result.summary.warnings)
        return {text: number for number, text in enumerate(dict.fromkeys(texts), start=1)}

    def _table(self) -> ReportTable:
        results = self._results
        columns = [(key, [_setting(result, key) for result in results]) for key in self._keys]
        if len(set(zip(*(cells for _, cells in columns), strict=True))) < len(results):
            columns.append(("result", [Cell(result.name) for result in results]))
        if any(result.outcome != "complete" for result in results):
            columns.append(("status", [Cell(result.outcome) for result in results]))
        if numbers := self._warning_numbers():
            columns.append(("warnings", [_warnings(result, numbers) for result in results]))
        for name in self._errors:
            if self._is_expected(name) or any(errors_of(r).get(name) is not None for r in results):
                cells = [_error(r, name, self._expected[r].get(name, "")) for r in results]
                columns.append((f"{name.removesuffix('_error')} error", cells))
        columns += self._observed_columns()
        if self._timings:
            columns.append(("seconds", [Cell(f"{r.summary.solve_seconds:.3g}") for r in results]))
        headings, by_column = zip(*columns, strict=True)
        return ReportTable(headings, list(zip(*by_column, strict=True)), self._notes())

    def _notes(self) -> list[str]:
        notes = [f"Warning {number}: {text}" for text, number in self._warning_numbers().items()]
        notes += dict.fromkeys(
            f"{result.summary.scheme}, {law}: {caveat}"
            for result in self._results
            for law, caveat in result.summary.caveats.items()
        )
        if any(observed.sources for observed in self._observed.values()):
            notes.append("A source is all that damping or forcing has added to the invariant.")
        if any(result.monitors for result in self._results):
            notes.append("A monitor's column has its value at the last step.")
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


def _setting(result: FoundResult, key: str) -> Cell:
    return Cell(written(result.settings.get(key, "-")))


def _warnings(result: FoundResult, numbers: Mapping[str, int]) -> Cell:
    listed = ", ".join(str(numbers[text]) for text in result.summary.warnings)
    return Cell(f"see {listed}" if listed else "-")


def _range(extent: Extent) -> str:
    return f"{extent.least:.4g} to {extent.greatest:.4g}"


def _error(result: FoundResult, name: str, expected: str) -> Cell:
    """An error's cell, in the notation of any expected value and with at least its digits."""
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
    exactness = ""
    if name in map(law_column, result.summary.preserved):
        exactness = "preserved"
    elif name in map(law_column, result.summary.balanced):
        exactness = "balanced"
    return Cell(text, exactness, expected)
