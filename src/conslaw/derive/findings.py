"""What a derivation found and what it searched: for people, for programs and as files."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from conslaw.derive.search.ladder import FULL, OWN, Search
from conslaw.errors import InputError
from conslaw.pde.export import header
from conslaw.pde.pde import Pde
from conslaw.scheme.description import describe
from conslaw.scheme.scheme import Scheme
from conslaw.syntax.typesetting import paragraph, table


@dataclass(frozen=True)
class Derivation:
    """The outcome of `derive`. `str` gives the families in operator notation, and the search."""

    pde: Pde
    laws: tuple[str, ...]
    #: The points of the stencil that the families are on, or of the last one searched.
    stencil: int
    #: Each one proved; the most compact comes first.
    families: tuple[Scheme, ...]
    #: Every ansatz that was tried, in order.
    searches: tuple[Search, ...]
    #: Whether some free parameters were set to 0, to keep the families short.
    shortened: bool
    #: Whether the time ran out before every family that was found had been proved.
    unproved: bool

    @property
    def complete(self) -> bool:
        """Whether the full ansatz, or one's own, holds nothing else on this stencil."""
        return _is_exhaustive(self._last_search) and not (self.shortened or self.unproved)

    @property
    def conclusion(self) -> str:
        """How far the answer goes, in a sentence or two."""
        return self._success() if self.families else self._failure()

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Save each family as a scheme file. A different file of the same name is left alone."""
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            return [_save(scheme, Path(folder)) for scheme in self.families]
        except OSError as error:
            raise InputError(
                f"cannot write to {folder}: {error.strerror}. Choose another folder."
            ) from None

    def to_json(self) -> dict[str, Any]:
        """What `conslaw derive --json` prints."""
        return header(self.pde) | {
            "families": [describe(scheme).to_json() for scheme in self.families],
            "searches": [asdict(search) for search in self.searches],
            "complete": self.complete,
            "conclusion": self.conclusion,
        }

    def to_latex(self) -> str:
        """The families, and then the conclusion as a comment."""
        families = [describe(scheme).to_latex() for scheme in self.families]
        return "\n\n".join([*families, paragraph(self.conclusion, "% ")])

    def __str__(self) -> str:
        rows = [
            [str(s.points), s.ansatz, str(s.unknowns or "-"), str(s.families), s.outcome]
            for s in self.searches
        ]
        meanings = {search.ansatz: search.description for search in self.searches}
        parts = [
            *(str(describe(scheme)) for scheme in self.families),
            "Each law is equations · Q = Dm F + Dn G, proved exactly." * bool(self.families),
            table([["points", "ansatz", "unknowns", "families", "search"], *rows]),
            "\n".join(paragraph(f"{name}: {meaning}.") for name, meaning in meanings.items()),
            paragraph(self.conclusion),
        ]
        return "\n\n".join(filter(None, parts))

    @property
    def _last_search(self) -> Search:
        return [search for search in self.searches if search.points == self.stencil][-1]

    def _success(self) -> str:
        last, number = self._last_search, len(self.families)
        points = self.stencil
        sentences = [
            f"Found {number} {'family' if number == 1 else 'families'} on {points} points."
        ]
        if passed := {s.points for s in self.searches if s.families and s.points != points}:
            sentences.append(
                f"What there is on {listed(sorted(passed))} points is unstable or fails on even "
                "grids; --stencil shows it."
            )
        if self.complete:
            sentences.append(f"The search was complete: the {_title(last)} holds no other.")
        elif last.outcome == "out of time" or self.unproved:
            sentences.append("The time limit cut the search short, so there may be others.")
        elif not _is_exhaustive(last):
            sentences.append(
                f"The search was not exhaustive, so there may be others.{_hint(self.searches)}"
            )
        if self.shortened:
            sentences.append("Further free parameters were set to 0; --search keeps them all.")
        return " ".join(sentences)

    def _failure(self) -> str:
        last = self._last_search
        if self.unproved and any(search.families for search in self.searches):
            return "A scheme was found, but not proved in the time limit. Raise --timeout."
        excluded = [search.points for search in self.searches if _is_exhaustive(search)]
        undecided = sorted({search.points for search in self.searches}.difference(excluded))
        if last.outcome == "out of time" or self.unproved:
            text = "Not solved in the time limit, so a scheme may exist. Raise --timeout."
        elif undecided:
            text = (
                f"None found, but the search was not exhaustive on {listed(undecided)} points, "
                f"so a scheme may exist.{_hint(self.searches)}"
            )
        else:
            return (
                f"No such scheme in the {_title(last)} on {listed(excluded)} points: none there "
                f"keeps {listed(self.laws)}, and that search was complete."
            )
        if excluded:
            text += f" On {listed(excluded)} points, the {_title(last)} has none."
        return text


def listed(items: Iterable[object]) -> str:
    """As in a sentence: "mass, momentum and energy"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def _is_exhaustive(search: Search) -> bool:
    return search.outcome == "complete" and search.ansatz in (FULL.name, OWN)


def _title(search: Search) -> str:
    return "given ansatz" if search.ansatz == OWN else "full ansatz"


def _hint(searches: Sequence[Search]) -> str:
    last = searches[-1]
    # The automatic search gives the full ansatz less room than a request for it does.
    was_cut_short = searches[0].ansatz != FULL.name and last.outcome == "too large"
    if last.ansatz == OWN or (last.ansatz == FULL.name and not was_cut_short):
        return ""
    return " A looser --search, up to full, goes further."


def _save(scheme: Scheme, folder: Path) -> Path:
    stem = re.sub(r"\W+", "-", scheme.name.lower().replace("/", "")).strip("-")
    text = scheme.text.encode()
    paths = (folder / f"{stem}{f'-{k}' * (k > 1)}.yaml" for k in count(1))
    path = next(p for p in paths if not p.exists() or (p.is_file() and p.read_bytes() == text))
    path.write_bytes(text)
    return path
