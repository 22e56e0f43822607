"""`conslaw converge`."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from .common import exit_on_signals, json_option, print_json, progress_bar, set_option

if TYPE_CHECKING:
    from conslaw.studies.converging import Convergence

_MEANINGS = {
    "failed": "the run did not reach the end.",
    "round-off": "the error is down to round-off or the solver's tolerance. Start coarser.",
    "plateau": "another error has taken over: that of a step which is not refined, of too short "
    "an interval, or of data that are not smooth.",
    "unresolved": "the steps are still too large to show an order. Start finer.",
    "parameters": "max(dx, dt), which scales the free parameters, stops shrinking here.",
}


@click.command("converge")
@click.argument("config", type=click.Path(path_type=Path))
@set_option
@click.option(
    "--refine",
    type=click.Choice(["both", "dx", "dt"]),
    default="both",
    show_default=True,
    help="The steps to refine.",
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
    help="Divide the steps by this at each level.  [default: 2, or 3 to keep a grid odd]",
)
@json_option
def command(
    config: Path,
    assignments: tuple[str, ...],
    refine: Literal["both", "dx", "dt"],
    levels: int,
    ratio: int | None,
    as_json: bool,
) -> None:
    """Observe the order of accuracy under refinement.

    The error is against the exact solution, if there is one, and the change is against the level
    before. No file is written.
    """
    with exit_on_signals(), progress_bar("running") as progress:
        from conslaw.io.config.source import parse_assignments
        from conslaw.studies.converging import converge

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
        click.echo(_overview(study))


def _overview(study: "Convergence") -> str:
    from conslaw.syntax.typesetting import paragraph, table

    exact = any(level.error is not None for level in study.levels)
    rows = [["dx", "dt", *["error", "order"] * exact, "change", "order", ""]]
    for level in study.levels:
        errors = _cells(level.error, level.error_order) * exact
        changes = _cells(level.change, level.change_order)
        rows.append([f"{level.dx:.6g}", f"{level.dt:.6g}", *errors, *changes, level.flag or ""])
    flags = dict.fromkeys(level.flag for level in study.levels if level.flag)
    steps = "dx and dt" if study.refine == "both" else study.refine
    verdict = "no order observed" if study.order is None else f"observed order {study.order:.2f}"
    notes = (paragraph(f"{flag}: {_MEANINGS[flag]}") for flag in flags)
    return "\n".join([table(rows), *notes, f"{study.scheme}: {verdict} in {steps}"])


def _cells(error: float | None, order: float | None) -> list[str]:
    return ["-" if error is None else f"{error:.2e}", "-" if order is None else f"{order:.2f}"]
