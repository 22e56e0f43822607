"""`conslaw check`: proving or refuting what a scheme file claims."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.errors import located
from conslaw.pde.display import header, jets_python, one_or_each
from conslaw.scheme.catalogue import read_scheme, scheme_in
from conslaw.scheme.display.description import divergence, named_blocks, title
from conslaw.scheme.display.export import lattice_python, law_json, nested_python
from conslaw.scheme.display.notation import to_notation
from conslaw.scheme.operator_notation import OperatorWriter
from conslaw.scheme.proof import accuracy
from conslaw.scheme.proof.accuracy import Outcome
from conslaw.scheme.proof.counterexample import has_counterexample
from conslaw.scheme.proof.identity import (
    LatticeIdentity,
    density_of,
    fluxes_of,
    proof_of,
    prove_by_operators,
    prove_on_lattice,
)
from conslaw.scheme.proof.law_limits import law_limit
from conslaw.scheme.scheme import Law, Scheme
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node
from conslaw.syntax.typesetting import formula_line, paragraph, vector_text

#: Of any one formula; the JSON has all of it.
_SHOWN_LINES = 12


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: str
    #: The formulas that bear it out, by label.
    formulas: Mapping[str, str] = field(default_factory=dict)
    #: Its further keys in JSON.
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def holds(self) -> bool:
        """Whether the claim is proved."""
        return self.outcome is Outcome.PROVED

    def to_json(self) -> dict[str, Any]:
        verdict = {"holds": self.holds, "outcome": self.outcome.value, "reason": self.reason}
        return {**verdict, **self.details}


@dataclass(frozen=True, repr=False)
class Check:
    """The verdict on each claim of a scheme file. `str` gives them with their reasons.

    Attributes
    ----------
    holds : bool
        Whether every claim is proved.
    scheme : Scheme
        What was checked.
    consistency, order
        The verdicts on the scheme's limit and on its order. Each has its own `holds`.
    laws : mapping
        The verdict on each law, by name.
    """

    scheme: Scheme
    consistency: Verdict
    order: Verdict
    laws: Mapping[str, Verdict]

    @property
    def holds(self) -> bool:
        """Whether every claim is proved."""
        return all(verdict.holds for _, verdict in self._verdicts())

    def to_json(self) -> dict[str, Any]:
        """What `conslaw check --json` prints."""
        return header(self.scheme.pde) | {
            "name": self.scheme.name,
            "holds": self.holds,
            "consistency": self.consistency.to_json(),
            "order": self.order.to_json(),
            "laws": {name: verdict.to_json() for name, verdict in self.laws.items()},
        }

    def __str__(self) -> str:
        lines = [title(self.scheme), ""]
        for claim, verdict in self._verdicts():
            outcome = "proved" if verdict.holds else verdict.outcome.value.upper()
            lines.append(paragraph(f"{claim}: {outcome}. {verdict.reason}"))
            for label, formula in verdict.formulas.items():
                shown = formula_line(label, formula).splitlines()
                cut = len(shown) > _SHOWN_LINES
                lines += [*shown[:_SHOWN_LINES], "  ... (--json has it all)"] if cut else shown
        summary = " ".join(f"{part[0].upper()}{part[1:]}." for part in self._summary())
        if not self.laws:
            summary += " The file claims no law."
        return "\n".join([*lines, "", summary])

    def __repr__(self) -> str:
        return f"<Check of {self.scheme.name}: {'; '.join(self._summary())}>"

    def _summary(self) -> list[str]:
        parts = []
        for outcome in (Outcome.REFUTED, Outcome.UNDECIDED):
            if claims := [claim for claim, v in self._verdicts() if v.outcome is outcome]:
                parts.append(f"{outcome.value}: {', '.join(claims)}")
        return parts or ["every claim is proved"]

    def _verdicts(self) -> list[tuple[str, Verdict]]:
        order = f"order {self.scheme.order_name}"
        return [("consistency", self.consistency), (order, self.order), *self.laws.items()]


def check(file: str | Path | Scheme) -> Check:
    """Prove or refute a scheme's consistency, order and laws, for all values of its parameters.

    Parameters
    ----------
    file : path or Scheme
        A scheme file, or a scheme that another function has returned.

    Returns
    -------
    Check
        A claim that is refuted, or beyond the prover, is no error: its `holds` is then false.

    Examples
    --------
    >>> import conslaw
    >>> conslaw.check(conslaw.show("MC6", "bbm").scheme).holds
    True
    """
    if not isinstance(file, str | os.PathLike):
        return check_scheme(scheme_in(file))
    scheme = read_scheme(Path(file))
    with located(str(file)):
        return check_scheme(scheme)


def check_scheme(scheme: Scheme) -> Check:
    laws = {name: _law(scheme, name) for name in scheme.laws}
    return Check(scheme, _consistency(scheme), _order(scheme), laws)


def _consistency(scheme: Scheme) -> Verdict:
    found, pde = accuracy.consistency(scheme), scheme.pde
    limits = found.formulas
    details = {"limit": list(map(jets_python, limits))}
    if found.holds:
        return Verdict(found.outcome, f"The equations A tend to {pde.name}.", details=details)
    formulas = {"their limit": _typed(limits), "the PDE": _typed(pde.equations)} if limits else {}
    if found.outcome is Outcome.UNDECIDED:
        return Verdict(found.outcome, _beyond(found.obstacle), formulas, details)
    reason = f"As dx and dt tend to 0, the equations A do not tend to {pde.name}."
    if not all(limits):
        reason += " Write them with divided differences, not multiplied through by dx or dt."
    names = accuracy.names_in(Polynomial.sum(limits))
    if unused := set(pde.constants) & accuracy.names_in(Polynomial.sum(pde.equations)) - names:
        reason += f" The PDE's constants stay symbols; write {', '.join(sorted(unused))} by name."
    if unscaled := names.intersection(scheme.parameters):
        reason += f" A free parameter must vanish with the steps, as in {min(unscaled)}*dmax^2."
    return Verdict(found.outcome, reason, formulas, details)


def _order(scheme: Scheme) -> Verdict:
    found = accuracy.order(scheme)
    in_time = {} if scheme.semidiscrete else {"dt": accuracy.time_order(scheme)}
    in_space = [] if scheme.spectral else [f"d{axis}" for axis in scheme.pde.axes]
    steps = dict.fromkeys(in_space, scheme.order) | in_time
    bound = " + ".join(f"{step}^{power}".removesuffix("^1") for step, power in steps.items())
    details = {"claimed": scheme.order_name, "excess": list(map(jets_python, found.formulas))}
    formulas = {"larger terms": _typed(found.formulas)} if any(found.formulas) else {}
    if found.holds:
        condition = "" if accuracy.holds_for_any_ratio(scheme) else " while dt/dx is fixed"
        reason = f"The truncation error is O({bound}){condition}."
    elif found.outcome is Outcome.UNDECIDED:
        reason = _beyond(found.obstacle)
    elif formulas:
        reason = f"The truncation error is not O({bound})."
    else:
        reason = "A scheme that is not consistent has no order."
    return Verdict(found.outcome, reason, formulas, details)


def _law(scheme: Scheme, name: str) -> Verdict:
    """The verdict on the identity, and then on whether it is the PDE's law of that name."""
    worded = _multiplied_out if scheme.is_polynomial else _in_operators
    identity = worded(scheme, name, proof_of(scheme, name).holds)
    details = {**identity.details, "limit": None, "only_as": None}
    if not identity.holds:
        return replace(identity, details=details)
    limit = law_limit(scheme, name)
    if limit.density is not None:
        details |= {"limit": jets_python(limit.density), "only_as": limit.ratio}
    if scheme.laws[name].source and not scheme.pde.laws[name].source:
        remark = f"but the PDE conserves {name}, so the scheme may have no source."
        return Verdict(Outcome.REFUTED, f"{identity.reason}, {remark}", {}, details)
    remark, compared = _comparison(scheme, name)
    reason = f"{identity.reason}, {remark}" + (" Found:" if identity.formulas else "")
    return Verdict(limit.outcome, reason, {**identity.formulas, **compared}, details)


