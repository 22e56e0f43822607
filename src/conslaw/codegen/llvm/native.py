"""Turning LLVM IR into object code for this processor, and loading it.

The loader is MCJIT, the engine that llvmlite tests on every platform and that Numba uses. On
64-bit ARM it comes with llvmlite's memory manager, which keeps an object's sections within reach
of each other.
"""

import ctypes
import functools
import sys
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from llvmlite import __version__ as llvmlite_version
from llvmlite import binding as llvm

from conslaw import cache
from conslaw.errors import ComputationError

#: Gives object code, once it is ready.
Compiled = Callable[[], bytes]

#: What the solvers need, since they are written out as they should run. LLVM's own shortest
#: pipeline takes four times as long. `reassociate` only orders operands, and so decides what fuses.
_FEW_PASSES = (
    "always_inliner",
    "sroa",
    "simplify_cfg",
    "instruction_combine",
    "reassociate",
    "loop_rotate",
    "simplify_cfg",
)
#: llvmlite takes one call at a time.
_COMPILING = threading.Lock()
#: After each of its calls LLVM waits for the interpreter's lock, by default for up to 5 ms.
_SWITCH_INTERVAL = 2e-4


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns, kept for as long as `key`, the processor and the generators are."""
    return cache.cached("code", _full_key(key), build)


def compiled(key: str, generate: Callable[[], object], thorough: bool = True) -> Compiled:
    """The `object_code` of the module that `generate` returns, from the cache if it is there.

    LLVM runs in a thread of its own, so the caller can go on to write the next module.
    """
    key = _full_key(f"object {key}")
    if code := cache.fetch("code", key):
        return lambda: code
    from concurrent.futures import ThreadPoolExecutor

    with cache.fewer_collections():
        text = str(generate())

    def compile_and_store() -> bytes:
        with _COMPILING:
            usual = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_INTERVAL)
            try:
                code = object_code(text, thorough)
            finally:
                sys.setswitchinterval(usual)
        cache.store("code", key, code)
        return code

    thread = ThreadPoolExecutor(1)
    future = thread.submit(compile_and_store)
    thread.shutdown(wait=False)
    return future.result


def object_code(module: object, thorough: bool = True) -> bytes:
    """Optimise and compile an `emit.Module`, or its text.

    If `thorough`, LLVM also inlines functions, shares equal values and takes them out of loops.
    """
    machine = _compiler()
    parsed = llvm.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    parsed.verify()
    # The generators vectorise and unroll by themselves; to try again would only take time.
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, options)
    if thorough:
        passes = builder.getModulePassManager()
    else:
        passes = llvm.create_new_module_pass_manager()
        for name in _FEW_PASSES:
            getattr(passes, f"add_{name}_pass")()
    passes.run(parsed, builder)
    return bytes(machine.emit_object(parsed))


def link(objects: Iterable[bytes], exports: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Load objects, which may call each other, and return some of their functions.

    `exports` has the name of each, and the ctypes of its arguments. A struct is passed by its
    address, and every function returns a 64-bit integer.

    Examples
    --------
    >>> code = object_code("define i64 @twice(i64 %n) { %sum = add i64 %n, %n  ret i64 %sum }")
    >>> link([code], {"twice": [ctypes.c_int64]})["twice"](21)
    42
    """
    engine = _new_engine()
    # The engine reads these in place, so they must live as long as it does.
    images = list(objects)
    for image in images:
        engine.add_object_file(llvm.ObjectFileRef.from_data(image))
    engine.finalize_object()
    functions = {}
    for name, kinds in exports.items():
        address = engine.get_function_address(name)
        if not address:
            raise LookupError(f"the compiled code has no function {name}")
        passed = [ctypes.POINTER(k) if issubclass(k, ctypes.Structure) else k for k in kinds]
        functions[name] = function = ctypes.CFUNCTYPE(ctypes.c_int64, *passed)(address)
        vars(function)["owners"] = engine, images  # The code is unloaded with its last function.
    return functions


def is_x86() -> bool:
    """Whether this is a 64-bit Intel or AMD processor."""
    return _processor()[0].startswith("x86_64")


def _full_key(key: str) -> str:
    source = cache.source_fingerprint("syntax", "algebra", "pde", "scheme", "codegen", "solvers")
    return repr((key, _processor(), llvmlite_version, source))


@functools.cache
def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = _processor()
    relocation = "static" if is_x86() else "default"
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=2, reloc=relocation, jit=True)


_compiler = functools.cache(_new_machine)


def _new_engine() -> Any:
    """An engine with a machine of its own, which it destroys when it is itself destroyed."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise ComputationError(
            "this system does not let programs run the machine code that they generate, as "
            "conslaw must. Ask its administrator to allow executable memory (under SELinux, "
            "`execmem`)."
        ) from error
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine())
