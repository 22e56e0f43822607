"""`conslaw plot`."""

from pathlib import Path
from typing import Any

import click

from .common import json_option, output_option, print_json


@click.command("plot")
@click.argument(
    "results", metavar="RESULT...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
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
    type=click.Path(path_type=Path),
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
def command(results: tuple[Path, ...], out: Path | None, as_json: bool, **options: Any) -> None:
    """Draw a result, several overlaid, or a curve over a sweep.

    A folder stands for all the results in it and beneath it. No display is needed.
    """
    from conslaw.plots.options import default_kind
    from conslaw.plots.plotting import plot
    from conslaw.plots.slopes import slopes_in

    swept = bool(options["x"] or options["y"])
    optical = any(options[name] for name in ("against", "carrier", "time_unit", "db", "band"))
    options["at"] = _coordinates(options["at"])
    kind = default_kind(options["data"], options["interval"], options["loglog"], swept, optical)
    words = options["kind"] or options["y"] or (() if kind == "overview" else (kind,))
    out = out or _beside(results, words)
    slopes = slopes_in(plot(results, out=out, **options))
    if as_json:
        print_json({"output": str(out)} | ({"slopes": slopes} if options["loglog"] else {}))
        return
    for fit in slopes:
        click.echo(f"{fit['panel']} of {fit['curve']}: slope {fit['slope']:.2f}", err=True)
    click.echo(out)


def _coordinates(texts: tuple[str, ...]) -> dict[str, float]:
    from conslaw.syntax.evaluation import number

    pairs = [part.split("=") for text in texts for part in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise click.UsageError("--at takes AXIS=VALUE, as in y=0.")
    return {axis.strip(): number(value) for axis, value in pairs}


def _beside(results: tuple[Path, ...], kinds: tuple[str, ...]) -> Path:
    """`wave.png`, `wave-error.png` or `wave-overlay.png`, so that one does not replace another."""
    first = results[0]
    if first.name in ("", ".."):
        first = first / "results.h5"
    name = first.stem if first.suffix.casefold() in (".h5", ".hdf5") else first.name
    parts = [name, "overlay", *kinds] if len(results) > 1 else [name, *kinds]
    return first.parent / f"{'-'.join(parts).replace(',', '-')}.png"
