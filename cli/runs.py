"""The commands that take a config: one run, a study of several, or its dispersion relation."""

from pathlib import Path
from typing import Any

import click

import conslaw
from conslaw.errors import ComputationError

from .common import (
    config_argument,
    exit_on_signals,
    json_option,
    notice_of_long_algebra,
    numbers_by_name,
    output_option,
    overrides_of,
    print_answer,
    print_json,
    progress_bar,
)


@click.command()
@config_argument
@output_option("Where the result goes, instead of the config's output.path.")
@click.option(
    "--resume", is_flag=True, help="Continue an unfinished run, or extend one to a later time.end."
)
@click.option("--force", is_flag=True, help="Replace another config's result, or any other file.")
@json_option
def run(
    config: Path, assignments: tuple[str, ...], out: Path | None, as_json: bool, **options: Any
) -> None:
    """Run one experiment and write its result.

    CONFIG is a YAML file, or an HDF5 result whose run is to be repeated or resumed.
    """
    with exit_on_signals(), notice_of_long_algebra(), progress_bar("running") as progress:
        overrides = overrides_of(assignments)
        summary = conslaw.run(config, overrides=overrides, output=out, progress=progress, **options)
    print_answer(summary, as_json)


@click.command()
@click.argument("name", required=False)
@json_option
def examples(name: str | None, as_json: bool) -> None:
    """List the examples, or print the config of one.

    To try one: conslaw examples NAME > wave.yaml, and then conslaw run wave.yaml.
    """
    from conslaw.io.config.shipped import find_example
    from conslaw.syntax.typesetting import table

    chosen = list(conslaw.examples().values()) if name is None else [find_example(name)]
    if as_json:
        entries = [
            {"name": each.name, "summary": each.summary, "source": each.source, "config": each.text}
            for each in chosen
        ]
        print_json(entries if name is None else entries[0])
    elif name is None:
        click.echo(table([(each.name, each.summary) for each in chosen]))
    else:
        click.echo(chosen[0].text, nl=False)


@click.command()
@config_argument
@click.option(
    "--about",
    metavar="NAME=VALUE",
    multiple=True,
    help="A field's value in the constant state, or the x at which to freeze the coefficients. "
    "May be repeated.  [default: the background of the initial data]",
)
@output_option("Draw the curves in this .png, .pdf or .svg file.")
@json_option
def dispersion(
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
    state = numbers_by_name(about, "--about takes NAME=VALUE, as in u=1.")
    answer = conslaw.dispersion(config, overrides=overrides_of(assignments), about=state, out=out)
    if as_json:
        print_json(answer.to_json() | {"output": str(out) if out else None})
    else:
        click.echo(answer)
        click.echo(f"The curves are in {out}." if out else "--out FILE.png draws the curves.")


@click.command()
@config_argument
@output_option("The folder for the results.  [default: results/<config's name>]", "DIR")
@click.option(
    "-j", "--jobs", metavar="N", type=int, help="How many to run at once.  [default: all cores]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--force", is_flag=True, help="Replace results that came from another config.")
@json_option
def sweep(config: Path, assignments: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Run every combination in a config's sweep.

    Finished members are skipped and interrupted ones continued, so the same command always
    completes the sweep.
    """
    with exit_on_signals(), progress_bar("sweeping") as progress:
        overrides = overrides_of(assignments)
        members = conslaw.sweep(config, overrides=overrides, progress=progress, **options)
    if as_json:
        print_json([member.to_json() for member in members])
    else:
        click.echo(members)
    if failed := sum(member.status != "complete" for member in members):
        raise ComputationError(f"{failed} of {len(members)} members failed.")


@click.command()
@config_argument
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
def tune(
    config: Path,
    assignments: tuple[str, ...],
    parameters: str | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the free parameters with the smallest error.

    If CONFIG has no exact solution and no reference, one is made by refinement. If it sweeps over
    schemes, each is tuned.
    """
    options["parameters"] = parameters.replace(",", " ").split() if parameters else None
    with exit_on_signals(), progress_bar("running") as progress:
        overrides = overrides_of(assignments)
        best = conslaw.tune(config, overrides=overrides, output=out, progress=progress, **options)
    print_answer(best, as_json)


@click.command()
@config_argument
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
@output_option(
    "Draw the figure as .pdf, .png or .svg, or write the table as .tex, .md or .txt. "
    "May be repeated.",
    multiple=True,
)
@json_option
def converge(
    config: Path, assignments: tuple[str, ...], out: tuple[Path, ...], as_json: bool, **options: Any
) -> None:
    """Observe the order of accuracy under refinement.

    The error is against the exact solution, if there is one, and the change is against the level
    before. No result is written.
    """
    with exit_on_signals(), progress_bar("running") as progress:
        from conslaw.plots.files import suffix_of
        from conslaw.studies.convergence_table import FORMATS

        for path in out:  # Before the time is spent.
            suffix_of(path, FORMATS)
        overrides = overrides_of(assignments)
        study = conslaw.converge(config, overrides=overrides, progress=progress, **options)
    print_answer(study, as_json)
    for path in out:
        study.save(path)
