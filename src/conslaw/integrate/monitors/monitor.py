"""What every monitor has in common."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.integrate.record import Frame, Record

#: Consecutive rows for some of a result's datasets, by the dataset's name.
Rows = Mapping[str, Array]
#: The names of a dataset's axes.
Dimensions = tuple[str, ...]


def joined_rows(pieces: Sequence[Rows]) -> dict[str, Array]:
    """All the rows of each dataset, from consecutive pieces."""
    names = dict.fromkeys(name for piece in pieces for name in piece)
    return {
        name: np.concatenate([piece[name] for piece in pieces if name in piece]) for name in names
    }


class Dataset(NamedTuple):
    """An array of numbers or of names, with the names of its axes."""

    dimensions: Dimensions
    values: Any


class Monitor:
    """Something that is measured during a run. A subclass overrides the methods that it needs.

    A monitor declares its datasets, and a result stores whatever is declared. Each dimension needs
    a dataset of the same name, from this monitor or another, that labels it.
    """

    def growing_datasets(self) -> Mapping[str, Dimensions]:
        """The datasets that get a row at each frame, along `t`, or each step, along `step_time`.

        Rows for a dataset that is not declared when the run stops are left out of the result.
        """
        return {}

    def fixed_datasets(self, time: float) -> Mapping[str, Dataset]:
        """The datasets that are written once, when the run stops at this time."""
        return {}

    def after_steps(self, record: Record) -> Rows:
        """A row for each step of `record`."""
        return {}

    def at_frames(self, frames: Sequence[Frame]) -> Rows:
        """A row for each of one or more frames."""
        return {}

    def snapshot(self) -> Mapping[str, Array]:
        """Whatever it must know after a resumption that it cannot `recall` from its rows."""
        return {}

    def restore(self, state: Mapping[str, Array], warned: Sequence[str]) -> None:
        """Go on from a state that may hold its `snapshot`, in a run that gave these warnings."""

    def recall(self, rows: Rows) -> None:
        """Take note of rows that were given before this run was resumed."""


class Watch(Monitor):
    """A monitor that fills no dataset, but looks at the frames and warns once in a run."""

    #: How its warning begins, by which a resumed run knows that it has been given.
    opening = ""
    #: Whether there is anything to look for.
    is_on = False

    def warning_at(self, frame: Frame) -> str | None:
        """The warning that this frame calls for, if any."""
        raise NotImplementedError

    def at_frames(self, frames: Sequence[Frame]) -> Rows:
        for frame in frames:
            if self.is_on and (text := self.warning_at(frame)):
                self.is_on = False
                warnings.warn(text, ConslawWarning, stacklevel=2)
        return {}

    def restore(self, state: Mapping[str, Array], warned: Sequence[str]) -> None:
        self.is_on &= not any(text.startswith(self.opening) for text in warned)
