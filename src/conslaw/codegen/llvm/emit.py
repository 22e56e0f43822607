"""Modules, functions and control flow in generated code."""

import ctypes
import itertools
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from math import prod
from typing import Any

import numpy as np

from conslaw.codegen import interface
from conslaw.codegen.llvm import native
from conslaw.codegen.llvm.values import FLAG, INDEX, POINTER, REAL, VECTOR, Memory, Value, literal

_FLUSH_DENORMALS = 0x8040
_UNLIKELY = ', !prof !{!"branch_weights", i32 1, i32 99}'
_VALUES = {interface.Index: INDEX, interface.Real: REAL, VECTOR: VECTOR}
_ARRAYS = {interface.Indices: INDEX, interface.Reals: REAL, ctypes.c_void_p: REAL}


class Module:
    """Functions that are compiled together. Its `str` is their IR."""

    def __init__(self) -> None:
        self.functions: dict[str, Code] = {}
        #: The declaration of each function that is called, in case it is not among those.
        self.called: dict[str, str] = {}

    def __str__(self) -> str:
        foreign = [text for name, text in self.called.items() if name not in self.functions]
        return "\n".join([*foreign, *map(str, self.functions.values())])


class Code:
    """One function. Its arguments are `self.arguments`.

    Parameters
    ----------
    module, name
        Where the function is defined, and as what.
    kinds
        The argument types of `interface`, or `VECTOR`. A `Struct` is passed by its address.
    fused
        Whether a product and a sum may fuse into one operation. Nothing is ever reassociated.
    private
        Whether only this module calls it.
    inlined
        Whether it is written out at each call.

    Examples
    --------
    >>> module = Module()
    >>> code = Code(module, "triangle", interface.Index)
    >>> total = code.local(0, INDEX)
    >>> for k in code.range(1, code.arguments[0] + 1):
    ...     total.value += k
    >>> code.finish(total.value)
    >>> native.link([native.object_code(module)], {"triangle": [interface.Index]})["triangle"](4)
    10
    """

    def __init__(
        self,
        module: Module,
        name: str,
        *kinds: Any,
        fused: bool = False,
        private: bool = False,
        inlined: bool = False,
    ) -> None:
        module.functions[name] = self
        self.module, self.fused, self._numbers = module, fused, itertools.count()
        given = [self._register(_VALUES.get(kind, POINTER)) for kind in kinds]
        self.arguments = [_typed(*pair) for pair in zip(given, kinds, strict=True)]
        self._linkage, self._result = "internal" if private else "", INDEX
        attributes = "nounwind alwaysinline" if inlined else "nounwind"
        self._signature = f"@{name}({', '.join(map(str, given))}) {attributes}"
        #: The lines that run first, and the rest.
        self._start: list[str] = []
        self._body: list[str] = []
        #: The results of `emit_once` that are at hand where the next line goes.
        self._at_hand: dict[str, Value] = {}

    def __str__(self) -> str:
        header = f"define {self._linkage} {self._result} {self._signature} {{"
        return "\n".join([header, *self._start, "br label %body", "body:", *self._body, "}"])

    def write(self, line: str) -> None:
        """Append an instruction that has no result."""
        self._body.append(line)

    def emit(self, kind: str, instruction: str, at_start: bool = False) -> Value:
        """Append an instruction, or have it run before all others, and return its result."""
        result = self._register(kind)
        (self._start if at_start else self._body).append(f"{result.text} = {instruction}")
        return result

    def emit_once(self, kind: str, instruction: str) -> Value:
        """As `emit`, for the arithmetic of indices and addresses, which repeats itself a lot."""
        if instruction not in self._at_hand:
            self._at_hand[instruction] = self.emit(kind, instruction)
        return self._at_hand[instruction]

    def value(self, value: Any, kind: str) -> Value:
        """A Python number or a `Value`, as this kind."""
        if isinstance(value, Value):
            return value.to(kind)
        return Value(self, kind, literal(value, kind))

    def local(self, initial: Any, kind: str | None = None, *shape: int) -> Memory:
        """A variable, by default of the kind and shape of its initial value, if it has one."""
        if kind is None:
            kind, shape = np.ravel(initial)[0].kind, np.shape(initial)
        address = self.emit(POINTER, f"alloca [{prod(shape)} x {kind}]", at_start=True)
        variable = Memory(address, kind, shape)
        if initial is not None:
            variable.value = initial
        return variable

    def range(self, start: Any, stop: Any, step: int = 1) -> Iterator[Value]:
        """A loop at run time: the body of `for i in code.range(...)` is written once."""
        counter, test = self.local(start, INDEX), self._label()
        self.write(f"br label %{test}\n{test}:")
        index = counter.value
        with self._branch(index < stop if step > 0 else index > stop, then=test):
            yield index
            counter.value = index + step

    def when(self, condition: Value, unlikely: bool = False) -> AbstractContextManager[None]:
        """What is emitted within runs only if the flag is true."""
        return self._branch(condition, hint=_UNLIKELY if unlikely else "")

    @contextmanager
    def fusing(self, allowed: bool) -> Iterator[None]:
        """Allow or forbid products and sums to fuse, in what is emitted within."""
        before, self.fused = self.fused, allowed
        yield
        self.fused = before

    @contextmanager
    def denormals_flushed(self) -> Iterator[None]:
        """The far tail of a wave reaches numbers below 1e-308, on which x86 can be very slow."""
        if not native.is_x86():
            yield
            return
        saved = self.local(0, "i32")
        self.procedure("x86.sse.stmxcsr", saved.address)
        self.procedure("x86.sse.ldmxcsr", self.local(saved.value | _FLUSH_DENORMALS).address)
        yield
        self.procedure("x86.sse.ldmxcsr", saved.address)

    def call(self, callee: str | Memory, *arguments: Any, result: str = INDEX) -> Value:
        """Call a function by its address, or by its name in this or another linked module."""
        values = [
            each.address if isinstance(each, Memory | StructValue) else self.value(each, INDEX)
            for each in arguments
        ]
        return self.emit(result, self._call(callee, result, values))

    def intrinsic(self, name: str, result: str, *arguments: Value) -> Value:
        """Call one of LLVM's own functions."""
        return self.call(f"llvm.{name}", *arguments, result=result)

    def procedure(self, name: str, *arguments: Value) -> None:
        """As `intrinsic`, for one that has no result."""
        self.write(self._call(f"llvm.{name}", "void", arguments))

    def finish(self, result: Any = 0) -> None:
        """Return `result`; a flag becomes 0 or 1."""
        result = self.value(result, INDEX)
        result = result.cast("zext", INDEX) if result.kind == FLAG else result
        self._result = result.kind
        self.write(f"ret {result}")

    @contextmanager
    def _branch(self, condition: Value, hint: str = "", then: str = "") -> Iterator[None]:
        """A block that runs on a condition, and `then` goes back to a label, or else goes on."""
        within, after, at_hand = self._label(), self._label(), self._at_hand.copy()
        self.write(f"br {condition}, label %{within}, label %{after}{hint}\n{within}:")
        yield
        self.write(f"br label %{then or after}\n{after}:")
        self._at_hand = at_hand

    def _call(self, callee: str | Memory, result: str, arguments: Sequence[Value]) -> str:
        if isinstance(callee, str):
            kinds = ", ".join(argument.kind for argument in arguments)
            self.module.called[callee] = f"declare {result} @{callee}({kinds})"
        function = f"@{callee}" if isinstance(callee, str) else callee.address.text
        return f"call {result} {function}({', '.join(map(str, arguments))})"

    def _register(self, kind: str) -> Value:
        return Value(self, kind, f"%v{next(self._numbers)}")

    def _label(self) -> str:
        return f"block{next(self._numbers)}"


class StructValue:
    """A `Struct` as generated code sees it: its entries are `Value`, `Memory` or nested structs.

    An entry is read once, at the start of the function, and only if the function uses it. So the
    `address` must be an argument, or an entry of another struct.
    """

    def __init__(self, address: Value, struct: Any) -> None:
        self.address, self._struct = address, struct

    def __getattr__(self, name: str) -> Any:
        code, offset = self.address.code, getattr(self._struct, name).offset
        instruction = f"getelementptr inbounds i8, {self.address}, i64 {offset}"
        entry, kind = code.emit(POINTER, instruction, at_start=True), self._struct.kind(name)
        if not issubclass(kind, interface.Struct):
            loaded = _VALUES.get(kind, POINTER)
            entry = code.emit(loaded, f"load {loaded}, {entry}", at_start=True)
        setattr(self, name, _typed(entry, kind))
        return getattr(self, name)


def _typed(value: Value, kind: Any) -> Any:
    if kind in _VALUES:
        return value
    if kind in _ARRAYS:
        return Memory(value, _ARRAYS[kind])
    return StructValue(value, getattr(kind, "_type_", kind))  # A struct, or a pointer to one.
