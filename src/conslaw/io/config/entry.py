"""One value of a config together with its place, so that every error names the line and key."""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.errors import ConslawWarning, InputError, unknown
from conslaw.io.config.keys import KEYS, SECTIONS, TOP_LEVEL, meant_by
from conslaw.io.config.source import Config, folded, split_key
from conslaw.syntax.documents import KeyPath, as_text
from conslaw.syntax.evaluation import number
from conslaw.syntax.text_files import plain_spelling

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class _PlacedError(InputError):
    """An error that names its place already."""

    @staticmethod
    def at(key: str, message: str) -> _PlacedError:
        error = _PlacedError(message)
        error.key = key
        return error


@dataclass(frozen=True, eq=False)
class Entry:
    """A value in a config. Indexing it gives the entry under a key, which is false if absent.

    >>> from conslaw.io.config.source import load_config
    >>> Entry.root(load_config("pde: bbm\\ntime: {end: 2*pi}"))["time"]["end"].error("too late.")
    _PlacedError('line 2: time.end: too late.')
    """

    config: Config
    path: KeyPath
    #: None if the key is absent.
    value: Any
    #: Whether warnings are withheld, as they are for a reference run of the same problem.
    quiet: bool = False

    @staticmethod
    def root(config: Config, path: KeyPath = ()) -> Entry:
        """The whole config, or the one derived from it at `path`, with its own keys checked."""
        return Entry(config, path, config.data, quiet=bool(path)).keys(TOP_LEVEL)

    def with_sections(self) -> Entry:
        """The root, with the keys of `grid`, `time` and the like checked and spelt as declared."""
        data = dict(self.value)
        for name, known in SECTIONS.items():
            section = self[name]
            if KEYS[name].short_form and isinstance(section.value, str):
                section = section.long_form(KEYS[name].short_form)
            if section:
                data[name] = section.keys(known).value
        return self.holding(data)

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Entry:
        value = self.value.get(key) if self else None
        return Entry(self.config, (*self.path, key), value, self.quiet)

    def holding(self, value: Any) -> Entry:
        """Another value in the same place."""
        return Entry(self.config, self.path, value, self.quiet)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Mapping)

    def long_form(self, key: str) -> Entry:
        """This mapping, or else one that has the bare value under `key`."""
        return self if self.is_mapping else self.holding({key: self.value})

    def keys(self, known: Collection[str], *, others: bool = False, kind: str = "key") -> Entry:
        """This mapping with its keys spelt as in `known`; any `others` stay as they are."""
        if self and not self.is_mapping:
            raise self.error(
                f"expected keys with values, as in {{{next(iter(known), 'key')}: ...}}, "
                "with a space after each colon."
            )
        spellings = {_spelling(key): key for key in known}
        entries = {}
        for typed, value in (self.value or {}).items():
            key = spellings.get(_spelling(typed), typed)
            if typed in known or (others and key in self.value):
                key = typed  # Beside `u`, a key `U` is another name.
            if key not in known and not others:
                raise self.unknown_key(typed, known, kind)
            if key in entries:
                raise self[typed].error(f"'{key}' is given twice; remove one of them.")
            entries[key] = value
        for key, value in entries.items():
            # A whole section may be empty, as it is when its lines are commented out.
            if value is None and key not in TOP_LEVEL:
                raise self[key].error("the value is missing; give one, or remove the key.")
        return self.holding(entries)

    def unknown_key(self, key: str, known: Collection[str], kind: str = "key") -> InputError:
        """The error for a key that is not among the `known` ones, with where it may belong."""
        word, here = key.casefold(), self.path[-1:]
        homes = [name for name, keys in SECTIONS.items() if word in keys and (name,) != here]
        meant = [name for name in known if name in meant_by(word)]
        if meant:
            problem = f"unknown key '{key}'. Did you mean '{meant[0]}'? Known: {', '.join(known)}."
        elif word in TOP_LEVEL and self.path:
            problem = f"'{key}' belongs at the top level; remove the indentation before it."
        elif homes:
            problem = f"unknown key '{key}' here; it belongs under '{homes[0]}:', indented."
        else:
            problem = str(unknown(kind, key, known))
        return self[key].error(problem)

    def required(self, key: str, example: str) -> Entry:
        """The entry under a key that must be there, whose value might be `example`."""
        if not self[key]:
            if self.config.lines.get(folded((*self.path, key))):
                raise self[key].error(f"the value is missing; give one, as in {key}: {example}")
            error = self.error(f"the key '{key}' is missing; add it, as in {key}: {example}")
            error.key = error.key or key
            raise error
        return self[key]

    def has_any(self, *keys: str) -> bool:
        """Whether this mapping has one of these keys, however it is spelt."""
        entry = self.keys(keys, others=True)
        return any(entry[key] for key in keys)

    def one_of(self, *keys: str) -> str:
        """Which of these keys is given; exactly one must be."""
        given = [key for key in keys if self[key]]
        if len(given) > 1:
            raise self[given[1]].error(f"give only one of {' and '.join(given)}; remove the other.")
        if not given:
            choices = f"{', '.join(keys[:-1])} or {keys[-1]}"
            raise self.error(f"one of the keys {choices} is missing; add it.")
        return given[0]

    def items(self) -> list[Entry]:
        """The entries of a list, where one value alone stands for a list of one."""
        values = self.value.tolist() if hasattr(self.value, "tolist") else self.value
        if values is None:
            return []
        listed = values if isinstance(values, list) else [values]
        return [self.holding(value) for value in listed]

    def numbered_items(self) -> list[Entry]:
        """The entries of a list, each with its own place: `initial.0`, `initial.1`."""
        items = enumerate(self.items())
        return [
            Entry(self.config, (*self.path, str(k)), item.value, self.quiet) for k, item in items
        ]

    def array(self, dimensions: int = 1) -> NDArray[Any]:
        """A list or an array of real or complex numbers."""
        values = self.value
        if dimensions > 1 and isinstance(values, list):
            rows = [row.array(dimensions - 1) for row in self.items()]
            values = np.array(rows if len({row.shape for row in rows}) == 1 else [])
        elif not isinstance(values, np.ndarray):
            is_typed = (float, complex)
            items = self.items()
            values = np.array([i.value if type(i.value) in is_typed else i.number() for i in items])
        if values.ndim != dimensions or values.dtype.kind not in "iufc":
            raise self.error("expected one number for each node.")
        return np.asarray(values * 1.0)

    def text(self) -> str:
        """A single value as text."""
        with self.located():
            return as_text(self.value).strip()

    def word(self) -> str | None:
        """The value in lower case, if it is text."""
        return self.value.strip().casefold() if isinstance(self.value, str) else None

    def word_among(self, known: Collection[str], kind: str) -> str:
        """The value in lower case, which must be a `known` name of this kind."""
        if (word := self.word()) is None or word not in known:
            raise self.error(str(unknown(kind, self.text(), known)))
        return word

    def file(self) -> Path:
        """An input file, which is relative to the config."""
        return self.config.base / self.location()

    def location(self) -> Path:
        """A path as typed on any system: `\\` separates folders too, and `~` is the home folder."""
        if re.search(r"[\0-\x1f]", text := self.text()):
            raise self.error(
                f"{text!r} holds a control character. Write the path with / or in single quotes, "
                "since \\ is special in double quotes."
            )
        try:
            return Path(text.replace("\\", "/")).expanduser()
        except RuntimeError:
            return Path(text)

    def flag(self) -> bool:
        """True or false, also as yes or no and on or off. An absent key is false."""
        truth = _TRUTHS.get(str(self.value).strip().casefold()) if self else False
        if truth is None:
            raise self.error(f"expected true or false, not '{str(self.value)[:60]}'.")
        return truth

    def number(self, constants: Mapping[str, float] | None = None) -> float:
        """A finite real number, which may be a formula in the `constants`."""
        if type(self.value) in (int, float) and abs(self.value) < 1e308:
            return float(self.value)
        with self.located():
            return number(self.text(), constants)

    def positive(self) -> float:
        """A number above 0."""
        value = self.number()
        if value <= 0:
            raise self.error(f"expected a positive number, not {self.text()}.")
        return value

    def count(self, limit: int) -> int:
        """A whole number from 1 to `limit`."""
        value = self.positive()
        if value > limit:
            raise self.error(f"{value:,.15g} is past the limit of {limit:,}; choose fewer.")
        if not value.is_integer():
            raise self.error(f"expected a whole number, not {value:.15g}.")
        return int(value)

    def error(self, problem: str) -> InputError:
        """An error that names this place."""
        return _PlacedError.at(".".join(self.path), self._placed(problem))

    def warn(self, problem: str) -> None:
        """Give a warning that names this place."""
        if not self.quiet:
            warnings.warn(self._placed(problem), ConslawWarning, stacklevel=2)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give this place to any `InputError` from the block that has none in the config."""
        try:
            yield
        except _PlacedError as error:
            # The blocks between may have put a file's name before the config's own.
            raise _PlacedError.at(error.key, error.problem) from error.__cause__
        except InputError as error:
            raise self._narrowed(error) from None

    def _narrowed(self, error: InputError) -> InputError:
        """The error at the innermost key below this one that it concerns."""
        entry, places = self, list(error.places)
        while places and (inner := entry._inner(places[0])) is not None:
            entry, places = inner, places[1:]
        # An unknown key is the error's key, but not among the places in its text.
        if not places and error.key not in error.places:
            unknown_key = entry._inner(error.key)
            entry = entry if unknown_key is None else unknown_key
        return entry.error(": ".join((*places, error.problem)))

    def _inner(self, dotted: str) -> Entry | None:
        """The entry at a dotted key below this one, if the config has it."""
        entry = self
        for key in dotted.split("."):
            if not (entry.is_mapping and key in entry.value):
                return None
            entry = entry[key]
        return entry

    def _placed(self, problem: str) -> str:
        # A key that a short form only implies is on the line of its section.
        enclosing = (folded(self.path[:length]) for length in range(len(self.path), 0, -1))
        line = next((self.config.lines[p] for p in enclosing if p in self.config.lines), 0)
        parts = (self.config.origin, line and f"line {line}", ".".join(self.path), problem)
        return ": ".join(part for part in parts if part)


def by_dotted_key(leaves: Iterable[Entry], section: Entry) -> dict[str, Entry]:
    """Entries below `sweep` or `reference`, by the key of the config that each is a value for."""
    found: dict[str, Entry] = {}
    for leaf in leaves:
        with leaf.located():
            key = ".".join(split_key(".".join(leaf.path[len(section.path) :])))
        if key in found:
            raise leaf.error(f"'{key}' is given twice; remove one of them.")
        found[key] = leaf
    return found


@functools.lru_cache(maxsize=1024)
def _spelling(key: str) -> str:
    """What is left of a key without its case, with `-` for `_` and Greek letters by name."""
    return plain_spelling(key).replace("-", "_")
