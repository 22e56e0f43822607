"""The function that the time loop calls after each step, and the memory that it works in.

It records probes and monitors. Monitors read a copy of the state, whose halos are wider than a
scheme's need be. The code generator is imported only when the cache misses.
"""

import ctypes
import functools
from typing import TYPE_CHECKING, Any

from conslaw.codegen.interface import Index, Indices, Real, Reals, Struct
from conslaw.codegen.llvm import native

if TYPE_CHECKING:
    from conslaw.codegen.ir.monitor_formulas import MonitorTerms


class Sums(Struct):
    """For each of `count` entries: target = constant + Σ weight·source, over `terms` terms."""

    _fields_ = (
        ("count", Index),
        ("terms", Index),
        ("target", Indices),  # [entry]
        ("constant", Reals),  # [entry]
        ("source", Indices),  # [entry][term]
        ("weight", Reals),  # [entry][term]
    )


class ObserverContext(Struct):
    """The context of the observer."""

    _fields_ = (
        ("fields", Index),
        ("rows", Index),
        ("state_plane", Index),  # vectors in a plane of the state
        ("state_halo", Index),  # rows before its row 0
        ("plane", Index),  # the same for the planes below
        ("halo", Index),
        ("copy", Reals),  # [field] a plane
        ("halos", Sums),  # from the state to the copy: the nodes that a halo repeats
        ("ghosts", Sums),  # from the state to the copy: nodes beyond a boundary
        ("weight", Reals),  # a plane: each node's weight in an integral, and 0 in other slots
        ("probes", Sums),  # from the state to the row
        # For monitors:
        ("edge", Index),  # rows at each edge of a plane that read a halo or have a weight but 1
        ("known", Reals),  # planes that hold functions of x
        ("symbols", Reals),  # dx, and then the constants
        ("limits", Reals),  # [monitor][the least value that lets the run go on, the greatest]
    )


def observer_address(terms: "MonitorTerms | None") -> tuple[int, Any]:
    """The address of the observer for these monitors, and an object that keeps its code loaded."""

    def generate() -> object:
        from conslaw.codegen.kernels.observer_loops import observer_module

        return observer_module(terms)

    function = _linked(native.compiled(f"observer {terms.key() if terms else ''}", generate)())
    return ctypes.cast(function, ctypes.c_void_p).value or 0, function


@functools.lru_cache(maxsize=16)
def _linked(code: bytes) -> Any:
    return native.link([code], {"observe_step": (ObserverContext, Reals, Index, Real, Reals)})[
        "observe_step"
    ]
