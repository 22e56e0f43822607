"""One family with its proved laws, as JSON, as text and as LaTeX."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from conslaw.algebra.polynomial import Polynomial
from conslaw.errors import ComputationError, located
from conslaw.pde.export import python_name
from conslaw.scheme.json_formulas import lattice_python
from conslaw.scheme.notation import to_tree
from conslaw.scheme.proof import Identity, prove
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.latex_characters import latex_name, latex_text
from conslaw.syntax.printing import write_latex, write_text
from conslaw.syntax.tree import Node
from conslaw.syntax.typesetting import (
    formula_line,
    latex_aligned,
    paragraph,
    shortened,
    vector_text,
)

#: A reconstructed formula of more terms takes seconds to fold, and pages that nobody would read.
_MOST_FOLDED_TERMS = 3000


@dataclass(frozen=True)
class Description:
    """`str` gives the text. Formulas stand as the file has them; the rest is reconstructed."""

    scheme: Scheme
    identities: Mapping[str, Identity]

    def to_json(self) -> dict[str, Any]:
        """An item of "families"."""
        scheme = self.scheme
        return {
            "name": scheme.name,
            "parameters": list(map(python_name, scheme.parameters)),
            **({"semidiscrete": True} if scheme.semidiscrete else {}),
            "equations": [lattice_python(p, scheme) for p in scheme.polynomials],
            "laws": {name: law_json(law, scheme) for name, law in self.identities.items()},
        }

    def __str__(self) -> str:
        scheme = self.scheme
        lines = [title(scheme), *filter(None, [paragraph(scheme.description)]), ""]
        lines += [formula_line("0", write_text(equation)) for equation in scheme.equations]
        lines += ["where"] * bool(scheme.definitions)
        lines += [formula_line(*map(write_text, pair)) for pair in self._definitions()]
        for name in self.identities:
            lines += ["", name]
            for symbol, parts in self._parts(name, write_text, "({})").items():
                lines.append(formula_line(f"{symbol}_{name}", vector_text(parts)))
        return "\n".join(lines)

    def to_latex(self) -> str:
        """A fragment for a document that uses amsmath."""
        scheme = self.scheme
        arguments = {name for entry in scheme.definitions.values() for name in entry.arguments}
        indexed = {*scheme.pde.fields, *arguments, *self._blocks}

        def latex(node: Node) -> str:
            return write_latex(node, indexed)

        def rows(symbol: str, name: str, parts: list[str]) -> list[tuple[str, str]]:
            head = rf"\widetilde{{{symbol}}}" + (rf"_{{\text{{{latex_text(name)}}}}}" * bool(name))
            return [
                (head + f"^{{({number})}}" * (len(parts) > 1), part)
                for number, part in enumerate(parts, start=1)
            ]

        parameters = ", ".join(map(latex_name, scheme.parameters))
        label = latex_text(scheme.name) + f"$({parameters})$" * bool(parameters)
        equations = rows(r"\mathcal{A}", "", list(map(latex, scheme.equations)))
        equations += [(latex(head), latex(body)) for head, body in self._definitions()]
        blocks = [rf"The scheme {label} is $\widetilde{{\mathcal{{A}}}} = 0$, where"]
        blocks.append(latex_aligned(equations))
        for name in self.identities:
            blocks.append(
                rf"It keeps the local law of {latex_text(name)}, "
                rf"$\widetilde{{\mathcal{{A}}}} \cdot \widetilde{{Q}} = D_m \widetilde{{F}} + "
                rf"D_{'t' if scheme.semidiscrete else 'n'} \widetilde{{G}}$, with"
            )
            parts = self._parts(name, latex, r"\text{{({})}}").items()
            blocks.append(latex_aligned([row for key, p in parts for row in rows(key, name, p)]))
        # The flux of a wide scheme is longer than a page.
        return "\n".join([r"\begingroup\allowdisplaybreaks", *blocks, r"\endgroup"])

    def _definitions(self) -> Iterator[tuple[Node, Node]]:
        for name, definition in self.scheme.definitions.items():
            arguments = tuple(map(tree.Name, definition.arguments))
            yield tree.Call(name, arguments) if arguments else tree.Name(name), definition.body

    def _parts(self, name: str, write: Callable[[Node], str], remark: str) -> dict[str, list[str]]:
        """Q, F and G. `remark` is the format of the words that stand for one that is too long."""
        law, identity = self.scheme.laws[name], self.identities[name]

        def folded(p: Polynomial) -> str:
            if len(p) > _MOST_FOLDED_TERMS:
                return remark.format(f"{len(p)} terms, which the JSON output has")
            return write(to_tree(p, names=self._blocks, semidiscrete=self.scheme.semidiscrete))

        return {
            "Q": list(map(write, law.characteristic)),
            "F": [write(law.flux) if law.flux else folded(identity.flux)],
            "G": [write(law.density) if law.density else folded(identity.density)],
        }

    @cached_property
    def _blocks(self) -> dict[str, Polynomial]:
        return named_blocks(self.scheme)


def describe(scheme: Scheme) -> Description:
    """Prove the laws of `scheme`, so that nothing false is ever shown."""
    identities = {name: prove(scheme, name) for name in scheme.laws}
    if false := [name for name, identity in identities.items() if not identity.holds]:
        raise ComputationError(
            f"{scheme.name} does not keep {' or '.join(false)} as its file claims. "
            "`conslaw check` shows the terms that do not cancel."
        )
    return Description(scheme, identities)


def title(scheme: Scheme) -> str:
    name = scheme.name + f"({', '.join(scheme.parameters)})" * bool(scheme.parameters)
    return f"{name} for {scheme.pde.name}: {stencil(scheme)}, order {scheme.order}"


def stencil(scheme: Scheme) -> str:
    if scheme.semidiscrete:
        return f"{scheme.nodes[1] - scheme.nodes[0] + 1} nodes, semidiscrete"
    return f"{scheme.points} points" + ", two-step" * (scheme.levels[0] < 0)


def named_blocks(scheme: Scheme) -> dict[str, Polynomial]:
    """The definitions that are values on the lattice, expanded."""
    blocks = {}
    for name, definition in scheme.definitions.items():
        with located(f"define.{name}"):
            if not definition.arguments and (block := scheme.expand(definition.body)).degree:
                blocks[name] = block
    return blocks


def law_json(law: Identity, scheme: Scheme) -> dict[str, Any]:
    return {
        "characteristic": [lattice_python(p, scheme) for p in law.characteristic],
        "density": lattice_python(law.density, scheme),
        "flux": lattice_python(law.flux, scheme),
    }


def scheme_repr(scheme: Scheme) -> str:
    """One line that tells a scheme from others."""
    laws = f", keeps {', '.join(scheme.laws)}" if scheme.laws else ""
    return f"<Scheme {shortened(title(scheme) + laws, 150)}>"
