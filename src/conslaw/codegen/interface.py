"""The structs through which Python and the compiled code share memory.

An array over the grid is one *plane* for each field, or for each unknown of a node. A plane is a
run of vectors, its *rows*, and holds the nodes in one of two layouts.

In *lanes*, a grid of one axis is cut into `LANES` segments, one to each lane of a vector, so that
even a recurrence along the grid vectorises. Row r holds node r of every segment, and halo rows on
both sides hold the neighbours. The first segments have `rows` nodes and the others one fewer.

A *box* holds the nodes of any number of axes in C order, with a halo on every side, and with each
line along x padded to whole vectors.
"""

import ctypes
import functools
from ctypes import POINTER
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from conslaw.codegen.ir.tableaus import Tableau

LANES = 8
#: How many past increments the first guess of a step may extrapolate.
HISTORY = 6
#: How many past iterations Anderson's acceleration combines before it starts again.
ANDERSON_DEPTH = 16
#: With so short a step, the Jacobian is that of the time derivatives alone, to the last digit.
INSTANT = 2.0**-200
#: A solution larger than this has blown up, and its densities would soon overflow.
BLOWN_UP = 1e40
#: The band solvers, fastest first: in the lanes with factors of either precision, and pivoting.
SOLVERS = ("single", "double", "pivoted")
#: The lengths that a butterfly is written out for, in the order in which they are divided out.
RADICES = (8, 4, 2, 3, 5, 7, 11, 13)

Index = ctypes.c_int64
Real = ctypes.c_double
Indices = POINTER(Index)
Reals = POINTER(Real)


class Ending(IntEnum):
    """Why the time loop returned."""

    #: It took every step that was asked for.
    DONE = 0
    #: The equations of the next step could not be solved.
    FAILED = 1
    #: The observer ended the run.
    STOPPED = 2
    #: The next step was more active than `Work.most_activity`, and was not taken.
    TOO_LONG = 3
    #: The last step was less active than `Work.least_activity`.
    TOO_SHORT = 4


class SolverState(IntEnum):
    """The places in `Stages.solver_state`, which is what one step hands to the next."""

    #: 1 if the next step should factor afresh.
    STALE = 0
    #: The step in which the Jacobian was frozen.
    FROZEN_START = 1
    FROZEN_END = 2
    #: Which of `SOLVERS` holds the factors.
    SOLVER = 3
    #: The steps that the factors have served, and the iterations that those took.
    AGE = 4
    EFFORT = 5
    #: The factor by which the corrections last shrank.
    RATE = 6
    #: The iterations of the whole run.
    ITERATIONS = 7


@dataclass(frozen=True)
class Shape:
    """The Jacobian has blocks of `block` by `block`, up to `band` nodes from its diagonal."""

    band: int
    block: int
    #: Whether each block of 2 by 2 is [[a, -b], [b, a]], and so multiplies by a + ib. The planes
    #: that the lane solvers take are then in the precision of their factors.
    complex: bool = False

    @property
    def separator(self) -> int:
        """The number of unknowns that it takes to cut the grid in two."""
        return self.band * self.block

    @property
    def narrow(self) -> bool:
        """Whether the elimination is faster written out in full than in loops, as measured."""
        return not self.complex and self.separator <= (8 if self.block == 2 else 4)


@dataclass(frozen=True)
class StageShape:
    """The stage equations of a Runge-Kutta method, and the complex systems that they split into."""

    tableau: Tableau
    fields: int
    #: Whether the fields are the real and imaginary parts of complex ones, and are solved as such.
    paired: bool

    @property
    def stages(self) -> int:
        """Their number."""
        return self.tableau.stages

    @property
    def systems(self) -> int:
        """The number of band systems."""
        return self.stages if self.paired else (self.stages + 1) // 2

    @property
    def block(self) -> int:
        """The number of real unknowns that each system has at a node."""
        return self.fields if self.paired else 2 * self.fields

    @property
    def remembered(self) -> int:
        """How many planes of each field the first guess of a step may extrapolate."""
        return max(self.stages + 2, HISTORY)


