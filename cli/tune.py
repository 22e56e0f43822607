"""`conslaw tune`."""

from pathlib import Path

import click

from .common import (
    exit_on_signals,
    json_option,
    output_option,
    print_json,
    progress_bar,
    set_option,
)


@click.command("tune")
@click.argument("config", type=click.Path(path_type=Path))
@set_option
@click.option(
    "--parameters",
    metavar="A,B",
    help="The parameters to vary; the others keep the config's values.  [default: all]",
)
@click.option(
    "--minimize",
    metavar="ERROR",
    default="solution",
    show_default=True,
    help="'solution', or a law that the scheme does not preserve.",
)
@click.option(
    "--horizon",
    metavar="FRACTION",
    type=float,
    default=1.0,
    help="Search on this first part of the run, such as 0.1, and then do the whole.",
)
@output_option("Where the best run goes.  [default: results/<config's name>-tuned-<scheme>.h5]")
@click.option("--force", is_flag=True, help="Replace the file that --output names.")
@json_option
def command(
    config: Path,
    assignments: tuple[str, ...],
    parameters: str | None,
    minimize: str,
    horizon: float,
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Find the free parameters with the smallest error.

    If CONFIG has no exact solution and no reference, one is made by refinement. If it sweeps over
    schemes, each is tuned.
    """
    with exit_on_signals(), progress_bar("running") as progress:
        from conslaw.io.config.source import parse_assignments
        from conslaw.studies.tuning import tune

        best = tune(
            config,
            overrides=parse_assignments(assignments),
            parameters=parameters.replace(",", " ").split() if parameters else None,
            minimize=minimize,
            horizon=horizon,
            output=out,
            force=force,
            progress=progress,
        )
    if as_json:
        print_json(best.to_json())
    else:
        click.echo(best)
