"""Named float64 arrays with a JSON note, as bytes that can follow one another in a file."""

import json
import math
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from conslaw.arrays import Array


def pack(arrays: Mapping[str, Array], note: Any = None) -> bytes:
    """A line of JSON with the note and the shapes, then each array's little-endian values."""
    line = json.dumps([note, {name: np.shape(array) for name, array in arrays.items()}]) + "\n"
    return b"".join([line.encode(), *(np.asarray(a, "<f8").tobytes() for a in arrays.values())])


def unpack(stream: BinaryIO) -> tuple[dict[str, Array], Any]:
    """The arrays and the note at the stream's position, which moves past them."""
    note, shapes = json.loads(stream.readline())
    arrays = {
        name: np.frombuffer(stream.read(8 * math.prod(shape)), "<f8").reshape(shape)
        for name, shape in shapes.items()
    }
    return arrays, note
