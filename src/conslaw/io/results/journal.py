"""What a run has computed so far, kept so that it survives a kill at any moment.

An HDF5 file that is being changed when its writer dies may never open again, so a run does not
write one until it stops. Until then rows are appended to one file, and a checkpoint, which is
replaced atomically, says how many of those bytes count. A short run never leaves memory.
"""

import io
import json
import math
import os
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.integrate.monitors.monitor import Rows, joined_rows
from conslaw.integrate.simulation import Checkpoint
from conslaw.io.results.format import Origin
from conslaw.io.results.location import draft_of, replacing, sync_folder

#: The most work that a kill can cost,
CHECKPOINT_SECONDS = 2.0
#: if a checkpoint is saved within this time. Slower ones are rarer in proportion.
_QUICK_SAVE_SECONDS = 0.1
BUFFER_BYTES = 4 << 20
#: Counted for each buffered array besides its values, since many of them hold a single number.
_ARRAY_OVERHEAD = 128


@dataclass
class _GoodPart:
    """How much of the rows file is good."""

    size: int = 0
    crc: int = 0


class Journal:
    """The rows of one run, in `folder` once they outgrow the buffer or a checkpoint is due."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._rows_file = folder / "rows"
        self._checkpoint_file = folder / "checkpoint"
        self._extent = _GoodPart()
        self._buffer: list[Rows] = []
        self._buffered_bytes = 0
        self._saved_at, self._saving_seconds = time.monotonic(), 0.0
        #: The number of rows so far in each dataset.
        self.counts: Counter[str] = Counter()

    def append(self, rows: Rows) -> None:
        """Add rows. They are safe from a kill only after the next `save`."""
        self._buffer.append(rows)
        for name, values in rows.items():
            self._buffered_bytes += values.nbytes + _ARRAY_OVERHEAD
            self.counts[name] += len(values)
        if self._buffered_bytes > BUFFER_BYTES:
            self._spill()

    def __iter__(self) -> Iterator[Rows]:
        """Everything that was appended, in order and a few megabytes at a time."""
        if self._extent.size:
            with self._rows_file.open("rb") as stream:
                while stream.tell() < self._extent.size:
                    yield _unpack(stream)[0]
        yield joined_rows(self._buffer)

    @property
    def due(self) -> bool:
        """Whether it is time for the next `save`."""
        interval = CHECKPOINT_SECONDS * max(1, self._saving_seconds / _QUICK_SAVE_SECONDS)
        return time.monotonic() - self._saved_at >= interval

    def save(self, origin: Origin, checkpoint: Checkpoint) -> None:
        """Make all rows so far durable, with the state that follows the last of them."""
        started = time.monotonic()
        self._spill()
        with self._rows_file.open("r+b") as stream:
            os.fsync(stream.fileno())
        note = {
            "origin": asdict(origin),
            "extent": asdict(self._extent),
            "counts": self.counts,
            "step": checkpoint.step,
            "solve_seconds": checkpoint.solve_seconds,
            "warnings": checkpoint.warnings,
        }
        content = _pack(checkpoint.state, note)
        with replacing(self._checkpoint_file) as draft:
            draft.write_bytes(_checksum(content) + content)
        self._saved_at = time.monotonic()
        self._saving_seconds = self._saved_at - started

    def recover(self) -> tuple[Origin, Checkpoint] | None:
        """Go back to the folder's last checkpoint, unless it has none or is damaged."""
        if not self._checkpoint_file.exists():
            return None
        with suppress(OSError, KeyError, TypeError, ValueError):
            stored = self._checkpoint_file.read_bytes()
            if stored[:4] == _checksum(stored[4:]):
                state, note = _unpack(io.BytesIO(stored[4:]))
                origin, extent = Origin(**note["origin"]), _GoodPart(**note["extent"])
                if self._measure(extent.size) == extent:
                    self._extent, self.counts = extent, Counter(note["counts"])
                    given = tuple(note.get("warnings", ()))
                    return origin, Checkpoint(note["step"], note["solve_seconds"], state, given)
        warnings.warn(f"{self._folder} is damaged, and is ignored.", ConslawWarning, stacklevel=2)
        return None

    def discard(self) -> None:
        """Remove the journal's own files, and the folder if it holds no others."""
        with suppress(OSError):
            for path in (self._checkpoint_file, draft_of(self._checkpoint_file), self._rows_file):
                path.unlink(missing_ok=True)
            self._folder.rmdir()

    def _spill(self) -> None:
        if not self._extent.size:
            self._folder.mkdir(exist_ok=True)
            sync_folder(self._folder.parent)
            self._checkpoint_file.unlink(missing_ok=True)
        content = _pack(joined_rows(self._buffer))
        with self._rows_file.open("ab") as stream:
            # Drops whatever a killed run wrote after its last checkpoint.
            stream.truncate(self._extent.size)
            stream.write(content)
        self._extent.size += len(content)
        self._extent.crc = zlib.crc32(content, self._extent.crc)
        self._buffer.clear()
        self._buffered_bytes = 0

    def _measure(self, size: int) -> _GoodPart:
        found = _GoodPart()
        with self._rows_file.open("rb") as stream:
            while block := stream.read(min(BUFFER_BYTES, size - found.size)):
                found = _GoodPart(found.size + len(block), zlib.crc32(block, found.crc))
        return found


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _pack(arrays: Mapping[str, Array], note: Any = None) -> bytes:
    """A line of JSON with the note and the shapes, then each array's little-endian values."""
    line = json.dumps([note, {name: np.shape(array) for name, array in arrays.items()}]) + "\n"
    values = (np.ascontiguousarray(array, "<f8").data for array in arrays.values())
    return b"".join([line.encode(), *values])


def _unpack(stream: BinaryIO) -> tuple[dict[str, Array], Any]:
    """The arrays and the note at the stream's position, which moves past them."""
    note, shapes = json.loads(stream.readline())
    arrays = {
        name: np.frombuffer(stream.read(8 * math.prod(shape)), "<f8").reshape(shape)
        for name, shape in shapes.items()
    }
    return arrays, note
