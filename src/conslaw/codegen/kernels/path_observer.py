"""An observer that shows another one the states inside a step, and then the state at its end."""

import ctypes
import functools
from typing import Any

from conslaw.codegen.interface import Index, Real, Reals, Struct
from conslaw.codegen.llvm import native


class PathContext(Struct):
    """Its context. Its row is the other's row for the end, and then that for each point."""

    _fields_ = (
        ("observer", ctypes.c_void_p),
        ("context", Index),
        ("width", Index),
        ("points", Index),
        ("degree", Index),
        ("weights", Reals),  # [point][degree] on the step's unknowns, added to the state at its end
        ("lags", Reals),  # [point] the share of the step that lies after it
        ("dt", Reals),
        ("size", Index),  # vectors in the state
        ("increment", Reals),
        ("state", Reals),  # room for one
    )


_ARGUMENTS = (PathContext, Reals, Index, Real, Reals)


@functools.cache
def path_observer() -> Any:
    """The compiled function."""
    code = native.compiled("path observer", _generate)()
    return native.link([code], {"observe_path": _ARGUMENTS})["observe_path"]


def _generate() -> object:

    from conslaw.codegen.llvm.emit import Code, Module

    module = Module()
    code = Code(module, "observe_path", *_ARGUMENTS, fused=True)
    path, state, step, time, row = code.arguments
    for point in code.range(0, path.points):
        for k in code.range(0, path.size):
            value = code.local(state.vectors()[k])
            for j in code.range(0, path.degree):
                weight = path.weights[point * path.degree + j]
                value.value += weight * path.increment.vectors()[j * path.size + k]
            path.state.vectors()[k] = value.value
        then, its_row = time - path.lags[point] * path.dt[0], row + (point + 1) * path.width
        # What is done only every few steps is not done at step 1.
        code.call(path.observer, path.context, path.state, 1, then, its_row)
    code.finish(code.call(path.observer, path.context, state, step, time, row))
    return module
