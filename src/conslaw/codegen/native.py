"""Turning LLVM IR into object code for this processor, and loading it."""

import ctypes
import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from llvmlite import __version__ as llvmlite_version
from llvmlite import binding as llvm

from conslaw import cache

_library_numbers = itertools.count()


def cached_code(key: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns, kept for as long as the processor and the generator stay the same."""
    source = cache.source_fingerprint("syntax", "algebra", "pde", "scheme", "codegen")
    return cache.cached("code", repr((key, _processor(), llvmlite_version, source)), build)


def object_code(module: object) -> bytes:
    """Optimise and compile an `llvmlite.ir.Module`."""
    machine = _machine()
    parsed = llvm.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    parsed.verify()
    # The generators vectorise and unroll by themselves; to try again would only take time.
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def link(objects: Iterable[bytes], exports: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """The functions named in `exports`, callable with the argument types given there."""
    builder = llvm.JITLibraryBuilder().add_current_process()
    for code in objects:
        builder.add_object_img(code)
    for name in exports:
        builder.export_symbol(name)
    library = builder.link(_linker(), f"conslaw{next(_library_numbers)}")
    functions = {}
    for name, kinds in exports.items():
        passed = [ctypes.POINTER(k) if issubclass(k, ctypes.Structure) else k for k in kinds]
        functions[name] = function = ctypes.CFUNCTYPE(ctypes.c_int64, *passed)(library[name])
        vars(function)["library"] = library  # The code is unloaded with its last reference.
    return functions


def is_x86() -> bool:
    return _processor()[0].startswith("x86_64")


@functools.cache
def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@functools.cache
def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = _processor()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=2, reloc="pic", jit=True)


@functools.cache
def _linker() -> Any:
    return llvm.create_lljit_compiler(_machine())
