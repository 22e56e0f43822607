"""The fast Fourier transform of the planes of a box, in generated code.

A library's FFT would have to be called back through Python, a dozen times in each step, and would
hold the other threads up. This one transforms eight lines of the grid at once, one in each lane of
a vector, which makes it several times as fast as SciPy's.

A plane's *spectrum* is two planes, its real and imaginary parts. They hold Σ f·exp(-ik·x) for
kx ≥ 0, in the order of `numpy.fft.rfftn`, with each line padded to whole vectors.

The transform is a sweep along each axis. Along y and z, neighbouring lines lie side by side in a
vector as they are. Along x, eight lines are transposed into a *tile* and back. A real line of even
length is transformed as a complex one of half the length, whose real and imaginary parts are the
even and the odd nodes.

A complex line takes Stockham's algorithm, which needs no reordering, with a butterfly for each of
`RADICES`. A length with a larger prime factor is turned into a convolution of a longer one
(Bluestein, 1970). The inverse, but for its scale, is the same transform with real and imaginary
parts exchanged.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from conslaw.codegen.interface import LANES, Index, Line, Reals, Transform
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.threads import share, task
from conslaw.codegen.llvm.values import INDEX, ComplexValue, Memory, Value, transposed

#: The argument types of a `_Strand`.
_STRAND = (Reals, Reals, Index)


class _Strand(NamedTuple):
    """Complex vectors in memory, `stride` vectors apart."""

    real: Memory
    imag: Memory
    stride: Any

    @classmethod
    def tile(cls, memory: Memory) -> "_Strand":
        """Vectors side by side, each real part before its imaginary part."""
        return cls(memory.vectors(), memory.vectors() + 1, 2)

    @property
    def exchanged(self) -> "_Strand":
        """With the real and imaginary parts exchanged."""
        return _Strand(self.imag, self.real, self.stride)

    def read(self, index: Any) -> ComplexValue:
        return ComplexValue(*(part.vectors()[index * self.stride] for part in self[:2]))

    def write(self, index: Any, value: Any) -> None:
        self.real.vectors()[index * self.stride] = value.real
        self.imag.vectors()[index * self.stride] = value.imag


def _table_entry(table: Memory, index: Any) -> ComplexValue:
    """A complex number from a table of real and imaginary parts."""
    return ComplexValue(table[2 * index], table[2 * index + 1])


def transform_module(radices: Sequence[int]) -> Module:
    """`forward` and `inverse`, of `(transform, planes, spectra, count)`, by these `RADICES`.

    `inverse` leaves the spectra undefined, and may write zeros up to the end of a line's vector.
    """
    module = Module()
    for radix in radices:
        code = Code(module, f"radix_{radix}", *_STRAND * 2, Reals, Index, Index, fused=True)
        _emit_pass(code, radix)
    _emit_stockham(Code(module, "stockham", Line, *_STRAND * 2, Reals, Index), radices)
    _emit_line(Code(module, "transform_line", Line, *_STRAND * 2, Reals, Index, fused=True))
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
        strand = _Strand(real.vectors() + start, imag.vectors() + start, stride)
        code.call("transform_line", line, *strand, *strand, scratch, transform.tile)
    code.finish()


def _scratch(transform: Any, thread: Value) -> Any:
    return transform.scratch.vectors() + 4 * thread * transform.tile


class _Tiles:
    """A task that takes lines along x through a tile, eight at a time."""

    def __init__(self, code: Code) -> None:
        self.code, self.transform = code, code.arguments[0]
        self._scratch = _scratch(self.transform, code.arguments[-1])
        self.tile = _Strand.tile(self._scratch + 3 * self.transform.tile)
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

    def run(self, tile: _Strand) -> None:
        transform = self.transform
        self.code.call("transform_line", transform.x, *tile, *tile, self._scratch, transform.tile)

    def untangle(self, sign: int) -> None:
        """Between the spectrum of a real line and that of its half as long complex form."""
        for k in self.code.range(0, self.half // 2 + 1):
            low, high = self.tile.read(k), self.tile.read(self.half - k)
            turn = _table_entry(self.transform.turns, k)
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


def _emit_line(code: Code) -> None:
    """From one `_Strand` to another, which may be the same. The scratch holds three tiles."""
    line, *strands, scratch, tile = code.arguments
    with code.when(line.padded.equals(line.length)):
        code.finish(code.call("stockham", *code.arguments))
    source, target = _Strand(*strands[:3]), _Strand(*strands[3:])
    padded = _Strand.tile(scratch.vectors() + 2 * tile)
    for j in code.range(0, line.length):
        padded.write(j, source.read(j) * _table_entry(line.chirp, j))
    for j in code.range(line.length, line.padded):
        padded.write(j, 0j)
    code.call("stockham", line, *padded, *padded, scratch, tile)
    for j in code.range(0, line.padded):
        padded.write(j, padded.read(j) * _table_entry(line.response, j))
    code.call("stockham", line, *padded.exchanged, *padded.exchanged, scratch, tile)
    for j in code.range(0, line.length):
        target.write(j, padded.read(j) * _table_entry(line.chirp, j))
    code.finish()


def _emit_stockham(code: Code, radices: Sequence[int]) -> None:
    """The first pass reads the source and the last writes the target. Between, tiles alternate."""
    line, *strands, scratch, tile = code.arguments
    done = code.local(1, INDEX)

    def strand(is_outer: Value, outer: Sequence[Any], number: Value) -> list[Value]:
        inner = _Strand.tile(scratch.vectors() + (number & 1) * tile)
        pairs = zip(outer[:2], inner[:2], strict=True)
        parts = [is_outer.choose(a.address, b.address) for a, b in pairs]
        return [*parts, is_outer.choose(outer[2], inner.stride)]

    for number in code.range(0, line.passes):
        source = strand(number.equals(0), strands[:3], number + 1)
        target = strand((number + 1).equals(line.passes), strands[3:], number)
        for radix in radices:
            with code.when(line.radices[number].equals(radix)):
                left = line.padded // (done.value * radix)
                code.call(f"radix_{radix}", *source, *target, line.roots, done.value, left)
        done.value *= line.radices[number]
    code.finish()


def _emit_pass(code: Code, radix: int) -> None:
    """`done` and `left` are the products of the radices of the earlier passes and of the later."""
    *strands, roots, done, left = code.arguments
    source, target = _Strand(*strands[:3]), _Strand(*strands[3:])

    def butterflies(p: Any, twiddles: Sequence[ComplexValue]) -> None:
        for q in code.range(0, done):
            first, *others = _dft([source.read(q + done * (p + j * left)) for j in range(radix)])
            if twiddles:
                others = [value * twiddle for value, twiddle in zip(others, twiddles, strict=True)]
            for k, value in enumerate([first, *others]):
                target.write(q + done * (radix * p + k), value)

    butterflies(0, [])
    for p in code.range(1, left):
        butterflies(p, [_table_entry(roots, p * done * k) for k in range(1, radix)])
    code.finish()


def _dft(values: Sequence[ComplexValue]) -> list[ComplexValue]:
    """The transform written out: by halves if the length is even, and by mirror pairs if odd."""
    n = len(values)
    if n % 2 == 0:
        turned = [_turned(value, k, n) for k, value in enumerate(_dft(values[1::2]))]
        pairs = list(zip(_dft(values[::2]), turned, strict=True))
        return [even + odd for even, odd in pairs] + [even - odd for even, odd in pairs]
    nodes = range(1, n // 2 + 1)
    sums = [values[j] + values[n - j] for j in nodes]
    differences = [values[j] - values[n - j] for j in nodes]
    result = [sum(sums, start=values[0])] * n
    for k in nodes:
        roots = [cmath.exp(-2j * math.pi * ((j * k + n // 2) % n - n // 2) / n) for j in nodes]
        even = sum(map(_scaled, sums, [root.real for root in roots]), start=values[0])
        first, *others = map(_scaled, differences, [root.imag for root in roots])
        odd = sum(others, start=first)
        odd = ComplexValue(-odd.imag, odd.real)
        result[k], result[n - k] = even + odd, even - odd
    return result


def _turned(value: ComplexValue, k: int, n: int) -> ComplexValue:
    """value·exp(-2πi·k/n), for whole eighths of a turn."""
    quarters, eighths = divmod(8 * k // n, 2)
    if quarters:
        value = ComplexValue(value.imag, -value.real)
    if eighths:
        value = ComplexValue(value.real + value.imag, value.imag - value.real)
        value = _scaled(value, math.sqrt(0.5))
    return value


def _scaled(value: ComplexValue, factor: float) -> ComplexValue:
    return ComplexValue(value.real * factor, value.imag * factor)
