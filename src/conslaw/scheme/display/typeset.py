"""A scheme set for a paper: its operators with their weights, its equations, and its laws.

Each function gives blocks, which are sentences or displayed formulas, in LaTeX with amsmath.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from conslaw.algebra.weights import central_weights
from conslaw.pde.operators import Operator
from conslaw.scheme.inlining import CENTRAL_FUNCTIONS, Definition, derivative_of
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.latex_characters import latex_name, latex_text
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_latex
from conslaw.syntax.tree import Node, substitute
from conslaw.syntax.typesetting import latex_aligned

#: A formula, or the words that stand for one that is too long to show.
Printable = Node | str
#: For each law its Q and G, its F along each axis if it is local, and any S.
LawFormulas = Mapping[str, Mapping[str, Sequence[Printable]]]

EQUATIONS = r"\widetilde{\mathcal{A}}"
#: The letters that take the place of names such as `grad_energy_u`.
_LETTERS = ("varphi", "chi", "omega", "xi", "zeta", "vartheta", "Lambda", "Omega", "Xi", "Theta")


@dataclass(frozen=True)
class Typeset:
    """A scheme with its proved laws."""

    scheme: Scheme
    law_formulas: LawFormulas
    #: These two set rows of formulas, and a user's text.
    aligned: Callable[[list[tuple[str, str]]], str] = latex_aligned
    prose: Callable[[str], str] = latex_text
    #: Other formulas that will be set beside these, whose operators need explaining too.
    further: Sequence[Node] = ()

    def formula(self, node: Printable) -> str:
        """One of the scheme's formulas, with names that are fit to print."""
        if isinstance(node, str):
            return rf"\text{{({node})}}"
        # A constructed scheme has hardly a shift, so the index 0,0 would be on every letter.
        return write_latex(self._renamed(node), self._indexed, self.scheme.is_polynomial)

    def equations(self) -> list[str]:
        """With the definitions that they use."""
        scheme = self.scheme
        label = self.prose(scheme.name)
        if scheme.parameters:
            label += f"$({', '.join(map(latex_name, scheme.parameters))})$"
        rows = self._rows(EQUATIONS, scheme.equations, range(1, len(scheme.equations) + 1))
        for name, definition in scheme.definitions.items():
            if not _is_alias(definition):
                rows.append((self.formula(definition.head(name)), self.formula(definition.body)))
        return [f"The scheme {label} is ${EQUATIONS} = 0$, where", self.aligned(rows)]

    def operators(self) -> list[str]:
        """The meaning of each operator in the formulas, with its weights."""
        scheme = self.scheme
        blocks = [
            r"Here $f_{i,j}$ is $f$ at $i$ nodes and $j$ steps from the point at hand, "
            r"$D_m f = (f_{1,0} - f_{0,0})/\Delta x$ and $\mu_m f = (f_{1,0} + f_{0,0})/2$."
        ]
        if scheme.semidiscrete:
            blocks.append("$D_t$ is the derivative in time.")
        else:
            blocks.append(
                r"In one step of the scheme as written, $D_n f = (f_{0,1} - f_{0,0})/\Delta t$ "
                r"and $\mu_n f = (f_{0,1} + f_{0,0})/2$."
            )
        if any(isinstance(node, tree.Name) and node.id == "dmax" for node in self._nodes):
            blocks.append(
                r"The free parameters are scaled by $\Delta_{\max} = \max(\Delta x, \Delta t)$."
            )
        if "divided" in self._called:
            blocks.append(
                r"$[f(w)]_n$ is the divided difference across the step: "
                r"$D_n f(w) = [f(w)]_n\,D_n w$."
            )
        blocks += self._derivatives()
        for operator in scheme.pde.operators.values():
            if any(part.name in self._called for part in operator.parts):
                blocks += self._multiplier(operator)
        if scheme.spectral or scheme.pde.is_nonlocal:
            blocks.append("A factor that is odd in $k$ is 0 at the Nyquist mode.")
        return blocks

    def laws(self) -> list[str]:
        """Each law's identity, with its characteristic, flux, density and source."""
        scheme, blocks = self.scheme, []
        for name, formulas in self.law_formulas.items():
            kind, source = ("balance", r" - \widetilde{S}") if "S" in formulas else ("law", "")
            product = rf"{EQUATIONS} \cdot \widetilde{{Q}}"
            change = rf"D_{'t' if scheme.semidiscrete else 'n'} \widetilde{{G}}{source}"
            across = "D_m" if len(scheme.pde.axes) == 1 else r"\operatorname{div}"
            reach, claim = "local", rf"{product} = {across} \widetilde{{F}} + {change}"
            if "F" not in formulas:
                reach, claim = "global", rf"\sum {product} = \sum ({change})"
            words, mark = self._law_name(name)
            blocks.append(f"It keeps the {reach} {kind} of {words}, ${claim}$, with")
            rows = []
            for symbol, parts in formulas.items():
                head = rf"\widetilde{{{symbol}}}_{{{mark}}}"
                marks = scheme.pde.axes if symbol == "F" else range(1, len(parts) + 1)
                rows += self._rows(head, parts, marks)
            blocks.append(self.aligned(rows))
        if len(scheme.pde.axes) > 1 and any("F" in law for law in self.law_formulas.values()):
            blocks.append(
                r"$\operatorname{div}$ adds each part's forward difference along its axis."
            )
        return blocks

    def _law_name(self, name: str) -> tuple[str, str]:
        """In a sentence and as an index. `mass_eta` is the mass of a field."""
        pde, (stem, _, field) = self.scheme.pde, name.partition("_")
        if field in (*pde.fields, *pde.complex_fields):
            symbol = latex_name(field)
            return f"{self.prose(stem)} of ${symbol}$", rf"\text{{{latex_text(stem)}}},{symbol}"
        words = name.replace("_", " ")
        return self.prose(words), rf"\text{{{latex_text(words)}}}"

    def _rows(
        self, head: str, parts: Sequence[Printable], marks: Sequence[object]
    ) -> list[tuple[str, str]]:
        if len(parts) == 1:
            return [(head, self.formula(parts[0]))]
        return [(f"{head}^{{({k})}}", self.formula(p)) for k, p in zip(marks, parts, strict=True)]

    def _derivatives(self) -> list[str]:
        scheme = self.scheme
        calls = [node for node in self._nodes if isinstance(node, tree.Call)]
        counts = {derivative_of(c).count for c in calls if c.function in CENTRAL_FUNCTIONS}
        if not counts:
            return []
        others = ""
        if len(scheme.pde.axes) > 1:
            others = (
                r" With an index, as in $\delta_y^{(k)}$ and $\Phi^y_k$, it acts along that axis."
            )
        if scheme.spectral:
            return [
                r"$\delta^{(p)}$ is the Fourier derivative, which multiplies the mode "
                rf"$\mathrm{{e}}^{{\mathrm{{i}}kx}}$ by $(\mathrm{{i}}k)^p$.{others}"
            ]
        rows = []
        for count in sorted(counts):
            weights = central_weights(count, scheme.order)
            half = (latex_number(weights.get(j, 0)) for j in range(max(weights) + 1))
            rows.append(
                (rf"w^{{({count})}}_0, \dots, w^{{({count})}}_{{{max(weights)}}}", ", ".join(half))
            )
        blocks = [
            rf"$\delta^{{(k)}} f = \Delta x^{{-k}} \sum_j w^{{(k)}}_j f_{{j,0}}$ is the central "
            rf"difference of order {scheme.order} for the $k$-th derivative.{others} Its weights "
            r"are $w^{(k)}_{-j} = (-1)^k w^{(k)}_j$, and",
            self.aligned(rows),
        ]
        if "central_flux" in self._called:
            flux = (
                r"\Delta x^{1-k} \sum_{j>0} w^{(k)}_j \sum_{l=1}^{j} "
                r"{\bigl(a_{-l,0}\,b_{j-l,0} - (-1)^k a_{j-l,0}\,b_{-l,0}\bigr)}"
            )
            blocks += [
                r"The flux $\Phi_k$ satisfies $D_m \Phi_k(a, b) = "
                r"a\,\delta^{(k)} b - (-1)^k b\,\delta^{(k)} a$:",
                self.aligned([(r"\Phi_k(a, b)", flux)]),
            ]
        return blocks

    def _multiplier(self, operator: Operator) -> list[str]:
        definition, name = operator.definition, self.formula(tree.Name(operator.name))
        wave = r"k \cdot x" if len(definition.axes) > 1 else "kx"
        mode = rf"\mathrm{{e}}^{{\mathrm{{i}}{wave}}}"
        is_kernel = definition.kind == "kernel"
        factor = r"\sigma(k)"
        if is_kernel:
            factor += rf" = \int \kappa(x)\,\mathrm{{e}}^{{-\mathrm{{i}}{wave}}}\,\mathrm{{d}}x"
        given = r"\kappa" if is_kernel else r"\sigma"
        blocks = [rf"${name}$ multiplies the mode ${mode}$ by ${factor}$,"]
        if isinstance(definition.given, str):
            components = {f"k{axis}": tree.Name(f"k_{axis}") for axis in definition.axes}
            formula = write_latex(substitute(parse(definition.given), components))
            blocks += ["or by its limit where it is singular, and by 0 if there is none:"]
            blocks += [self.aligned([(given, formula)])]
        else:
            blocks += [f"where ${given}$ is a spline through a table of values."]
        names = [part.name.removeprefix(operator.name) for part in operator.parts]
        if any("_im" in ending for ending in names):
            blocks.append(
                rf"It is ${name}_{{\mathrm{{re}}}} + \mathrm{{i}}\,{name}_{{\mathrm{{im}}}}$, "
                "where both parts send real functions to real ones."
            )
        if any("_even" in ending for ending in names):
            blocks.append(
                "The indices even and odd take those parts of a factor, as a function of $k$."
            )
        return blocks

    @cached_property
    def _nodes(self) -> list[Node]:
        scheme = self.scheme
        formulas = [*scheme.equations, *(each.body for each in scheme.definitions.values())]
        formulas += self.further
        for law in self.law_formulas.values():
            formulas += [p for parts in law.values() for p in parts if not isinstance(p, str)]
        return list(tree.walk(self._renamed(tree.Sum(tuple(formulas)))))

    @cached_property
    def _called(self) -> set[str]:
        return {node.function for node in self._nodes if isinstance(node, tree.Call)}

    def _renamed(self, node: Node) -> Node:
        """Also with each operator as a call, and with no second name for one."""
        match node := tree.map_children(node, self._renamed):
            case tree.Name(name) if name in self._names:
                return tree.Name(self._names[name])
            case tree.Apply(tree.CalledOperator() as operator, operand):
                return operator.call(operand)
            case tree.Call(name, arguments) if name in self.scheme.definitions:
                if _is_alias(alias := self.scheme.definitions[name]):
                    named = dict(zip(alias.arguments, arguments, strict=True))
                    return substitute(alias.body, named)
        return node

    @cached_property
    def _names(self) -> dict[str, str]:
        """A Greek letter for each defined name that holds a word, with its field as an index."""
        scheme = self.scheme
        taken = [*scheme.symbols, *scheme.pde.fields, *scheme.pde.coefficients, *scheme.definitions]
        stems = {latex_name(name).split("_")[0] for name in [*taken, *scheme.pde.complex_fields]}
        free = (letter for letter in _LETTERS if latex_name(letter) not in stems)
        named = sorted([*scheme.pde.fields, *scheme.pde.complex_fields], key=len, reverse=True)
        with_field = re.compile(rf"(\w+?)(_(?:{'|'.join(map(re.escape, named))}))?")
        letters: dict[str, str | None] = {}
        names = {}
        for name, definition in scheme.definitions.items():
            match = with_field.fullmatch(name)
            if (
                match
                and not definition.arguments
                and re.search(r"mathrm\{\w{4}", latex_name(match[1]))
            ):
                if match[1] not in letters:
                    letters[match[1]] = next(free, None)
                if letter := letters[match[1]]:
                    names[name] = letter + (match[2] or "") * (len(scheme.pde.fields) > 1)
        return names

    @cached_property
    def _indexed(self) -> set[str]:
        """The names that stand for values on the lattice."""
        scheme = self.scheme
        varying = {*scheme.pde.fields, *scheme.pde.coefficients}
        names = set(varying)
        for name, definition in scheme.definitions.items():
            names.update(definition.arguments)
            if not definition.arguments and varying & tree.names(scheme.inline(definition.body)):
                names.add(self._names.get(name, name))
        return names


def latex_number(value: float | Fraction) -> str:
    r"""A short decimal or a simple fraction, if the number is one, and else all its digits.

    >>> [latex_number(value) for value in (0.1, -1 / 3, 2**0.5, 1e-7)]
    ['0.1', '-\\tfrac{1}{3}', '1.414213562373095', '1 \\times 10^{-7}']
    """
    simple = value if isinstance(value, Fraction) else Fraction(value).limit_denominator(10_000)
    is_short = not isinstance(value, Fraction) and float(f"{value:.6g}") == value
    if not is_short and math.isclose(simple, value, rel_tol=1e-14):
        return write_latex(tree.Number(simple))
    digits, _, power = f"{float(value) + 0:.{6 if is_short else 16}g}".partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}" if power else digits


def _is_alias(definition: Definition) -> bool:
    """Whether it only renames a central difference, as `D1(f)` does."""
    match definition:
        case Definition((argument,), tree.Call("central", (tree.Name(operand), *_))):
            return argument == operand
    return False
