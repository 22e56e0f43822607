"""The command line. Each command parses its arguments, calls the library and prints."""

import warnings
from importlib import import_module
from typing import Any

import click

from conslaw.errors import ConslawError, ConslawWarning, InputError
from conslaw.version import VERSION

#: Each is the `command` of the module of that name, imported only when it is called for.
COMMANDS = (
    "run",
    "schemes",
    "show",
    "derive",
    "check",
    "laws",
    "sweep",
    "tune",
    "converge",
    "report",
    "plot",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f".{cmd_name}", __name__).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ConslawWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except ConslawError as error:
                click.echo(f"error: {error}", err=True)
                ctx.exit(2 if isinstance(error, InputError) else 1)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="conslaw")
def main() -> None:
    """Derive, prove and run finite difference schemes that keep local conservation laws."""
