"""Linking a scheme's kernels with the time loop, an iteration and the solvers of their shape.

Each part is cached by itself, and its generator is imported only when the cache misses.
"""

import functools
import importlib
from collections.abc import Callable, Mapping
from typing import Any

from conslaw.codegen.interface import SOLVERS, Band, Index, Reals, Shape, StageShape, Team, Work
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.codegen.llvm import native

#: Compiled functions by name.
Program = Mapping[str, Callable[..., int]]

#: The butterflies that every transform has, so that most changes of the grid compile nothing.
_USUAL_RADICES = frozenset({2, 3, 4, 8})
_SHARED = {
    "advance": (Work, Index, Index, Index),
    "measure": (Work, Reals, Reals, Reals),
    "observe": (Work, Index, Reals, Reals),
    "apply_jumps": (Work, Reals),
    "prepare": (Work, Reals, Reals),
    "outside_domain": (Work, Reals, Reals),
    "closed_residual": (Work, Reals, Reals),
    "closed_jacobian": (Work, Reals, Reals),
    "local_residual": (Work, Reals, Reals),
    "invariants": (Work, Reals, Reals, Reals),
    "project": (Work, Reals, Reals, Reals),
}
_FOR_BANDS = {
    **{f"{name}_factor": (Band,) for name in SOLVERS},
    **{f"{name}_solve": (Band, Reals) for name in SOLVERS},
}
_FOR_STAGES = {
    "linearize": (Work,),
    "factor_stages": (Work, Index),
    "correct_stages": (Work, Index, Reals),
    "restore_factors": (Work,),
}


@functools.cache
def link_program(
    kernels: KernelCode, stages: StageShape | None = None, radices: frozenset[int] = frozenset()
) -> Program:
    """The functions that step a scheme with these kernels, by a Runge-Kutta method if `stages`.

    In a box, `radices` are those that its transforms take.
    """
    parts, exports = [kernels.code], _SHARED | (_FOR_STAGES if stages else _FOR_BANDS)

    def add(generator: str, *arguments: Any, thorough: bool = False) -> None:
        def generate() -> object:
            module, name = f"conslaw.{generator}".split(":")
            return getattr(importlib.import_module(module), name)(*arguments)

        parts.append(native.compiled(f"{generator}{arguments}", generate, thorough))

    add("solvers.time_loop:time_loop_module", kernels.hooks, bool(stages))
    if stages:
        add("solvers.stage_iteration:stage_module", stages)
    if stages and kernels.passes:
        by_symbols = kernels.passes.by_symbols
        add("solvers.fourier:fourier_solver_module", stages, by_symbols, thorough=True)
        add("codegen.transforms:transform_module", sorted(radices | _USUAL_RADICES))
        add("codegen.llvm.threads:threads_module")
        exports |= {"assist": (Team, Index)}
    else:
        shape = kernels.shape
        if stages:
            add("solvers.banded.stage_solver:band_solver_module", stages)
            shape = Shape(shape.band, stages.block, complex=True)
        # Newton's method factors in every step, which repays a thorough compiler. And with one
        # diagonal on each side many loops run once, which only that sees.
        thorough = not stages or shape.band == 1
        for name in SOLVERS[:2]:
            add("solvers.banded.lane_solver:lane_solver_module", shape, name, thorough=thorough)
        add("solvers.banded.pivoting_solver:pivoting_solver_module")
    if kernels.projected:
        add("solvers.projection:projection_module", kernels.projected)
    return native.link([part() for part in parts], exports)
