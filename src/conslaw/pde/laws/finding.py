"""`conslaw laws`: the conservation laws of a PDE."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.pde.display import (
    header,
    jets_latex,
    jets_python,
    jets_text,
    one_or_each,
    pde_latex,
    pde_rows,
)
from conslaw.pde.laws.ansatz import Ansatz, choose_ansatz
from conslaw.pde.laws.stages import all_laws
from conslaw.pde.loading import PdeSource, load_pde
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.syntax.latex_characters import latex_name, latex_text
from conslaw.syntax.typesetting import (
    counted,
    formula_line,
    latex_aligned,
    latex_fragment,
    markdown_aligned,
    markdown_text,
    paragraph,
    shortened,
    vector_text,
)

if TYPE_CHECKING:
    from conslaw.pde.symbolic_pde import SymbolicPde


@dataclass(frozen=True, repr=False)
class Laws:
    """What `find_laws` returns: the laws and balances that the search found. `str` gives the text.

    Attributes
    ----------
    pde : Pde
        The equation.
    laws : mapping
        Each law or balance by name, with its `characteristic`, `density`, `flux` and `source`.
    """

    pde: Pde
    laws: Mapping[str, ContinuousLaw]
    _ansatz: Ansatz

    def to_json(self) -> dict[str, Any]:
        """What `conslaw laws --json` prints."""
        orders = self._ansatz.orders
        return header(self.pde) | {
            "equations": list(map(jets_python, self.pde.equations)),
            "laws": {name: _law_json(law) for name, law in self.laws.items()},
            "searched": {"order": orders[0], "degree": len(orders) - 1, "orders": list(orders)},
        }

    def to_sympy(self, using: Any = ()) -> "SymbolicPde":
        """The equations and these laws in SymPy. `using` is as in `Pde.to_sympy`."""
        from conslaw.pde.symbolic_pde import symbolic_pde

        return symbolic_pde(self.pde, self.laws, using)

    def __str__(self) -> str:
        pde = self.pde
        lines = [f"{pde.name} has {counted(len(self.laws), 'law')} in this search", ""]
        for name, (real, imaginary) in pde.complex_fields.items():
            lines.append(formula_line(name, f"{real} + I*{imaginary}"))
        lines += [formula_line("0", jets_text(equation, pde)) for equation in pde.equations]
        for name, law in self.laws.items():
            lines += ["", _heading(name, law)]
            for symbol, parts in _parts(law).items():
                lines.append(formula_line(symbol, vector_text([jets_text(p, pde) for p in parts])))
        return "\n".join([*lines, "", paragraph(self._scope())])

    def __repr__(self) -> str:
        names = ", ".join(self.laws) or "none"
        return f"<Laws of {shortened(f'{self.pde.name}: {names}', 150)}>"

    def to_latex(self) -> str:
        """What `conslaw laws --latex` prints: a fragment for a document that uses amsmath."""
        space, time = (latex_name(name) for name in self.pde.variables)
        across = rf"\partial_{{{space}}} F" if len(self.pde.axes) == 1 else r"\operatorname{div} F"
        blocks = [r"The equations $\mathcal{A} = 0$ are", latex_aligned(pde_rows(self.pde))]
        if self.laws:
            identity = (
                rf"\mathcal{{A}} \cdot Q = \partial_{{{time}}} G + {across}{self._minus_source}"
            )
            blocks.append(f"Each law is the identity ${identity}$.")
        for name, law in self.laws.items():
            blocks += [
                f"For {latex_text(_heading(name, replace(law, aliases=())))},",
                latex_aligned(self._rows(law)),
            ]
        return latex_fragment([blocks])

    def _repr_markdown_(self) -> str:
        blocks = [pde_latex(self.pde)]
        for name, law in self.laws.items():
            heading = f"**{markdown_text(_heading(name, law))}**"
            blocks += [heading, markdown_aligned(self._rows(law))]
        return "\n\n".join([*blocks, markdown_text(self._scope())])

    @property
    def _minus_source(self) -> str:
        return " - S" if any(law.source for law in self.laws.values()) else ""

    def _rows(self, law: ContinuousLaw) -> list[tuple[str, str]]:
        return [
            (symbol, vector_text([jets_latex(p, self.pde) for p in parts]))
            for symbol, parts in _parts(law).items()
        ]

    def _scope(self) -> str:
        """What the laws state, and how far the search went."""
        space, time = self.pde.variables
        places = ", ".join([space, *self.pde.axes[1:]])
        notes = []
        if self.laws:
            terms = "Dx F + Dt G" if (space, time) == ("x", "t") else f"F_{space} + G_{time}"
            if len(self.pde.axes) > 1:
                terms = f"div F + G_{time}"
            notes.append(f"Each law is equations · Q = {terms}{self._minus_source}.")
            if not all(law.fluxes for law in self.laws.values()):
                notes.append(
                    "One without F holds for the integral over a period, or over all space."
                )
        for name, (field, integrations) in self.pde.auxiliary.items():
            derivative = f"{name}_{space * integrations}" if integrations else name
            notes.append(f"{name} is an auxiliary field, with {derivative} = {field}_{time}.")
        for constraint in self.pde.constraints:
            written = jets_text(constraint, self.pde)
            notes.append(f"The constraint {written} = 0 stands above as its derivative in {time}.")
        bounds = _bounds(self._ansatz, self.pde)
        notes.append(
            f"The search was complete for polynomials Q, free of {places} and {time}, {bounds}."
        )
        notes.append(
            "It also tried the PDE's own functions and coefficients in Q, and multiples of each "
            f"law by {places} and {time}."
        )
        if self._ansatz.mixed:
            notes.append("A term may hold one time derivative as well.")
        if self._ansatz.mixed and self._ansatz.time_order:
            notes.append(f"That counts as order {self._ansatz.time_order}.")
        notes.append("Trivial and equivalent laws are left out.")
        if any(law.source or not law.periodic for law in self.laws.values()):
            notes.append(
                f"A run measures a balance, or a law that holds {places} or {time}, only if its "
                "scheme is asked to keep it."
            )
        if self.pde.constants:
            names = ", ".join(self.pde.constants)
            notes.append(f"The laws hold for any {names}; special values may have more.")
        if beyond := [name for name in self.pde.laws if name not in self.laws]:
            notes.append(f"Listed and verified, but beyond the search: {', '.join(beyond)}.")
        return " ".join([*notes, "--order and --degree widen the search."])


def find_laws(pde: PdeSource, *, order: int | None = None, degree: int | None = None) -> Laws:
    """Find the conservation laws of a PDE, and the balances that damping or forcing leaves.

    Parameters
    ----------
    pde : Pde, str, path or mapping
        The equation, a built-in name, a YAML file, or a mapping with that file's keys.
    order : int, optional
        The most x-derivatives in a term of a characteristic. By default the PDE's, and at least 2.
    degree : int, optional
        The highest degree of a characteristic in the fields. By default the PDE's.

    Returns
    -------
    Laws
        `print` it, or use `laws`, `to_sympy`, `to_latex` or `to_json`.

    Examples
    --------
    >>> import conslaw
    >>> found = conslaw.find_laws("bbm")
    >>> found
    <Laws of bbm: mass, momentum, energy>
    >>> found.to_sympy().laws["energy"].density
    u(x, t)**3/3
    """
    loaded = load_pde(pde)
    ansatz = choose_ansatz(loaded, order, degree)
    return Laws(loaded, all_laws(loaded, ansatz), ansatz)


def _heading(name: str, law: ContinuousLaw) -> str:
    heading = f"{name} (or {', '.join(law.aliases)})" if law.aliases else name
    if law.source:
        heading += ", a balance with the source S"
    if not law.fluxes:
        heading += ", as a total over the domain"
    return heading if law.periodic else f"{heading}, not on a periodic grid"


def _parts(law: ContinuousLaw) -> dict[str, Sequence[Polynomial[Jet]]]:
    source = (law.source,) if law.source else ()
    parts = {"Q": law.characteristic, "F": law.fluxes, "G": (law.density,), "S": source}
    return {symbol: formulas for symbol, formulas in parts.items() if formulas}


def _law_json(law: ContinuousLaw) -> dict[str, Any]:
    entries = {
        "characteristic": list(map(jets_python, law.characteristic)),
        "density": jets_python(law.density),
        "flux": one_or_each(list(map(jets_python, law.fluxes))),
        "periodic": law.periodic,
    }
    return entries | {"source": jets_python(law.source)} if law.source else entries


def _bounds(ansatz: Ansatz, pde: Pde) -> str:
    kind = "x-derivatives" if len(pde.axes) == 1 else "derivatives in space"
    highest_degree = {order: degree for degree, order in enumerate(ansatz.orders)}
    return ", or ".join(
        f"with up to {order} {kind} in a term of degree up to {degree}"
        for order, degree in highest_degree.items()
    )
