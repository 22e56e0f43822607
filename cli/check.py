"""`conslaw check`."""

import click

from .common import json_option, print_json


@click.command("check")
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> None:
    """Prove or refute a scheme file's order and laws.

    Fluxes and densities that the file leaves out are found. If a claim is false, or beyond
    the prover, what is left over is shown, and the exit status is 1.
    """
    from conslaw.scheme.proof.check import check

    verdicts = check(file)
    if as_json:
        print_json(verdicts.to_json())
    else:
        click.echo(verdicts)
    if not verdicts.holds:
        raise SystemExit(1)
