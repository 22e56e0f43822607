"""`conslaw check`: proving or refuting what a scheme file claims."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from conslaw.algebra import elementary
from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import located
from conslaw.pde.export import header, jets_python
from conslaw.scheme.catalogue import read_scheme
from conslaw.scheme.display.description import named_blocks, title
from conslaw.scheme.display.json_formulas import lattice_python, law_json, nested_python
from conslaw.scheme.display.notation import to_notation
from conslaw.scheme.operator_notation import OperatorWriter
from conslaw.scheme.proof.accuracy import Accuracy, DensityLimit, accuracy, density_limit
from conslaw.scheme.proof.expanded_proof import Identity, prove
from conslaw.scheme.proof.operator_proof import prove_by_operators
from conslaw.scheme.scheme import Law, Scheme
from conslaw.scheme.sources import scheme_in
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node
from conslaw.syntax.typesetting import formula_line, paragraph, vector_text

#: Of any one formula; the JSON has all of it.
_SHOWN_LINES = 12


@dataclass(frozen=True)
class Verdict:
    holds: bool
    reason: str
    #: The formulas that bear it out, by label.
    formulas: Mapping[str, str] = field(default_factory=dict)
    #: Its further keys in JSON.
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {"holds": self.holds, "reason": self.reason, **self.details}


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
            outcome = "proved" if verdict.holds else "REFUTED"
            lines.append(paragraph(f"{claim}: {outcome}. {verdict.reason}"))
            for label, formula in verdict.formulas.items():
                shown = formula_line(label, formula).splitlines()
                cut = len(shown) > _SHOWN_LINES
                lines += [*shown[:_SHOWN_LINES], "  ... (--json has it all)"] if cut else shown
        false = [claim for claim, verdict in self._verdicts() if not verdict.holds]
        summary = f"Refuted: {', '.join(false)}." if false else "Every claim is proved."
        if not self.laws:
            summary += " The file claims no law."
        return "\n".join([*lines, "", summary])

    def __repr__(self) -> str:
        false = [claim for claim, verdict in self._verdicts() if not verdict.holds]
        outcome = f"refuted: {', '.join(false)}" if false else "every claim is proved"
        return f"<Check of {self.scheme.name}: {outcome}>"

    def _verdicts(self) -> list[tuple[str, Verdict]]:
        order = f"order {self.scheme.order}"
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
        A false claim is no error: its `holds` is then false.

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
    found = accuracy(scheme)
    verdict = _expanded_law if scheme.is_polynomial else _operator_law
    laws = {name: verdict(scheme, name) for name in scheme.laws}
    return Check(scheme, _consistency(scheme, found), _order(scheme, found), laws)


def claims_hold(scheme: Scheme) -> bool:
    """`check_scheme(scheme).holds`, without the time that it takes to word the reasons."""
    for name in scheme.laws:
        identity = (prove if scheme.is_polynomial else prove_by_operators)(scheme, name)
        if not (identity.holds and density_limit(scheme, name, identity.density).matches):
            return False
    return accuracy(scheme).holds


def _consistency(scheme: Scheme, found: Accuracy) -> Verdict:
    details = {"limit": list(map(jets_python, found.limits))}
    if found.consistent:
        return Verdict(True, f"The equations A tend to {scheme.pde.name}.", details=details)
    reason = f"As dx and dt tend to 0, the equations A do not tend to {scheme.pde.name}."
    if not all(found.limits):
        reason += " Write them with divided differences, not multiplied through by dx or dt."
    if unused := set(scheme.pde.constants).difference(*map(elementary.symbols_in, found.limits)):
        reason += f" The PDE's constants stay symbols; write {', '.join(sorted(unused))} by name."
    if unscaled := set(scheme.parameters) & set().union(*(p.symbols for p in found.limits)):
        reason += f" A free parameter must vanish with the steps, as in {min(unscaled)}*dmax^2."
    formulas = {
        "their limit": vector_text(list(map(jets.write_typed, found.limits))),
        "the PDE": vector_text(list(map(jets.write_typed, scheme.pde.equations))),
    }
    return Verdict(False, reason, formulas, details)


def _order(scheme: Scheme, found: Accuracy) -> Verdict:
    steps = {"dx": scheme.order} | ({} if scheme.semidiscrete else {"dt": found.time_order})
    bound = " + ".join(f"{step}^{power}".removesuffix("^1") for step, power in steps.items())
    details = {"claimed": scheme.order, "excess": list(map(jets_python, found.excess))}
    if not found.consistent:
        return Verdict(False, "A scheme that is not consistent has no order.", details=details)
    if found.holds:
        condition = " while dt/dx is fixed" if found.needs_fixed_ratio else ""
        return Verdict(True, f"The truncation error is O({bound}){condition}.", details=details)
    formulas = {"larger terms": vector_text(list(map(jets.write_typed, found.excess)))}
    return Verdict(False, f"The truncation error is not O({bound}).", formulas, details)


def _operator_law(scheme: Scheme, name: str) -> Verdict:
    law, identity, writer = scheme.laws[name], prove_by_operators(scheme, name), OperatorWriter()
    claim = "A·Q = Dm F + Dn G - S" if law.source else "A·Q = Dm F + Dn G"
    remainder = writer.across_step(identity.remainder)
    flux = law.flux or writer.across_step(identity.flux)

    def in_python(formula: Node) -> str | None:
        return nested_python(scheme.inline(formula), scheme)

    details = {
        "characteristic": list(map(in_python, law.characteristic)),
        "density": in_python(law.density or writer.on_level(identity.density)),
        "flux": in_python(flux),
        "remainder": in_python(remainder),
        "limit": None,
        "only_as": None,
    }
    if law.source:
        details["source"] = in_python(law.source)
    if not identity.holds:
        reason = f"{claim} does not follow from the rules of the scheme's operators"
        reason += " for this F and G." if law.flux else " for this G, whatever F is."
        return Verdict(False, reason, {"what does not cancel": write_text(remainder)}, details)
    limit = density_limit(scheme, name, identity.density)
    details |= {"limit": jets_python(limit.value), "only_as": limit.ratio}
    remark, compared = _comparison(scheme, name, limit)
    reason = f"{claim} holds exactly, {remark}"
    if law.source and not scheme.pde.laws[name].source:
        reason = f"{claim} holds, but the PDE conserves {name}, so the scheme may have no source."
        return Verdict(False, reason, {}, details)
    if law.flux is None:
        reason += " Found:"
        compared = {f"F_{name}": write_text(flux)} | compared
    return Verdict(limit.matches, reason, compared, details)


def _expanded_law(scheme: Scheme, name: str) -> Verdict:
    law, identity = scheme.laws[name], prove(scheme, name)
    details = law_json(identity, scheme) | {"remainder": lattice_python(identity.remainder, scheme)}
    if not identity.holds:
        reason, corrections = _diagnosis(scheme, name)
        formulas = {"what does not cancel": identity.remainder, **corrections}
        details |= {"limit": None, "only_as": None}
        return Verdict(False, reason, _in_notation(scheme, formulas), details)
    limit = density_limit(scheme, name, identity.density)
    details |= {"limit": jets_python(limit.value), "only_as": limit.ratio}
    left_out = {f"F_{name}": identity.flux} if law.flux is None else {}
    left_out |= {f"G_{name}": identity.density} if law.density is None else {}
    remark, compared = _comparison(scheme, name, limit)
    reason = f"{_identity(scheme)} holds exactly, {remark}"
    if left_out:
        reason += " Found:"
    return Verdict(limit.matches, reason, _in_notation(scheme, left_out) | compared, details)


def _diagnosis(scheme: Scheme, name: str) -> tuple[str, dict[str, Polynomial[LatticeValue]]]:
    """Which of the flux, the density and the rest is at fault, and what would be right."""
    law = scheme.laws[name]

    def proof_of(claim: Law) -> Identity:
        return prove(replace(scheme, laws={name: claim}), name)

    false = f"{_identity(scheme)} is false"
    if (mended := proof_of(Law(law.characteristic, law.density))).holds:
        return f"{false} for this F, but true for another.", {"the right F": mended.flux}
    if (mended := proof_of(Law(law.characteristic))).holds:
        return f"{false} for this G, but true for another.", {"a right G": mended.density}
    return f"{false}, whatever F and G are: the fault is in A or in Q.", {}


def _comparison(scheme: Scheme, name: str, limit: DensityLimit) -> tuple[str, dict[str, str]]:
    expected = scheme.pde.laws[name].density
    formulas = {
        "limit of G": jets.write_typed(limit.value),
        "the PDE's G": jets.write_typed(expected),
    }
    if not limit.value:
        return f"but G tends to 0 or to an x-derivative, not to the PDE's {name}.", formulas
    if not limit.matches:
        return f"but G does not tend to the PDE's {name}.", formulas
    if limit.ratio:
        return f"and G tends to the PDE's {name}, but only as {limit.ratio} tends to 0.", formulas
    if integration.canonical(limit.value - expected):
        return f"and G tends to a multiple of the PDE's {name}.", formulas
    return f"and G tends to the PDE's {name}.", {}


def _identity(scheme: Scheme) -> str:
    return f"A·Q = Dm F + {'Dt' if scheme.semidiscrete else 'Dn'} G"


def _in_notation(
    scheme: Scheme, formulas: Mapping[str, Polynomial[LatticeValue]]
) -> dict[str, str]:
    names = named_blocks(scheme)
    return {
        label: to_notation(p, names=names, semidiscrete=scheme.semidiscrete)
        for label, p in formulas.items()
    }
