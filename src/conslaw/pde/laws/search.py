"""Finding a PDE's laws and balances, and adding them to those that it lists.

The result is cached, and the search itself is imported only when it has to run.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import replace

from conslaw import cache
from conslaw.pde.laws.ansatz import Ansatz, choose_ansatz
from conslaw.pde.pde import Pde
from conslaw.pde.reading.listed_laws import law_entry, read_laws

_NAMED_BY_SIZE = re.compile(r"order(\d\d?)_degree(\d\d?)(_.*)?")


def with_laws(pde: Pde, wanted: Iterable[str] = ()) -> Pde:
    """`pde` with its laws found, if it lists none or lacks one of the `wanted` names.

    The result has every conservation law whose characteristic is free of x and t, which may be
    none. It has a balance, a law that holds x or t, or a sum of laws only if that is wanted.

    Listed laws keep their names. A wanted name that no law answers to is passed over.

    >>> from conslaw.pde.loading import load_pde
    >>> burgers = load_pde({"equations": "u_t + u*u_x = u_xx"})
    >>> list(with_laws(burgers).laws), list(with_laws(burgers, ["momentum"]).laws)
    (['mass'], ['mass', 'momentum'])
    """
    missing = sorted({name.strip().casefold() for name in wanted if not pde.has_law(name)})
    if pde.laws and not missing:
        return replace(pde, document=pde.weighted_document) if pde.weights else pde
    sizes = {(int(m[1]), int(m[2])) for m in map(_NAMED_BY_SIZE.fullmatch, missing) if m}
    for bounds in [(), *sorted(sizes)]:
        pde = _extended(pde, choose_ansatz(pde, *bounds), missing)
    return pde


def _extended(pde: Pde, ansatz: Ansatz, wanted: list[str]) -> Pde:
    def compute() -> bytes:
        from conslaw.pde.laws.stages import laws_for_run

        laws = laws_for_run(pde, ansatz, wanted, problem)
        return json.dumps({name: law_entry(law, pde) for name, law in laws.items()}).encode()

    listed = {name: law_entry(law, pde) for name, law in pde.laws.items()}
    known = [(name, name.axes, name.in_time) for name in pde.known_functions]
    structure = (pde.complex_fields, pde.auxiliary, pde.constraints, pde.variables, known)
    known_of_space = (pde.axes, list(map(str, pde.multipliers.values())))
    code = cache.source_fingerprint("syntax", "algebra", "pde")
    problem = repr((pde.equations, structure, known_of_space, ansatz))
    key = repr((code, problem, listed, wanted))
    claws = json.loads(cache.cached("laws", key, compute))
    document = {**pde.weighted_document, "claws": claws}
    return replace(pde, laws=read_laws(claws, pde), document=document)
