"""`conslaw schemes`."""

import click

from .common import json_option, print_json


@click.command("schemes")
@click.option("--pde", metavar="P", help="Only the schemes of this PDE.")
@json_option
def command(pde: str | None, as_json: bool) -> None:
    """List the catalogue of schemes."""
    from conslaw.scheme.display.show import list_schemes

    catalogue = list_schemes(pde)
    if as_json:
        print_json(catalogue.to_json())
    else:
        click.echo(catalogue)
