"""From a construction to its scheme file, which is read back and proved."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import Formula, Named
from conslaw.algebra.space_operators import Derivative, SpaceOperator
from conslaw.derive.construction.constructor import Construction, DiscreteLaw, constructions
from conslaw.derive.deadline import Deadline
from conslaw.derive.proving import initials, listed, proved_scheme
from conslaw.pde.pde import Pde
from conslaw.scheme.operator_notation import OperatorWriter
from conslaw.scheme.scheme import Law, Order, Scheme
from conslaw.scheme.scheme_file import FORMAT_VERSION
from conslaw.syntax import tree


class Constructed(NamedTuple):
    scheme: Scheme
    #: How many weights had to be found.
    unknowns: int


def constructed_schemes(
    pde: Pde, laws: Sequence[str], order: Order, deadline: Deadline
) -> Iterator[Constructed]:
    """The schemes of this order that keep the laws, the most compact first. There may be none."""
    for construction in constructions(pde, laws, deadline):
        kind = order if order == "spectral" else f"central{order}"
        entries = _formulas(construction, pde) | {
            "format_version": FORMAT_VERSION,
            "name": "-".join(filter(None, [initials(laws, pde), kind])),
            "description": _description(construction, pde, order),
            "order": order,
        }
        yield Constructed(proved_scheme(entries, pde), construction.unknowns)


def _description(construction: Construction, pde: Pde, order: Order) -> str:
    balanced = [name for name in construction.laws if pde.laws[name].source]
    kept = [name for name in construction.laws if name not in balanced]
    kind = "Fourier derivatives" if order == "spectral" else f"Central differences of order {order}"
    sentences = [f"{kind}, constructed by conslaw."]
    if kept:
        sentences.append(f"Keeps {listed(kept)}.")
    if balanced:
        sentences.append(f"Has an exact balance of {listed(balanced)}.")
    return " ".join(sentences)


def _formulas(construction: Construction, pde: Pde) -> dict[str, Any]:
    """The file's definitions, equations and laws."""
    short_names = _short_names(pde)
    writer = OperatorWriter(short_names)
    equations = [writer.across_step(equation) for equation in construction.equations]
    laws = {name: _law(law, writer) for name, law in construction.laws.items()}
    names = _names_in(construction)
    blocks = {name: writer.across_step(construction.definitions[name]) for name in names}
    written = [*equations, *blocks.values(), *(f for law in laws.values() for f in law.formulas())]
    nodes = tree.walk(tree.Sum(tuple(written)))
    called = {node.function for node in nodes if isinstance(node, tree.Call)}
    differences = {
        f"{name}(f)": derivative.call(tree.Name("f"))
        for derivative, name in short_names.items()
        if name in called
    }
    claims = {name: {k: v for k, v in vars(law).items() if v} for name, law in laws.items()}
    return {"define": differences | blocks, "equations": equations, "laws": claims}


def _short_names(pde: Pde) -> dict[SpaceOperator, str]:
    """D1 and D2 in one dimension, and D1x and D2y in several, unless the PDE has those names."""
    taken = {*pde.fields, *pde.constants, *pde.coefficients, *pde.multipliers}
    endings: dict[SpaceOperator, str] = {
        Derivative(axis, count): f"{count}{axis if len(pde.axes) > 1 else ''}"
        for axis in pde.axes
        for count in range(1, 20)
    }
    stem = next(s for s in ("D", "Dc", "Diff") if taken.isdisjoint(s + e for e in endings.values()))
    return {derivative: stem + ending for derivative, ending in endings.items()}


def _law(law: DiscreteLaw, writer: OperatorWriter) -> Law:
    gains = [writer.across_step(law.explicit)] if law.explicit else []
    for q, damping in zip(law.characteristic, law.damping, strict=True):
        if len(q) == 1 and len(damping) == 1:
            gains.append(writer.across_step(-q * damping))
        elif q and damping:
            gains.append(tree.Product((writer.across_step(q), writer.across_step(-damping))))
    characteristic = tuple(map(writer.across_step, law.characteristic))
    source = tree.sum_of(gains) if gains else None
    return Law(characteristic, writer.on_level(law.density), source=source)


def _names_in(construction: Construction) -> list[str]:
    """The defined names that the scheme uses, each after those that it uses itself."""
    formulas: list[Formula] = list(construction.equations)
    for law in construction.laws.values():
        formulas += [*law.characteristic, *law.damping]
    used: set[str] = set()
    while formulas:
        for atom in operators.leaves(formulas.pop().variables):
            if isinstance(atom, Named) and atom.name not in used:
                used.add(atom.name)
                formulas.append(construction.definitions[atom.name])
    return [name for name in construction.definitions if name in used]
