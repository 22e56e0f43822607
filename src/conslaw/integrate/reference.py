"""The finer run that takes the place of an exact solution: computed once, then cached."""

import bisect
import functools
import hashlib
import io
import itertools
import json
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from conslaw import cache
from conslaw.arrays import Array
from conslaw.errors import ComputationError, concerning
from conslaw.grid.axes import Places, by_coordinate
from conslaw.integrate.integrator import Integrator, Progress
from conslaw.integrate.monitors.profile import Profile
from conslaw.problem.experiment import Experiment
from conslaw.version import VERSION

#: A reference is held in memory, so its frames are thinned to fit these.
_MOST_BYTES = 64 << 20
_MOST_FRAMES = 1000
#: Node steps in one cache entry: a second or so of work, which is what a kill can cost.
_PART_WORK = 30_000_000
#: Bounds the copies of the integrator's state that the cache holds for one reference.
_MOST_PARTS = 100
#: Two times are the same if they differ by this part of the time since the start, or by round-off.
_SAME_TIME = 1e-9
#: The packages whose code decides the frames.
_SOURCES = "syntax algebra pde scheme grid problem codegen solvers integrate"


class ReferenceInterrupted(Exception):
    """The run was asked to stop. The parts of the reference that were finished are in the cache."""


@dataclass(frozen=True, eq=False)
class Reference:
    """Frames of a finer run. It can be pickled, and shared by all runs of one `reference_key`."""

    places: Places
    #: The fields, of shape (fields, *the grid's shape), by time from first to last.
    frames: Mapping[float, Array]

    @functools.cached_property
    def _times(self) -> list[float]:
        return list(self.frames)

    @property
    def x(self) -> Array:
        """The nodes along x."""
        return by_coordinate(self.places)["x"]

    @property
    def end(self) -> Array:
        """The fields at the last frame."""
        return self.frames[self._times[-1]]

    def at(self, time: float) -> Profile | None:
        """The solution at this time, if a frame was kept there."""
        slack = _SAME_TIME * abs(time - self._times[0]) + 4 * math.ulp(time)
        index = bisect.bisect_left(self._times, time - slack)
        if index == len(self._times) or self._times[index] > time + slack:
            return None
        return Profile("reference", self.places, self.frames[self._times[index]])


def reference_key(fine: Experiment) -> str:
    """Equal for two experiments only if `compute_reference` gives the same for both."""
    return f"{_problem_key(_thinned(fine))}-{fine.end!r}"


def compute_reference(
    fine: Experiment, *, progress: Progress | None = None, stop: threading.Event | None = None
) -> Reference:
    """Run `fine`, which is another experiment's `reference`, or fetch it from the cache.

    It is cached in parts, each with the state at its end, so a killed run need not start again.
    Once `stop` is set, `ReferenceInterrupted` is raised.
    """
    fine = _thinned(fine)
    steps_in_part = max(_PART_WORK // fine.initial.size, math.ceil(fine.steps / _MOST_PARTS))
    duration = steps_in_part * fine.dt
    state: Mapping[str, Array] = {}

    @functools.cache
    def compiled() -> Integrator:
        with concerning("reference"):
            return Integrator(fine)

    def compute_part(until: float) -> bytes:
        integrator, frames = compiled(), dict[float, Array]()
        if state:
            integrator.restore(state)
        report = (lambda done: progress(done, "reference")) if progress else None
        for record in integrator.pieces(stop, until=until, progress=report):
            if record.failure:
                raise ComputationError(f"the reference run failed: {record.failure}")
            frames |= {frame.time: frame.fields for frame in record.frames}
        if integrator.finished:
            frames[integrator.time] = integrator.fields()
        if stop and stop.is_set() and not integrator.finished:
            raise ReferenceInterrupted
        return _packed(frames, {} if integrator.finished else integrator.snapshot())

    problem, frames = _problem_key(fine), {fine.start: fine.initial}
    for count in itertools.count(1):
        until = fine.start + count * duration
        # A longer run shares every part that does not depend on where this one ends.
        feels_end = fine.time_tolerance is not None or count * steps_in_part >= fine.steps
        key = f"{problem} {steps_in_part} {count} {fine.end if feels_end else None!r}"
        part = cache.cached("reference", key, functools.partial(compute_part, until))
        new_frames, state = _unpacked(part)
        frames |= new_frames
        if not state:
            break
    return Reference(fine.grid.coordinates(), frames)


def _thinned(fine: Experiment) -> Experiment:
    """The same run, with no more frames than fit in memory."""
    most = max(1, min(_MOST_FRAMES, _MOST_BYTES // fine.initial.nbytes))
    stride = fine.frame_stride * math.ceil(fine.steps / fine.frame_stride / most)
    return replace(fine, frame_stride=stride)


def _problem_key(fine: Experiment) -> str:
    """A digest of all that decides the frames, but for where the run ends."""
    code = cache.source_fingerprint(*_SOURCES.split())
    settings = {**fine.config, "output": None, "time": {**fine.config["time"], "end": None}}
    problem = [VERSION, code, settings, fine.member.scheme.text, fine.dt, fine.frame_stride]
    text = json.dumps(problem, sort_keys=True)
    return hashlib.sha256(text.encode() + np.asarray(fine.initial).tobytes()).hexdigest()


def _packed(frames: Mapping[float, Array], state: Mapping[str, Array]) -> bytes:
    stream = io.BytesIO()
    for values in (list(frames), list(frames.values()), list(state), *state.values()):
        np.save(stream, np.asarray(values))
    return stream.getvalue()


def _unpacked(part: bytes) -> tuple[dict[float, Array], dict[str, Array]]:
    stream = io.BytesIO(part)
    times, fields, names = np.load(stream), np.load(stream), np.load(stream)
    frames = dict(zip(times.tolist(), fields, strict=True))
    return frames, {name: np.load(stream) for name in names.tolist()}
