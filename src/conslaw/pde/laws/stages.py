"""The stages of a search for laws: conservation laws, balances, and laws that hold x or t."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from conslaw.pde.laws.ansatz import Ansatz, choose_ansatz
from conslaw.pde.laws.balances import balances
from conslaw.pde.laws.characteristics import is_static, repeated
from conslaw.pde.laws.conservation_laws import explicit_laws, laws_by_shape
from conslaw.pde.laws.names import PHYSICAL, explicit_names, physical_names, with_fallback_names
from conslaw.pde.laws.plain_form import PlainForm
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.structure import is_plain

_Laws = dict[str, ContinuousLaw]

#: A run asks twice: for the standard laws, and then for a balance. The latest search is kept.
_latest: dict[str, "_SearchStages"] = {}


def laws_for_run(pde: Pde, ansatz: Ansatz, wanted: Collection[str], key: str) -> _Laws:
    """The listed laws, the standard ones, and any others among the `wanted` lower-case names.

    `key` is a text that tells these equations and bounds from any others.
    """
    if (stages := _latest.get(key)) is None:
        _latest.clear()
        stages = _latest[key] = _SearchStages(pde, ansatz, nameless=ansatz.strict)
    return _merged(pde.laws, stages.form.as_typed(stages.for_run(wanted)), wanted)


def all_laws(pde: Pde, ansatz: Ansatz) -> _Laws:
    """Whatever the search finds. A listed law is left out only if it is beyond the bounds."""
    stages = _SearchStages(pde, ansatz)
    found = stages.form.as_typed(stages.everything())
    densities = [law.density for law in found.values()]
    laws = _merged(pde.laws, found, PHYSICAL)
    for name, law in pde.laws.items():
        if len(densities) not in repeated([*densities, law.density]):
            del laws[name]
    return laws


class _SearchStages:
    """The stages of one search, each of which is carried out only if it is needed."""

    def __init__(self, pde: Pde, ansatz: Ansatz, nameless: bool = True) -> None:
        self.form = PlainForm(pde)
        self.pde, self.ansatz = self.form.pde, ansatz
        self.by_shape = laws_by_shape(self.pde, ansatz, nameless)
        self.named = physical_names(self.pde, self.by_shape, ansatz)
        self.conserved = self.named.standard | self.named.on_request

    @cached_property
    def with_balances(self) -> _Laws:
        """The conservation laws that are free of x and t, and the balances."""
        found = self._within_bounds(balances(self.pde, self.conserved))
        return with_fallback_names(self.pde, self.conserved | found)

    def everything(self) -> _Laws:
        """Those, and the laws that hold x or t."""
        laws = dict(self.with_balances)
        live = {}
        for name, law in (self.named.on_request | self.named.standard).items():
            if not is_static(law.characteristic, self.pde):
                live[name] = law
        for name, law in explicit_laws(self.pde, self.ansatz, live).items():
            own, *aliases = explicit_names(name, law, live[name[2:]])
            if {own, *aliases} & _spellings(laws).keys():
                own, aliases = name, []
            laws[own] = replace(law, aliases=tuple(aliases))
        return laws

    def for_run(self, wanted: Collection[str]) -> _Laws:
        """The standard laws, and any others among the `wanted` names."""
        if self._wants_names_by_shape(wanted):
            return self.by_shape
        laws = self.conserved
        if not _spellings(laws).keys() >= set(wanted):
            laws = self.with_balances
        if not {*_spellings(laws), *PHYSICAL, "enstrophy"} >= set(wanted):
            laws = self.everything()
        asked = {name for word, name in _spellings(laws).items() if word in wanted}
        return {name: law for name, law in laws.items() if name in {*asked, *self.named.standard}}

    def _wants_names_by_shape(self, wanted: Collection[str]) -> bool:
        """Whoever asks for `charge_3` will look for `charge_3` in the result.

        So the names by shape are used, provided that none of them would mislead.
        """
        shaped = _spellings(self.by_shape)
        if not shaped.keys() >= set(wanted) or all(shaped[w] in self.conserved for w in wanted):
            return False
        present = _spellings(self.with_balances)
        for word in set(PHYSICAL).intersection(shaped):
            meant = self.with_balances[present[word]] if word in present else None
            if not meant or meant.density != self.by_shape[shaped[word]].density:
                return False
        return is_plain(self.pde)

    def _within_bounds(self, laws: _Laws) -> _Laws:
        if self.ansatz == choose_ansatz(self.pde):
            return laws
        return {
            n: law for n, law in laws.items() if all(map(self.ansatz.holds, law.characteristic))
        }


def _merged(listed: Mapping[str, ContinuousLaw], found: _Laws, wanted: Collection[str]) -> _Laws:
    """The listed laws, and then those found that are new, or have a wanted name that is free."""
    if not listed:
        return found
    laws = dict(listed)
    densities = [law.density for law in listed.values()]
    for name, law in found.items():
        taken = _spellings(laws)
        free = [word for word in (name, *law.aliases) if word.casefold() not in taken]
        asked = [word for word in free if word.casefold() in wanted]
        weights = repeated([*densities, law.density]).get(len(densities), {})
        if len(weights) == 2:
            same = list(laws)[min(weights)]
            laws[same] = replace(laws[same], aliases=(*laws[same].aliases, *asked))
        elif not weights or asked:
            while name.casefold() in taken:
                name += "_2"
            laws[name] = replace(law, aliases=tuple(a for a in law.aliases if a in free))
            densities.append(law.density)
    return laws


def _spellings(laws: Mapping[str, ContinuousLaw]) -> dict[str, str]:
    """The law's name for each of its names and aliases, in lower case."""
    return {word.casefold(): name for name, law in laws.items() for word in (*law.aliases, name)}
