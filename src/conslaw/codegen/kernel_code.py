"""A scheme's kernels as machine code, and what the rest of the program must know about them.

Step sizes, parameters and constants are arguments, so changing them compiles nothing. The code
generators are imported only when the cache misses.
"""

import json
from dataclasses import dataclass

from conslaw.codegen import native
from conslaw.codegen.interface import Shape
from conslaw.scheme.scheme import Member


@dataclass(frozen=True)
class KernelCode:
    """The object code of a family's kernels."""

    #: Equal for two of these only if their code is.
    key: str
    code: bytes
    #: Of the matrix that `jacobian` writes.
    shape: Shape
    #: The number of unknowns at a node.
    planes: int
    #: How many nodes away the kernels read.
    reach: int
    preserved: tuple[str, ...]
    balanced: tuple[str, ...]
    #: The names of the numbers that the kernels take, in order.
    symbols: tuple[str, ...]
    #: Which of `prepare` and `sources` the code defines.
    hooks: tuple[str, ...]


_loaded: dict[str, KernelCode] = {}


def kernel_code(member: Member, shift: int, stages: int = 0) -> KernelCode:
    """The kernels for the member's whole family, with its formulas moved by `shift` nodes."""
    scheme = member.scheme
    densities = {name: law.density for name, law in scheme.pde.laws.items()}
    family = scheme.text, scheme.pde.fields, scheme.symbols, densities, member.stages
    key = repr((*family, shift, stages))
    if key not in _loaded:
        header, code = native.cached_code(key, lambda: _build(member, shift)).split(b"\n", 1)
        band, block, reach, preserved = json.loads(header)
        shape, symbols = Shape(band, block), tuple(scheme.symbols)
        _loaded[key] = KernelCode(key, code, shape, block, reach, tuple(preserved), (), symbols, ())
    return _loaded[key]


def _build(member: Member, shift: int) -> bytes:
    from conslaw.codegen.kernels import kernel_module
    from conslaw.codegen.system import build_system

    system = build_system(member, shift)
    module = kernel_module(system, member.scheme.symbols, list(member.scheme.pde.laws))
    header = [system.shape.band, system.shape.block, system.reach, list(system.local_residuals)]
    return json.dumps(header).encode() + b"\n" + native.object_code(module)
