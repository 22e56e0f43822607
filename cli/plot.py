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
    help="overview, profile, difference, spacetime, invariants, error or residual. "
    "May be repeated.  [default: overview]",
)
@click.option(
    "--field", "fields", metavar="NAME", multiple=True, help="Only this field. May be repeated."
)
@click.option("--time", metavar="T", type=float, help="Of the profiles.  [default: the last]")
@click.option("--x-range", metavar="A B", type=(float, float), help="Zoom in on this range of x.")
@click.option(
    "--label", "labels", metavar="TEXT", multiple=True, help="A name for each result, in order."
)
@click.option("--title", metavar="TEXT", help="The title; '' for none.")
@click.option("--size", metavar="W H", type=(float, float), help="In inches.  [default: 6.5 wide]")
@click.option("--dpi", metavar="N", type=int, help="Dots per inch.  [default: 300; GIF: 120]")
@json_option
def command(results: tuple[Path, ...], out: Path | None, as_json: bool, **options: Any) -> None:
    """Draw a result, or several overlaid.

    A folder stands for all the results in it and beneath it. No display is needed.
    """
    from conslaw.plots.plotting import plot

    out = out or _beside(results, options["kind"])
    plot(results, out=out, **options)
    if as_json:
        print_json({"output": str(out)})
    else:
        click.echo(out)


def _beside(results: tuple[Path, ...], kinds: tuple[str, ...]) -> Path:
    """`wave.png`, `wave-error.png` or `wave-overlay.png`, so that one does not replace another."""
    first = results[0]
    if first.name in ("", ".."):
        first = first / "results.h5"
    name = first.stem if first.suffix.casefold() in (".h5", ".hdf5") else first.name
    parts = [name, *["overlay"] * (len(results) > 1), *kinds]
    return first.parent / f"{'-'.join(parts).replace(',', '-')}.png"