class Struct(ctypes.Structure):
    """A C struct whose pointers are given as NumPy arrays or other structs, and keep them alive."""

    def __init__(self, **entries: Any) -> None:
        self.entries: dict[str, Any] = {}
        self.update(**entries)

    def update(self, **entries: Any) -> None:
        """Set these fields."""
        self.entries.update(entries)
        for name, entry in entries.items():
            if isinstance(entry, np.ndarray):
                entry = ctypes.cast(entry.ctypes.data, _POINTERS[entry.dtype])
            elif isinstance(entry, Struct | ctypes.Array) and type(entry) is not self.kind(name):
                entry = ctypes.cast(ctypes.addressof(entry), self.kind(name))
            setattr(self, name, entry)

    @classmethod
    @functools.cache
    def kind(cls, name: str) -> Any:
        """The ctypes type of a field."""
        return next(field[1] for field in cls._fields_ if field[0] == name)


_POINTERS: dict[Any, Any] = {np.dtype(np.int64): Indices, np.dtype(np.float64): Reals}


class Planes(Struct):
    """The size of a plane, in vectors. This is all that a loop over the grid needs of a layout."""

    _fields_ = (
        ("rows", Index),  # from the first that holds a node's own slot to the last
        ("plane", Index),  # in all
        ("halo", Index),  # before row 0
        ("copies_rows", Index),  # 1 if the halos are whole rows of the neighbouring lanes
    )


class Band(Struct):
    """A periodic band matrix and the room for its factors."""

    _fields_ = (
        ("nodes", Index),
        ("rows", Index),
        ("plane", Index),  # vectors in a plane
        ("halo", Index),  # rows before row 0
        ("band", Index),
        ("block", Index),
        ("matrix", Reals),  # [row][offset][equation][unknown][lane], and `band` spare rows
        # For the lane solver:
        ("long", Reals),  # [lane] 1 where the segment has `rows` nodes
        ("lower", Reals),
        ("upper", Reals),
        ("spikes", Reals),
        ("reduced", Reals),
        ("extent", Indices),  # the row where the spikes end; the levels of the reduction
        # For the pivoting solver:
        ("row_of", Indices),  # [node]
        ("lane_of", Indices),  # [node]
        ("folded", Reals),
        ("pivots", Indices),
        # For either:
        ("scratch", Reals),
    )


class Links(Struct):
    """A list of assignments between the entries of one array."""

    _fields_ = (("count", Index), ("target", Indices), ("source", Indices), ("weight", Reals))


class KernelMemory(Struct):
    """What the kernels alone use."""

    _fields_ = (
        ("scratch", Reals),  # for the values that a loop keeps from row to row
        ("constants", Reals),  # the functions of the constants
        ("steady", Reals),  # a plane for each function of x
        ("unsteady", Reals),  # [function of t][instant]: a plane
        ("step", Reals),  # the start, the end and the dt of the step that `unsteady` is for
        ("times", Reals),  # [instant]
        ("callback", ctypes.c_void_p),  # fills the planes of `unsteady` that are not compiled
        ("is_outside", Indices),  # whether an iterate has left a domain since the last step
        ("least_margins", Reals),  # [domain][its least margin, the row of that][lane]
    )


class Team(Struct):
    """The threads that share the loops over the grid."""

    _fields_ = (
        ("threads", Index),
        ("is_open", Indices),  # 1 while the helpers are at work
        ("job", Indices),  # 8 words, which `llvm.threads` describes
        ("give_way", ctypes.c_void_p),  # offers the core to another process
    )


class Line(Struct):
    """The complex transform of one length."""

    _fields_ = (
        ("length", Index),
        ("padded", Index),  # the length that is really transformed; longer by Bluestein's method
        ("passes", Index),
        ("radices", Indices),  # [pass]
        ("roots", Reals),  # [j][real, imaginary] exp(-2πi·j/padded)
        ("chirp", Reals),  # [j][real, imaginary] exp(-πi·j²/length)
        ("response", Reals),  # the transform of the chirp's conjugate, over `padded`
    )


