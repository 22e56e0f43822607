"""The stage solver by transforms, for every scheme that is stepped in a box."""

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import (
    INSTANT,
    LANES,
    ModeSystems,
    Stages,
    StageShape,
    Struct,
    Work,
)
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.integrate.memory.layout import aligned_zeros
from conslaw.integrate.memory.passes import Passes
from conslaw.pde.pde import Pde
from conslaw.pde.well_posedness import field_with_free_mean
from conslaw.solvers.program import link_program

#: An entry so large that its unknown is not corrected, and its equation has no say.
_PIN = 2.0**128
#: A smaller coefficient of a rate is none.
_LEAST_MASS = 2.0**-150
#: A term that changes even the longest wave by less than this in a step is none.
_ROUND_OFF = 1e-12
#: These iterations gain fewer digits than Newton's, and so many count as one of those.
SWEEPS = 8
#: Anderson's history has to make up for all that varies in space, so it is long if it fits in so
#: many bytes.
_ANDERSON_BYTES, _LEAST_DEPTH, _MOST_DEPTH = 2**29, 3, 64


class FourierSolver:
    """A `StageSolver` that inverts the Jacobian with its coefficients averaged over the grid."""

    def __init__(self, kernels: KernelCode, passes: Passes, work: Work, pde: Pde) -> None:
        self._passes, fields = passes, work.fields
        self._dt = work.entries["symbols"][0, work.dt_symbol]
        #: Whether a constraint leaves some mean free. Without one, the equations fix every mean,
        #: and a step that fails is better than one that holds a mean still.
        self._has_potential = bool(field_with_free_mean(pde)) and not passes.images
        assert kernels.tableau
        self.shape = StageShape(kernels.tableau, fields, paired=True)
        lines = (passes.transform.entries[axis] for axis in "xyz")
        radices = frozenset(int(radix) for line in lines for radix in line.entries["radices"])
        self.program = link_program(kernels, self.shape, radices)
        copies = _ANDERSON_BYTES // work.entries["increment"].nbytes
        self.depth = min(max((copies - 3) // 2, _LEAST_DEPTH), _MOST_DEPTH)
        self._terms = [tuple(term) for term in passes.facts.terms]
        self._mass, self._stiffness = np.zeros((2, len(self._terms) + fields**2))
        work.update(jacobian=self._stiffness)
        modes = passes.transform.modes
        self.memory: Struct = ModeSystems(
            coefficients=len(self._terms),
            mass=self._mass,
            inverses=aligned_zeros(modes, self.shape.stages, fields**2, 2, LANES),
            threads=passes.team.threads,
            sizes=aligned_zeros(passes.team.threads, fields, 2, LANES),
        )
        if images := passes.images:
            self.memory.update(
                has_walls=1,
                images=aligned_zeros(kernels.planes, images.box.size),
                originals=images.originals,
                signs=images.signs,
                own_images=images.own_images,
            )

    def start(self, stages: Stages) -> None:
        """List the terms of the matrices, and pin the modes that the equations leave free."""
        passes, fields = self._passes, self.shape.fields
        table = [(e * fields + u, plane, passes.is_odd[plane]) for e, u, plane in self._terms]
        for plane, (entry, modes) in enumerate(self._pins().items(), len(passes.is_odd)):
            passes.symbols[plane], self._stiffness[len(table)] = modes, _PIN
            table.append((entry, plane, False))
            passes.drops_mean |= bool(modes[0])
        self.memory.update(terms=len(table), table=np.array(table, dtype=np.int64))
        stages.update(factoring_cost=1, sweeps=SWEEPS)

    def _pins(self) -> dict[int, Array]:
        """By the entry of the matrix, the modes at which it is to be `_PIN`.

        An unknown's own equations are those that hold its rate. At a mode where they leave it out
        it keeps its value, as the mean of V does where only ΔV is given. One of those equations
        then has to go: by preference one that says nothing there, or else one without a rate.
        """
        fields, symbols = self.shape.fields, self._passes.symbols
        holds = np.zeros((fields, fields, symbols.shape[1]), dtype=bool)
        has_rate, is_own = np.zeros_like(holds[0]), np.zeros((fields, fields), dtype=bool)
        for number, (equation, unknown, plane) in enumerate(self._terms):
            acts = symbols[plane] != 0
            holds[equation, unknown] |= acts
            if abs(self._mass[number] - self._stiffness[number]) * INSTANT > _LEAST_MASS:
                has_rate[equation] |= acts
                is_own[equation, unknown] = True
        is_own |= ~is_own.any(axis=0)
        # An equation such as w_t = Δψ_t does not determine ψ, if it is all that w has.
        others = is_own.copy()
        others[is_own[:, is_own.sum(axis=0) == 1].any(axis=1)] = False
        is_own = np.where(others.any(axis=0), others, is_own)
        worth, pins = holds.any(axis=1).astype(np.int8) + has_rate, {}
        for unknown in range(fields):
            own = np.flatnonzero(is_own[:, unknown])
            is_free, dropped = ~holds[own, unknown].any(axis=0), own[worth[own].argmin(axis=0)]
            for equation in np.unique(dropped[is_free]).tolist():
                pins[equation * fields + unknown] = modes = is_free & (dropped == equation)
                worth[equation, modes] = 3  # It cannot go a second time.
        return pins | self._joint_pins(pins)

    def _joint_pins(self, pins: dict[int, Array]) -> dict[int, Array]:
        """Those for a sum of means that is free though no one mean is, as with coupled layers.

        They hold at mode 0, and at each other mode that the terms with rates cannot tell from it.
        """
        fields, symbols = self.shape.fields, self._passes.symbols
        matrices, modes = np.zeros((2, fields, fields)), np.ones(symbols.shape[1], dtype=bool)
        least_rates = np.zeros((fields, fields))
        for number, (equation, unknown, plane) in enumerate(self._terms):
            parts = (
                (self._mass[number] - self._stiffness[number]) * INSTANT,
                self._stiffness[number],
            )
            matrices[:, equation, unknown] += symbols[plane, 0] * np.array(parts)
            if abs(parts[0]) > _LEAST_MASS:
                modes &= symbols[plane] == symbols[plane, 0]
                least = np.abs(symbols[plane]).min(where=symbols[plane] != 0, initial=np.inf)
                least_rates[equation, unknown] += abs(parts[0]) * least / self._dt
        if self._has_potential:
            # A coefficient whose mean is 0, as that of u is in u·w_x, has come out as round-off.
            matrices[1, np.abs(matrices[1]) < _ROUND_OFF * least_rates] = 0
        for entry, own in pins.items():
            matrices[0].flat[entry] += _PIN * own[0]
        joint: dict[int, Array] = {}
        for _ in range(fields):
            column = _dependent_column(np.vstack(tuple(matrices)))
            row = _dependent_column(np.hstack(tuple(matrices)).T)
            if row is None or column is None:
                break
            entry = row * fields + column
            joint[entry], matrices[0, row, column] = np.maximum(modes, pins.get(entry, 0)), _PIN
        return joint


def _dependent_column(matrix: Array) -> int | None:
    """The first that is a combination of earlier ones, whatever the scales of rows and columns."""
    if not np.isfinite(matrix).all():
        return None
    for axis in (1, 0):
        matrix = matrix / np.abs(matrix).max(axis=axis, keepdims=True).clip(_LEAST_MASS)
    ranks = (np.linalg.matrix_rank(matrix[:, : k + 1], tol=1e-13) for k in range(matrix.shape[1]))
    return next((k for k, rank in enumerate(ranks) if rank <= k), None)
