"""A scheme's kernels as machine code, and what the rest of the program must know about them.

Both are cached by the scheme's text, and the generators are imported only when the cache misses.
"""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from conslaw.codegen.interface import Shape
from conslaw.codegen.ir.tableaus import Tableau
from conslaw.codegen.llvm import native
from conslaw.scheme.scheme import Member


class PassFacts(NamedTuple):
    """What the kernels of a box need of `PassMemory`, and what their `jacobian` writes."""

    #: Whether operators are applied by their symbols, and not by stencils.
    by_symbols: bool
    #: How many nodes the passes read beyond the grid, along x, y and z.
    halo: Sequence[int]
    temporaries: int
    #: For each plane of the symbols, the operators whose product it holds.
    products: Sequence[Sequence[str]]
    #: For each coefficient of the Jacobian: its equation, its unknown, and one of `products`.
    terms: Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class KernelCode:
    """The object code of a family's kernels."""

    #: Equal for two of these only if their code is.
    key: str
    code: native.Compiled
    #: Of the matrix that `jacobian` writes.
    shape: Shape
    #: The number of unknowns at a node.
    planes: int
    #: How many nodes away the kernels read.
    reach: int
    #: The laws that hold exactly and have no source.
    preserved: tuple[str, ...]
    #: The laws that hold exactly, with a source.
    balanced: tuple[str, ...]
    #: Those of both that hold cell by cell.
    local: tuple[str, ...]
    #: The numbers of the laws that `law_gradients` is for, if it is among the hooks.
    projected: tuple[int, ...]
    #: The method that the kernels are for, if it has stages.
    tableau: Tableau | None
    #: The names of the numbers that the kernels take, in order.
    symbols: tuple[str, ...]
    #: Which of the optional kernels, such as `prepare` and `sources`, the code defines.
    hooks: tuple[str, ...]
    #: The number of vectors in `KernelMemory.scratch`.
    scratch_size: int
    #: The formulas of the known functions, in the order of `KernelMemory`.
    constants: tuple[str, ...]
    steady: tuple[str, ...]
    unsteady: tuple[str, ...]
    #: Those of `unsteady` that `prepare` leaves to the callback.
    uncompiled: tuple[str, ...]
    #: The fractions of a step at which `unsteady` is taken.
    instants: tuple[float, ...]
    #: The functions of the fields that `outside_domain` watches, and their arguments.
    restricted: tuple[str, ...]
    arguments: tuple[str, ...]
    #: None if the kernels work in lanes.
    passes: PassFacts | None


_loaded: dict[str, KernelCode] = {}


def kernel_code(
    member: Member, shift: int, tableau: Tableau | None = None, least_band: int = 1
) -> KernelCode:
    """The kernels for the member's whole family.

    Its formulas are moved by `shift` nodes, and stepped by the `tableau`, or else as they are
    written. The Jacobian gets at least `least_band` diagonals on each side, for a boundary to fill.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> kernels = kernel_code(Member(find_scheme("EC6", load_pde("bbm"))), shift=0)
    >>> kernels.preserved, kernels.shape.band
    (('mass', 'energy'), 1)
    """
    key = repr((_family(member, tableau), shift, tableau, least_band))
    if key not in _loaded:
        generated = functools.cache(lambda: _generate(member, shift, tableau, least_band))
        header = native.cached(key, lambda: json.dumps(generated()[0]).encode())
        code = native.compiled(key, lambda: generated()[1])
        facts: dict[str, Any] = {
            name: tuple(fact) if isinstance(fact, list) else fact
            for name, fact in json.loads(header).items()
        }
        facts["passes"] = facts["passes"] and PassFacts(*facts["passes"])
        _loaded[key] = KernelCode(key, code, Shape(*facts.pop("shape")), tableau=tableau, **facts)
    return _loaded[key]


def _family(member: Member, tableau: Tableau | None) -> list[object]:
    """All that the code depends on, besides the arguments of `kernel_code`."""
    scheme, pde = member.scheme, member.scheme.pde
    family: list[object] = [scheme.text, scheme.symbols, pde.fields, member.stages]
    family += [member.damping, member.rows, member.walled_axes, member.totals]
    family += [(name, law.density, law.source) for name, law in pde.laws.items()]
    for name, given in pde.coefficients.items():
        family.append((name, given if isinstance(given, str) else given.get("of")))
    if tableau:  # A collocation form leaves out the parameters that are 0.
        family += list(member.zero_parameters)
    return family


def _generate(
    member: Member, shift: int, tableau: Tableau | None, least_band: int
) -> tuple[dict[str, Any], object]:
    """The fields of `KernelCode` that only the generator knows, and the module."""
    from conslaw.codegen.ir.system import build_system
    from conslaw.codegen.kernels.loops import kernel_module
    from conslaw.scheme.proof.proved_laws import local_laws

    system = build_system(member, shift, tableau, least_band)
    kernels = kernel_module(system, member.scheme.symbols)
    laws, known = list(member.scheme.pde.laws), system.known
    passes = None
    if planner := system.planner:
        terms = [
            (equation, unknown, planner.symbol_plane(tuple(operators)))
            for equation, gradient in enumerate(system.jacobian)
            for unknown, _, *operators in gradient
        ]
        memory = planner.halo, planner.temporaries, planner.products
        passes = PassFacts(planner.stencil_of is None, *memory, terms)
    facts = {
        "passes": passes,
        "shape": [system.shape.band, system.shape.block],
        "planes": len(system.residuals) * system.stages,
        "reach": system.reach,
        "preserved": [laws[k] for k in sorted(system.exact) if k not in system.sources],
        "balanced": [laws[k] for k in sorted(system.exact) if k in system.sources],
        "local": [law for law in local_laws(member) if laws.index(law) in system.local_residuals],
        "projected": system.exact if member.totals else [],
        "symbols": member.scheme.symbols,
        "hooks": kernels.hooks,
        "scratch_size": kernels.scratch_size,
        "constants": known.constants,
        "steady": known.steady,
        "unsteady": list(known.unsteady),
        "uncompiled": [text for text, term in known.unsteady.items() if term is None],
        "instants": system.instants,
        "restricted": [domain.function for domain in system.domains],
        "arguments": [domain.argument for domain in system.domains],
    }
    return facts, kernels.module
