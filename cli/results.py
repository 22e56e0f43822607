"""The commands that read results: `report` and `plot`."""

from pathlib import Path
from typing import Any

import click

import conslaw

from .common import PATH, by_name, json_option, numbers_by_name, output_option, print_json


@click.command()
@click.argument("results", metavar="RESULT_OR_DIR...", nargs=-1, required=True, type=PATH)
@click.option(
    "-f",
    "--format",
    "style",
    type=click.Choice(["text", "csv", "markdown", "latex"], case_sensitive=False),
    help="How to print the table.  [default: text]",
)
@output_option("Also write it to this .txt, .csv, .md or .tex file.")
@click.option(
    "--expected",
    metavar="CSV",
    type=PATH,
    help="Set the values in this file beside ours.",
)
@click.option(
    "--where",
    metavar="COLUMN=VALUE",
    multiple=True,
    help="Use only such rows of the expected values. May be repeated.",
)
@click.option("--timings", is_flag=True, help="Add the time that each run took.")
@click.option("--probes", is_flag=True, help="Add the range of each field at each probe.")
@click.option("--members", is_flag=True, help="Give each member of an ensemble its own row.")
@json_option
def report(
    results: tuple[Path, ...],
    style: str | None,
    out: Path | None,
    where: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Tabulate the errors of results.

    There is a row for each result, and a column for each setting in which they differ. A folder
    stands for all the results in it and beneath it.
    """
    if style and as_json:
        raise click.UsageError("give only one of --format and --json.")
    conditions = by_name(where, "--where takes COLUMN=VALUE, as in table=1.")
    table = conslaw.report(results, where=conditions, **options)
    if out:
        table.save(out)
    if as_json:
        print_json(table.to_json())
    else:
        writers = {"csv": table.to_csv, "markdown": table.to_markdown, "latex": table.to_latex}
        click.echo(writers[style]() if style in writers else table)


@click.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=PATH)
@output_option(
    "A .png, .pdf or .svg file, or a .gif for an animation.  [default: beside the result]"
)
@click.option(
    "-k",
    "--kind",
    metavar="KIND",
    multiple=True,
    help="overview, profile, map, cuts, difference, spacetime, invariants, error, residual, "
    "defect, spectrum, probes, monitors, density, flux, balance, law for the last three, or work. "
    "May be repeated.  "
    "[default: overview]",
)
@click.option(
    "--x",
    metavar="KEY",
    multiple=True,
    help="Draw a curve over this key of a sweep; two give a map.",
)
@click.option(
    "--y", metavar="NAME", multiple=True, help="What to draw: a monitor, or a column of `report`."
)
@click.option(
    "--by",
    type=click.Choice(["last", "largest", "least", "stop"]),
    help="Which value of the monitor, or the time of its stop.  [default: last]",
)
@click.option("--loglog", is_flag=True, help="Logarithmic axes, with fitted slopes.")
@click.option(
    "--field", "fields", metavar="NAME", multiple=True, help="Only this field. May be repeated."
)
@click.option(
    "--law", "laws", metavar="NAME", multiple=True, help="Only this law. May be repeated."
)
@click.option(
    "--interval",
    metavar="A B",
    type=(float, float),
    help="Draw the laws' balance over this range of x.  [default: the middle half]",
)
@click.option(
    "--data",
    metavar="FILE",
    type=PATH,
    help="Draw these measurements over the probes: the time, then a column for each probe.",
)
@click.option(
    "--data-column",
    "data_columns",
    metavar="NAME",
    multiple=True,
    help="The column of --data for each probe, in order.",
)
@click.option(
    "--data-offset",
    metavar="C",
    type=float,
    help="Add this to the measurements.  [default: 0, unless they miss the run altogether]",
)
@click.option(
    "--data-delay", metavar="T", default=0.0, help="Add this to the times of the measurements."
)
@click.option(
    "--time",
    metavar="T",
    type=float,
    multiple=True,
    help="Of profiles, maps and spectra. May be repeated.  [default: the last]",
)
@click.option(
    "--at",
    metavar="AXIS=C",
    multiple=True,
    help="Fix a coordinate, as in y=0, for a cut or a slice. May be repeated.",
)
@click.option(
    "--against",
    type=click.Choice(["wavenumber", "frequency", "wavelength"]),
    help="The axis of a spectrum.",
)
@click.option("--carrier", metavar="F", help="Of an envelope's spectrum, as in 1550nm or 193.4THz.")
@click.option(
    "--time-unit",
    type=click.Choice(["fs", "ps", "ns", "s"]),
    help="The unit of the grid's coordinate, which nm and THz need.",
)
@click.option(
    "--db", metavar="RANGE", type=float, help="A spectrum's power, down to so many decibels."
)
@click.option("--band", metavar="A B", type=(float, float), help="The range of a spectrum's axis.")
@click.option("--x-range", metavar="A B", type=(float, float), help="Zoom in on this range of x.")
@click.option("--y-range", metavar="A B", type=(float, float), help="Zoom in on this range of y.")
@click.option("--z-range", metavar="A B", type=(float, float), help="Zoom in on this range of z.")
@click.option("--t-range", metavar="A B", type=(float, float), help="Zoom in on this range of t.")
@click.option(
    "--label", "labels", metavar="TEXT", multiple=True, help="A name for each result, in order."
)
@click.option("--title", metavar="TEXT", help="The title; '' for none.")
@click.option("--size", metavar="W H", type=(float, float), help="In inches.  [default: 6.5 wide]")
@click.option("--dpi", metavar="N", type=int, help="Dots per inch.  [default: 300; GIF: 120]")
@json_option
def plot(
    results: tuple[Path, ...], out: Path | None, at: tuple[str, ...], as_json: bool, **options: Any
) -> None:
    """Draw a result, several overlaid, or a curve over a sweep.

    A folder stands for all the results in it and beneath it. No display is needed.
    """
    from conslaw.plots.drawing.curves import slopes_in
    from conslaw.plots.plotting import default_output

    coordinates = [part for text in at for part in text.split(",")]
    options["at"] = numbers_by_name(coordinates, "--at takes AXIS=VALUE, as in y=0.")
    out = out or default_output(results, options)
    slopes = slopes_in(conslaw.plot(results, out=out, **options))
    if as_json:
        print_json({"output": str(out)} | ({"slopes": slopes} if options["loglog"] else {}))
        return
    for fit in slopes:
        click.echo(f"{fit['panel']} of {fit['curve']}: slope {fit['slope']:.2f}", err=True)
    click.echo(out)
