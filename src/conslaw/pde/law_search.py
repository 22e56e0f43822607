"""Finding a PDE's laws and balances, and adding them to those that it lists."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from conslaw import cache
from conslaw.pde.balances import balances
from conslaw.pde.characteristics import is_static, repeated
from conslaw.pde.conservation_laws import explicit_laws, laws_by_shape
from conslaw.pde.law_ansatz import Ansatz, choose_ansatz, is_plain
from conslaw.pde.law_names import PHYSICAL, explicit_names, physical_names, with_fallback_names
from conslaw.pde.listed_laws import law_entry, read_laws
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.reduction import with_eliminated, without_eliminated

Laws = dict[str, ContinuousLaw]

_NAMED_BY_SIZE = re.compile(r"order(\d\d?)_degree(\d\d?)(_.*)?")


def with_laws(pde: Pde, wanted: Iterable[str] = ()) -> Pde:
    """`pde` with its laws found, if it lists none or lacks one of the `wanted` names.

    The result has every conservation law whose characteristic is free of x and t, which may be
    none. It has a balance, a law that holds x or t, or a sum of laws only if that is wanted.

    Parameters
    ----------
    pde
        The equations, with any laws that they list, which keep their names.
    wanted
        Names or aliases. One that no law answers to is passed over.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> burgers = load_pde({"equations": "u_t + u*u_x = u_xx"})
    >>> list(with_laws(burgers).laws), list(with_laws(burgers, ["momentum"]).laws)
    (['mass'], ['mass', 'momentum'])
    """
    missing = sorted({name.strip().casefold() for name in wanted if not pde.has_law(name)})
    if pde.laws and not missing:
        return pde
    sizes = {(int(m[1]), int(m[2])) for m in map(_NAMED_BY_SIZE.fullmatch, missing) if m}
    for bounds in [(), *sorted(sizes)]:
        pde = _extended(pde, choose_ansatz(pde, *bounds), missing)
    return pde


def search(pde: Pde, ansatz: Ansatz) -> Laws:
    """All the laws and balances in `ansatz`. Those that the PDE lists are given as listed.

    Parameters
    ----------
    pde
        The equations.
    ansatz
        The bounds of the search.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> kdv = load_pde("kdv")
    >>> list(search(kdv, choose_ansatz(kdv)))
    ['mass', 'momentum', 'energy', 'galilean']
    """
    found = with_eliminated(_Search(pde, ansatz).everything(), pde)
    densities = [law.density for law in found.values()]
    listed = {}
    for name, law in pde.laws.items():
        if len(densities) in repeated([*densities, law.density]):
            listed[name] = law
    merged = _merged(pde.laws, found, PHYSICAL)
    return {name: law for name, law in merged.items() if name in listed or name not in pde.laws}


class _Search:
    """The stages of one search, each of which is carried out only if it is needed."""

    def __init__(self, pde: Pde, ansatz: Ansatz, nameless: bool = True) -> None:
        self.pde, self.ansatz = without_eliminated(pde), ansatz
        self.by_shape = laws_by_shape(self.pde, ansatz, nameless)
        self.named = physical_names(self.pde, self.by_shape, ansatz)
        self.conserved = self.named.standard | self.named.on_request

    @cached_property
    def with_balances(self) -> Laws:
        found = self._within_bounds(balances(self.pde, self.conserved))
        return with_fallback_names(self.pde, self.conserved | found)

    def everything(self) -> Laws:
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

    def for_run(self, wanted: Collection[str]) -> Laws:
        """The standard laws, and any others among the `wanted` names."""
        if self._wants_former_names(wanted):
            return self.by_shape
        laws = self.conserved
        if not _spellings(laws).keys() >= set(wanted):
            laws = self.with_balances
        if not {*_spellings(laws), *PHYSICAL} >= set(wanted):
            laws = self.everything()
        asked = {name for word, name in _spellings(laws).items() if word in wanted}
        return {name: law for name, law in laws.items() if name in {*asked, *self.named.standard}}

    def _wants_former_names(self, wanted: Collection[str]) -> bool:
        """Whoever asks for `charge_3` will look for `charge_3` in the result.

        So the names by shape are used, provided that none of them would mislead.
        """
        former = _spellings(self.by_shape)
        if not former.keys() >= set(wanted) or all(former[w] in self.conserved for w in wanted):
            return False
        present = _spellings(self.with_balances)
        for word in set(PHYSICAL).intersection(former):
            meant = self.with_balances[present[word]] if word in present else None
            if not meant or meant.density != self.by_shape[former[word]].density:
                return False
        return is_plain(self.pde)

    def _within_bounds(self, laws: Laws) -> Laws:
        if self.ansatz == choose_ansatz(self.pde):
            return laws
        return {
            n: law for n, law in laws.items() if all(map(self.ansatz.holds, law.characteristic))
        }


def _extended(pde: Pde, ansatz: Ansatz, wanted: list[str]) -> Pde:
    def compute() -> bytes:
        found = with_eliminated(_Search(pde, ansatz, nameless=ansatz.strict).for_run(wanted), pde)
        laws = _merged(pde.laws, found, wanted)
        return json.dumps({name: law_entry(law, pde) for name, law in laws.items()}).encode()

    listed = {name: law_entry(law, pde) for name, law in pde.laws.items()}
    known = [(name, name.in_space, name.in_time) for name in pde.known_functions]
    structure = (pde.complex_fields, pde.auxiliary, pde.constraints, pde.variables, known)
    code = cache.source_fingerprint("syntax", "algebra", "pde")
    key = repr((code, pde.equations, structure, listed, ansatz, wanted))
    claws = json.loads(cache.cached("laws", key, compute))
    return replace(pde, laws=read_laws(claws, pde), document={**pde.document, "claws": claws})


def _merged(listed: Mapping[str, ContinuousLaw], found: Laws, wanted: Collection[str]) -> Laws:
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
