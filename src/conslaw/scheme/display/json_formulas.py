"""A scheme's formulas as plain Python arithmetic, for JSON that any algebra system can read."""

from collections.abc import Sequence
from typing import Any

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.pde.export import one_or_each, to_python
from conslaw.scheme.display.unfolding import shown_fluxes, unfolder
from conslaw.scheme.proof.expanded_proof import Identity, prove
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Scheme
from conslaw.syntax.printing import python_name, write_python, written_size
from conslaw.syntax.tree import Node

#: As `written_size` counts. It makes about a megabyte, which Python's parser still reads.
_LARGEST_FORMULA = 300_000


def family_json(scheme: Scheme, laws: Sequence[str]) -> dict[str, Any]:
    """A family with these of its laws: multiplied out if it is polynomial, and otherwise nested."""
    entries: dict[str, Any] = {
        "name": scheme.name,
        "parameters": list(map(python_name, scheme.parameters)),
    }
    if scheme.keeps_operators:
        entries["order"] = scheme.order_name
    if scheme.semidiscrete:
        entries["semidiscrete"] = True
    if not scheme.is_polynomial:
        return entries | _nested_json(scheme, laws)
    entries["equations"] = [lattice_python(p, scheme) for p in scheme.polynomials]
    entries["laws"] = {name: law_json(prove(scheme, name), scheme) for name in laws}
    return entries


def law_json(law: Identity, scheme: Scheme) -> dict[str, Any]:
    """The parts of a law of a polynomial scheme."""
    return {
        "characteristic": [lattice_python(p, scheme) for p in law.characteristic],
        "density": lattice_python(law.density, scheme),
        "flux": lattice_python(law.flux, scheme),
    }


def lattice_python(p: Polynomial[LatticeValue], scheme: Scheme) -> str:
    """In `u[i,j]`. A semidiscretization has `u[i,0]` and its time derivative `u_t[i,0]`."""

    def write_variable(variable: LatticeValue) -> str:
        field, i, j = variable
        if scheme.semidiscrete:
            field, j = jets.write_variable(Jet(field, 0, j)), 0
        return f"{python_name(field)}[{i},{j}]"

    return to_python(p, write_variable)


def _nested_json(scheme: Scheme, laws: Sequence[str]) -> dict[str, Any]:
    """A formula that would be enormous is null, and "omitted" says so."""
    omitted = []

    def python(inlined: Node, what: str) -> str | None:
        text = nested_python(inlined, scheme)
        if text is None:
            omitted.append(what)
        return text

    equations = [python(scheme.inline(A), "an equation") for A in scheme.equations]
    entries: dict[str, Any] = {"equations": equations, "laws": {}}
    for name in laws:
        law = proved_law(scheme, name)
        entries["laws"][name] = {
            "characteristic": [
                python(Q, f"a characteristic of {name}") for Q in law.characteristic
            ],
            "density": python(law.density, f"the density of {name}"),
            "flux": one_or_each(
                [python(F, f"the flux of {name}") for F in shown_fluxes(scheme, law)]
            ),
        }
        if law.source:
            entries["laws"][name]["source"] = python(law.source, f"the source of {name}")
    if omitted:
        entries["omitted"] = (
            f"Too long to write out in u[i,j], and so null: {', '.join(omitted)}. The scheme of "
            "order 2 has the same form and shorter formulas; the text output has this one's."
        )
    return entries


def nested_python(inlined: Node, scheme: Scheme) -> str | None:
    """A formula in `u[i,j]` with its brackets kept, or None if that would be enormous."""
    formula = unfolder(scheme)(inlined)
    return write_python(formula) if written_size(formula) <= _LARGEST_FORMULA else None
