"""`conslaw derive`."""

from pathlib import Path
from typing import Any

import click

from .common import json_option, print_json, progress_bar


def _order(typed: str | int) -> int | str:
    return "spectral" if str(typed).casefold() == "spectral" else int(typed)


@click.command("derive")
@click.option("--pde", required=True, metavar="P", help="A built-in name or a YAML file.")
@click.option(
    "--claws",
    required=True,
    multiple=True,
    metavar="A,B",
    help="The conservation laws to keep, as `conslaw laws` names them, or none.",
)
@click.option(
    "--stencil",
    type=int,
    metavar="POINTS",
    help="Points on both time levels: 6, 8, 10...  [default: the fewest that have an answer]",
)
@click.option(
    "--order",
    default=2,
    show_default=True,
    type=_order,
    metavar="N",
    help="Order in space: even, from 2 to 12, or spectral.",
)
@click.option(
    "--construct",
    is_flag=True,
    help="Construct the scheme from the equation's structure, without any search.",
)
@click.option(
    "--search",
    metavar="ANSATZ",
    help="Search just this ansatz: narrow, central, compact, symmetric or full.  "
    "[default: each in turn, as far as is cheap]",
)
@click.option(
    "--ansatz",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Search your own ansatz, or fix a characteristic.",
)
@click.option(
    "--timeout",
    default=60.0,
    show_default=True,
    metavar="SECONDS",
    help="End after this long, with the families that are proved by then.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write each family there, as a scheme file that `conslaw run` takes.",
)
@click.option("--latex", is_flag=True, help="Print LaTeX for a paper; it needs amsmath.")
@json_option
def command(
    pde: str,
    claws: tuple[str, ...],
    stencil: int | None,
    order: Any,
    construct: bool,
    search: str | None,
    ansatz: Path | None,
    timeout: float,
    out: Path | None,
    latex: bool,
    as_json: bool,
) -> None:
    """Find schemes that keep chosen conservation laws.

    A polynomial equation gets the compact families of a short search, and any other a constructed
    scheme. Every family is proved before it is shown. If there is none, the exit status is 1.
    """
    from conslaw.derive.driver import derive

    if latex and as_json:
        raise click.UsageError("give only one of --latex and --json.")
    with progress_bar("deriving") as progress:
        derivation = derive(
            pde,
            ",".join(claws),
            stencil=stencil,
            order=order,
            search=search,
            ansatz=ansatz,
            timeout=timeout,
            progress=progress,
            construct=construct,
        )
    files = derivation.write(out) if out and derivation.families else []
    if as_json:
        value = derivation.to_json()
        for family, file in zip(value["families"], files, strict=False):
            family["file"] = str(file)
        print_json(value)
    else:
        click.echo(derivation.to_latex() if latex else derivation)
        for file in files:
            click.echo(f"Wrote {file}", err=latex)
    if not derivation.families:
        click.get_current_context().exit(1)
