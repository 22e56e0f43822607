"""Functions and control flow in generated code."""

import copy
import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.codegen import interface
from conslaw.codegen.llvm import native
from conslaw.codegen.llvm.values import INDEX, POINTER, REAL, Builder, Memory, Value

_FLUSH_DENORMALS = 0x8040
_SCALARS = {interface.Index: INDEX, interface.Real: REAL}
_ARRAYS = {interface.Indices: INDEX, interface.Reals: REAL, ctypes.c_void_p: REAL}


class StructValue:
    """A `Struct` as generated code sees it: its entries are `Value`, `Memory` or nested structs.

    An entry is read once, at the start of the function, and only if the function uses it.
    """

    def __init__(self, code: "Code", address: ir.Value, struct: Any) -> None:
        self.ir, self._code, self._struct = address, code, struct

    def __getattr__(self, name: str) -> Any:
        kinds = dict(self._struct._fields_)
        if name not in kinds:
            raise AttributeError(name)
        start, kind = self._code.start, kinds[name]
        entry = (Memory(start, self.ir, INDEX) + getattr(self._struct, name).offset // 8).ir
        if not issubclass(kind, ctypes.Structure):
            entry = start.load(entry, typ=_SCALARS.get(kind, POINTER))
        setattr(self, name, _typed(self._code, entry, kind))
        return getattr(self, name)


class Code:
    """The body of one function, which returns an index. Its arguments are `self.arguments`.

    Parameters
    ----------
    module, name
        Where the function is defined, and as what.
    kinds
        The argument types of `interface`. A `Struct` is passed by its address.
    fused
        Whether a product and a sum may fuse into one operation.

    Examples
    --------
    >>> module = ir.Module()
    >>> code = Code(module, "triangle", interface.Index)
    >>> total = code.local(0, INDEX)
    >>> for k in code.range(1, code.arguments[0] + 1):
    ...     total.value += k
    >>> code.finish(total.value)
    >>> native.link([native.object_code(module)], {"triangle": [interface.Index]})["triangle"](4)
    10
    """

    def __init__(self, module: ir.Module, name: str, *kinds: Any, fused: bool = False) -> None:
        signature = [_SCALARS.get(kind, POINTER) for kind in kinds]
        function = _function(module, name, signature)
        function.attributes.add("nounwind")
        #: Emits at the start of the function, before all that `builder` does.
        self.start = Builder(function.append_basic_block())
        self.builder = Builder(function.append_basic_block())
        self.start.position_before(self.start.branch(self.builder.block))
        self.builder.flags = ("contract",) if fused else ()
        self.arguments = [_typed(self, *pair) for pair in zip(function.args, kinds, strict=True)]

    def local(self, initial: Any, kind: ir.Type | None = None, *shape: int) -> Memory:
        """A variable, by default of the kind and shape of its initial value, if it has one."""
        if kind is None:
            kind, shape = np.ravel(initial)[0].ir.type, np.shape(initial)
        address = self.start.alloca(ir.ArrayType(kind, prod(shape)))
        address.type = POINTER
        variable = Memory(self.builder, address, kind, shape)
        if initial is not None:
            variable.value = initial
        return variable

    def range(self, start: Any, stop: Any, step: int = 1) -> Iterator[Value]:
        """A loop at run time: the body of `for i in code.range(...)` is written once."""
        counter = self.local(start, INDEX)
        test, body, after = (self.builder.append_basic_block() for _ in range(3))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        index = counter.value
        self.builder.cbranch((index < stop if step > 0 else index > stop).ir, body, after)
        self.builder.position_at_end(body)
        yield index
        counter.value = index + step
        self.builder.branch(test)
        self.builder.position_at_end(after)

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        """What is emitted within runs only if the flag is true."""
        with self.builder.if_then(condition.ir):
            yield

    @contextmanager
    def denormals_flushed(self) -> Iterator[None]:
        """The far tail of a wave reaches numbers below 1e-308, on which x86 can be very slow."""
        if not native.is_x86():
            yield
            return

        def transfer(instruction: str, word: Memory) -> None:
            self.builder.intrinsic(f"llvm.x86.sse.{instruction}", ir.VoidType(), word.ir)

        saved = self.local(0, ir.IntType(32))
        transfer("stmxcsr", saved)
        transfer("ldmxcsr", self.local(saved.value | _FLUSH_DENORMALS))
        yield
        transfer("ldmxcsr", saved)

    def call(self, callee: str | Memory, *arguments: Any) -> Value:
        """Call a function by its address, or by its name in this or another linked module."""
        values = [INDEX(a) if isinstance(a, int) else a.ir for a in arguments]
        signature = [value.type for value in values]
        if isinstance(callee, str):
            function = _function(self.builder.module, callee, signature)
        else:
            # llvmlite takes the signature from the callee's type, and a bare address has none.
            function = copy.copy(callee.ir)
            function.type = ir.FunctionType(INDEX, signature)
        return Value(self.builder, self.builder.call(function, values))

    def view(self, address: Memory, struct: type[ctypes.Structure]) -> StructValue:
        """The struct at `address`, which is an argument or an entry of another struct."""
        return StructValue(self, address.ir, struct)

    def finish(self, result: Any = 0) -> None:
        """Return `result`; a flag becomes 0 or 1."""
        self.builder.ret(self.builder.zext(self.builder.convert(result, INDEX), INDEX))


def _typed(code: Code, value: ir.Value, kind: Any) -> Any:
    if kind in _SCALARS:
        return Value(code.builder, value)
    if kind in _ARRAYS:
        return Memory(code.builder, value, _ARRAYS[kind])
    return StructValue(code, value, kind)


def _function(module: ir.Module, name: str, signature: list[ir.Type]) -> ir.Function:
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(INDEX, signature), name)
