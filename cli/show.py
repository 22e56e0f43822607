"""`conslaw show`."""

import click

from .common import json_option, print_json


@click.command("show")
@click.argument("scheme")
@click.option("--pde", metavar="P", help="The PDE, where several have a scheme of this name.")
@click.option("--latex", is_flag=True, help="Print LaTeX for a paper; it needs amsmath.")
@click.option(
    "--truncation", is_flag=True, help="Print the leading terms of the local error instead."
)
@json_option
def command(scheme: str, pde: str | None, truncation: bool, latex: bool, as_json: bool) -> None:
    """Show one family of schemes with its laws.

    SCHEME is a name from `conslaw schemes`, with or without parameters, or a scheme file. Each
    law is proved, and comes with its characteristic Q, flux F and density G.

    With --latex, a result's file gives the whole method that made it, boundaries included.
    """
    from conslaw.writeup.showing import show

    if latex and as_json:
        raise click.UsageError("give only one of --latex and --json.")
    family = show(scheme, pde)
    shown = family.truncation() if truncation else family
    if as_json:
        print_json(shown.to_json())
    else:
        click.echo(shown.to_latex() if latex else shown)
