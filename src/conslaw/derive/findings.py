"""What a derivation found and what it searched: for people, for programs and as files."""

import os
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from conslaw.derive.proving import listed
from conslaw.derive.search.ladder import CENTRAL, FULL, OWN, Attempt, wider_stencils
from conslaw.errors import InputError
from conslaw.pde.display import header
from conslaw.pde.pde import Pde
from conslaw.scheme.display.description import describe
from conslaw.scheme.scheme import Scheme
from conslaw.syntax.typesetting import paragraph, table

#: What construction is called in the table of searches.
CONSTRUCTION = "construction"


@dataclass(frozen=True, repr=False)
class Derivation:
    """The outcome of `derive`. `str` gives the families in operator notation, and the search.

    Attributes
    ----------
    families : tuple of Scheme
        Each one proved; the most compact comes first.
    laws : tuple of str
        The laws that were asked for.
    stencil : int
        The points of the stencil that the families are on, or of the last one searched.
    searches : tuple
        Every ansatz that was tried, in order.
    complete : bool
        Whether the full ansatz, or one's own, holds nothing else on this stencil.
    conclusion : str
        How far the answer goes, in a sentence or two.
    subsets : tuple of tuple of str
        If there is no family, the largest subsets of `laws` that have one.
    """

    pde: Pde
    laws: tuple[str, ...]
    stencil: int = 0
    families: tuple[Scheme, ...] = ()
    searches: tuple[Attempt, ...] = ()
    #: Whether some free parameters were set to 0, to keep the families short.
    shortened: bool = False
    #: Whether the time ran out before every family that was found had been proved.
    unproved: bool = False
    subsets: tuple[tuple[str, ...], ...] = ()
    #: Whether a search found a first family that is stable at rest, on grids of any size.
    is_sound: bool = False

    @property
    def complete(self) -> bool:
        """Whether the full ansatz, or one's own, holds nothing else on this stencil."""
        if self._is_constructed or not self._stencil_searches or self.shortened or self.unproved:
            return False
        return _is_exhaustive(self._last_search)

    @property
    def conclusion(self) -> str:
        """How far the answer goes, in a sentence or two."""
        if self._is_constructed:
            if self.families[0].spectral:
                return "Constructed a spectral scheme. Its proof holds for central differences too."
            size = "" if self.families[0].keeps_operators else f" on {self.stencil} points"
            return (
                f"Constructed a scheme of order {self.families[0].order}{size}. "
                "Its proof holds for central differences of every order."
            )
        return self._success() if self.families else self._failure(in_config=False)

    @property
    def conclusion_for_run(self) -> str:
        """Why there is no family, with the cures that a config has."""
        return self._failure(in_config=True)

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
            "subsets": [list(subset) for subset in self.subsets],
        }

    def to_latex(self) -> str:
        """The families, and then the conclusion as a comment."""
        families = [describe(scheme).to_latex(derived=True) for scheme in self.families]
        return "\n\n".join([*families, paragraph(self.conclusion, "% ")])

    def __str__(self) -> str:
        rows = [
            [str(s.points or "-"), s.ansatz, str(s.unknowns or "-"), str(s.families), s.outcome]
            for s in self.searches
        ]
        meanings = {search.ansatz: search.description for search in self.searches}
        described = list(map(describe, self.families))
        parts = list(map(str, described))
        if self.families and self.families[0].laws:
            parts.append(paragraph(described[0].identity()))
        parts += [
            table([["points", "ansatz", "unknowns", "families", "search"], *rows]),
            "\n".join(paragraph(f"{name}: {meaning}.") for name, meaning in meanings.items()),
            paragraph(self.conclusion),
        ]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        laws = listed(self.laws) if self.laws else "no law"
        names = ", ".join(scheme.name for scheme in self.families[:5]) or "no family"
        more = ", ..." if len(self.families) > 5 else ""
        return f"<Derivation for {self.pde.name}, keeping {laws}: {names}{more}>"

    def _repr_markdown_(self) -> str:
        families = [describe(scheme).to_markdown() for scheme in self.families]
        return "\n\n".join([*families, self.conclusion])

    @property
    def _is_constructed(self) -> bool:
        return any(search.ansatz == CONSTRUCTION and search.families for search in self.searches)

    @property
    def _stencil_searches(self) -> list[Attempt]:
        return [search for search in self.searches if search.ansatz != CONSTRUCTION]

    @property
    def _last_search(self) -> Attempt:
        return [search for search in self._stencil_searches if search.points == self.stencil][-1]

    @cached_property
    def _wider_stencils(self) -> list[int]:
        if self._last_search.ansatz == OWN:
            return []
        return wider_stencils(self.pde, self.laws, self.families[0].order, self.stencil)

    def _success(self) -> str:
        last, number = self._last_search, len(self.families)
        points, noun = self.stencil, "family" if number == 1 else "families"
        sentences = [f"Found {number} {noun} on {points} points."]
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
            hint = _hint(self._stencil_searches)
            sentences.append(f"The search was not exhaustive, so there may be others.{hint}")
        if self.shortened:
            sentences.append("Further free parameters were set to 0; --search keeps them all.")
        if self._wider_stencils:
            options = listed([f"--stencil {wider}" for wider in self._wider_stencils])
            sentences.append(f"A wider stencil has more families: see {options}.")
        return " ".join(sentences)

    def _failure(self, in_config: bool) -> str:
        longer = f"Raise {'scheme.timeout' if in_config else '--timeout'}."
        if self.unproved and any(search.families for search in self.searches):
            return f"A scheme was found, but not proved in the time limit. {longer}"
        if self.unproved or any(search.outcome == "out of time" for search in self.searches):
            text = f"Not solved in the time limit, so a scheme may exist. {longer}"
        elif self.searches[-1].ansatz == CONSTRUCTION:
            text = self._none_constructed(in_config)
        else:
            text = self._none_searched(in_config)
        if self.subsets:
            choices = "; ".join(map(listed, self.subsets))
            text += f" The largest sets of these laws that can be kept are: {choices}."
            kept = self.subsets[0]
            others = [law for law in self.laws if law not in kept]
            text += (
                " A run on a periodic grid can keep the rest as totals, with scheme: "
                f"{{derive: [{', '.join(kept)}], global: [{', '.join(others)}]}}."
            )
        return text

    def _none_constructed(self, in_config: bool) -> str:
        if not self.laws:
            return "No scheme was constructed. This is a fault in conslaw; please report it."
        laws = listed(self.laws)
        verb = "kept together" if len(self.laws) > 1 else "kept"
        text = f"{laws} cannot be {verb} by any scheme that conslaw constructs"
        if not self._stencil_searches:
            return f"{text}, though a scheme of another kind may exist."
        option = "scheme.stencil" if in_config else "--stencil"
        return (
            f"{text}, and a short search found none. That is no proof that a scheme cannot exist; "
            f"{option} searches one stencil thoroughly."
        )

    def _none_searched(self, in_config: bool) -> str:
        last = self._last_search
        excluded = [search.points for search in self.searches if _is_exhaustive(search)]
        undecided = sorted({search.points for search in self.searches}.difference(excluded))
        if undecided:
            text = (
                f"None found, but the search was not exhaustive on {listed(undecided)} points, "
                f"so a scheme may exist.{'' if in_config else _hint(self.searches)}"
            )
            if excluded:
                text += f" On {listed(excluded)} points, the {_title(last)} has none."
        else:
            text = (
                f"No such scheme in the {_title(last)} on {listed(excluded)} points: none there "
                f"keeps {listed(self.laws)}, and that search was complete."
            )
        if last.ansatz == OWN:
            return text
        if in_config:
            return f"{text} Without scheme.stencil, conslaw tries others, and construction."
        if last.ansatz == FULL.name and all(s.ansatz != CENTRAL.name for s in self.searches):
            text += " It holds no Q that is wider than the equations; --search central does."
        return f"{text} --construct builds a scheme on whatever stencil it needs."


def _is_exhaustive(search: Attempt) -> bool:
    return search.outcome == "complete" and search.ansatz in (FULL.name, OWN)


def _title(search: Attempt) -> str:
    return "given ansatz" if search.ansatz == OWN else "full ansatz"


def _hint(searches: Sequence[Attempt]) -> str:
    last = searches[-1]
    # The automatic search gives the full ansatz less room than a request for it does.
    was_cut_short = searches[0].ansatz != FULL.name and last.outcome == "too large"
    if last.ansatz == OWN or (last.ansatz == FULL.name and not was_cut_short):
        return ""
    return " --search full looks at more schemes on a stencil, and --search central at wider Q."


def _save(scheme: Scheme, folder: Path) -> Path:
    stem = re.sub(r"\W+", "-", scheme.name.lower().replace("/", "")).strip("-")
    text = scheme.text.encode()
    paths = (folder / (f"{stem}-{k}.yaml" if k > 1 else f"{stem}.yaml") for k in count(1))
    path = next(p for p in paths if not p.exists() or (p.is_file() and p.read_bytes() == text))
    path.write_bytes(text)
    return path
