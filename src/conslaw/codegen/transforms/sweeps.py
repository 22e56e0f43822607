"""The transforms between planes and their spectra, as a sweep along each axis.

Along y and z, neighbouring lines lie side by side in a vector as they are. Along x, eight lines are
transposed into a *tile* and back. A real line of even length is transformed as a complex one of
half the length, whose real and imaginary parts are the even and the odd nodes.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from conslaw.codegen.interface import LANES, Index, Reals, Transform
from conslaw.codegen.llvm.arithmetic import ComplexValue
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.threads import share, task
from conslaw.codegen.llvm.values import Memory, Value, transposed
from conslaw.codegen.transforms.lines import Strand, emit_lines, table_entry


def transform_module(radices: Sequence[int]) -> Module:
    """`forward` and `inverse`, of `(transform, planes, spectra, count)`, by these `RADICES`.

    `inverse` leaves the spectra undefined, and may write zeros up to the end of a line's vector.
    """
    module = Module()
    emit_lines(module, radices)
    for name, emit in (("forward", _emit_forward_x), ("inverse", _emit_inverse_x)):
        emit(_Tiles(task(module, f"{name}_x", Transform)))
    for axis in "yz":
        _emit_sweep(task(module, f"sweep_{axis}", Transform), axis)
    for name in ("forward", "inverse"):
        _emit_transform(Code(module, name, Transform, Reals, Reals, Index), name == "forward")
    return module


def _emit_transform(code: Code, is_forward: bool) -> None:
    """A plane goes through all sweeps while it is in the cache; planes of one line go together."""
    transform, planes, spectra, count = code.arguments
    together = transform.lines.equals(1).choose(count, 1)
    transform.batch[0] = lines = together * transform.lines
    for plane in code.range(0, count // together):
        real = spectra.vectors() + 2 * plane * transform.modes
        parts = [real, real + transform.modes][:: 1 if is_forward else -1]
        along_x = transform, planes + plane * transform.slots, real, (lines + LANES - 1) // LANES
        if is_forward:
            share(code, transform.team, "forward_x", *along_x)
        for name in "yz":
            length = getattr(transform, name).length
            with code.when(length > 1):
                strands = transform.width * transform.lines // length
                share(code, transform.team, f"sweep_{name}", transform, *parts, strands)
        if not is_forward:
            share(code, transform.team, "inverse_x", *along_x)
    code.finish()


def _emit_sweep(code: Code, axis: str) -> None:
    transform, real, imag, first, last, thread = code.arguments
    line, scratch = getattr(transform, axis), _scratch(transform, thread)
    stride = transform.width * (transform.y.length if axis == "z" else 1)
    for number in code.range(first, last):
        start = number // stride * stride * line.length + number % stride
        strand = Strand(real.vectors() + start, imag.vectors() + start, stride)
        code.call("transform_line", line, *strand, *strand, scratch, transform.tile)
    code.finish()


def _scratch(transform: Any, thread: Value) -> Any:
    return transform.scratch.vectors() + 4 * thread * transform.tile


class _Tiles:
    """A task that takes lines along x through a tile, eight at a time."""

    def __init__(self, code: Code) -> None:
        self.code, self.transform = code, code.arguments[0]
        self._scratch = _scratch(self.transform, code.arguments[-1])
        self.tile = Strand.tile(self._scratch + 3 * self.transform.tile)
        self.points = self.transform.points
        self.half, self.is_odd = self.points // 2, (self.points & 1) > 0
        self.vectors = (self.points + LANES - 1) // LANES

    def each(self) -> Iterator[tuple[list[Memory], list[Memory]]]:
        """The start of each lane's line, in its plane and in the real part of its spectrum."""
        transform, planes, spectra, first, last, _ = self.code.arguments
        for number in self.code.range(first, last):
            nodes, modes = [], []
            for lane in range(LANES):
                line = (number * LANES + lane).minimum(transform.batch[0] - 1)
                plane, within = line // transform.lines, line % transform.lines
                nodes.append(planes + (plane * transform.slots + transform.starts[within]))
                modes.append(
                    spectra.vectors() + (2 * plane * transform.modes + within * transform.width)
                )
            yield [start.vectors() for start in nodes], modes

    def node(self, index: Any) -> Any:
        """The place of a node in the tile."""
        return self.tile.real + index * (1 + (self.points & 1))

    def run(self, tile: Strand) -> None:
        transform = self.transform
        self.code.call("transform_line", transform.x, *tile, *tile, self._scratch, transform.tile)

    def untangle(self, sign: int) -> None:
        """Between the spectrum of a real line and that of its half as long complex form."""
        for k in self.code.range(0, self.half // 2 + 1):
            low, high = self.tile.read(k), self.tile.read(self.half - k)
            turn = table_entry(self.transform.turns, k)
            even = ComplexValue(0.5 * (low.real + high.real), 0.5 * (low.imag - high.imag))
            odd = ComplexValue(low.real - high.real, low.imag + high.imag)
            odd *= ComplexValue(0.5 * turn.real, 0.5 * sign * turn.imag)
            self.tile.write(self.half - k, ComplexValue(even.real - odd.real, odd.imag - even.imag))
            self.tile.write(k, even + odd)


def _emit_forward_x(tiles: _Tiles) -> None:
    code, tile, transform = tiles.code, tiles.tile, tiles.transform
    for nodes, modes in tiles.each():
        for block in code.range(0, tiles.vectors):
            for j, value in enumerate(transposed([line[block] for line in nodes])):
                tiles.node(block * LANES + j).value = value
        for node in code.range(0, tiles.is_odd.choose(tiles.points, 0)):
            tile.imag[2 * node] = 0
        tiles.run(tile)
        with code.when(~tiles.is_odd):
            tile.write(tiles.half, tile.read(0))
            tiles.untangle(1)
        for k in code.range(tiles.half + 1, transform.width * LANES):
            tile.write(k, 0j)
        for part in code.range(0, 2):
            for block in code.range(0, transform.width):
                columns = [tile.real[2 * (block * LANES + k) + part] for k in range(LANES)]
                for line, value in zip(modes, transposed(columns), strict=True):
                    line[part * transform.modes + block] = value
    code.finish()


def _emit_inverse_x(tiles: _Tiles) -> None:
    code, tile, transform = tiles.code, tiles.tile, tiles.transform
    for nodes, modes in tiles.each():
        for part in code.range(0, 2):
            for block in code.range(0, transform.width):
                rows = [line[part * transform.modes + block] for line in modes]
                for k, value in enumerate(transposed(rows)):
                    tile.real[2 * (block * LANES + k) + part] = value
        tile.imag[0] = 0
        with code.when(tiles.is_odd):
            for number in code.range(1, tiles.half + 1):
                mode = tile.read(number)
                tile.write(tiles.points - number, ComplexValue(mode.real, -mode.imag))
        with code.when(~tiles.is_odd):
            tile.imag[2 * tiles.half] = 0
            tiles.untangle(-1)
        tiles.run(tile.exchanged)
        for j in code.range(tiles.points, tiles.vectors * LANES):
            tiles.node(j).value = 0
        # A rounded scale would make every inverse too large, or every one too small.
        scale, rest = transform.scale[0], transform.scale[1]
        for block in code.range(0, tiles.vectors):
            columns = [tiles.node(block * LANES + j).value for j in range(LANES)]
            for line, value in zip(nodes, transposed(columns), strict=True):
                line[block] = value * scale + value * rest
    code.finish()
