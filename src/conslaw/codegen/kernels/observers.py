"""The function that the time loop calls after each step, and the memory that it works in.

It records probes and monitors, and now and then looks for waves at the scale of the grid. The last
two read a copy of the state, whose halos are wider than a scheme's need be. The code generator is
imported only when the cache misses.
"""

import ctypes
import functools
from typing import TYPE_CHECKING, Any

from conslaw.codegen.interface import Index, Indices, Real, Reals, Struct
from conslaw.codegen.llvm import native

if TYPE_CHECKING:
    from conslaw.codegen.ir.monitor_formulas import MonitorTerms

#: Waves at the scale of the grid are those that a central difference of twice this order lets
#: through. Divided by 4^8, it multiplies exp(iθm) by sin(θ/2)^16: by 1 at two nodes in a
#: wavelength, by 0.1 at three, 0.004 at four, and 0.0002 at five.
FILTER_REACH = 8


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
        # For waves at the scale of the grid:
        ("interval", Index),  # steps between two looks
        ("groups", Index),
        ("members", Indices),  # [group][2] a real field and -1, or the parts of a complex one
        ("inner", Reals),  # a plane: 1 at the nodes whose filter lies within the grid
        ("narrow_filters", Sums),  # from the state to `filtered`, near the boundaries
        ("narrow_nodes", Index),
        ("filtered", Reals),  # [field][narrow node]
        ("threshold", Real),  # the share of the l2 norm that is too much, squared
        ("initial_threshold", Real),  # the same, for waves that were in the initial data
        ("growth", Real),  # the factor by which those may grow, squared
        ("noise", Real),  # the share that round-off may reach, squared
        ("judged_from", Real),  # the time before which an excess may be outgrown
        ("peaks", Reals),  # [group][high waves, variation, size]: largest sums of squares so far
        ("initial", Reals),  # [group] the first sum for high waves, or NaN before the first look
        ("onset", Reals),  # the time since which there is too much, or NaN
        ("verdict", Reals),  # that onset when it was first judged, or NaN; and the group
    )


def observer_address(terms: "MonitorTerms | None") -> tuple[int, Any]:
    """The address of the observer for these monitors, and an object that keeps its code loaded."""

    def build() -> bytes:
        from conslaw.codegen.kernels.observer_loops import observer_module

        return native.object_code(observer_module(terms))

    function = _linked(native.cached_code(f"observer {terms.key() if terms else ''}", build))
    return ctypes.cast(function, ctypes.c_void_p).value or 0, function


@functools.lru_cache(maxsize=16)
def _linked(code: bytes) -> Any:
    return native.link([code], {"observe_step": (ObserverContext, Reals, Index, Real, Reals)})[
        "observe_step"
    ]
