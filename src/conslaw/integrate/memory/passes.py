"""The memory of the passes over a box: temporary planes, spectra, symbols and threads."""

import ctypes
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from conslaw import limits
from conslaw.algebra.space_operators import Derivative
from conslaw.codegen.interface import LANES, Index, PassMemory, Team
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.errors import InputError
from conslaw.integrate.memory.layout import Box, aligned_zeros
from conslaw.integrate.memory.transforms import modes_of, plan_transform
from conslaw.problem.experiment import Experiment

if TYPE_CHECKING:
    from conslaw.integrate.boundaries.box_walls import BoxWalls

#: With fewer nodes than this for each thread, they would spend their time in meeting.
_NODES_PER_THREAD = 8192


class Passes:
    """Fills the `PassMemory` of a run whose state lies in a `Box`."""

    def __init__(
        self, experiment: Experiment, box: Box, kernels: KernelCode, walls: "BoxWalls | None"
    ) -> None:
        assert kernels.passes is not None
        grid, scheme, self.facts = experiment.grid, experiment.scheme, kernels.passes
        fields, temporaries = len(scheme.pde.fields), self.facts.temporaries
        self.team = _team(grid.points // _NODES_PER_THREAD if grid.dimensions > 1 else 1)
        #: Between walls, transforms are taken of the box together with its mirror images.
        self.images = images = walls.mirror_images() if walls else None
        periods, whole = (images.grid, images.box) if images else (grid, box)
        self.transform = plan_transform(periods.shape, whole.starts, whole.size, self.team)
        modes = self.transform.modes * LANES

        counts = range(1, 2 * limits.LAW_ORDER)
        derivatives = [Derivative(axis.name, count) for axis in grid.axes for count in counts]
        operators = {str(each): each for each in (*derivatives, *scheme.pde.multipliers.values())}
        products = [[operators[text] for text in texts] for texts in self.facts.products]
        #: Whether the symbol of each product of operators is imaginary.
        self.is_odd = [math.prod(op.adjoint_sign for op in product) < 0 for product in products]
        #: A plane of modes for each product, and room for one for each entry of the Jacobian.
        self.symbols = aligned_zeros(len(products) + fields**2, modes)
        #: Whether the stage solver keeps some unknown's mean, and drops the mean of an equation.
        self.drops_mean = False
        values = {
            operator: scheme.symbol(operator, periods.axes, experiment.symbol_values)
            for operator in {operator for product in products for operator in product}
        }
        for plane, product, is_odd in zip(self.symbols, products, self.is_odd, strict=False):
            target = modes_of(self.transform, plane)
            halves = (values[operator][..., : target.shape[-1]] for operator in product)
            symbol = math.prod(halves, start=np.ones(1, complex))
            target[:] = symbol.imag if is_odd else symbol.real

        with_spectra = int(self.facts.by_symbols)
        self.memory = PassMemory(
            team=self.team,
            transform=self.transform,
            spacings=np.array([axis.spacing for axis in grid.axes]),
            strides=box.strides,
            scratch=aligned_zeros(self.team.threads, kernels.scratch_size, LANES),
            scratch_size=kernels.scratch_size,
            temporaries=aligned_zeros(temporaries, box.size),
            temporary_spectra=aligned_zeros(with_spectra * temporaries, 2, modes),
            residual_spectra=aligned_zeros(kernels.planes, 2, modes),
            state_spectra=aligned_zeros(with_spectra * fields, 2, modes),
            increment_spectra=aligned_zeros(with_spectra * kernels.planes, 2, modes),
            symbols=self.symbols,
            walls=walls.flux_planes() if walls else np.zeros(0),
        )

    @contextmanager
    def assisted(self, assist: Callable[..., int]) -> Iterator[None]:
        """Within the block, the other threads run the compiled function `assist`."""
        team, is_open = self.team, self.team.entries["is_open"]
        helpers = [threading.Thread(target=assist, args=(team, k)) for k in range(1, team.threads)]
        try:
            is_open[0] = bool(helpers)
            for helper in helpers:
                helper.start()
            yield
        finally:
            is_open[0] = 0
            for helper in filter(threading.Thread.is_alive, helpers):
                helper.join()


def thread_limit() -> int:
    """`$CONSLAW_THREADS`, or else `$OMP_NUM_THREADS`, or else the cores that may be used."""
    if text := os.environ.get("CONSLAW_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"CONSLAW_THREADS is '{text}'. Set it to 1 or more, or unset it.")
        return int(text)
    if (text := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(text) > 0:
        return int(text)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _team(worthwhile: int) -> Team:
    threads = max(min(thread_limit(), worthwhile), 1) if hasattr(os, "sched_yield") else 1
    team = Team(threads=threads, is_open=np.zeros(1, np.int64), job=np.zeros(8, np.int64))
    if threads > 1:
        give_way = ctypes.CFUNCTYPE(Index)(("sched_yield", ctypes.CDLL(None)))
        team.update(give_way=ctypes.cast(give_way, ctypes.c_void_p))
    return team
