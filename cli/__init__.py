"""The command line. Each command parses its arguments, calls the public API and prints.

An option that a command only hands on has the name of the function's argument. This module turns
errors and warnings into messages and exit statuses.
"""

import atexit
import gc
import os
import sys
import warnings
from importlib import import_module
from typing import Any, TextIO

import click

from conslaw.errors import ConslawError, ConslawWarning, InputError
from conslaw.version import VERSION

from .encoding import spell_out_missing_characters

#: The module of each command, in the order of the help.
_MODULES = {
    **dict.fromkeys(("run", "examples"), "runs"),
    **dict.fromkeys(("schemes", "show", "derive", "check", "laws"), "schemes"),
    **dict.fromkeys(("dispersion", "sweep", "tune", "converge"), "runs"),
    **dict.fromkeys(("report", "plot"), "results"),
}
#: What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _READER_LEFT = 130, 141
_OBJECTS_BETWEEN_COLLECTIONS = 400_000


class _Commands(click.Group):
    """Imports a command's module only when it is called for, which keeps the start quick."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        _collect_garbage_seldom()
        spell_out_missing_characters(sys.stdout)
        spell_out_missing_characters(sys.stderr)
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        module = import_module(f".{_MODULES[cmd_name]}", __name__)
        command: click.Command = getattr(module, cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ConslawWarning)
            warnings.showwarning = lambda message, *_, **__: _print_to_stderr(f"warning: {message}")
            try:
                return super().invoke(ctx)
            except (click.ClickException, click.Abort, click.exceptions.Exit):
                raise
            except KeyboardInterrupt:
                ctx.exit(_INTERRUPTED)
            except BrokenPipeError:
                _silence(sys.stdout)
                ctx.exit(_READER_LEFT)
            except Exception as error:
                if os.environ.get("CONSLAW_DEBUG") and not isinstance(error, ConslawError):
                    raise
                _print_to_stderr(f"error: {_message_of(error)}")
                ctx.exit(2 if isinstance(error, InputError) else 1)


def _collect_garbage_seldom() -> None:
    """Imports make many objects and no garbage, and at exit there is no need to look for any.

    Searching for it at Python's usual rate takes a tenth of a small run.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


def _message_of(error: Exception) -> str:
    match error:
        case ConslawError() | OSError():
            return str(error)
        case MemoryError():
            return "out of memory. Make the problem smaller, or allow the process more memory."
    return (
        f"{type(error).__name__}: {error}\nThis is a bug in conslaw. To report it, run the same "
        "command with CONSLAW_DEBUG=1 in the environment, which shows the traceback."
    )


def _print_to_stderr(message: str) -> None:
    """If nobody listens there, that is no reason to stop a run."""
    try:
        click.echo(message, err=True)
    except OSError:
        _silence(sys.stderr)


def _silence(stream: TextIO) -> None:
    """Drop what is left for a broken stream, which Python would complain of when it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="conslaw")
def main() -> None:
    """Derive, prove and run finite difference schemes that keep local conservation laws."""
