"""A quick measure of whether a solution has outgrown its grid, for a run that is in trouble."""

import numpy as np

from conslaw.arrays import Array
from conslaw.problem.experiment import Experiment

#: A solution that is rougher than this is not resolved.
ROUGH = 0.01
#: The order of the difference that picks out short waves. It passes all of a wave of 2 nodes, 6%
#: of one of 4 nodes, and 0.05% of one of 8.
_ORDER = 8
#: A field that varies by less than this share of the largest value may hold only rounding.
_FLAT = 1e-8


def roughness(experiment: Experiment, fields: Array) -> float:
    """The largest share of short waves in the l2 norm of any field, taken about its mean.

    The two parts of a complex field count together.
    """
    axes = tuple(range(1, fields.ndim))
    along = [np.diff(fields, _ORDER, axis=axis).reshape(len(fields), -1) for axis in axes]
    short = np.hstack(along) / 2**_ORDER
    varying = fields - fields.mean(axis=axes, keepdims=True)
    least = max(_FLAT * float(np.linalg.norm(fields)), np.finfo(float).tiny)
    shares = [
        np.linalg.norm(short[group]) / np.maximum(np.linalg.norm(varying[group]), least)
        for group in field_groups(experiment)
    ]
    return float(max(shares))


def has_roughened(experiment: Experiment, fields: Array) -> bool:
    """Whether the `fields` are rough, and much more so than the `experiment` began."""
    return roughness(experiment, fields) > max(ROUGH, 3 * roughness(experiment, experiment.initial))


def field_groups(experiment: Experiment) -> list[list[int]]:
    """The rows of each field that the author named: one for a real field, two for a complex."""
    pde = experiment.pde
    parts_of = {part: parts for parts in pde.complex_fields.values() for part in parts}
    groups = dict.fromkeys(parts_of.get(field, (field,)) for field in pde.written_fields)
    return [[pde.fields.index(field) for field in group] for group in groups]
