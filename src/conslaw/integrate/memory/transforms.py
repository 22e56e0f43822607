"""The tables and the scratch memory of `codegen.transforms` for one grid."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, RADICES, Line, Team, Transform
from conslaw.integrate.memory.layout import Integers, aligned_zeros

_PI = np.longdouble("3.14159265358979323846264338327950288")


def plan_transform(shape: Sequence[int], starts: Integers, slots: int, team: Team) -> Transform:
    """The transform of arrays of this shape, with x last, whose work a `team` of threads shares.

    A plane has so many `slots`, and its lines along x begin at the `starts`.
    """
    nx, ny, nz = (*reversed(shape), 1, 1)[:3]
    x, y, z = _line(nx if nx % 2 else nx // 2), _line(ny), _line(nz)
    width = nx // 2 // LANES + 1
    tile = 2 * (max(x.padded, y.padded, z.padded) + LANES) + 1
    scale = 1 / np.longdouble(x.length * ny * nz)
    return Transform(
        team=team,
        points=nx,
        lines=ny * nz,
        starts=starts,
        slots=slots,
        width=width,
        modes=width * ny * nz | 1,  # Planes a power of two apart would compete for the cache.
        x=x,
        y=y,
        z=z,
        turns=_parts(-1j * _roots(np.arange(nx // 2 + 1), nx)),
        scale=np.array([scale, scale - np.float64(scale)], dtype=np.float64),
        batch=np.zeros(1, dtype=np.int64),
        tile=tile,
        scratch=aligned_zeros(team.threads, 4, tile, LANES),
    )


def modes_of(transform: Transform, planes: Array) -> Array:
    """A view of parts of spectra as [..., kz, ky, kx], without the padding."""
    shape = transform.z.length, transform.y.length, transform.width * LANES
    lines = planes[..., : math.prod(shape)].reshape(*planes.shape[:-1], *shape)
    return lines[..., : transform.points // 2 + 1]


def radices_of(length: int) -> list[int] | None:
    """The `RADICES` whose product is this length, if there are any.

    >>> radices_of(96), radices_of(17)
    ([8, 4, 3], None)
    """
    radices = []
    for radix in RADICES:
        while length % radix == 0 and (radix, length & -length) != (8, 16):  # 4·4 beats 8·2.
            radices.append(radix)
            length //= radix
    return radices if length == 1 else None


def _line(length: int) -> Line:
    padded, chirps = length, {}
    if radices_of(length) is None:
        padded = next(n for n in itertools.count(2 * length - 1) if 2**40 * 15**2 % n == 0)
        chirp = _roots(np.arange(length) ** 2, 2 * length)
        wrapped = np.r_[chirp, np.zeros(padded - 2 * length + 1), chirp[:0:-1]].conj()
        chirps = {"chirp": _parts(chirp), "response": _parts(np.fft.fft(wrapped) / padded)}
    radices = np.array(radices_of(padded), dtype=np.int64)
    roots = _parts(_roots(np.arange(padded), padded))
    return Line(
        length=length, padded=padded, passes=len(radices), radices=radices, roots=roots, **chirps
    )


def _roots(powers: Any, count: int) -> Any:
    """exp(-2πi·power/count), in the longest floats that there are."""
    nearest = (powers + count // 2) % count - count // 2
    return np.exp(-2j * _PI * nearest / count)


def _parts(values: Any) -> Array:
    return np.stack([values.real, values.imag], axis=-1).astype(np.float64)
