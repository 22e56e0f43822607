"""One family with its proved laws, as JSON, as text, as LaTeX and for a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import ComputationError, located
from conslaw.scheme.display import time_steps
from conslaw.scheme.display.export import family_json
from conslaw.scheme.display.notation import to_tree
from conslaw.scheme.display.typeset import Printable, Typeset
from conslaw.scheme.proof.identity import proof_of, prove_on_lattice
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Scheme, usual_time_order
from conslaw.syntax import tree
from conslaw.syntax.printing import write_text, written_size
from conslaw.syntax.typesetting import (
    formula_line,
    latex_fragment,
    markdown_aligned,
    markdown_text,
    paragraph,
    shortened,
    vector_text,
)

#: A reconstructed formula of more terms takes seconds to fold, and pages that nobody would read.
_MOST_FOLDED_TERMS = 3000
#: The same for one in operator notation, as `written_size` counts.
_LARGEST_SHOWN = 10_000
#: What each operator of constructed schemes means. {} is their kind.
_LEGEND = {
    "central": "central(f, k) is the {} for the k-th derivative of f.",
    "central_flux": "central_flux(a, b, k) is the F with "
    "Dm F = a*central(b, k) - (-1)^k*b*central(a, k).",
    "divided": "divided(f(w)) is the divided difference across the step: "
    "Dn f(w) = divided(f(w))*Dn w.",
}


@dataclass(frozen=True, repr=False)
class Description:
    """`str` gives the text. Formulas stand as the file has them; the rest is reconstructed."""

    scheme: Scheme
    #: The names of the laws to show, all of them proved.
    laws: Sequence[str]

    def to_json(self) -> dict[str, Any]:
        """An item of "families"."""
        return family_json(self.scheme, self.laws)

    def __str__(self) -> str:
        scheme = self.scheme
        lines = [title(scheme), *filter(None, [paragraph(scheme.description)]), ""]
        lines += [formula_line("0", write_text(equation)) for equation in scheme.equations]
        if scheme.definitions:
            lines.append("where")
        for name, definition in scheme.definitions.items():
            lines.append(
                formula_line(write_text(definition.head(name)), write_text(definition.body))
            )
        for name, formulas in self.formulas.items():
            heading = f"{name} (a balance, with the source S)" if "S" in formulas else name
            lines += ["", heading if "F" in formulas else f"{heading}, as a total over the grid"]
            for symbol, parts in formulas.items():
                texts = [f"({p})" if isinstance(p, str) else write_text(p) for p in parts]
                lines.append(formula_line(f"{symbol}_{name}", vector_text(texts)))
        if legend := self._legend():
            lines += ["", paragraph(legend)]
        return "\n".join(lines)

    def to_latex(self, derived: bool = False) -> str:
        """A fragment for a document that uses amsmath, with the steps that a run would take."""
        scheme, typeset = self.scheme, Typeset(self.scheme, self.formulas)
        order, steps = usual_time_order(scheme, derived), []
        if scheme.constructed and order > 2:
            steps = time_steps.gauss_steps(scheme, order)
        elif not scheme.semidiscrete:
            steps = time_steps.as_written(scheme)
        if order > 2:
            steps.append(
                f"% Unless time.order says otherwise, a run has order {order} in time."
                "\n% 'conslaw show RESULT --latex' gives the method of a particular run."
            )
        return latex_fragment([typeset.equations() + typeset.operators(), steps, typeset.laws()])

    def to_markdown(self) -> str:
        """The scheme as written, as a notebook shows it."""
        typeset = Typeset(self.scheme, self.formulas, markdown_aligned, markdown_text)
        return "\n\n".join([*typeset.equations(), *typeset.laws(), *typeset.operators()])

    def identity(self) -> str:
        """A sentence that says what the laws state, or "" if there are none."""
        if not self.laws:
            return ""
        in_time = "Dt" if self.scheme.semidiscrete else "Dn"
        source = " - S" if any("S" in formulas for formulas in self.formulas.values()) else ""
        terms = f"{in_time} G{source}"
        totals = f"summed over the grid, equations · Q = {terms}"
        if not any("F" in formulas for formulas in self.formulas.values()):
            return f"Each law is that, {totals}, proved exactly."
        text = f"Each law is equations · Q = {divergence(self.scheme)} + {terms}, proved exactly."
        if len(self.scheme.pde.axes) > 1:
            text += " F has a part for each axis, and div F adds up their forward differences."
        if not all("F" in formulas for formulas in self.formulas.values()):
            text += f" A law without F says only that, {totals}."
        return text

    def _legend(self) -> str:
        """What the operators mean that these formulas use beyond the paper's."""
        formulas = [
            *self.scheme.equations,
            *(each.body for each in self.scheme.definitions.values()),
        ]
        for law in self.formulas.values():
            for parts in law.values():
                formulas += [part for part in parts if not isinstance(part, str)]
        nodes = tree.walk(tree.Sum(tuple(formulas)))
        called = {node.function for node in nodes if isinstance(node, tree.Call)}
        used = (text for name, text in _LEGEND.items() if name in called)
        kind = f"central difference of order {self.scheme.order}"
        kind = "Fourier approximation" if self.scheme.spectral else kind
        return " ".join(text.format(kind) for text in used)

    @cached_property
    def formulas(self) -> dict[str, dict[str, Sequence[Printable]]]:
        """For each law its Q and G, its F along each axis if it is local, and any S."""
        found = self._folded if self.scheme.is_polynomial else self._in_operators
        formulas: dict[str, dict[str, Sequence[Printable]]] = {}
        for name in self.laws:
            law = self.scheme.laws[name]
            formulas[name] = {
                "Q": law.characteristic,
                "F": [law.flux] if law.flux else found(name, "flux"),
                "G": [law.density] if law.density else found(name, "density"),
            }
            if not formulas[name]["F"]:
                del formulas[name]["F"]
            if law.source:
                formulas[name]["S"] = [law.source]
        return formulas

    def _folded(self, name: str, part: str) -> list[Printable]:
        identity = prove_on_lattice(self.scheme, name)
        p = identity.flux if part == "flux" else identity.density
        if len(p) > _MOST_FOLDED_TERMS:
            return [f"{len(p)} terms, which the JSON output has"]
        return [to_tree(p, names=self._blocks, semidiscrete=self.scheme.semidiscrete)]

    def _in_operators(self, name: str, part: str) -> list[Printable]:
        law = proved_law(self.scheme, name)
        return [
            f"proved, but {size:,} symbols long"
            if (size := written_size(p)) > _LARGEST_SHOWN
            else p
            for p in (law.compact_fluxes() if part == "flux" else [law.density])
        ]

    @cached_property
    def _blocks(self) -> dict[str, Polynomial[LatticeValue]]:
        return named_blocks(self.scheme)


