"""A scheme's compiled program: built, cached and linked.

Step sizes, parameters and constants are arguments, so changing them compiles nothing. The code
generators are imported only when the cache misses.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from conslaw.codegen import native
from conslaw.codegen.interface import SOLVERS, Band, Index, Reals, Shape, Work
from conslaw.scheme.scheme import Member

_EXPORTS = {
    "advance": (Work, Index, Index, Index),
    "wall_residual": (Work, Reals, Reals),
    "wall_jacobian": (Work, Reals, Reals),
    "local_residual": (Work, Reals, Reals),
    "invariants": (Work, Reals, Reals, Reals),
    **{f"{name}_factor": (Band,) for name in SOLVERS},
    **{f"{name}_solve": (Band, Reals) for name in SOLVERS},
}
_linked: dict[str, "Program"] = {}


@dataclass(frozen=True)
class Program:
    shape: Shape
    #: How many nodes away the kernels read.
    reach: int
    preserved: tuple[str, ...]
    functions: Mapping[str, Callable[..., int]]


def compile_member(member: Member, shift: int) -> Program:
    """The program for the member's whole family, with its formulas moved by `shift` nodes."""
    scheme = member.scheme
    densities = {name: law.density for name, law in scheme.pde.laws.items()}
    key = repr((scheme.text, scheme.pde.fields, scheme.symbols, densities, member.stages, shift))
    if key not in _linked:
        header, kernels = native.cached_code(key, lambda: _kernels(member, shift)).split(b"\n", 1)
        band, block, reach, preserved = json.loads(header)
        shape = Shape(band, block)
        functions = native.link([kernels, _lane_solver(shape), _time_loop()], _EXPORTS)
        _linked[key] = Program(shape, reach, tuple(preserved), functions)
    return _linked[key]


def _kernels(member: Member, shift: int) -> bytes:
    from conslaw.codegen.kernels import kernel_module
    from conslaw.codegen.system import build_system

    system = build_system(member, shift)
    module = kernel_module(system, member.scheme.symbols, list(member.scheme.pde.laws))
    header = [system.shape.band, system.shape.block, system.reach, list(system.local_residuals)]
    return json.dumps(header).encode() + b"\n" + native.object_code(module)


def _lane_solver(shape: Shape) -> bytes:
    def build() -> bytes:
        from conslaw.codegen.lane_solver import lane_solver_module

        return native.object_code(lane_solver_module(shape))

    return native.cached_code(repr(shape), build)


def _time_loop() -> bytes:
    def build() -> bytes:
        from conslaw.codegen.time_loop import time_loop_module

        return native.object_code(time_loop_module())

    return native.cached_code("time loop", build)
