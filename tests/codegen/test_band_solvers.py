"""The band solvers against SciPy."""

import functools

import numpy as np
import pytest
import scipy.linalg

from conslaw.codegen.interface import SOLVERS, Band, Reals, Shape
from conslaw.codegen.llvm import native
from conslaw.integrate.memory.layout import Layout
from conslaw.solvers.banded.lane_solver import lane_solver_module
from conslaw.solvers.banded.pivoting_solver import pivoting_solver_module

SHAPES = [Shape(1, 1), Shape(2, 1), Shape(5, 1), Shape(1, 2), Shape(3, 2), Shape(1, 3)]
SHAPES += [Shape(18, 1), Shape(5, 3), Shape(1, 2, complex=True), Shape(2, 6, complex=True)]
#: Relative to the condition number. The lanes drop fill that is too small to slow Newton's method.
ACCURACY = {"single": 1e-6, "double": 1e-11, "pivoted": 1e-14}
#: Complex bands steer the slower iteration for Gauss's stages, and drop multipliers of this size.
COMPLEX_ACCURACY = ACCURACY | {"single": 1e-4, "double": 1e-9}
#: With the largest multipliers that the lanes accept.
STEERS_NEWTON = {"single": 1e-2, "double": 1e-6}
in_the_lanes = pytest.mark.parametrize("kind", ["single", "double"])
every_shape = pytest.mark.parametrize("shape", SHAPES, ids=str)


@functools.cache
def solvers(shape):
    modules = [lane_solver_module(shape, kind) for kind in SOLVERS[:2]] + [pivoting_solver_module()]
    exports = {f"{kind}_factor": (Band,) for kind in SOLVERS}
    exports |= {f"{kind}_solve": (Band, Reals) for kind in SOLVERS}
    return native.link([native.object_code(each, thorough=False) for each in modules], exports)


def random_blocks(rng, shape, points, diagonal=0.0):
    """[node, offset, equation, unknown]"""
    blocks = rng.standard_normal((points, 2 * shape.band + 1, shape.block, shape.block))
    blocks[:, shape.band] += diagonal * np.eye(shape.block)
    if shape.complex:
        blocks[..., 1::2, 1::2] = blocks[..., ::2, ::2]
        blocks[..., ::2, 1::2] = -blocks[..., 1::2, ::2]
    return blocks


def dense(blocks):
    points, offsets, block, _ = blocks.shape
    matrix = np.zeros((points, block, points, block))
    for node, offset in np.ndindex(points, offsets):
        matrix[node, :, (node + offset - offsets // 2) % points] += blocks[node, offset]
    return matrix.reshape(points * block, -1)


def solve(kind, shape, blocks, right_side):
    """The solution, or None if the lane solver declines."""
    layout = Layout(len(blocks), shape.band, periodic=True)
    band, functions = layout.band(shape), solvers(shape)
    assert kind == "pivoted" or layout.suits_lanes(shape)
    band.entries["matrix"][layout.row_of, ..., layout.lane_of] = blocks
    if not functions[f"{kind}_factor"](band) and kind != "pivoted":
        return None
    planes = layout.scatter(right_side.reshape(-1, shape.block).T)
    if shape.complex and kind == "single":
        planes = planes.astype(np.float32)
    functions[f"{kind}_solve"](band, planes.ctypes.data_as(Reals))
    return layout.gather(planes).T.ravel()


def assert_matches_scipy(kind, shape, blocks, rng):
    matrix = dense(blocks)
    right_side = rng.standard_normal(len(matrix))
    expected = scipy.linalg.solve(matrix, right_side)
    error = np.abs(solve(kind, shape, blocks, right_side) - expected).max()
    accuracy = (COMPLEX_ACCURACY if shape.complex else ACCURACY)[kind]
    assert error <= accuracy * np.linalg.cond(matrix, 1) * np.abs(expected).max()


@every_shape
@pytest.mark.parametrize("kind", SOLVERS)
def test_dominant_systems_with_every_split_among_the_lanes(kind, shape):
    rng = np.random.default_rng(1)
    fewest = (16 if shape.narrow else 8) * shape.band + 1
    for points in [*range(fewest, fewest + 9), fewest + 18, 257]:
        blocks = random_blocks(rng, shape, points, diagonal=4 * shape.separator + 2)
        assert_matches_scipy(kind, shape, blocks, rng)


def test_blocks_of_eight_fields():
    rng, shape = np.random.default_rng(6), Shape(3, 8)
    assert_matches_scipy("double", shape, random_blocks(rng, shape, 75, diagonal=100), rng)


@in_the_lanes
def test_wide_blocks_may_have_their_equations_in_any_order(kind):
    rng, shape = np.random.default_rng(7), Shape(5, 3)
    blocks = random_blocks(rng, shape, 90, diagonal=60)
    blocks[:, :, 0, 1] = 0
    assert_matches_scipy(kind, shape, blocks[:, :, [1, 0, 2]], rng)


@in_the_lanes
@pytest.mark.parametrize("shape", [Shape(1, 1), Shape(13, 1)], ids=str)
@pytest.mark.parametrize("shift", [1e-3, 1e-2, 1.0])
def test_lanes_whose_coupling_reaches_across_the_whole_period(kind, shape, shift):
    stencil = np.pad([-1.1, 2 + shift, -0.9], shape.band - 1)
    blocks = np.tile(stencil, (203, 1))[..., None, None]
    assert_matches_scipy(kind, shape, blocks, np.random.default_rng(2))


@every_shape
def test_pivoting_on_random_systems_down_to_grids_smaller_than_the_band(shape):
    rng = np.random.default_rng(3)
    for points in [1, 2, 3, 4, 7, 8, 9, 30, 61]:
        assert_matches_scipy("pivoted", shape, random_blocks(rng, shape, points), rng)


@every_shape
@pytest.mark.parametrize("pivot", [0.0, 1e-14])
def test_bad_pivots_are_declined_by_the_lanes_and_solved_with_pivoting(shape, pivot):
    rng = np.random.default_rng(4)
    blocks = 0.02 / shape.band * random_blocks(rng, shape, 151)
    blocks[:, shape.band + 1] += np.eye(shape.block)  # nearly a cyclic shift: well conditioned
    blocks[:, shape.band] *= pivot
    for kind in ("single", "double"):
        assert solve(kind, shape, blocks, np.ones(151 * shape.block)) is None
    assert_matches_scipy("pivoted", shape, blocks, rng)


@every_shape
@in_the_lanes
def test_whatever_the_lanes_accept_is_accurate_enough_for_newton(kind, shape):
    rng, accepted = np.random.default_rng(5), 0
    for diagonal in np.linspace(0, 3 * shape.separator**0.5, 12):
        blocks = random_blocks(rng, shape, 150, diagonal)
        right_side = rng.standard_normal(150 * shape.block)
        if (x := solve(kind, shape, blocks, right_side)) is not None:
            accepted += 1
            residual = np.abs(dense(blocks) @ x - right_side).max()
            assert residual < STEERS_NEWTON[kind] * np.abs(x).max()
    assert accepted