def _in_operators(scheme: Scheme, name: str, holds: bool) -> Verdict:
    law, fluxes = scheme.laws[name], fluxes_of(scheme, name)
    remainder = OperatorWriter().across_step(prove_by_operators(scheme, name).remainder)
    claim = _identity(scheme) if fluxes else "Over the grid, A·Q = Dn G"
    claim += " - S" if law.source else ""

    def in_python(formula: Node) -> str | None:
        return nested_python(scheme.inline(formula), scheme)

    details = {
        "characteristic": list(map(in_python, law.characteristic)),
        "density": in_python(density_of(scheme, name)),
        "flux": one_or_each(list(map(in_python, fluxes))),
        "remainder": in_python(remainder),
    }
    if law.source:
        details["source"] = in_python(law.source)
    if holds:
        texts = [] if law.flux else list(map(write_text, fluxes))
        found = {f"F_{name}": vector_text(texts)} if texts else {}
        return Verdict(Outcome.PROVED, f"{claim} holds exactly", found, details)
    given = "for this F and G." if law.flux else "for this G, whatever F is."
    formulas = {"what does not cancel": write_text(remainder)}
    if has_counterexample(scheme, name):
        return Verdict(Outcome.REFUTED, f"{claim} is false {given}", formulas, details)
    reason = f"{claim} may be true, but does not follow from the rules of the operators {given}"
    return Verdict(Outcome.UNDECIDED, reason, formulas, details)


