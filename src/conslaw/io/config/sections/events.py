"""`time.events`: fields that are replaced at given times."""

from typing import Any

from conslaw import limits
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.names import check_distinct, data_names, usual_names
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.problem.events import Event
from conslaw.problem.field_formulas import FieldFormulas


def read_events(entry: Entry, reader: FunctionReader) -> tuple[tuple[Event, ...], list[Any]]:
    """The events in the order of their list, and the settings that give them again."""
    items = entry.numbered_items() if isinstance(entry.value, list) else entry.items()
    read = [_event(item, reader) for item in items]
    return tuple(event for event, _ in read), [settings for _, settings in read]


def _event(entry: Entry, reader: FunctionReader) -> tuple[Event, dict[str, Any]]:
    model, names = reader.model, data_names(reader.model)
    example = f"{{{model.pde.fields[0]}: 2*{model.pde.fields[0]}}}"
    if not entry.is_mapping:
        raise entry.error(f"expected a time and what to set, as in {{at: 1, set: {example}}}.")
    entry = entry.keys(("at", "every", "set"))
    at, every = _times(entry, reader)
    changes = entry.required("set", example).keys(names, kind="field")
    if not changes.value:
        raise changes.error(f"give a field and its new value, as in {example}.")
    with changes.located():
        check_distinct(changes.value, model)
    free = {jet for name in usual_names(model) for jet in names[name]}
    dependent = tuple(name for name, given in model.data.items() if given not in free)
    formulas, trial = {}, FieldFormulas(model, reader.grid)
    for name in changes.value:
        if any(jet.quantity in dependent for jet in names[name]):
            raise changes[name].error(
                f"{name} follows from a constraint. Set {' or '.join(usual_names(model))} instead."
            )
        text = changes[name].text()
        with changes[name].located():
            formulas[name] = model.pde.parse(text)
            trial.check(trial.expanded(formulas[name]))
    settings: dict[str, Any] = {"at": list(at)} if at else {}
    settings |= {"every": every} if every else {}
    settings["set"] = {name: changes[name].text() for name in formulas}
    return Event(at, every, formulas, names, dependent), settings


def _times(entry: Entry, reader: FunctionReader) -> tuple[tuple[float, ...], float | None]:
    constants, timing = reader.model.constants, reader.timing
    at = tuple(sorted(item.number(constants) for item in entry["at"].items()))
    if len(set(at)) < len(at):
        raise entry["at"].error("a time is given twice; remove one of them.")
    if not entry["every"]:
        if not at:
            raise entry.error("say when it happens, with 'at' or 'every'.")
        return at, None
    every = entry["every"].number(constants)
    if every <= 0 or (timing.end - timing.start) / every > limits.EVENTS:
        raise entry["every"].error(
            f"expected a positive interval that gives at most {limits.EVENTS:,} events, "
            f"not {every:g}."
        )
    if len(at) > 1:
        raise entry["at"].error("beside 'every', give one time: that of the first event.")
    return at, every
