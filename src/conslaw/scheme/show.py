"""`conslaw schemes` and `conslaw show`: the catalogue, and one family with its laws."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conslaw.errors import InputError, located, unknown
from conslaw.pde import loading
from conslaw.pde.export import header
from conslaw.pde.loading import PdeSource
from conslaw.pde.pde import Pde
from conslaw.scheme import catalogue
from conslaw.scheme.description import Description, describe, stencil
from conslaw.scheme.members import choose_member, find_family, slots_of
from conslaw.scheme.one_step import as_one_step
from conslaw.scheme.proof import preserved_laws
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.evaluation import number
from conslaw.syntax.typesetting import paragraph, table


@dataclass(frozen=True)
class Catalogue:
    """`str` gives it as a table."""

    schemes: Sequence[Scheme]

    def to_json(self) -> list[dict[str, Any]]:
        """What `conslaw schemes --json` prints."""
        return [
            {
                "pde": scheme.pde.name,
                "name": scheme.name,
                "parameters": list(scheme.parameters),
                "laws": list(scheme.laws),
                "points": scheme.points,
                "order": scheme.order,
                "semidiscrete": scheme.semidiscrete,
                "description": scheme.description,
            }
            for scheme in self.schemes
        ]

    def __str__(self) -> str:
        if not self.schemes:
            return "The catalogue has no scheme for this PDE; `conslaw derive` finds some."
        rows = [
            [s.pde.name, _call(s), str(s.order), stencil(s), ", ".join(s.laws) or "none"]
            for s in self.schemes
        ]
        return table([["pde", "scheme", "order", "stencil", "local laws"], *rows])


@dataclass(frozen=True)
class Shown:
    """A family with its proved laws. `str` gives it in operator notation."""

    _family: Description
    #: What is particular to the member that was named.
    _remark: str = ""

    def to_json(self) -> dict[str, Any]:
        """What `conslaw show --json` prints."""
        return header(self._family.scheme.pde) | {"families": [self._family.to_json()]}

    def to_latex(self) -> str:
        return self._family.to_latex()

    def __str__(self) -> str:
        scheme = self._family.scheme
        in_time = "Dt" if scheme.semidiscrete else "Dn"
        notes = [
            f"Each law is equations · Q = Dm F + {in_time} G, proved exactly." * bool(scheme.laws),
            "Dm and Dn are forward differences in space and time, mu_m and mu_n are forward "
            "averages, and u[i,j] is u at i nodes and j steps on.",
            self._remark,
        ]
        return f"{self._family}\n\n{paragraph(' '.join(filter(None, notes)))}"


def list_schemes(pde: PdeSource | None = None) -> Catalogue:
    """The catalogue's families, for one PDE or for all."""
    pdes = map(loading.load_pde, loading.pde_names() if pde is None else [pde])
    schemes = [scheme for equation in pdes for scheme in catalogue.schemes_of(equation)]
    return Catalogue(sorted(schemes, key=lambda s: (s.pde.name, s.order, s.points, s.name)))


def show(scheme: str | Path, pde: PdeSource | None = None) -> Shown:
    """The family in a file, or of a name such as `EC10` or `MC8(-4,3.3)`, with its laws.

    Free parameters stay symbols. `pde` is needed only where several PDEs share the name.
    """
    equation = None if pde is None else loading.load_pde(pde)
    family, arguments = _find(scheme, equation)
    with located(str(scheme)):
        described = describe(family)
        if not arguments:
            return Shown(described)
        member = choose_member(family, [number(argument) for argument in arguments])
    if member.stages and member.stages[1] == 1:
        return Shown(describe(as_one_step(family, member.stages[0])))
    kept = {name: described.identities[name] for name in preserved_laws(member)}
    return Shown(Description(family, kept), _remark(member))


def _find(source: str | Path, pde: Pde | None) -> tuple[Scheme, list[str]]:
    name = str(source)
    if loading.is_file_name(source):
        scheme = catalogue.read_scheme(Path(source))
        if pde and pde.equations != scheme.pde.equations:
            raise InputError(
                f"{name} is a scheme for {scheme.pde.name}, whose equations are not those of "
                f"{pde.name}. A file names its own PDE, so leave that out."
            )
        return scheme, []
    if pde:
        return find_family(name, pde)
    found = []
    for candidate in map(loading.load_pde, loading.pde_names()):
        with suppress(InputError):
            found.append(find_family(name, candidate))
    if not found:
        raise unknown("scheme", name, [scheme.name for scheme in list_schemes().schemes])
    if len(found) > 1:
        owners = ", ".join(scheme.pde.name for scheme, _ in found)
        raise InputError(f"several PDEs have a scheme '{name}': {owners}. Choose one with --pde.")
    return found[0]


def _remark(member: Member) -> str:
    if member.stages:
        return f"These are the laws that {member.label} keeps, with F averaged over each step."
    values = ", ".join(f"{name} = {value:.15g}" for name, value in member.parameters.items())
    return f"{member.label} is the member with {values}."


def _call(scheme: Scheme) -> str:
    slots = ",".join(slots_of(scheme))
    return f"{scheme.name}({slots})" if slots else scheme.name
