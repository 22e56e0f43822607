"""YAML documents, with every scalar left as the text that was typed, and the shapes of entries.

YAML's own typing is never used: it reads `1e-3` as text, `0100` as 64 and `1:20` as 80. The
document is built from the parser's events, so that no tag constructs an object and every limit
applies before the memory is spent.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from conslaw import limits
from conslaw.errors import InputError, unknown
from conslaw.syntax.text_files import read_plain_text, tidy

KeyPath = tuple[str, ...]

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CHARACTERS_PER_VALUE = 50
_NOTHING = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_CURLY_QUOTES = re.compile("[“„‘](.*)[”“’]", re.DOTALL)
#: How JSON escapes a character beyond the basic plane; the one piece of JSON that is not YAML.
_SURROGATE_PAIR = re.compile(r"\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}")
_ENDS_IN_DIGIT = re.compile(r".*\d", re.DOTALL)
_INDENT = "Keys of one block must start in the same column"
#: A phrase of the YAML parser's complaint, and what it usually means.
_CURES = {
    "mapping values are not allowed": f"{_INDENT}, each on its own line and followed by ': '.",
    "expected key": f"{_INDENT}; check the indentation, and put a formula in quotes.",
    "expected '-'": f"{_INDENT}; check the indentation.",
    "expected ':'": "Write 'key: value', with a space after the colon.",
    "expected ','": "Close each bracket, and put a formula in quotes if it holds [ ] or { }.",
    "escape": "Write a path with / or in single quotes, since \\ is special in double quotes.",
    "hexdecimal": "Write a path with / or in single quotes, since \\ is special in double quotes.",
    "nesting depth": f"The limit is {limits.DOCUMENT_DEPTH} levels.",
    "quoted scalar": "Close the quotes.",
    "document start": f"{_INDENT}; check the indentation and the brackets.",
}


class Document(NamedTuple):
    """What a YAML text holds, and where."""

    value: Any
    #: The line of each key, by its path from the top.
    lines: dict[KeyPath, int]


def read_text(path: Path) -> str:
    """The text of a config, a PDE file or a scheme file."""
    return read_plain_text(path, limits.DOCUMENT_BYTES)


def parse_yaml(text: str) -> Any:
    """Nested dicts and lists of `str`, with `None` for an empty value.

    >>> parse_yaml("time: {end: 0100, dt: 1e-3}")
    {'time': {'end': '0100', 'dt': '1e-3'}}
    """
    return parse_document(text).value


def parse_document(text: str) -> Document:
    """As `parse_yaml`, with the line of each key."""
    if len(text) > limits.DOCUMENT_BYTES:
        raise InputError(
            f"the text is longer than the limit of {limits.DOCUMENT_BYTES:,} characters."
        )
    text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), tidy(text))
    try:
        return _DocumentBuilder(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f"line {line}: there is a control character; delete it.") from None


def as_mapping(
    value: object, known: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    """`value` as a dict; an absent value is an empty one."""
    if value is None:
        value = {}
    if not isinstance(value, Mapping):
        raise InputError("expected keys with values, such as {key: value}.")
    for key in value:
        if known is not None and key not in known:
            error = unknown("key", str(key), known)
            error.key = str(key)
            raise error
    for key in required:
        if value.get(key) is None:
            raise InputError(f"the key '{key}' is missing; add it.")
    return {str(key): entry for key, entry in value.items()}


def as_text(value: object) -> str:
    """A single value as text, whether it came from YAML or from Python."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(
            "expected a single value; put a formula in quotes if it holds commas or brackets."
        )
    return str(value)


def as_texts(value: object) -> tuple[str, ...]:
    """A list of values, where one value alone stands for a list of one."""
    if value is None:
        return ()
    return tuple(map(as_text, value if isinstance(value, list | tuple) else [value]))


def as_count(value: object) -> int:
    """A positive whole number."""
    text = as_text(value)
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) > 0):
        raise InputError(f"expected a positive whole number, not '{text}'.")
    return int(text)


