"""Linking a scheme's kernels with a band solver of their shape and with the time loop.

Each part is cached by itself, and its generator is imported only when the cache misses.
"""

import functools
from collections.abc import Callable, Mapping

from conslaw.codegen import native
from conslaw.codegen.interface import SOLVERS, Band, Index, Reals, Shape, Work
from conslaw.codegen.kernel_code import KernelCode

#: Compiled functions by name.
Program = Mapping[str, Callable[..., int]]

_EXPORTS = {
    "advance": (Work, Index, Index, Index),
    "measure": (Work, Reals, Reals, Reals),
    "observe": (Work, Index, Reals, Reals),
    "wall_residual": (Work, Reals, Reals),
    "wall_jacobian": (Work, Reals, Reals),
    "local_residual": (Work, Reals, Reals),
    "invariants": (Work, Reals, Reals, Reals),
    **{f"{name}_factor": (Band,) for name in SOLVERS},
    **{f"{name}_solve": (Band, Reals) for name in SOLVERS},
}


@functools.cache
def link_program(kernels: KernelCode) -> Program:
    """The functions that step a scheme with these kernels."""
    parts = [kernels.code, _lane_solver(kernels.shape), _time_loop(kernels.hooks)]
    return native.link(parts, _EXPORTS)


def _lane_solver(shape: Shape) -> bytes:
    def build() -> bytes:
        from conslaw.codegen.lane_solver import lane_solver_module

        return native.object_code(lane_solver_module(shape))

    return native.cached_code(repr(shape), build)


def _time_loop(hooks: tuple[str, ...]) -> bytes:
    def build() -> bytes:
        from conslaw.codegen.time_loop import time_loop_module

        return native.object_code(time_loop_module(hooks))

    return native.cached_code(f"time loop {hooks}", build)
