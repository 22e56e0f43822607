"""The stages of a search for laws: conservation laws, balances, and laws that hold x or t."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from conslaw.algebra.elementary import ONE
from conslaw.algebra.polynomial import Polynomial, Vector
from conslaw.algebra.rings import quotient
from conslaw.algebra.variables import Jet
from conslaw.pde.laws.ansatz import Ansatz, choose_ansatz
from conslaw.pde.laws.balances import balances
from conslaw.pde.laws.characteristics import is_static, repeated
from conslaw.pde.laws.conservation_laws import explicit_laws, laws_by_shape
from conslaw.pde.laws.names import PHYSICAL, explicit_names, physical_names, with_fallback_names
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.reading.reduction import without_eliminated
from conslaw.pde.structure import coefficient_of, is_plain

_Laws = dict[str, ContinuousLaw]
_Factors = dict[tuple[int, ...], tuple[Polynomial[Jet], Polynomial[Jet]]]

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


class _PlainForm:
    """The PDE that is searched: without eliminated fields, and without constant complex factors.

    Such a factor mixes the two real parts of an equation, which hides their time reversal.
    """

    def __init__(self, typed: Pde) -> None:
        pde = without_eliminated(typed)
        self.typed = typed
        #: By the indices of an equation's two parts, the a and b of its factor a + ib.
        self.factors: _Factors = {}
        equations = pde.equations
        for real, _ in pde.complex_fields.values():
            rate = Jet(real, 0, 1)
            slots = tuple(k for k, p in enumerate(equations) if rate in p.variables)
            if len(slots) == 2 and not any(set(slots) & set(other) for other in self.factors):
                variables = min(t.variables for t in equations[slots[0]] if rate in t.variables)
                a, b = (coefficient_of(equations[k], variables) for k in slots)
                divided = _times(equations, {slots: (a, -b)}, over_norm=True)
                if sum(map(len, divided)) < sum(map(len, equations)):
                    equations, self.factors[slots] = divided, (a, b)
        self.pde = replace(pde, equations=equations)

    def as_typed(self, laws: _Laws) -> _Laws:
        """Its laws as laws of the typed equations."""
        # The algebra would not cancel a symbolic a² + b² against its reciprocal.
        norms = {a**2 + b**2 for a, b in self.factors.values()}
        scale = math.prod((norm for norm in norms if len(norm) > 1), start=ONE)

        def padded(vector: Vector[Jet]) -> Vector[Jet]:
            parts = dict(zip(self.pde.fields, vector, strict=True))
            return tuple(parts.get(field, Polynomial()) for field in self.typed.fields)

        typed = {}
        for name, law in laws.items():
            scaled = tuple(scale * part for part in law.characteristic)
            typed[name] = replace(
                law,
                characteristic=padded(_times(scaled, self.factors, over_norm=True)),
                density=scale * law.density,
                fluxes=tuple(scale * flux for flux in law.fluxes),
                source=scale * law.source,
                damping=law.damping and padded(_times(law.damping, self.factors)),
            )
        return typed


def _times(vector: Vector[Jet], factors: _Factors, over_norm: bool = False) -> Vector[Jet]:
    """With each pair of parts, as a complex number, times a + ib, and maybe over a² + b²."""
    parts = list(vector)
    for (j, k), (a, b) in factors.items():
        product = a * parts[j] - b * parts[k], b * parts[j] + a * parts[k]
        parts[j], parts[k] = (quotient(p, a**2 + b**2) if over_norm else p for p in product)
    return tuple(parts)


class _SearchStages:
    """The stages of one search, each of which is carried out only if it is needed."""

    def __init__(self, pde: Pde, ansatz: Ansatz, nameless: bool = True) -> None:
        self.form = _PlainForm(pde)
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
