"""Dates, times of day and units of time, as records give them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError

#: The seconds in each unit, and how it is spelt.
_UNITS = {
    1e-15: "fs femtoseconds",
    1e-12: "ps picoseconds",
    1e-9: "ns nanoseconds",
    1e-6: "us µs μs microseconds",
    1e-3: "ms msec millis milliseconds",
    1.0: "s sec secs seconds",
    60.0: "min mins minutes",
    3600.0: "h hr hrs hours",
    86400.0: "d days",
}
SECONDS_IN = {
    spelling: seconds
    for seconds, names in _UNITS.items()
    for spelling in (*names.split(), names.split()[-1].removesuffix("s"))
}
_DATE = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4})"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
_STAMP = re.compile(rf"{_DATE}(?:[ T]{_CLOCK}.*)?|{_CLOCK}.*")
#: A unit in brackets or after a separator, or a word that is nothing else: `t [ms]`, `hours`.
_LAST_WORD = re.compile(r"(?:(?<=\S)[\s_/(\[]+|\A(?=\w{3}))([^\W\d_]+)[)\]]?\Z")
#: As in `start_date` and `StartDate`, but not in `update` or `height above datum`.
_DATE_HEADING = re.compile(r"(?<![A-Za-z])(?i:date)|Date|\A(?i:datum)\Z")
#: Spreadsheets count days from this one. These are their numbers for about 1970 to 2060.
_SERIAL_ZERO, _SERIAL_DAYS = datetime(1899, 12, 30), (25_000, 59_000)


def unit_in(heading: str) -> str:
    """The unit of time that a heading ends in, or that CF's `units` begin with, if there is one.

    >>> unit_in("t [ms]"), unit_in("elapsed_min"), unit_in("days since 1970-01-01"), unit_in("h")
    ('ms', 'min', 'days', '')
    """
    if re.search(r"[(\[\s_](?:[ck]?m|rad|deg|1)\s*/", heading):
        return ""  # A rate, as in `u [m/s]`.
    unit, since, _ = heading.strip().partition(" since ")
    found = _LAST_WORD.search(f"t {unit}" if since else unit)
    return found[1].lower() if found and found[1].lower() in SECONDS_IN else ""


def are_stamps(cells: Sequence[str]) -> bool:
    """Whether a column holds dates or times of day, in any order of day, month and year."""
    return bool(cells) and all(
        _STAMP.fullmatch(cell) for cell in (cells[0], cells[len(cells) // 2])
    )


def names_a_date(heading: str) -> bool:
    """Whether a heading says that its cells are dates, and not in what unit."""
    return bool(_DATE_HEADING.search(heading)) and not unit_in(heading)


def may_be_serial(values: Any) -> bool:
    """Whether these numbers could be a spreadsheet's serial dates."""
    first, last = _SERIAL_DAYS
    return not np.iscomplexobj(values) and bool(np.all((first < values) & (values < last)))


def from_serial(days: Array) -> list[str]:
    """A spreadsheet's serial dates as text, to the millisecond that it keeps.

    >>> from_serial(np.array([47908.0, 47909.0])), from_serial(np.array([47908.25]))
    (['2031-03-01', '2031-03-02'], ['2031-03-01 06:00:00'])
    """
    moments = [_SERIAL_ZERO + timedelta(milliseconds=round(day * 86_400_000)) for day in days]
    has_clock = np.any(days % 1)
    return [str(moment if has_clock else moment.date()) for moment in moments]


def elapsed_seconds(cells: Sequence[str], beside: Sequence[Sequence[str]] = ()) -> Array:
    """The time from the earliest of some dates with the year first, or of times as hh:mm:ss.

    One of the columns `beside` them may hold the other half of each date and time.

    >>> elapsed_seconds(["23:59", "00:01"], [["2031-02-28", "2031-03-01"]])
    array([  0., 120.])
    """
    for other in filter(are_stamps, beside):
        dates, clocks = sorted((cells, other), key=lambda column: ":" in column[0])
        if ":" not in dates[0] and re.match(_CLOCK, clocks[0]):
            cells = [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]
            break
    moments = [_moment(cell, row) for row, cell in enumerate(cells, start=1)]
    if len({moment.tzinfo is None for moment in moments}) > 1:
        raise InputError("some dates have a time zone and some have none; write them all alike.")
    earliest = min(moments)
    return np.array([(moment - earliest).total_seconds() for moment in moments])


def _moment(cell: str, row: int) -> datetime:
    text = f"2000-01-01 {cell}" if re.match(r"\d\d?:\d\d:", cell) else cell
    text = re.sub(r"\A(\d{4})[/.](\d+)[/.]", r"\1-\2-", re.sub(r" ?(UTC|GMT)\Z", "Z", text))
    text = re.sub(r"(?<=[- T])(\d)(?!\d)", r"0\1", text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"the time '{cell[:40]}' in row {row} could be read in several ways, or in none. Write "
            "dates as 2031-03-01 14:30:00, or convert them to elapsed time."
        ) from None