class Transform(Struct):
    """The transform between the planes of a box and their spectra."""

    _fields_ = (
        ("team", POINTER(Team)),
        ("points", Index),  # in a line along x
        ("lines", Index),  # such lines in a plane
        ("starts", Indices),  # [line] the slot of its first node
        ("slots", Index),  # in a plane
        ("width", Index),  # vectors in a line of a spectrum
        ("modes", Index),  # vectors in each part of a spectrum
        ("x", Line),  # of half the length, if that is even
        ("y", Line),
        ("z", Line),
        ("turns", Reals),  # [k][real, imaginary] -i·exp(-2πi·k/points)
        ("scale", Reals),  # what the inverse is multiplied by, as the sum of two doubles
        ("batch", Indices),  # the number of lines that are being transformed
        ("tile", Index),  # vectors in a tile
        ("scratch", Reals),  # [thread][4] a tile
    )


class PassMemory(Struct):
    """What the passes over a box use. Spectra have two planes for each plane of their array."""

    _fields_ = (
        ("team", POINTER(Team)),
        ("transform", POINTER(Transform)),
        ("spacings", Reals),  # [axis]
        ("strides", Indices),  # [axis] the slots from a node to the next
        ("scratch", Reals),  # [thread] as `KernelMemory.scratch`
        ("scratch_size", Index),
        ("temporaries", Reals),  # what one pass stores for a later one
        ("temporary_spectra", Reals),
        ("residual_spectra", Reals),
        ("state_spectra", Reals),
        ("increment_spectra", Reals),
        ("symbols", Reals),  # for each product of operators, its real or its imaginary symbol
        ("walls", Reals),  # the planes that sum a flux over each wall
    )


class ModeSystems(Struct):
    """The memory of the stage solver by transforms. A term is a coefficient times a symbol."""

    _fields_ = (
        ("terms", Index),
        ("coefficients", Index),  # the terms that the kernels give; the others pin modes
        ("table", Indices),  # [term][its entry in the matrix, its symbol, 1 if that is imaginary]
        ("mass", Reals),  # [term] the coefficients of an instant, laid out as `Work.jacobian`
        ("inverses", Reals),  # [vector of modes][system][unknown][equation][real, imaginary]
        # Between walls, the solver works on the periodic grid of the box and its mirror images:
        ("has_walls", Index),
        ("images", Reals),  # [plane] on that grid
        ("originals", Indices),  # [slot of that grid] the slot of the box that it is an image of
        ("signs", Reals),  # [equation][slot of that grid] the sign of the image
        ("own_images", Indices),  # [slot of the box] its own place on that grid
        ("threads", Index),
        ("sizes", Reals),  # [thread][field] as `correct_stages` gives them
    )


class BandSystems(Struct):
    """The memory of the stage solver by band elimination."""

    _fields_ = (
        ("systems", Reals),  # the address of a `Band` for each
        ("planes", Reals),  # [system] its right side, and then its solution
        ("signs", Reals),  # [complex field] ±1: its equation is the first ± i times the second
        ("mass", Reals),  # the Jacobian of an instant, laid out as `Band.matrix`
    )


class Stages(Struct):
    """What a Runge-Kutta method needs beyond `Work`."""

    _fields_ = (
        ("solver", Reals),  # the address of the stage solver's own struct
        ("frozen", Reals),  # the state at which the Jacobian was taken
        ("frozen_work", Reals),  # the address of a `Work` with that state and no increment
        ("instant_symbols", Reals),
        ("endless_symbols", Reals),
        ("factoring_cost", Real),  # in iterations
        ("last_solver", Index),  # the last of SOLVERS that has room; it is used even if unstable
        ("solver_state", Reals),  # [SolverState]
        ("sweeps", Index),  # the iterations that count as one of `Work.max_iterations`
        ("depth", Index),  # of Anderson's acceleration
        ("anderson", Reals),
    )


