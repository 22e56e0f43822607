"""`conslaw converge`."""

from pathlib import Path
from typing import Literal

import click

from .common import exit_on_signals, json_option, print_json, progress_bar, set_option


@click.command("converge")
@click.argument("config", type=click.Path(path_type=Path))
@set_option
@click.option(
    "--refine",
    type=click.Choice(["both", "dx", "dt"]),
    default="both",
    show_default=True,
    help="The steps to refine. A tolerance is refined in place of dt.",
)
@click.option(
    "--levels",
    metavar="N",
    default=4,
    show_default=True,
    help="How many runs, the config's own being the coarsest.",
)
@click.option(
    "--ratio",
    metavar="N",
    type=int,
    help="Divide the steps by this at each level.  [default: 2; 3 to keep a grid odd; "
    "10 for a tolerance alone]",
)
@click.option(
    "-o",
    "--out",
    "--output",
    metavar="FILE",
    multiple=True,
    type=click.Path(path_type=Path),
    help="Draw the figure as .pdf, .png or .svg, or write the table as .tex, .md or .txt. "
    "May be repeated.",
)
@json_option
def command(
    config: Path,
    assignments: tuple[str, ...],
    refine: Literal["both", "dx", "dt"],
    levels: int,
    ratio: int | None,
    out: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Observe the order of accuracy under refinement.

    The error is against the exact solution, if there is one, and the change is against the level
    before. No result is written.
    """
    with exit_on_signals(), progress_bar("running") as progress:
        from conslaw.io.config.source import parse_assignments
        from conslaw.plots.output_files import suffix_of
        from conslaw.studies.convergence_table import FORMATS
        from conslaw.studies.converging import converge

        for path in out:
            suffix_of(path, FORMATS)
        study = converge(
            config,
            overrides=parse_assignments(assignments),
            refine=refine,
            levels=levels,
            ratio=ratio,
            progress=progress,
        )
    if as_json:
        print_json(study.to_json())
    else:
        click.echo(study)
    for path in out:
        study.save(path)
