"""Sharing a loop among threads, in generated code.

A *task* does the items of a loop from `first` up to `last`. No item depends on another, and no task
adds anything up, so the number of threads changes no bit of a result. The caller cuts the loop into
chunks, and claims them along with whichever helpers are running. So it never waits for a helper
that the system has not got round to, only for a chunk that is under way.
"""

from typing import Any

from conslaw.codegen.interface import Index, Reals, Team
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import INDEX, POINTER, Memory, Value

_CHUNKS_PER_THREAD = 4
#: A thread with nothing to do looks so often for more, before it offers its core to others.
_LOOKS = 2000
#: The places in `Team.job`. The task's three arguments follow it.
_UNCLAIMED, _FINISHED, _CHUNKS, _ITEMS, _TASK = range(5)


def task(module: Module, name: str, struct: Any) -> Code:
    """A function of `(struct, memory, memory, first, last, thread)`."""
    return Code(module, name, struct, Reals, Reals, Index, Index, Index, fused=True)


def share(code: Code, team: StructValue, name: str, *arguments: Any) -> None:
    """Run a task of this module. The arguments are its first three, and the number of items."""
    code.call("share", team, Value(code, POINTER, f"@{name}"), *arguments)


def threads_module() -> Module:
    """`share`, and `assist(team, thread)`, which does chunks for as long as `Team.is_open`."""
    module = Module()
    _emit_claim(Code(module, "claim_chunks", Team, Index))
    _emit_share(Code(module, "share", Team, Reals, Reals, Reals, Reals, Index))
    _emit_assist(Code(module, "assist", Team, Index))
    return module


def _emit_assist(code: Code) -> None:
    team, thread = code.arguments
    for look in code.range(0, 2**62):
        with code.when(_load(team.is_open).equals(0)):
            code.finish()
        with code.when(_load(team.job + _UNCLAIMED) > 0), code.denormals_flushed():
            code.call("claim_chunks", team, thread)
        _pause(code, team, look)
    code.finish()


def _emit_share(code: Code) -> None:
    team, *call, items = code.arguments
    with code.when(_load(team.is_open).equals(0)):
        code.finish(code.call(*call, 0, items, 0))
    job, chunks = team.job, items.minimum(team.threads * _CHUNKS_PER_THREAD)
    job[_FINISHED], job[_CHUNKS], job[_ITEMS] = 0, chunks, items
    for k, pointer in enumerate(call):
        job.vectors(kind=POINTER)[_TASK + k] = pointer.address
    _update("xchg", job + _UNCLAIMED, chunks)
    code.call("claim_chunks", team, 0)
    for look in code.range(0, 2**62):
        with code.when(_load(job + _FINISHED).equals(chunks)):
            code.finish()
        _pause(code, team, look)
    code.finish()


def _emit_claim(code: Code) -> None:
    """The job is read only after a claim, since no other can begin until that chunk is done."""
    team, thread = code.arguments
    for _ in code.range(0, 2**62):
        left = _update("sub", team.job + _UNCLAIMED, 1)
        with code.when(left < 1):
            code.finish()
        chunks, items = team.job[_CHUNKS], team.job[_ITEMS]
        pointers = [team.job.vectors(kind=POINTER)[_TASK + k] for k in range(4)]
        first, last = ((chunks - left + end) * items // chunks for end in (0, 1))
        code.call(Memory(pointers[0]), *pointers[1:], first, last, thread)
        _update("add", team.job + _FINISHED, 1)
    code.finish()


def _pause(code: Code, team: StructValue, look: Value) -> None:
    with code.when((look % _LOOKS).equals(_LOOKS - 1)):
        code.call(team.give_way)


def _load(word: Memory) -> Value:
    return word.address.code.emit(INDEX, f"load atomic {INDEX}, {word.address} acquire, align 8")


def _update(operation: str, word: Memory, operand: Any) -> Value:
    """Change the word atomically, and return what it was."""
    code = word.address.code
    operands = f"{word.address}, {code.value(operand, INDEX)}"
    return code.emit(INDEX, f"atomicrmw {operation} {operands} acq_rel")
