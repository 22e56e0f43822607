"""What the commands share: options, JSON output and the progress display."""

import json
import math
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click

_TERMS_BEFORE_NOTICE = 2_500_000

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON value and nothing else."
)
set_option = click.option(
    "--set",
    "assignments",
    metavar="KEY=VALUE",
    multiple=True,
    help="Change one key of the config, as in time.dt=0.01. May be repeated.",
)


def output_option(
    purpose: str, metavar: str = "FILE"
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The path to write, as the argument `out`. Both spellings work with every such command."""
    return click.option(
        "-o", "--out", "--output", metavar=metavar, type=click.Path(path_type=Path), help=purpose
    )


def print_json(value: object) -> None:
    """Strict JSON, which has no NaN or infinity: those become null."""
    click.echo(json.dumps(_finite(value), indent=2))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float, str], None] | None]:
    """A callback `(fraction done, what is under way)` that draws on a terminal, or else None."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as display:
        task = display.add_task(description, total=1)
        yield lambda done, activity: display.update(
            task, completed=done, description=(activity or description).replace("[", r"\[")
        )


@contextmanager
def notice_of_long_algebra() -> Iterator[None]:
    """Say why nothing is printed yet, once the exact algebra has taken a quarter of a minute."""
    from conslaw.algebra.polynomial import watched

    left = _TERMS_BEFORE_NOTICE

    def count(size: int) -> None:
        nonlocal left
        if left > 0 >= (left := left - size):
            click.echo(
                "note: the algebra for this equation is long, and is still under way. What it "
                "finds is cached.",
                err=True,
            )

    with watched(count):
        yield


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """Leave with the shell's status for the signal, by an exception that restores the terminal."""

    def leave(number: int, _: object) -> NoReturn:
        raise SystemExit(128 + number)

    usual = {number: signal.signal(number, leave) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
