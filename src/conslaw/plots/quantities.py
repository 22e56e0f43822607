"""What can be drawn of a PDE's fields: a real field, or the modulus and phase of a complex one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from conslaw.arrays import Array
from conslaw.pde.pde import Pde
from conslaw.plots.style import symbol

#: Below this part of the largest modulus, a phase says nothing about the wave.
_FAINT = 1e-2


@dataclass(frozen=True)
class Quantity:
    """One real number at each node: a real field, or a part of a complex one."""

    name: str
    part: Literal["value", "modulus", "phase"]
    #: The real fields that it is made of.
    fields: tuple[str, ...]

    @property
    def label(self) -> str:
        shape = {"value": "${}$", "modulus": r"$|\,{}\,|$", "phase": r"$\arg\,{}$"}[self.part]
        return shape.format(symbol(self.name))

    def signal(self, parts: Sequence[Array]) -> Any:
        """The real or complex field that it is taken from."""
        return parts[0] if self.part == "value" else parts[0] + 1j * parts[1]

    def of(self, parts: Sequence[Array]) -> Array:
        """Its values, from those of its `fields`. A phase is NaN where the wave is faint."""
        if self.part == "value":
            return parts[0]
        modulus: Array = np.hypot(*parts)
        if self.part == "modulus":
            return modulus
        return np.where(modulus > _FAINT * modulus.max(), np.arctan2(parts[1], parts[0]), np.nan)


def quantities_of(pde: Pde, names: Sequence[str] = ()) -> list[Quantity]:
    """Those of the named fields that the PDE has, with complex ones whole.

    By default they are the fields that its author wrote, without the auxiliary ones.
    """
    wholes = {part: name for name, pair in pde.complex_fields.items() for part in pair}
    quantities = []
    for name in dict.fromkeys(names or (wholes.get(field, field) for field in pde.written_fields)):
        if pair := pde.complex_fields.get(name):
            quantities += [Quantity(name, "modulus", pair), Quantity(name, "phase", pair)]
        elif name in pde.fields:
            quantities.append(Quantity(name, "value", (name,)))
    return quantities
