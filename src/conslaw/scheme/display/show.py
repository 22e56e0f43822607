"""`conslaw schemes` and `conslaw show`: the catalogue, and one family with its laws."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import InputError, located, unknown
from conslaw.pde import loading
from conslaw.pde.display import header
from conslaw.pde.loading import PdeSource
from conslaw.pde.pde import Pde
from conslaw.scheme import catalogue
from conslaw.scheme.catalogue import (
    choose_member,
    find_family,
    parse_scheme,
    read_arguments,
    scheme_in,
    slots_of,
)
from conslaw.scheme.display.description import Description, describe, stencil, title
from conslaw.scheme.display.notation import to_notation
from conslaw.scheme.proof.identity import prove_on_lattice
from conslaw.scheme.proof.proved_laws import preserved_laws
from conslaw.scheme.scheme import Member, Scheme
from conslaw.scheme.scheme_file import scheme_to_text
from conslaw.syntax.typesetting import counted, markdown_table, markdown_text, paragraph, table

if TYPE_CHECKING:
    from conslaw.scheme.display.symbolic_scheme import SymbolicScheme
    from conslaw.scheme.display.truncation import Truncation


@dataclass(frozen=True, repr=False)
class Catalogue:
    """What `list_schemes` returns. `str` gives it as a table.

    Attributes
    ----------
    schemes : list of Scheme
        Sorted by PDE, order and stencil.
    """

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
        return table(self._rows())

    def __repr__(self) -> str:
        return f"<Catalogue of {counted(len(self.schemes), 'scheme')}; print it for the table>"

    def _repr_markdown_(self) -> str:
        return markdown_table(self._rows())

    def _rows(self) -> list[list[str]]:
        rows = [["pde", "scheme", "order", "stencil", "local laws"]]
        for scheme in self.schemes:
            laws = ", ".join(scheme.laws) or "none"
            rows.append([scheme.pde.name, _call(scheme), str(scheme.order), stencil(scheme), laws])
        return rows


@dataclass(frozen=True, repr=False)
class Shown:
    """What `show` returns: a family with its proved laws. `str` gives it in operator notation.

    Attributes
    ----------
    scheme : Scheme
        The family, with its free parameters as symbols.
    """

    _family: Description
    #: What is particular to the member that was named.
    _remark: str = ""
    #: The member that was named, if it was given parameters. A config takes it as its `scheme`.
    member: Member | None = None
    #: For a result, gives the LaTeX of the whole method that made it.
    _method: Callable[[], str] | None = None

    @property
    def scheme(self) -> Scheme:
        return self._family.scheme

    def to_json(self) -> dict[str, Any]:
        """What `conslaw show --json` prints."""
        return header(self.scheme.pde) | {"families": [self._family.to_json()]}

    def to_latex(self) -> str:
        """What `conslaw show --latex` prints: a fragment for a document that uses amsmath."""
        return self._method() if self._method else self._family.to_latex()

    def to_sympy(self, using: Any = ()) -> "SymbolicScheme":
        """The same as `scheme.to_sympy`."""
        from conslaw.scheme.display.symbolic_scheme import symbolic_scheme

        return symbolic_scheme(self.scheme, using)

    def truncation(self) -> "Truncation":
        """The leading terms of the local error, which `conslaw show --truncation` prints."""
        from conslaw.scheme.display.truncation import truncation_of

        return truncation_of(self.scheme, self._remark if self.scheme.parameters else "")

    def __str__(self) -> str:
        notation = (
            "Dm and Dn are forward differences in space and time, mu_m and mu_n are forward "
            "averages, and u[i,j] is u at i nodes and j steps on."
        )
        notes = " ".join([self._family.identity(), notation, self._remark])
        return f"{self._family}\n\n{paragraph(notes.strip())}"

    def __repr__(self) -> str:
        return f"<{title(self.scheme)}; print it for the formulas>"

    def _repr_markdown_(self) -> str:
        return f"{self._family.to_markdown()}\n\n{markdown_text(self._remark)}".rstrip()


def list_schemes(pde: PdeSource | None = None) -> Catalogue:
    """List the families of schemes that come with conslaw.

    Parameters
    ----------
    pde : Pde, str, path or mapping, optional
        Only the schemes of this PDE.

    Returns
    -------
    Catalogue
        `print` it, or use `schemes` or `to_json`.

    Examples
    --------
    >>> import conslaw
    >>> conslaw.list_schemes("bbm").schemes[0]
    <Scheme EC6 for bbm: 6 points, order 2, keeps mass, energy>
    """
    schemes = []
    for source in loading.pde_names() if pde is None else [pde]:
        schemes += catalogue.schemes_of(loading.load_pde(source))
    return Catalogue(sorted(schemes, key=lambda s: (s.pde.name, s.order, s.points, s.name)))


def show_scheme(scheme: Scheme | str | Path, pde: PdeSource | None) -> Shown:
    """`show`, for anything but a result."""
    equation = None if pde is None else loading.load_pde(pde)
    if not isinstance(scheme, str | os.PathLike):
        scheme = scheme_in(scheme)
    family, arguments = _find(scheme, equation)
    with located(family.name if isinstance(scheme, Scheme) else str(scheme)):
        described = describe(family)
        if not arguments:
            return Shown(described)
        member = choose_member(family, *read_arguments(slots_of(family), arguments))
    if member.stages and member.stages[1] == 1:
        return Shown(describe(as_one_step(family, member.stages[0])))
    return Shown(Description(family, preserved_laws(member)), _remark(member), member)


def as_one_step(scheme: Scheme, k: int) -> Scheme:
    """HBVM(k, 1) on a semidiscretization, written out as the one-step scheme that it is.

    With s = 1 the solution is linear in t within a step, over which the equations are averaged at
    k Gauss points. The points are irrational, but their averages of a polynomial are not.
    """

    def averaged(polynomials: tuple[Polynomial[LatticeValue], ...]) -> list[str]:
        return [to_notation(lattice.averaged_over_step(p, k)) for p in polynomials]

    laws = {}
    for name in preserved_laws(Member(scheme, stages=(k, 1))):
        identity = prove_on_lattice(scheme, name)
        laws[name] = {
            "characteristic": averaged(identity.characteristic),
            "density": to_notation(identity.density),
        }
    entries = {
        "name": f"{scheme.name}({k},1)",
        "description": scheme.description,
        "pde": scheme.pde.document,
        "order": scheme.order,
        "parameters": scheme.parameters,
        "equations": averaged(scheme.polynomials),
        "laws": laws,
    }
    return parse_scheme(scheme_to_text(entries))


def _find(source: Scheme | str | Path, pde: Pde | None) -> tuple[Scheme, list[str]]:
    name = source.name if isinstance(source, Scheme) else str(source)
    if isinstance(source, Scheme) or loading.is_file_name(source):
        scheme = source if isinstance(source, Scheme) else catalogue.read_scheme(Path(source))
        if pde and pde.equations != scheme.pde.equations:
            raise InputError(
                f"{name} is a scheme for {scheme.pde.name}, whose equations are not those of "
                f"{pde.name}. A scheme names its own PDE, so leave that out."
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
