"""Clocks, child processes and tables, for every benchmark."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
CONSLAW = (sys.executable, "-m", "conslaw")
#: The environment variable that tells a benchmark's process of the quick mode.
QUICK = "CONSLAW_BENCH_QUICK"


class Process(NamedTuple):
    seconds: float
    peak_bytes: int


def is_quick() -> bool:
    return bool(os.environ.get(QUICK))


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def least(measure: Callable[[], float], budget: float = 1.0) -> float:
    """The least of as many measurements as fit in `budget` seconds; at least one."""
    deadline, best = time.perf_counter() + budget, measure()
    while time.perf_counter() < deadline:
        best = min(best, measure())
    return best


def process(*command: object, environment: Mapping[str, str] | None = None) -> Process:
    """The wall time and peak resident memory of a whole process, which must succeed."""
    started = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)),
        env=os.environ | dict(environment or {}),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        cwd=ROOT,
    ) as child:
        messages = child.stderr.read() if child.stderr else b""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed:\n{messages.decode()}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Process(time.perf_counter() - started, usage.ru_maxrss * unit)


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'MISSED'}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for docs/performance.md. Rows appear as they are measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
