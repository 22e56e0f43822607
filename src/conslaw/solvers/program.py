"""Linking a scheme's kernels with a band solver of their shape and with the time loop.

Each part is cached by itself, and its generator is imported only when the cache misses.
"""

import functools
import importlib
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from conslaw import cache
from conslaw.codegen.interface import SOLVERS, Band, Index, Reals, Shape, StageShape, Team, Work
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.codegen.llvm import native

#: Compiled functions by name.
Program = Mapping[str, Callable[..., int]]
#: A module of conslaw, the generator in it, and the generator's arguments.
_Part = tuple[Any, ...]

#: One part is written at a time, so that the first is ready for LLVM as soon as may be.
_WRITING = threading.Lock()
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
    parts: list[_Part] = [("solvers.time_loop", "time_loop_module", kernels.hooks, bool(stages))]
    exports = _SHARED | (_FOR_STAGES if stages else _FOR_BANDS)
    if stages and kernels.passes:
        parts += [
            ("solvers.fourier", "fourier_solver_module", stages, kernels.passes.by_symbols),
            ("codegen.transforms.sweeps", "transform_module"),
            ("codegen.llvm.threads", "threads_module"),
        ]
        exports |= {"assist": (Team, Index)}
    else:
        shape = Shape(kernels.shape.band, stages.block, complex=True) if stages else kernels.shape
        parts += [
            ("solvers.banded.lane_solver", "lane_solver_module", shape, k) for k in SOLVERS[:2]
        ]
        parts += [("solvers.banded.stage_solver", "band_solver_module", stages)] if stages else []
    parts += [("solvers.stage_iteration", "stage_module", stages)] if stages else []
    if kernels.projected:
        parts.append(("solvers.projection", "projection_module", kernels.projected))
    # LLVM does not hold the interpreter's lock, so it compiles one part while the next is written.
    with cache.fewer_collections(), ThreadPoolExecutor(len(parts)) as pool:
        objects = list(pool.map(_compiled, parts))
    return native.link([kernels.code, *objects], exports)


def _compiled(part: _Part) -> bytes:
    module, generator, *arguments = part

    def build() -> bytes:
        with _WRITING:
            generate = getattr(importlib.import_module(f"conslaw.{module}"), generator)
            text = str(generate(*arguments))
        return native.object_code(text)

    return native.cached_code(f"{generator}{arguments}", build)
