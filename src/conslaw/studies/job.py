"""One member of a sweep, in the form in which it travels to a worker."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from conslaw.arrays import Array
from conslaw.io.config.resolve import SharedParts, resolve_again
from conslaw.io.results.format import Origin
from conslaw.problem.experiment import Experiment

#: What a worker may spend on remembering the frames of an exact solution.
_REMEMBERED_BYTES = 32 << 20


@dataclass(frozen=True, eq=False)
class Job:
    """A run as plain data, which is far smaller than its `Experiment` and needs no input file.

    Its config is the one that the result stores, where Python functions are formulas or tables.
    """

    origin: Origin
    output: Path
    scheme: str
    points: int
    #: Equal for the jobs that share a reference.
    reference_key: str | None
    #: What checking the config warned of. The result stores it.
    warnings: tuple[str, ...]
    #: A stored config always names its boundary, though the user's may not have.
    boundary_given: bool = True

    def experiment(self) -> Experiment:
        """The experiment again, in whatever process this is."""
        config = self.origin.config
        output = {**config["output"], "path": None}
        shared = _shared_by(json.dumps({**config, "scheme": None, "output": output}))
        experiment = resolve_again(config, shared)
        experiment = replace(experiment, warnings=self.warnings, boundary_given=self.boundary_given)
        if not experiment.exact or experiment.left_open:
            return experiment
        # In a small run the exact frames cost more than the steps, and most members share them.
        settings = [config.get(key) for key in ("pde", "grid", "initial", "exact")]
        problem = json.dumps([*settings, experiment.start])
        exact = functools.partial(_remembered, _frames_of(problem), experiment.exact)
        return replace(experiment, exact=exact)


@functools.lru_cache(maxsize=2)
def _shared_by(config: str) -> SharedParts:
    return SharedParts()


@functools.lru_cache(maxsize=2)
def _frames_of(problem: str) -> dict[float, Array]:
    return {}


def _remembered(frames: dict[float, Array], exact: Callable[[float], Array], time: float) -> Array:
    if time in frames:
        return frames[time]
    frame = exact(time)
    if (len(frames) + 1) * frame.nbytes <= _REMEMBERED_BYTES:
        frames[time] = frame
    return frame