def _multiplied_out(scheme: Scheme, name: str, holds: bool) -> Verdict:
    """A polynomial that does not cancel is not 0, so it needs no counterexample."""
    law, identity = scheme.laws[name], prove_on_lattice(scheme, name)
    details = law_json(identity, scheme) | {"remainder": lattice_python(identity.remainder, scheme)}
    if not holds:
        reason, corrections = _diagnosis(scheme, name)
        formulas = {"what does not cancel": identity.remainder, **corrections}
        return Verdict(Outcome.REFUTED, reason, _in_notation(scheme, formulas), details)
    left_out = {f"F_{name}": identity.flux} if law.flux is None else {}
    left_out |= {f"G_{name}": identity.density} if law.density is None else {}
    reason = f"{_identity(scheme)} holds exactly"
    return Verdict(Outcome.PROVED, reason, _in_notation(scheme, left_out), details)


def _diagnosis(scheme: Scheme, name: str) -> tuple[str, dict[str, Polynomial[LatticeValue]]]:
    """Which of the flux, the density and the rest is at fault, and what would be right."""
    law = scheme.laws[name]

    def attempt(claim: Law) -> LatticeIdentity:
        return prove_on_lattice(replace(scheme, laws={name: claim}), name)

    false = f"{_identity(scheme)} is false"
    if (mended := attempt(Law(law.characteristic, law.density))).holds:
        return f"{false} for this F, but true for another.", {"the right F": mended.flux}
    if (mended := attempt(Law(law.characteristic))).holds:
        return f"{false} for this G, but true for another.", {"a right G": mended.density}
    return f"{false}, whatever F and G are: the fault is in A or in Q.", {}


def _comparison(scheme: Scheme, name: str) -> tuple[str, dict[str, str]]:
    limit, expected = law_limit(scheme, name), scheme.pde.laws[name]
    formulas = {}
    if limit.source is not None:
        formulas = {"limit of S": _typed([limit.source]), "the PDE's S": _typed([expected.source])}
    elif limit.density is not None:
        formulas = {
            "limit of G": _typed([limit.density]),
            "the PDE's G": _typed([expected.density]),
        }
    if limit.outcome is Outcome.UNDECIDED:
        return f"but it may not be the PDE's {name}. {_beyond(limit.obstacle)}", formulas
    if limit.source is not None:
        return f"but Q and S do not tend to those of the PDE's {name}.", formulas
    if not limit.density:
        return f"but G tends to 0 or to an x-derivative, not to the PDE's {name}.", formulas
    if limit.outcome is Outcome.REFUTED:
        return f"but G does not tend to the PDE's {name}.", formulas
    if limit.ratio:
        return f"and G tends to the PDE's {name}, but only as {limit.ratio} tends to 0.", formulas
    if limit.is_multiple:
        return f"and G tends to a multiple of the PDE's {name}.", formulas
    return f"and G tends to the PDE's {name}.", {}


def _beyond(obstacle: str) -> str:
    return f"This is beyond the prover, because {obstacle}."


def _typed(formulas: Iterable[Polynomial[Jet]]) -> str:
    return vector_text(list(map(jets.write_typed, formulas)))


def _identity(scheme: Scheme) -> str:
    return f"A·Q = {divergence(scheme)} + {'Dt' if scheme.semidiscrete else 'Dn'} G"


def _in_notation(
    scheme: Scheme, formulas: Mapping[str, Polynomial[LatticeValue]]
) -> dict[str, str]:
    names = named_blocks(scheme)
    return {
        label: to_notation(p, names=names, semidiscrete=scheme.semidiscrete)
        for label, p in formulas.items()
    }
