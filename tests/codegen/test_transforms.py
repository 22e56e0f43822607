"""The generated Fourier transforms, against NumPy's."""

import numpy as np
import pytest

import conslaw
from conslaw.codegen.interface import LANES, RADICES, Index, Reals, Team, Transform
from conslaw.codegen.llvm import native
from conslaw.codegen.llvm.threads import threads_module
from conslaw.codegen.transforms import transform_module
from conslaw.grid.axes import Axis, Grid
from conslaw.integrate.memory.layout import Box, aligned_zeros
from conslaw.integrate.memory.transforms import modes_of, plan_transform

#: Every radix, odd and even lengths, primes, and lines that do not fill the lanes.
SHAPES = [(n,) for n in (4, 5, 6, 16, 34, 101, 384, 1001)] + [(78, 80), (17, 33), (7, 18, 22)]


@pytest.fixture(scope="module")
def compiled():
    modules = threads_module(), transform_module(RADICES)
    objects = [native.object_code(each, thorough=False) for each in modules]
    exports = dict.fromkeys(("forward", "inverse"), (Transform, Reals, Reals, Index))
    return native.link(objects, exports)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_transform_is_rfftn_and_its_inverse_undoes_it(compiled, shape):
    axes = tuple(Axis(name, 0.0, 1.0, n) for name, n in zip("xyz", shape[::-1], strict=False))
    box = Box(Grid(axes), halo=(3, 1, 2))
    team = Team(threads=1, is_open=np.zeros(1, np.int64))
    transform = plan_transform(shape, box.starts, box.size, team)
    # Planes of very different sizes must not pollute each other.
    sizes = np.array([1, 1e-20, 1e20]).reshape(-1, *[1] * len(shape))
    values = np.random.default_rng(0).standard_normal((3, *shape))
    planes = box.scatter((values * sizes).reshape(3, -1))
    spectra = aligned_zeros(3, 2, transform.modes * LANES)
    arguments = transform, planes.ctypes.data_as(Reals), spectra.ctypes.data_as(Reals), 3

    compiled["forward"](*arguments)
    expected = np.fft.rfftn(values, axes=range(1, 1 + len(shape)))
    real, imag = modes_of(transform, spectra).swapaxes(0, 1)
    found = (real + 1j * imag).reshape(expected.shape) / sizes
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-15 * np.abs(expected).max())

    planes[:] = np.nan
    compiled["inverse"](*arguments)
    restored = box.gather(planes).reshape(values.shape) / sizes
    np.testing.assert_allclose(restored, values, rtol=0, atol=5e-15)


def test_a_run_gets_the_butterflies_that_its_grid_needs():
    result = conslaw.solve(
        {
            "pde": {"equations": "u_t + hilbert(u_xx) = 0"},
            "grid": {"x": [0, "2*pi"], "points": 2 * 5 * 7},
            "time": {"end": 0.5, "steps": 10},
            "initial": "cos(2*x)",
            "estimate": False,
        }
    )
    # The Hilbert transform of cos is sin, so u_t = 4 sin(2x) at first, and the wave goes right.
    np.testing.assert_allclose(result.fields["u"][-1], np.cos(2 * result.x - 2), atol=1e-6)
