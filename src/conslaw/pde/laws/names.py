"""Giving `mass`, `charge`, `momentum` and `energy` to the laws that a physicist means by them.

The shape of a characteristic is enough for one equation. In a system it may fit several laws, or
a law of frozen fields alone, so the choice is made by time reversal and by the densities.

`laws_by_shape` calls a law after its shape, as in `charge_2`, or else after its size, as in
`order4_degree3`. If no law has a classical shape, a small one stands in for it under its name.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.rings import quotient
from conslaw.algebra.variables import Jet
from conslaw.pde.laws.ansatz import Ansatz
from conslaw.pde.laws.characteristics import combination, is_static, repeated
from conslaw.pde.laws.conservation_laws import fields_of, is_no_larger, size_name
from conslaw.pde.laws.parts import law_of
from conslaw.pde.laws.reversal import velocity_reversal
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.structure import coefficient_of, complex_parts, field_factors, fields_in, is_plain

PHYSICAL = ("mass", "charge", "momentum", "energy")
_NUMBERED = re.compile(r"(mass|charge|momentum|energy|order\d+_degree\d+)_\d+")
#: The weights that are tried for a total mass, and the most laws that are combined so.
_WEIGHTS = (1, 0, 2, -1, 3, -2)
_MOST_COMBINED = 4


class NamedLaws(NamedTuple):
    #: Those that every run measures.
    standard: dict[str, ContinuousLaw]
    #: Those that it measures only if they are asked for: sums of the others, laws of frozen fields
    #: other than their means, and the nameless laws of all but small polynomial systems.
    on_request: dict[str, ContinuousLaw]


def physical_names(pde: Pde, by_shape: Mapping[str, ContinuousLaw], ansatz: Ansatz) -> NamedLaws:
    """The laws under their final names. A name that gives way stays as an alias, unless it misled.

    >>> from conslaw.pde.laws.conservation_laws import laws_by_shape
    >>> from conslaw.pde.laws.ansatz import choose_ansatz
    >>> from conslaw.pde.loading import load_pde
    >>> pde = load_pde({"equations": ["u_t + u*u_x + h_x", "h_t + (h*u)_x"]})
    >>> ansatz = choose_ansatz(pde)
    >>> physical_names(pde, laws_by_shape(pde, ansatz), ansatz).standard["mass_h"].aliases
    ('mass',)
    """
    return _Naming(pde, by_shape, ansatz).result()


def with_fallback_names(pde: Pde, laws: Mapping[str, ContinuousLaw]) -> dict[str, ContinuousLaw]:
    """The laws, with a physical name that none has taken as an alias of the one that comes nearest.

    The quadratic law of a single equation is momentum to some authors, and energy to others.
    """
    laws = dict(laws)
    nearest = {"mass": [name for name in laws if name.startswith("mass_")]}
    if len(pde.fields) == 1:
        quadratic = [
            name for name in PHYSICAL if name in laws and _is_quadratic(laws[name].density)
        ]
        nearest |= {"momentum": quadratic, "energy": quadratic}
    else:
        # Linear waves on a current have no time reversal to tell their two quadratic laws apart.
        quadratic = [name for name in laws if name.startswith("order0_degree1")]
        nearest["energy"] = [name for name in quadratic if _is_diagonal(laws[name].density)]
        nearest["momentum"] = [name for name in quadratic if name not in nearest["energy"]]
    for word, names in nearest.items():
        is_taken = any(word in (name, *law.aliases) for name, law in laws.items())
        if len(names) == 1 and not is_taken:
            laws[names[0]] = replace(laws[names[0]], aliases=(*laws[names[0]].aliases, word))
    return laws


def explicit_names(name: str, law: ContinuousLaw, multiplied: ContinuousLaw) -> tuple[str, ...]:
    """The name and aliases of the law `x_NAME` or `t_NAME`, which is a multiple of another."""
    coordinate, _, own = name.partition("_")
    words = {own, *multiplied.aliases}
    moves = Jet("t") in law.density.variables
    if coordinate == "x" and words & {"mass", "charge"}:
        centre = ("centre_of_mass", "center_of_mass", "moment")
        return ("galilean", *centre) if moves else centre
    if own.startswith("momentum_") and coordinate not in ("t", own[-1]):
        return ("angular_momentum",)
    if coordinate == "x" and "energy" in words:
        return ("centre_of_energy", "center_of_energy", "boost")
    return (name,)


class _Naming:
    """Chooses the laws for each physical name. Until `result`, they go by their names by shape."""

    def __init__(self, pde: Pde, by_shape: Mapping[str, ContinuousLaw], ansatz: Ansatz) -> None:
        self.pde, self.laws, self.ansatz = pde, by_shape, ansatz
        #: The laws of fields that move, as opposed to those of frozen fields and of constraints.
        self.live = [n for n, law in by_shape.items() if not is_static(law.characteristic, pde)]
        self.density = {name: law.density for name, law in by_shape.items()}
        self.fields = {name: fields_of(law.density, pde) for name, law in by_shape.items()}
        self.reversal = velocity_reversal(pde) if len(pde.fields) > 1 else None
        #: For each physical name, the laws that sum to it, with their weights.
        self.chosen: dict[str, dict[str, int]] = {}
        self.choose("charge", self.charge())
        self.choose("energy", self.energy())
        self.choose("mass", self.mass())
        self.choose("momentum", self.momentum())

    def choose(self, word: str, weights: Mapping[str, int]) -> None:
        if weights:
            self.chosen[word] = dict(weights)

    def of_kind(self, kind: str) -> list[str]:
        """The live laws of this shape that have no other physical name."""
        taken = {name for weights in self.chosen.values() if len(weights) == 1 for name in weights}
        return [n for n in self.live if n.startswith(kind) and n not in taken]

    def parity(self, name: str) -> int:
        """That of the density under time reversal, or 0 if it has none."""
        return self.reversal.parity(self.density[name]) if self.reversal else 0

    def charge(self) -> dict[str, int]:
        """The one law of that shape, or the sum of several that counts all the particles."""
        names = self.of_kind("charge")
        if not names and self.has_rates_in_energy():
            # With a potential there is no momentum to show that a real system is Schrödinger's.
            names = [n for n in self.of_kind("momentum") if _is_diagonal(self.density[n])]
        if len(names) > 1:
            return self.total(list(filter(self.counts_particles, names)))
        return dict.fromkeys(names, 1)

    def counts_particles(self, name: str) -> bool:
        """Whether the density is a weighted sum of squares, of complex fields if there are any."""
        density = self.density[name]
        parts = complex_parts(self.pde) or set(self.pde.fields)
        return _is_diagonal(density) and fields_in(density) <= parts

    def has_rates_in_energy(self) -> bool:
        """Whether the energy's characteristic is made of the time derivatives of several fields."""
        if "energy" not in self.live or self.pde.auxiliary:
            return False
        variables = set().union(*(part.variables for part in self.laws["energy"].characteristic))
        return len(variables) > 1 and all((v.space, v.time) == (0, 1) for v in variables)

    def energy(self) -> dict[str, int]:
        """The sum over uncoupled fields; or else an even law, with the most fields and slopes."""
        own = self.of_kind("energy")
        if len(own) > 1 and self.are_of_separate_fields(own):
            return dict.fromkeys(own, 1)
        candidates = list(own)
        if self.reversal and not any(self.parity(name) >= 0 for name in own):
            candidates = self.small_laws(parity=1)
        elif self.is_stand_in("energy") and len(self.pde.fields) > 1:
            candidates += self.small_laws(parity=1 if self.reversal else 0)
        if not (candidates or own):
            candidates = [name for name in self.of_kind("momentum") if self.parity(name) == 1]
        if not candidates and not self.is_stand_in("energy"):
            # An odd Hamiltonian of the classical shape is still the energy.
            candidates = own

        if len(self.pde.axes) > 1:
            # A law of the vorticity alone can have the shape of an energy, but it lacks the depth.
            moving = {field for name in self.live for field in self.fields[name]}
            shaped = [] if self.is_stand_in("energy") else ["energy"]
            candidates = [
                n for n in candidates if n in shaped or len(self.fields[n]) == len(moving)
            ]

        def merit(name: str) -> tuple[bool, int, bool]:
            """A tracer has laws of its own, but the energy holds more fields, and their slopes."""
            terms = [field_factors(term.variables) for term in self.density[name]]
            has_slope = any(len(t) == 2 and t[0] == t[1] and t[0].space for t in terms)
            return self.parity(name) >= 0, len(self.fields[name]), has_slope

        return {max(candidates, key=merit): 1} if candidates else {}

    def small_laws(self, parity: int) -> list[str]:
        """The nameless laws of this parity that are no larger than the PDE."""
        names = [name for name in self.of_kind("order") if self.parity(name) == parity]
        return [
            n for n in names if is_no_larger(self.laws[n].characteristic, self.pde, self.ansatz)
        ]

    def mass(self) -> dict[str, int]:
        """The even law whose flux is conserved too; or else a positive sum, or else the charge."""
        parts = complex_parts(self.pde).union(self.pde.auxiliary)
        names = [n for n in self.of_kind("mass") if not fields_in(self.density[n]) <= parts]
        names = [name for name in names if self.parity(name) >= 0]
        if not names:
            return self.chosen.get("charge", {})
        carried = [name for name in names if self.law_in_flux(self.laws[name])]
        if self.reversal and len(carried) == 1:
            names = carried
        return self.total(names) if len(names) > 1 else {names[0]: 1}

    def momentum(self) -> dict[str, int]:
        """The law of that shape; or else the flux of the mass, or else an odd quadratic law."""
        own = self.of_kind("momentum")
        if len(own) > 1 and self.are_of_separate_fields(own):
            return dict.fromkeys(own, 1)
        if "momentum" in own and not self.is_stand_in("momentum"):
            return {"momentum": 1}
        if "momentum" in own and len(self.pde.axes) > 1:
            return {}
        # Where the mass flows with the momentum as its flux, that is the surest sign.
        mass = self.combined(self.chosen["mass"]) if "mass" in self.chosen else None
        is_system = len(self.pde.fields) > 1 and len(self.pde.axes) == 1
        if mass and is_system and not own and (name := self.law_in_flux(mass)):
            return {name: 1}
        candidates = [name for name in own if self.parity(name) < 0 or name == "momentum"]
        if not own:
            candidates = [n for n in self.small_laws(-1) if _is_quadratic(self.density[n])]
        if not own and self.pde.complex_fields:
            # Beside the true energy of a Schrödinger equation, the lower law is its momentum.
            candidates += self.of_kind("energy")
        return dict.fromkeys(candidates[:1], 1)

    def is_stand_in(self, name: str) -> bool:
        """Whether the law took this name for want of one with the classical shape."""
        return name in self.laws and any(a.startswith("order") for a in self.laws[name].aliases)

    def are_of_separate_fields(self, names: Sequence[str]) -> bool:
        fields = [field for name in names for field in self.fields[name]]
        return len(set(fields)) == len(fields)

    def law_in_flux(self, law: ContinuousLaw, axis: int = 0) -> str | None:
        """The other law whose density is the flux of `law` along this axis."""
        if not law.fluxes:
            return None
        flux = law.fluxes[axis].select(lambda term: not any(v.time for v in term.variables))
        for name in self.live if len(self.pde.axes) > 1 else self.of_kind(""):
            other = self.laws[name]
            if other is not law and list(repeated([flux, other.density])) == [1]:
                return name
        return None

    def total(self, names: Sequence[str]) -> dict[str, int]:
        """The smallest sum in whose density every term of theirs has a positive coefficient."""
        densities = [self.density[name] for name in names]
        choices = _WEIGHTS if len(names) <= _MOST_COMBINED else (1,)
        products = {term.variables for density in densities for term in density}
        trials = sorted(product(choices, repeat=len(names)), key=lambda w: sum(map(abs, w)))
        for weights in trials:
            total = Polynomial.sum(g * weight for g, weight in zip(densities, weights, strict=True))
            if {term.variables for term in total if term.coefficient > 0} == products:
                return {name: weight for name, weight in zip(names, weights, strict=True) if weight}
        return {}

    def combined(self, weights: Mapping[str, int]) -> ContinuousLaw | None:
        if len(weights) == 1:
            return self.laws[next(iter(weights))]
        vectors = [self.laws[name].characteristic for name in weights]
        return law_of(self.pde, combination(map(Polynomial.constant, weights.values()), vectors))

    def result(self) -> NamedLaws:
        named = NamedLaws({}, {})
        for name, law in self.laws.items():
            words = [word for word, weights in self.chosen.items() if list(weights) == [name]]
            former = [word for word in (name, *law.aliases) if word not in PHYSICAL]
            own = self.final_name(name, words)
            while own.casefold() in map(str.casefold, named.standard | named.on_request):
                own += "_2"
            aliases = tuple(word for word in (*words, *former) if word != own)
            if "energy" in words and any(word.startswith("order") for word in former):
                law = self.with_half_kinetic_energy(law)
            is_standard = name.startswith("mass") or name in self.live
            is_standard &= self.ansatz.strict or not own.startswith("order")
            group = named.standard if is_standard else named.on_request
            group[own] = replace(law, aliases=aliases)
        for weights in self.chosen.values():
            word, *others = (word for word, same in self.chosen.items() if same == weights)
            if len(weights) > 1 and (total := self.combined(weights)):
                named.on_request[word] = replace(total, aliases=tuple(others))
        return named

    def with_half_kinetic_energy(self, law: ContinuousLaw) -> ContinuousLaw:
        """The energy scaled so that it holds h v^2/2, where its shape gave it no scale."""
        if is_plain(self.pde) or not self.reversal or self.pde.complex_fields:
            return law
        velocity = next(field for field in self.pde.fields if self.reversal.signs[field] < 0)
        products = [t.variables for t in law.density if not any(v.space for v in t.variables)]
        kinetic = [variables for variables in products if variables.count(Jet(velocity)) == 2]
        if not kinetic:
            return law
        variables = max(kinetic, key=lambda m: (len(field_factors(m)), -len(m)))
        weight = coefficient_of(law.density, variables)
        characteristic = tuple(quotient(part, 2 * weight) for part in law.characteristic)
        return law_of(self.pde, characteristic) or law

    def final_name(self, name: str, words: Sequence[str]) -> str:
        """`words` are its physical names. A name such as `mass_h` or `order4_degree3` is kept."""
        law, kind = self.laws[name], name.partition("_")[0]
        if name not in self.live:
            return f"frozen_{_leading_term(law.density)}"
        if set(words) <= {"momentum"} and (axis := self.axis_of_momentum(name)):
            return f"momentum_{axis}"
        is_numbered = bool(_NUMBERED.fullmatch(name))
        if words:
            rivals = [n for n in self.live if n.startswith(f"{kind}_") and n != name]
            has_rivals = any(n.removeprefix(f"{kind}_") not in self.pde.auxiliary for n in rivals)
            return name if has_rivals and words[0] == kind and not is_numbered else words[0]
        if name not in PHYSICAL and not is_numbered:
            return name
        fields = self.fields[name]
        if kind == "mass" or (kind == "charge" and _is_diagonal(law.density)):
            return "_".join([kind, *fields])
        if kind == "charge" and (part := self.part_of_overlap(law.density, fields)):
            return "_".join(["overlap", *fields, part])
        return f"{size_name(law.characteristic, self.ansatz)}_{_leading_term(law.density)}"

    def axis_of_momentum(self, name: str) -> str | None:
        """Of several axes, the one whose translation gives it, or along which it carries mass."""
        may_carry = name.startswith("momentum") and len(self.pde.fields) > 1
        masses = [self.laws[mass] for mass in self.chosen.get("mass", ()) if may_carry]
        for index, axis in enumerate(self.pde.axes if len(self.pde.axes) > 1 else ()):
            if name == f"momentum_{axis}" or any(
                self.law_in_flux(m, index) == name for m in masses
            ):
                return axis
        return None

    def part_of_overlap(self, density: Polynomial[Jet], fields: Sequence[str]) -> str | None:
        """Which part of conj(p)*q the density is a multiple of, if it is of either."""
        if len(fields) != 2 or not self.pde.complex_fields.keys() >= set(fields):
            return None
        (a, b), (c, d) = (map(jets.jet, self.pde.complex_fields[field]) for field in fields)
        parts = {"re": a * c + b * d, "im": a * d - b * c}
        return next((name for name, part in parts.items() if repeated([part, density])), None)


def _is_quadratic(density: Polynomial[Jet]) -> bool:
    return all(len(field_factors(term.variables)) == 2 for term in density)


def _is_diagonal(density: Polynomial[Jet]) -> bool:
    """Whether this is a sum of squares of the fields and their derivatives, with any weights."""
    return _is_quadratic(density) and all(len(set(field_factors(t[0]))) == 1 for t in density)


def _leading_term(density: Polynomial[Jet]) -> str:
    """The term with the most derivatives, as a word: `ux_vx` for u_x v_x, and `V2` for V^2."""
    terms = sorted(field_factors(term.variables) for term in density)
    factors = max(terms, key=lambda term: (sum(v.space for v in term), len(term)))
    words = []
    for variable in dict.fromkeys(factors):
        count = factors.count(variable)
        word = variable.quantity + variable.letters.strip("t")
        words.append(f"{word}{count}" if count > 1 else word)
    return "_".join(words)
