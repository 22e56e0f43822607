"""What the commands share: options, their parsing, JSON output and the progress display."""

import json
import math
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click

_Command = Callable[..., None]
#: So many terms take the exact algebra about a quarter of a minute.
_TERMS_BEFORE_NOTICE = 2_500_000

PATH = click.Path(path_type=Path)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON value and nothing else."
)


def config_argument(command: _Command) -> _Command:
    """CONFIG, and `--set` as the argument `assignments`."""
    set_option = click.option(
        "--set",
        "assignments",
        metavar="KEY=VALUE",
        multiple=True,
        help="Change one key of the config, as in time.dt=0.01. May be repeated.",
    )
    return click.argument("config", type=PATH)(set_option(command))


def output_option(
    purpose: str, metavar: str = "FILE", *, multiple: bool = False
) -> Callable[[_Command], _Command]:
    """The path to write, as the argument `out`. Both spellings work with every such command."""
    return click.option(
        "-o", "--out", "--output", metavar=metavar, type=PATH, multiple=multiple, help=purpose
    )


def overrides_of(assignments: tuple[str, ...]) -> dict[str, Any]:
    """The values that `--set` gives, by dotted key."""
    from conslaw.io.config.source import parse_assignments

    return parse_assignments(assignments)


def by_name(texts: Iterable[str], usage: str) -> dict[str, str]:
    """The value in each NAME=VALUE. `usage` is the error for a text without "="."""
    parts = [text.partition("=") for text in texts]
    if not all(sign for _, sign, _ in parts):
        raise click.UsageError(usage)
    return {name.strip(): value for name, _, value in parts}


def numbers_by_name(texts: Iterable[str], usage: str) -> dict[str, float]:
    """As `by_name`, for values that are numbers or formulas such as pi/2."""
    from conslaw.syntax.evaluation import number

    return {name: number(value) for name, value in by_name(texts, usage).items()}


def print_answer(answer: Any, as_json: bool, latex: bool = False) -> None:
    """What the library has returned, in the format that the flags ask for."""
    if as_json:
        print_json(answer.to_json())
    else:
        click.echo(answer.to_latex() if latex else str(answer))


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
    """Say why nothing is printed yet, once the exact algebra has taken long."""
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
