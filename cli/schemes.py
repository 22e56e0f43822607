"""The commands that work on formulas: laws, schemes and their proofs."""

from pathlib import Path
from typing import Any

import click

import conslaw

from .common import PATH, json_option, print_answer, print_json, progress_bar

pde_option = click.option(
    "--pde", required=True, metavar="P", help="A built-in name or a YAML file."
)
latex_option = click.option(
    "--latex", is_flag=True, help="Print LaTeX for a paper; it needs amsmath."
)


def _check_format(latex: bool, as_json: bool) -> None:
    if latex and as_json:
        raise click.UsageError("give only one of --latex and --json.")


def _order(typed: str | int) -> int | str:
    return "spectral" if str(typed).casefold() == "spectral" else int(typed)


@click.command()
@click.option("--pde", metavar="P", help="Only the schemes of this PDE.")
@json_option
def schemes(pde: str | None, as_json: bool) -> None:
    """List the catalogue of schemes."""
    print_answer(conslaw.list_schemes(pde), as_json)


@click.command()
@click.argument("scheme")
@click.option("--pde", metavar="P", help="The PDE, where several have a scheme of this name.")
@latex_option
@click.option(
    "--truncation", is_flag=True, help="Print the leading terms of the local error instead."
)
@json_option
def show(scheme: str, pde: str | None, truncation: bool, latex: bool, as_json: bool) -> None:
    """Show one family of schemes with its laws.

    SCHEME is a name from `conslaw schemes`, with or without parameters, or a scheme file. Each
    law is proved, and comes with its characteristic Q, flux F and density G.

    With --latex, a result's file gives the whole method that made it, boundaries included.
    """
    _check_format(latex, as_json)
    family = conslaw.show(scheme, pde)
    print_answer(family.truncation() if truncation else family, as_json, latex)


@click.command()
@pde_option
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
    type=PATH,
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
    type=PATH,
    metavar="DIR",
    help="Write each family there, as a scheme file that `conslaw run` takes.",
)
@latex_option
@json_option
def derive(
    pde: str, claws: tuple[str, ...], out: Path | None, latex: bool, as_json: bool, **options: Any
) -> None:
    """Find schemes that keep chosen conservation laws.

    A polynomial equation gets the compact families of a short search, and any other a constructed
    scheme. Every family is proved before it is shown. If there is none, the exit status is 1.
    """
    _check_format(latex, as_json)
    with progress_bar("deriving") as progress:
        derivation = conslaw.derive(pde, ",".join(claws), progress=progress, **options)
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
        raise SystemExit(1)


@click.command()
@click.argument("file")
@json_option
def check(file: str, as_json: bool) -> None:
    """Prove or refute a scheme file's order and laws.

    Fluxes and densities that the file leaves out are found. If a claim is false, or beyond
    the prover, what is left over is shown, and the exit status is 1.
    """
    verdicts = conslaw.check(file)
    print_answer(verdicts, as_json)
    if not verdicts.holds:
        raise SystemExit(1)


@click.command()
@pde_option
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
@latex_option
@json_option
def laws(pde: str, order: int | None, degree: int | None, latex: bool, as_json: bool) -> None:
    """Find a PDE's conservation laws and balances.

    Each comes with its characteristic Q, flux F, density G and any source S, under a name that
    `conslaw derive --claws` accepts.
    """
    _check_format(latex, as_json)
    print_answer(conslaw.find_laws(pde, order=order, degree=degree), as_json, latex)
