"""Linking a scheme's kernels with a band solver of their shape and with the time loop.

Each part is cached by itself, and its generator is imported only when the cache misses.
"""

import functools
import importlib
from collections.abc import Callable, Mapping

from conslaw.codegen.interface import SOLVERS, Band, Index, Reals, Shape, StageShape, Team, Work
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.codegen.llvm import native

#: Compiled functions by name.
Program = Mapping[str, Callable[..., int]]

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
def link_program(kernels: KernelCode, stages: StageShape | None = None) -> Program:
    """The functions that step a scheme with these kernels, by a Runge-Kutta method if `stages`."""
    loop = [_part("solvers.time_loop", "time_loop_module", kernels.hooks, stages is not None)]
    if kernels.projected:
        loop.append(_part("solvers.projection", "projection_module", kernels.projected))
    if stages is None:
        solver = _part("solvers.banded.lane_solver", "lane_solver_module", kernels.shape)
        return native.link([kernels.code, solver, *loop], _SHARED | _FOR_BANDS)
    iteration = _part("solvers.stage_iteration", "stage_module", stages)
    if kernels.passes:
        parts = [
            _part("solvers.fourier", "fourier_solver_module", stages, kernels.passes.by_symbols),
            _part("codegen.transforms.sweeps", "transform_module"),
            _part("codegen.llvm.threads", "threads_module"),
        ]
        exports = _SHARED | _FOR_STAGES | {"assist": (Team, Index)}
        return native.link([kernels.code, *parts, iteration, *loop], exports)
    shape = Shape(kernels.shape.band, stages.block, complex=True)
    solver = _part("solvers.banded.lane_solver", "lane_solver_module", shape)
    systems = _part("solvers.banded.stage_solver", "band_solver_module", stages)
    return native.link([kernels.code, solver, systems, iteration, *loop], _SHARED | _FOR_STAGES)


def _part(module: str, generator: str, *arguments: object) -> bytes:
    def build() -> bytes:
        generate = getattr(importlib.import_module(f"conslaw.{module}"), generator)
        return native.object_code(generate(*arguments))

    return native.cached_code(f"{generator}{arguments}", build)
