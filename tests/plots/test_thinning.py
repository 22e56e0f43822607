"""Large data are reduced without losing their extremes, and without being held in memory."""

import json
import tracemalloc

import h5py
import numpy as np
import pytest
from PIL import Image

import conslaw
from conslaw.plots.data import thinning


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(thinning, "BLOCK_VALUES", 10_000)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("count", [4001, 30_000, 123_457])
def test_a_line_keeps_its_ends_and_every_spike(count):
    random = np.random.default_rng(count)
    x, y = np.arange(count, dtype=float), random.uniform(-1, 1, count)
    spikes = np.arange(7, count, count // 50)
    y[spikes] = random.choice([-5, 5], len(spikes))
    y[spikes + 1] = np.nan
    line = thinning.thinned(x, y)
    assert len(line.x) < 2.1 * thinning.LINE_STRETCHES
    assert (np.diff(line.x) > 0).all()
    assert np.array_equal(line.y, y[line.x.astype(int)], equal_nan=True)
    assert {0, *spikes, count - 1} <= set(line.x)


@pytest.mark.usefixtures("small_blocks")
def test_a_picture_keeps_a_lone_crest_and_a_lone_trough_in_their_places():
    x, t = np.linspace(0, 1, 2501), np.linspace(0, 5, 1303)
    values = np.full((len(t), len(x)), 10.0)
    values[701, 1234], values[1302, 2500] = 12, 9
    picture = thinning.thin_picture(lambda frames: values[frames], *map(thinning.edges_of, (x, t)))
    assert np.less_equal(picture.values.shape, thinning.PICTURE_SHAPE).all()
    cells = np.argwhere(picture.values != 10)
    for (j, i), (frame, node) in zip(cells, [(701, 1234), (1302, 2500)], strict=True):
        assert picture.values[j, i] == values[frame, node]
        assert picture.y_edges[j] <= t[frame] <= picture.y_edges[j + 1]
        assert picture.x_edges[i] <= x[node] <= picture.x_edges[i + 1]


def blanked(file, frames, points):
    """Give a result so many frames and nodes, all zero. Unwritten chunks take no room on disk."""
    del file["x"], file["t"], file["u"], file["local_residual"]
    file["x"], file["t"] = np.linspace(-20, 20, points), np.linspace(0, 1, frames)
    file["local_residual"] = np.zeros((frames, 3))
    file.attrs["summary"] = json.dumps(json.loads(file.attrs["summary"]) | {"points": points})
    return file.create_dataset("u", (frames, points), float, chunks=(1, points))


@pytest.mark.parametrize("node", [1000, 1001, 1002, 1003])
def test_a_crest_of_one_node_reaches_the_pixels(copy_of, node):
    with h5py.File(copy_of("walls", "fine.h5"), "r+") as file:
        blanked(file, 11, 1900)[5, node] = 1
    figure = conslaw.plot("fine.h5", kind="spacetime", out="fine.png", dpi=50)
    left, right = figure.axes[0].bbox.intervalx.astype(int)
    with Image.open("fine.png") as image:
        red, green, blue = np.asarray(image.convert("RGB"))[:, left:right].transpose(2, 0, 1)
    assert ((red > 240) & (green > 220) & (blue < 60)).any()


def test_a_large_result_is_never_in_memory(copy_of):
    frames, points = 100, 200_000
    with h5py.File(copy_of("walls", "large.h5"), "r+") as file:
        blanked(file, frames, points)[37, 54_321] = 7
    plot = conslaw.plot
    tracemalloc.start()
    try:
        picture = plot("large.h5", kind=["profile", "spacetime"]).axes[1]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert picture.collections[0].get_array().max() == 7
    assert peak < 8 * frames * points / 4
