"""Polynomials as plain Python arithmetic, for JSON that any algebra system can read."""

import keyword
from collections.abc import Callable
from typing import Any

from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial, V
from conslaw.pde.pde import Pde

#: Python's parser recurses once for each term of a sum, so a long one goes into brackets.
_TERMS_IN_A_BRACKET = 100


def header(pde: Pde) -> dict[str, Any]:
    """The keys that every JSON value about `pde` starts with."""
    entries: dict[str, Any] = {"pde": pde.name, "fields": list(map(python_name, pde.fields))}
    if pde.constants:
        entries["constants"] = {python_name(name): str(v) for name, v in pde.constants.items()}
    return entries


def python_name(name: str) -> str:
    """`lambda` is a fair name in a formula, but not in Python, where it becomes `lambda_`."""
    return name + "_" * keyword.iskeyword(name)


def jets_python(p: Polynomial) -> str:
    """In `u`, `u_x`, `u_xt` and so on."""
    return to_python(p, lambda variable: python_name(jets.write_variable(variable)))


def to_python(p: Polynomial[V], write_variable: Callable[[V], str]) -> str:
    keywords = {name for name in p.symbols if name != python_name(name)}
    if keywords:
        p = p.substitute_symbols({name: Polynomial.symbol(python_name(name)) for name in keywords})
    if len(p) <= _TERMS_IN_A_BRACKET:
        return p.format(write_variable)
    terms = sorted(p)
    return " + ".join(
        f"({Polynomial(terms[start : start + _TERMS_IN_A_BRACKET]).format(write_variable)})"
        for start in range(0, len(terms), _TERMS_IN_A_BRACKET)
    )