class Projection(Struct):
    """What keeping laws as totals needs beyond `Work`."""

    _fields_ = (
        ("is_on", Index),
        ("targets", Reals),  # [law] the total that its balance demands, as a sum of two doubles
        ("missed", Reals),  # 1 once it has failed to reach them
        ("work", Reals),  # the address of a `Work` whose increment and residual are its own
        # The filter that smooths the gradients, in sweeps along the lines of one axis each:
        ("nodes", Index),
        ("sweeps", Index),
        ("lengths", Indices),  # [sweep] the nodes in a line
        ("slots", Indices),  # [sweep][line][node]
        ("decays", Reals),  # [sweep] the factor by which its weights fall from node to node
    )


class Work(Struct):
    """Everything that the time loop reads and writes."""

    _fields_ = (
        ("layout", Planes),
        ("jacobian", Reals),  # where the kernel of that name writes
        ("band", Band),  # that memory as a band matrix, if the layout is in lanes
        ("fields", Index),
        ("planes", Index),  # the unknowns at a node
        ("laws", Index),
        ("known", POINTER(KernelMemory)),
        ("passes", POINTER(PassMemory)),  # if the layout is a box
        ("stages", POINTER(Stages)),  # for a Runge-Kutta method
        ("projection", POINTER(Projection)),  # if the kernels have one
        ("weight", Reals),  # a plane: each node's share in an invariant
        ("enforced", Reals),  # a plane: 1 where the equations hold, 0 on the boundaries
        ("state", Reals),
        ("carry", Reals),  # what rounding has dropped from the state
        ("backup", Reals),  # state and carry at the start of a composed step
        ("scale", Reals),  # [field] its largest magnitude in the state
        ("history", Reals),  # the last HISTORY increments, in rotation; or the last paths
        ("increment", Reals),
        ("residual", Reals),
        ("substeps", Index),
        ("symbol_count", Index),
        ("dt_symbol", Index),  # the place of dt among them
        ("symbols", Reals),  # [substep][symbol]
        ("extrapolation", Reals),  # [substep][order - 1][age], or [order - 1][plane][age]
        ("orders", Indices),  # [substep] the order that extrapolated best in the last step
        ("tolerance", Real),
        ("max_iterations", Index),
        ("solver", Index),  # the first of SOLVERS to try
        ("halos", Links),  # in each plane: target = source
        ("neighbours", Reals),  # [behind, ahead][lane] 1 where the halo is a copy
        ("jumps", Links),  # in the state: target = source + weight
        ("ghosts", Links),  # target = forcing; no source or weight
        ("mirrors", Links),  # target += weight · source
        ("fixed", Links),  # residuals that a boundary value replaces; no source or weight
        ("folds", Links),  # in the matrix: target += weight · source
        ("patches", Links),  # in the matrix: target = weight
        ("probes", Links),  # sources to record near the boundaries
        ("times", Reals),  # [step][substep] when each begins; and two more, as if for a next one
        ("forcing", Reals),  # [step][substep][ghost]
        ("recorded", Reals),  # [step][substep][state, increment, previous increment][probe]
        ("totals", Reals),  # [step][law] as a sum of two doubles
        ("sources", Reals),  # [step][law] what the source added to the sum of the density
        ("flux_count", Index),
        ("fluxes", Reals),  # [step][law][wall of a box] the mean flux
        ("local", Reals),  # [law] the largest local residual
        ("keeps_defects", Index),  # whether its value at each node is wanted too
        ("defects", Reals),  # [law] planes of those
        ("last_residual", Reals),  # the largest that the careful iteration last met
        ("last_correction", Reals),  # relative to the solution
        ("activity", Reals),  # how much the last step changed, as `measure_activity` defines it
        ("least_activity", Real),
        ("most_activity", Real),  # 0 if it is not measured
        ("ending", Indices),  # an `Ending`
        ("observer", Index),  # the address of a function, or 0
        ("observer_context", Index),
        ("observed_width", Index),
        ("observed", Reals),  # [step][observed_width]
    )
