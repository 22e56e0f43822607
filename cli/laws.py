"""`conslaw laws`."""

import click

from .common import json_option, print_json


@click.command("laws")
@click.option("--pde", required=True, metavar="P", help="A built-in name or a YAML file.")
@click.option(
    "--order",
    type=int,
    help="Most x-derivatives in a term of a characteristic.  [default: the PDE's, at least 2]",
)
@click.option(
    "--degree",
    type=int,
    help="Highest degree of a characteristic.  [default: the PDE's; more at a higher order]",
)
@click.option("--latex", is_flag=True, help="Print LaTeX for a paper; it needs amsmath.")
@json_option
def command(pde: str, order: int | None, degree: int | None, latex: bool, as_json: bool) -> None:
    """Find a PDE's conservation laws and balances.

    Each comes with its characteristic Q, flux F, density G and any source S, under a name that
    `conslaw derive --claws` accepts.
    """
    from conslaw.pde.laws.finding import find_laws

    if latex and as_json:
        raise click.UsageError("give only one of --latex and --json.")
    laws = find_laws(pde, order=order, degree=degree)
    if as_json:
        print_json(laws.to_json())
    else:
        click.echo(laws.to_latex() if latex else laws)
