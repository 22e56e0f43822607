"""A PDE with its conservation laws and named waves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from conslaw.algebra.polynomial import Polynomial
from conslaw.errors import unknown


@dataclass(frozen=True)
class ContinuousLaw:
    """equations · characteristic = Dx flux + Dt density, in the variables of `algebra.jets`."""

    characteristic: tuple[Polynomial, ...]
    density: Polynomial
    flux: Polynomial
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Wave:
    """Named data: a formula per field, in x, the wave's parameters and the PDE's constants."""

    #: Each parameter's default, as a formula.
    parameters: Mapping[str, str]
    formulas: Mapping[str, str]
    #: Whether the formulas hold t as well and solve the PDE.
    exact: bool
    description: str = ""


@dataclass(frozen=True, eq=False)
class Pde:
    """A system of real polynomial equations in one space dimension, first order in time."""

    name: str
    fields: tuple[str, ...]
    equations: tuple[Polynomial, ...]
    #: Symbols in the equations, with the formula of the value that each takes in a run.
    constants: Mapping[str, str]
    laws: Mapping[str, ContinuousLaw]
    waves: Mapping[str, Wave]
    #: Complex names for pairs of fields: `{"psi": ("u", "v")}` means psi = u + i v.
    complex_fields: Mapping[str, tuple[str, str]]
    #: The mapping that this was read from, which gives the same PDE when it is read again.
    document: Mapping[str, Any]
    description: str = ""

    def law_name(self, name: str) -> str:
        """The law that `name` means, in any letter case or by an alias."""
        if not self.has_law(name):
            raise unknown(f"law of {self.name}", name, self.laws)
        return self._law_names()[name.strip().casefold()]

    def has_law(self, name: str) -> bool:
        return name.strip().casefold() in self._law_names()

    def _law_names(self) -> dict[str, str]:
        return {
            spelling.casefold(): name
            for name, law in self.laws.items()
            for spelling in (name, *law.aliases)
        }
