"""The complex Fourier transform of a line in each lane, for any length.

It is Stockham's algorithm, which needs no reordering, with a butterfly for each of `RADICES`. A
length with a larger prime factor is turned into a convolution of a longer one (Bluestein, 1970).
The inverse, but for its scale, is the same transform with real and imaginary parts exchanged.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from conslaw.codegen.interface import Index, Line, Reals
from conslaw.codegen.llvm.arithmetic import ComplexValue
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.values import INDEX, Memory, Value

#: The argument types of a `Strand`.
_STRAND = (Reals, Reals, Index)


class Strand(NamedTuple):
    """Complex vectors in memory, `stride` vectors apart."""

    real: Memory
    imag: Memory
    stride: Any

    @classmethod
    def tile(cls, memory: Memory) -> "Strand":
        """Vectors side by side, each real part before its imaginary part."""
        return cls(memory.vectors(), memory.vectors() + 1, 2)

    @property
    def exchanged(self) -> "Strand":
        """With the real and imaginary parts exchanged."""
        return Strand(self.imag, self.real, self.stride)

    def read(self, index: Any) -> ComplexValue:
        return ComplexValue(*(part.vectors()[index * self.stride] for part in self[:2]))

    def write(self, index: Any, value: Any) -> None:
        self.real.vectors()[index * self.stride] = value.real
        self.imag.vectors()[index * self.stride] = value.imag


def table_entry(table: Memory, index: Any) -> ComplexValue:
    """A complex number from a table of real and imaginary parts."""
    return ComplexValue(table[2 * index], table[2 * index + 1])


def emit_lines(module: Module, radices: Sequence[int]) -> None:
    """Add `transform_line(line, *source, *target, scratch, tile)` to the module.

    The source and the target are `Strand`s, and may be the same. The scratch holds three tiles.
    """
    for radix in radices:
        code = Code(module, f"radix_{radix}", *_STRAND * 2, Reals, Index, Index, fused=True)
        _emit_pass(code, radix)
    _emit_stockham(Code(module, "stockham", Line, *_STRAND * 2, Reals, Index), radices)
    _emit_line(Code(module, "transform_line", Line, *_STRAND * 2, Reals, Index, fused=True))


def _emit_line(code: Code) -> None:
    line, *strands, scratch, tile = code.arguments
    with code.when(line.padded.equals(line.length)):
        code.finish(code.call("stockham", *code.arguments))
    source, target = Strand(*strands[:3]), Strand(*strands[3:])
    padded = Strand.tile(scratch.vectors() + 2 * tile)
    for j in code.range(0, line.length):
        padded.write(j, source.read(j) * table_entry(line.chirp, j))
    for j in code.range(line.length, line.padded):
        padded.write(j, 0j)
    code.call("stockham", line, *padded, *padded, scratch, tile)
    for j in code.range(0, line.padded):
        padded.write(j, padded.read(j) * table_entry(line.response, j))
    code.call("stockham", line, *padded.exchanged, *padded.exchanged, scratch, tile)
    for j in code.range(0, line.length):
        target.write(j, padded.read(j) * table_entry(line.chirp, j))
    code.finish()


def _emit_stockham(code: Code, radices: Sequence[int]) -> None:
    """The first pass reads the source and the last writes the target. Between, tiles alternate."""
    line, *strands, scratch, tile = code.arguments
    done = code.local(1, INDEX)

    def strand(is_outer: Value, outer: Sequence[Any], number: Value) -> list[Value]:
        inner = Strand.tile(scratch.vectors() + (number & 1) * tile)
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
    source, target = Strand(*strands[:3]), Strand(*strands[3:])

    def butterflies(p: Any, twiddles: Sequence[ComplexValue]) -> None:
        for q in code.range(0, done):
            first, *others = _dft([source.read(q + done * (p + j * left)) for j in range(radix)])
            if twiddles:
                others = [value * twiddle for value, twiddle in zip(others, twiddles, strict=True)]
            for k, value in enumerate([first, *others]):
                target.write(q + done * (radix * p + k), value)

    butterflies(0, [])
    for p in code.range(1, left):
        butterflies(p, [table_entry(roots, p * done * k) for k in range(1, radix)])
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
