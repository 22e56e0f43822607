"""`conslaw laws`: the conservation laws of a PDE."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from conslaw.algebra import jets
from conslaw.pde.export import header, jets_python
from conslaw.pde.law_ansatz import Ansatz, choose_ansatz
from conslaw.pde.law_search import search
from conslaw.pde.loading import PdeSource, load_pde
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.syntax.typesetting import formula_line, paragraph, vector_text


@dataclass(frozen=True)
class Laws:
    """A basis of the laws that were searched for. `str` gives it as text."""

    pde: Pde
    laws: Mapping[str, ContinuousLaw]
    _ansatz: Ansatz

    def to_json(self) -> dict[str, Any]:
        """What `conslaw laws --json` prints."""
        orders = self._ansatz.orders
        return header(self.pde) | {
            "equations": list(map(jets_python, self.pde.equations)),
            "laws": {
                name: {
                    "characteristic": list(map(jets_python, law.characteristic)),
                    "density": jets_python(law.density),
                    "flux": jets_python(law.flux),
                }
                for name, law in self.laws.items()
            },
            "searched": {"order": orders[0], "degree": len(orders) - 1, "orders": list(orders)},
        }

    def __str__(self) -> str:
        count = len(self.laws)
        lines = [f"{self.pde.name} has {count or 'no'} law{'s' * (count != 1)} in this search", ""]
        for name, (real, imaginary) in self.pde.complex_fields.items():
            lines.append(formula_line(name, f"{real} + I*{imaginary}"))
        lines += [formula_line("0", jets.write_typed(equation)) for equation in self.pde.equations]
        for name, law in self.laws.items():
            lines += [
                "",
                name + "".join(f" (or {alias})" for alias in law.aliases),
                formula_line("Q", vector_text(list(map(jets.write_typed, law.characteristic)))),
                formula_line("F", jets.write_typed(law.flux)),
                formula_line("G", jets.write_typed(law.density)),
            ]
        return "\n".join([*lines, "", paragraph(self._scope())])

    def _scope(self) -> str:
        notes = [
            "Each law is equations · Q = Dx F + Dt G." if self.laws else "",
            f"The search was complete for polynomials Q, free of x and t, {_bounds(self._ansatz)}.",
            "A term may hold one time derivative as well." * self._ansatz.mixed,
            f"That counts as order {self._ansatz.time_order}."
            * (self._ansatz.mixed and self._ansatz.time_order > 0),
            "Trivial and equivalent laws are left out.",
        ]
        if self.pde.constants:
            names = ", ".join(self.pde.constants)
            notes.append(f"The laws hold for any {names}; special values may have more.")
        if beyond := [name for name in self.pde.laws if name not in self.laws]:
            notes.append(f"Listed and verified, but beyond the search: {', '.join(beyond)}.")
        return " ".join(filter(None, [*notes, "--order and --degree widen the search."]))


def find_laws(pde: PdeSource, *, order: int | None = None, degree: int | None = None) -> Laws:
    """The conservation laws of `pde`: a built-in name, a YAML file or a mapping.

    The search covers every polynomial characteristic of up to `degree` in the fields, with up to
    `order` x-derivatives in a term. By default they are those of the PDE, and at least order 2.
    """
    loaded = load_pde(pde)
    ansatz = choose_ansatz(loaded, order, degree)
    return Laws(loaded, search(loaded, ansatz), ansatz)


def _bounds(ansatz: Ansatz) -> str:
    highest_degree = {order: degree for degree, order in enumerate(ansatz.orders)}
    return ", or ".join(
        f"with up to {order} x-derivatives in a term of degree up to {degree}"
        for order, degree in highest_degree.items()
    )