def is_sympy(value: object) -> bool:
    """Whether it is a SymPy object, or a function of SymPy's. Asking does not import SymPy."""
    return any(str(kind.__module__).startswith("sympy.") for kind in type(value).__mro__)


def are_sympy(equations: object) -> bool:
    """Whether this is an equation in SymPy, or a list of them."""
    system = equations if isinstance(equations, list | tuple) else [equations]
    return bool(system) and all(map(is_sympy, system))


class _DocumentBuilder:
    """Builds a document from the YAML parser's events, counting its size and depth as it goes."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.next = next(events)
        self.lines: dict[KeyPath, int] = {}
        #: For each anchor its value, the number of values in that, and how deep they nest.
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.size = 0
        self.deepest = 0

    def document(self) -> Document:
        value = None
        self.take()
        while self.accept(yaml.DocumentStartEvent):
            start, found = self.next, self.value((), 0)
            if value is not None and found is not None:
                raise _error(start, "a second document starts here; remove the '---' above it.")
            value = value if found is None else found
            self.take()
        return Document(value, self.lines)

    def value(self, path: KeyPath, depth: int, in_brackets: bool = False) -> Any:
        event = self.take()
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            raise _error(event, f"the tag '{event.tag}' is not supported; remove it.")
        size, deepest, self.deepest = self.size, self.deepest, depth
        self.count(event, 1, depth)
        value: Any
        if isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(path, depth + 1, bool(event.flow_style))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path, depth + 1, bool(event.flow_style))
        else:
            value = self.scalar(event, in_brackets)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - size, self.deepest - depth
        self.deepest = max(deepest, self.deepest)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise _error(event, f"the alias *{event.anchor} has no complete anchor before it.")
        value, size, height = self.anchors[event.anchor]
        self.count(event, size, depth + height)
        return value

    def scalar(self, event: Any, in_brackets: bool) -> str | None:
        # Long texts weigh more, or aliases of one would multiply the work of reading it.
        self.count(event, len(event.value) // _CHARACTERS_PER_VALUE, 0)
        if event.style:
            return str(event.value)
        text = self.rejoined(event) if in_brackets and _unclosed(event.value) > 0 else event.value
        quoted = _CURLY_QUOTES.fullmatch(text)
        return quoted[1] if quoted else None if text in _NOTHING else text

    def rejoined(self, first: Any) -> str:
        """YAML splits MC8(-4,3.3) or max(x, 0) at the comma; the open bracket shows the intent."""
        pieces, last, unclosed = [first.value], first, _unclosed(first.value)
        while unclosed > 0 and isinstance(self.next, yaml.ScalarEvent) and not self.next.style:
            self.count(first, 1, 0)
            if (event := self.take()).value:
                pieces.append(("," if _touch(last, event) else ", ") + event.value)
                last, unclosed = event, unclosed + _unclosed(event.value)
        if unclosed > 0:
            raise _error(first, f"a '(' in '{first.value[:60]}' is never closed; add its ')'.")
        if isinstance(self.next, yaml.ScalarEvent) and not (self.next.value or self.next.style):
            self.take()  # In a mapping, the last piece was a key with an empty value.
        return "".join(pieces)

    def sequence(self, path: KeyPath, depth: int, in_brackets: bool) -> list[Any]:
        values: list[Any] = []
        events = []
        while not self.accept(yaml.SequenceEndEvent):
            events.append(self.next)
            values.append(self.value((*path, str(len(values))), depth, in_brackets))
        if in_brackets and all(isinstance(value, str) and "." not in value for value in values):
            _check_list_commas(events, values)
        return values

    def mapping(self, path: KeyPath, depth: int, in_brackets: bool) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        last = None
        while not self.accept(yaml.MappingEndEvent):
            event = self.next
            key = self.value(path, depth, in_brackets=False)
            if not isinstance(key, str):
                raise _error(event, "a key must be a name; write 'key: value'.")
            if key in entries:
                first = self.lines[*path, key]
                raise _error(
                    event, f"'{key}' is given twice, here and on line {first}; remove one of them."
                )
            self.lines[*path, key] = event.start_mark.line + 1
            value = self.value((*path, key), depth, in_brackets)
            if value is None and in_brackets:
                _check_lone_key(event, key, last)
            if key == "<<":
                inherited = _merged(event, value) | inherited
            else:
                entries[key] = last = value
        return inherited | entries

    def count(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > limits.DOCUMENT_DEPTH:
            raise _error(event, f"nested past the limit of {limits.DOCUMENT_DEPTH} levels.")
        if self.size > limits.DOCUMENT_VALUES:
            raise _error(
                event,
                f"the document, with its aliases expanded, is past the limit of "
                f"{limits.DOCUMENT_VALUES:,} values. Put tabulated data in a file.",
            )

    def take(self) -> Any:
        event, self.next = self.next, next(self.events, None)
        return event

    def accept(self, kind: type) -> bool:
        return isinstance(self.next, kind) and bool(self.take())


def _unclosed(text: str) -> int:
    return text.count("(") - text.count(")")


def _touch(first: Any, second: Any) -> bool:
    """Whether nothing but a comma stands between two scalars."""
    return bool(second.start_mark.index == first.end_mark.index + 1)


def _check_list_commas(events: list[Any], values: list[str]) -> None:
    """`[0,5, 1,5]` and `[0,05]` are lists of decimals, although YAML takes them apart."""
    tight = [_touch(*pair) for pair in pairwise(events)]
    for index, (whole, decimals) in enumerate(pairwise(values)):
        is_number = tight[index] and re.fullmatch(r"\W?\d+,\d+", f"{whole},{decimals}")
        if is_number and (not all(tight) or re.match(r"0\d", decimals)):
            raise _error(
                events[index],
                f"'{whole},{decimals}' looks like a decimal comma; write {whole}.{decimals}, "
                "or put a space after each comma that separates values.",
            )


def _check_lone_key(event: Any, key: str, previous: object) -> None:
    """Inside { }, YAML takes a stray piece of text for a key without a value."""
    if key[:1].isdigit() and isinstance(previous, str) and _ENDS_IN_DIGIT.fullmatch(previous):
        cure = f"write {previous}.{key}"
        if len(key) == 3:
            cure += f", or {previous}{key} if the comma groups thousands"
        raise _error(event, f"'{previous},{key}' looks like a decimal comma; {cure}.")
    if match := re.fullmatch(r"([\w.]+)\s*[:=]\s*(.+)", key):
        raise _error(event, f"write '{match[1]}: {match[2]}', with a colon and a space.")


def _merged(event: Any, value: object) -> dict[str, Any]:
    """The entries that YAML's merge key brings in; the first mapping of a list wins."""
    entries: dict[str, Any] = {}
    for part in value if isinstance(value, list) else [value]:
        if not isinstance(part, dict):
            raise _error(event, "'<<' merges mappings only, as in '<<: *defaults'.")
        entries = part | entries
    return entries


def _error(event: Any, problem: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {problem}")


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> InputError:
    complaint = f"{error.problem} {error.context or ''}".strip()
    # For what was left open, the line where it began says more than the line where it was missed.
    left_open = any(word in complaint for word in ("flow", "quoted", "simple key"))
    mark = (error.context_mark if left_open else None) or error.problem_mark
    lines = text.rstrip("\n").split("\n")
    index = min(mark.line if mark else 0, len(lines) - 1)
    cure = next((cure for phrase, cure in _CURES.items() if phrase in complaint), None)
    if re.match(r" *\t", lines[index]):
        cure = "Indent with spaces, not tabs."
    if lines[index].lstrip().startswith("```"):
        cure = "Delete the lines of backticks, which came along from a Markdown page."
    return InputError(
        f"line {index + 1}: cannot read {lines[index].strip()[:60]!r} as YAML ({complaint}). "
        + (cure or "Put the value in quotes.")
    )
