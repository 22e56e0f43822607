"""What the commands share: options, JSON output and the progress display."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON value and nothing else."
)


def print_json(value: object) -> None:
    """Strict JSON, which has no NaN or infinity: those become null."""
    click.echo(json.dumps(_finite(value), indent=2))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float, str], None] | None]:
    """A callback `(fraction done, what is under way)` that draws on a terminal, or else None."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as display:
        task = display.add_task(description, total=1)
        yield lambda done, activity: display.update(
            task, completed=done, description=(activity or description).replace("[", r"\[")
        )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
