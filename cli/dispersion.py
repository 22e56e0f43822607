"""`conslaw dispersion`."""

from pathlib import Path

import click

from .common import json_option, output_option, print_json, set_option


@click.command("dispersion")
@click.argument("config", type=click.Path(path_type=Path))
@set_option
@click.option(
    "--about",
    metavar="NAME=VALUE",
    multiple=True,
    help="A field's value in the constant state, or the x at which to freeze the coefficients. "
    "May be repeated.  [default: the background of the initial data]",
)
@output_option("Draw the curves in this .png, .pdf or .svg file.")
@json_option
def command(
    config: Path,
    assignments: tuple[str, ...],
    about: tuple[str, ...],
    out: Path | None,
    as_json: bool,
) -> None:
    """Compare the speeds of small waves in a scheme and in its PDE.

    It gives the points per wavelength that the phase and the group velocity need, for the grid
    and the step of CONFIG. Nothing is run.
    """
    from conslaw.io.config.source import parse_assignments
    from conslaw.plots.dispersion_curves import dispersion
    from conslaw.syntax.evaluation import number

    state = {}
    for assignment in about:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise click.UsageError("--about takes NAME=VALUE, as in u=1.")
        state[name.strip()] = number(value)
    answer = dispersion(config, overrides=parse_assignments(assignments), about=state, out=out)
    if as_json:
        print_json(answer.to_json() | {"output": str(out) if out else None})
    else:
        click.echo(answer)
        click.echo(f"The curves are in {out}." if out else "--out FILE.png draws the curves.")
