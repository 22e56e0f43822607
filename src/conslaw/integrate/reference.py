"""The finer run that stands in for an exact solution: computed once, then cached."""

import functools
import hashlib
import io
import json
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from conslaw import cache
from conslaw.arrays import Array
from conslaw.errors import ComputationError, located
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.marching import March, Progress
from conslaw.io.results.content import Profile
from conslaw.io.results.identity import settings_of
from conslaw.io.results.packing import pack, unpack
from conslaw.problem.experiment import Experiment
from conslaw.version import VERSION

#: A reference is held in memory, so its frames are thinned to fit these.
_MOST_BYTES = 64 << 20
_MOST_FRAMES = 1000
#: Node steps in one cache entry: a second or so of work, which is what a kill can cost.
_LEG_WORK = 30_000_000
#: Bounds the copies of the stepper's state that the cache holds for one reference.
_MOST_LEGS = 100


class ReferenceInterrupted(Exception):
    """The run was asked to stop. The legs that were finished are in the cache."""


@dataclass(frozen=True, eq=False)
class Reference:
    """Frames of a finer run. It can be pickled, and shared by all runs of one `reference_key`."""

    x: Array
    dt: float
    #: The fields, of shape (fields, nodes), by step.
    frames: Mapping[int, Array]

    def at(self, time: float) -> Profile | None:
        """The solution at this time, if a frame was kept there."""
        step = round(time / self.dt)
        if step not in self.frames or not math.isclose(step * self.dt, time, rel_tol=1e-9):
            return None
        return Profile("reference", self.x, self.frames[step])


def reference_key(fine: Experiment) -> str:
    """Equal for two experiments only if `compute_reference` gives the same for both."""
    return f"{_problem_key(fine)}-{fine.steps}"


def compute_reference(
    fine: Experiment, *, progress: Progress | None = None, stop: threading.Event | None = None
) -> Reference:
    """Run `fine`, which is another experiment's `reference`, or fetch it from the cache.

    It is cached in legs, each with the state at its end, so a killed run need not start again.
    """
    stride = _stride(fine)
    leg = max(_LEG_WORK // fine.initial.size, math.ceil(fine.steps / _MOST_LEGS))
    state: Mapping[str, Array] = {}

    @functools.cache
    def marcher() -> March:
        with located("reference"):
            return March(Integrator(fine))

    def compute_leg(last: int) -> bytes:
        march, frames = marcher(), {}
        stepper = march.stepper
        if state:
            stepper.restore(state)
        for _ in march.to(last, stride, stop):
            if stepper.step % stride == 0 or stepper.step == fine.steps:
                frames[str(stepper.step)] = stepper.fields()
            if progress:
                progress(stepper.step / fine.steps, "reference")
        if march.failure:
            raise ComputationError(f"the reference run failed: {march.failure}")
        if stepper.step < last:
            raise ReferenceInterrupted
        return pack(frames) + pack(stepper.snapshot())

    problem, frames = _problem_key(fine), {0: fine.initial}
    for first in range(0, fine.steps, leg):
        last = min(first + leg, fine.steps)
        key = f"{problem} {first} {last} {last == fine.steps}"
        entry = io.BytesIO(cache.cached("reference", key, functools.partial(compute_leg, last)))
        frames |= {int(step): values for step, values in unpack(entry)[0].items()}
        state = unpack(entry)[0]
    return Reference(fine.grid.x, fine.dt, frames)


def _stride(fine: Experiment) -> int:
    most = max(1, min(_MOST_FRAMES, _MOST_BYTES // fine.initial.nbytes))
    return fine.frame_stride * math.ceil(fine.steps / fine.frame_stride / most)


def _problem_key(fine: Experiment) -> str:
    """All that decides the frames, but for where the run ends."""
    code = cache.source_fingerprint("algebra", "pde", "scheme", "codegen", "integrate")
    problem = [VERSION, code, settings_of(fine.config), fine.member.scheme.text, _stride(fine)]
    text = json.dumps(problem, sort_keys=True)
    return hashlib.sha256(text.encode() + np.asarray(fine.initial).tobytes()).hexdigest()
