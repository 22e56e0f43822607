"""From the entries of a derived scheme to a scheme that is read back and proved."""

from collections.abc import Iterable
from typing import Any

from conslaw.errors import ComputationError
from conslaw.pde import loading
from conslaw.pde.pde import Pde
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.proof import accuracy
from conslaw.scheme.proof.identity import proof_of
from conslaw.scheme.proof.law_limits import law_limit
from conslaw.scheme.scheme import Scheme
from conslaw.scheme.scheme_file import scheme_to_text


def proved_scheme(entries: dict[str, Any], pde: Pde) -> Scheme:
    """The scheme with these entries. The proof is that of `check`, and trusts no derivation."""
    is_built_in = pde.name in loading.pde_names()
    is_built_in = is_built_in and loading.load_pde(pde.name).document == pde.document
    for law in entries["laws"].values():
        if len(law["characteristic"]) == 1:
            law["characteristic"] = law["characteristic"][0]
    scheme = parse_scheme(
        scheme_to_text({**entries, "pde": pde.name if is_built_in else pde.document})
    )
    laws_hold = all(
        proof_of(scheme, name).holds and law_limit(scheme, name).outcome is accuracy.Outcome.PROVED
        for name in scheme.laws
    )
    if not (laws_hold and accuracy.order(scheme).holds):
        raise ComputationError(
            f"the derived scheme {scheme.name} failed its proof. This is a fault in conslaw; "
            "please report it with the PDE and the options."
        )
    return scheme


def initials(laws: Iterable[str], pde: Pde) -> str:
    """As in the paper, EC is for a scheme whose last law is the energy."""
    last = max(laws, key=list(pde.laws).index, default="")
    return f"{last[0].upper()}C" if last else ""


def listed(items: Iterable[object]) -> str:
    """As in a sentence: "mass, momentum and energy"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last
