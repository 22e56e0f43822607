"""`conslaw show --truncation`: the leading terms of a scheme's local error."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

from conslaw.algebra.continuous.rules import Rules
from conslaw.algebra.polynomial import Polynomial, Symbols, Term
from conslaw.algebra.series import NoSeries
from conslaw.algebra.variables import Jet
from conslaw.errors import ComputationError, InputError
from conslaw.pde.display import header, jets_latex, jets_python, jets_text
from conslaw.scheme.display.description import title
from conslaw.scheme.proof.accuracy import centre_of, has_steps, require_consistency, time_order
from conslaw.scheme.proof.step_series import SLIGHTLY, StepSeries, path
from conslaw.scheme.proof.zero_test import zero_test
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme
from conslaw.syntax import tree
from conslaw.syntax.latex_characters import latex_text
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import python_name, write_latex, write_text
from conslaw.syntax.typesetting import (
    formula_line,
    latex_aligned,
    markdown_aligned,
    markdown_text,
    paragraph,
)

#: A longer bracket would fill pages, and is left to the JSON and to SymPy.
_MOST_SHOWN_TERMS = 200


@dataclass(frozen=True, repr=False)
class Truncation:
    """What is left of a scheme's equations when a solution of the PDE is put into them.

    `str` gives the leading terms, gathered by their steps and free parameters.

    Attributes
    ----------
    scheme : Scheme
        The family.
    errors : tuple
        The leading terms of each equation, in derivatives at the centre of the stencil.
    remark : str
        What is particular to the member that was named.
    """

    scheme: Scheme
    errors: tuple[Polynomial[Jet], ...]
    remark: str = ""

    def to_json(self) -> dict[str, Any]:
        """What `conslaw show --truncation --json` prints."""
        return header(self.scheme.pde) | {
            "name": self.scheme.name,
            "parameters": list(map(python_name, self.scheme.parameters)),
            "truncation": list(map(jets_python, self.errors)),
        }

    def to_sympy(self, using: Any = ()) -> tuple[Any, ...]:
        """The leading terms of each equation. `using` is as in `Scheme.to_sympy`."""
        from conslaw.pde.display import jets_tree
        from conslaw.scheme.display.symbolic_scheme import scheme_vocabulary

        vocabulary = scheme_vocabulary(self.scheme, using)
        return tuple(vocabulary.expression(jets_tree(error)) for error in self.errors)

    def to_latex(self) -> str:
        """A fragment for a document that uses amsmath."""
        opening = f"The leading terms of the local error of {latex_text(self.scheme.name)} are"
        rows = latex_aligned(self._latex_rows())
        return "\n".join([r"\begingroup\allowdisplaybreaks", opening, rows, r"\endgroup"])

    def __str__(self) -> str:
        lines = [title(self.scheme), ""]
        for name, error in zip(self._names("tau", "tau_{}"), self.errors, strict=True):
            terms = []
            for scale, part in self._parts(error, jets_text, "{} terms, which --json has"):
                terms.append(f"{write_text(scale)}*({part})")
            first, *others = terms or ["0"]
            lines.append(formula_line(name, first))
            lines += [formula_line(" " * len(name), term, sign="+") for term in others]
        return "\n".join([*lines, "", paragraph(self._notes())])

    def __repr__(self) -> str:
        return f"<Truncation of {self.scheme.name}; print it for the terms>"

    def _repr_markdown_(self) -> str:
        return f"{markdown_aligned(self._latex_rows())}\n\n{markdown_text(self._notes())}"

    def _latex_rows(self) -> list[tuple[str, str]]:
        rows = []
        for name, error in zip(self._names(r"\tau", r"\tau^{{({})}}"), self.errors, strict=True):
            parts = self._parts(error, jets_latex, r"\text{{{} terms}}")
            terms = [rf"{write_latex(scale)}\,\bigl({part}\bigr)" for scale, part in parts]
            rows.append((name, " + ".join(terms) or "0"))
        return rows

    def _names(self, alone: str, numbered: str) -> list[str]:
        count = len(self.errors)
        return [alone] if count == 1 else [numbered.format(k + 1) for k in range(count)]

    def _parts(
        self, error: Polynomial[Jet], write: Callable[..., str], too_long: str
    ) -> list[tuple[tree.Node, str]]:
        """Each product of steps and parameters, with the text of what it multiplies."""
        parameters = self.scheme.parameters

        def scale_of(term: Term[Jet]) -> Symbols:
            return tuple(pair for pair in term.symbols if pair[0] in (*STEP_SYMBOLS, *parameters))

        def position(scale: Symbols) -> tuple[Any, ...]:
            powers = dict(scale)
            return [name for name in parameters if name in powers], powers.get("dt", 0), scale

        parts = []
        groups = error.grouped(scale_of)
        for symbols in sorted(groups, key=position):
            part = groups[symbols] / Polynomial.scalar(symbols)
            is_shown = len(part) <= _MOST_SHOWN_TERMS
            text = write(part, self.scheme.pde) if is_shown else too_long.format(len(part))
            steps_last = sorted(symbols, key=lambda pair: pair[0] in STEP_SYMBOLS)
            written = "*".join(name if n == 1 else f"{name}^{n}" for name, n in steps_last)
            parts.append((parse(written), text))
        return parts

    def _notes(self) -> str:
        notes = [
            "tau is what a solution of the PDE leaves in the scheme's equation, up to terms of "
            "higher order. Its derivatives are at the centre of the stencil, and are simplified by "
            "the PDE."
        ]
        if any("dmax" in error.symbols for error in self.errors):
            notes.append("dmax is the larger of dx and dt.")
        if self.scheme.parameters:
            notes.append(
                "A free parameter is good for a wave if its term cancels much of the others there; "
                "`conslaw tune` finds that value."
            )
        if self.scheme.order > 2 and not self.scheme.semidiscrete:
            notes.append("A time.order above 2 removes the terms in dt^2.")
        return " ".join([*notes, self.remark]).strip()


def truncation_of(scheme: Scheme, remark: str = "") -> Truncation:
    """The terms as large as dx^order or dt^2, or as dt if the scheme is of first order."""
    require_consistency(scheme)
    if len(scheme.pde.axes) > 1 and not scheme.spectral:
        raise InputError(
            "the terms of the error are written out only in one dimension. `conslaw check` proves "
            "the order in any, and `conslaw converge` measures it."
        )
    series = StepSeries(scheme, path(scheme.order / time_order(scheme)))
    solutions, errors = Rules(scheme.pde.equations, may_divide=False), []
    for equation in scheme.equations:
        try:
            terms = series.below(equation, scheme.order + SLIGHTLY, centre_of(scheme))
        except NoSeries as error:
            raise ComputationError(f"the error of {scheme.name} has no series: {error}.") from None
        by_steps = solutions.reduced(terms.select(has_steps)).grouped(
            lambda term: tuple(pair for pair in term.symbols if pair[0] in STEP_SYMBOLS)
        )
        errors.append(Polynomial.sum(filterfalse(zero_test(scheme).is_zero, by_steps.values())))
    return Truncation(scheme, tuple(errors), remark)