def describe(scheme: Scheme) -> Description:
    """Prove the laws of `scheme`, so that nothing false is ever shown."""
    if false := [name for name in scheme.laws if not proof_of(scheme, name).holds]:
        raise ComputationError(
            f"{scheme.name} does not keep {' or '.join(false)} as its file claims, as far as the "
            "prover can tell. "
            "`conslaw check` shows the terms that do not cancel."
        )
    return Description(scheme, tuple(scheme.laws))


def title(scheme: Scheme) -> str:
    """Such as `EC10(alpha) for bbm: 10 points, order 2`."""
    name = f"{scheme.name}({', '.join(scheme.parameters)})" if scheme.parameters else scheme.name
    return f"{name} for {scheme.pde.name}: {stencil(scheme)}, order {scheme.order_name}"


def divergence(scheme: Scheme) -> str:
    """How a law writes the differences of its fluxes."""
    return "Dm F" if len(scheme.pde.axes) == 1 else "div F"


def stencil(scheme: Scheme) -> str:
    """The size and the kind of the stencil, in a few words."""
    if scheme.spectral or scheme.pde.is_nonlocal:
        return "all nodes"
    if len(scheme.pde.axes) > 1:
        return f"{scheme.nodes[1] - scheme.nodes[0] + 1} nodes wide in x"
    if scheme.semidiscrete:
        return f"{scheme.nodes[1] - scheme.nodes[0] + 1} nodes, semidiscrete"
    if scheme.levels[0] < 0:
        return f"{scheme.points} points, two-step"
    return f"{scheme.points} points"


def scheme_repr(scheme: Scheme) -> str:
    """One line that tells a scheme from others."""
    laws = f", keeps {', '.join(scheme.laws)}" if scheme.laws else ""
    return f"<Scheme {shortened(title(scheme) + laws, 150)}>"


def named_blocks(scheme: Scheme) -> dict[str, Polynomial[LatticeValue]]:
    """The definitions of a polynomial scheme that are values on the lattice, expanded."""
    blocks = {}
    for name, definition in scheme.definitions.items():
        with located(f"define.{name}"):
            if not definition.arguments and (block := scheme.expand(definition.body)).degree:
                blocks[name] = block
    return blocks
