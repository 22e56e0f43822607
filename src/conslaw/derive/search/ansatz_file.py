"""A user's own ansatz: a scheme whose parameters are unknown, and whose gaps stay general."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from conslaw import limits
from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.search.ansatz import AnsatzBuilder, AnsatzRules, SchemeAnsatz
from conslaw.derive.search.family import Family
from conslaw.derive.search.request import Request
from conslaw.errors import InputError, located, unknown
from conslaw.pde.pde import Pde
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.scheme_file import scheme_to_text
from conslaw.syntax.documents import as_mapping, as_text, parse_yaml, read_text

_KEYS = ("description", "parameters", "define", "equations", "laws", "vanishing")
_RATIOS = ("dt/dx", "dx/dt")


@dataclass(frozen=True)
class UserAnsatz:
    description: str
    unknowns: tuple[str, ...]
    equations: tuple[Polynomial[LatticeValue], ...] | None
    characteristics: Mapping[str, tuple[Polynomial[LatticeValue], ...]]
    vanishing: Mapping[str, str]

    @property
    def width(self) -> int | None:
        """The number of nodes, if the equations settle it."""
        if self.equations is None:
            return None
        left, right = lattice.span(self.equations)
        return right - left + 1

    def on(self, request: Request) -> SchemeAnsatz:
        builder = AnsatzBuilder(request, AnsatzRules("general"), limits.ANSATZ_UNKNOWNS)
        equations = self.equations or builder.equations()
        characteristics = {
            law: self.characteristics.get(law) or builder.characteristic(law)
            for law in request.laws
        }
        unknowns = (*self.unknowns, *builder.unknowns)
        return SchemeAnsatz(request, Family(equations, characteristics, unknowns), self.vanishing)


def read_ansatz(path: Path, pde: Pde) -> UserAnsatz:
    text = read_text(path)
    with located(str(path)):
        entries = as_mapping(parse_yaml(text), _KEYS)
        # The reader of scheme files does most of the work. But it requires equations.
        document = {key: value for key, value in entries.items() if value and key != "vanishing"}
        defaults = {"pde": pde.document, "equations": [f"Dn {field}" for field in pde.fields]}
        scheme = parse_scheme(scheme_to_text(defaults | document))
        characteristics = {}
        for name, law in scheme.laws.items():
            with located(f"laws.{name}"):
                characteristics[name] = tuple(map(scheme.expand, law.characteristic))
        equations = scheme.polynomials if "equations" in document else None
        _check_terms([*(equations or ()), *chain(*characteristics.values())], scheme.parameters)
        if equations:
            _check_stencil(equations, pde)
        with located("vanishing"):
            vanishing = {
                pde.law_name(law): _ratio(ratio)
                for law, ratio in as_mapping(entries.get("vanishing")).items()
            }
    description = scheme.description or "your own ansatz"
    return UserAnsatz(
        description.rstrip("."), scheme.parameters, equations, characteristics, vanishing
    )


def _ratio(value: object) -> str:
    ratio = as_text(value).replace(" ", "")
    if ratio not in _RATIOS:
        raise unknown("ratio", ratio, _RATIOS)
    return ratio


def _check_terms(parts: list[Polynomial[LatticeValue]], unknowns: tuple[str, ...]) -> None:
    if not {j for part in parts for _, _, j in part.variables} <= {0, 1}:
        raise InputError("an ansatz is a one-step scheme; write it on time levels 0 and 1.")
    for name, power in {symbol for part in parts for term in part for symbol in term.symbols}:
        if name in unknowns and power < 0:
            raise InputError(
                f"cannot divide by the unknown '{name}'; let its inverse be the unknown."
            )


def _check_stencil(equations: tuple[Polynomial[LatticeValue], ...], pde: Pde) -> None:
    left, right = lattice.span(equations)
    reach = f"equations: they reach from node {left} to {right}"
    if left + right not in (0, -1):
        raise InputError(
            f"{reach}. Shift them so that their middle is node 0, or lies between -1 and 0."
        )
    if not Request(pde, (), right - left + 1, 2).fits:
        raise InputError(f"{reach}, which is too narrow for the derivatives of {pde.name}.")
