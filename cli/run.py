"""`conslaw run`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .common import (
    exit_on_signals,
    json_option,
    output_option,
    print_json,
    progress_bar,
    set_option,
)

if TYPE_CHECKING:
    from conslaw.io.results.content import RunSummary


@click.command("run")
@click.argument("config", type=click.Path(path_type=Path))
@set_option
@output_option("Where the result goes, instead of the config's output.path.")
@click.option(
    "--resume", is_flag=True, help="Continue an unfinished run, or extend one to a later time.end."
)
@click.option("--force", is_flag=True, help="Replace another config's result, or any other file.")
@json_option
def command(
    config: Path,
    assignments: tuple[str, ...],
    out: Path | None,
    resume: bool,
    force: bool,
    as_json: bool,
) -> None:
    """Run one experiment and write its result.

    CONFIG is a YAML file, or an HDF5 result whose run is to be repeated or resumed.
    """
    with exit_on_signals(), progress_bar("running") as progress:
        from conslaw.io.config.source import parse_assignments
        from conslaw.run import run

        overrides = parse_assignments(assignments)
        summary = run(
            config,
            overrides=overrides,
            output=out,
            resume=resume,
            force=force,
            progress=progress,
        )
    if as_json:
        print_json(summary.to_json())
    else:
        click.echo("\n".join(_summary_lines(summary)))


def _summary_lines(summary: "RunSummary") -> Iterator[str]:
    yield (
        f"{summary.scheme}: {summary.steps} steps on {summary.points} points "
        f"in {summary.solve_seconds:.3g} s"
    )
    rows = []
    for law, error in summary.invariant_errors.items():
        verdict = "preserved" if law in summary.preserved else "not preserved"
        rows.append((f"{law} error", f"{'-' if error is None else f'{error:.2e}':10}{verdict}"))
    if summary.solution_error is not None:
        rows.append(("solution error", f"{summary.solution_error:.2e}"))
    if summary.phase_error is not None:
        rows.append(("phase error", f"{summary.phase_error:.4g}"))
    rows.append(("result", str(summary.output)))
    width = max(len(name) for name, _ in rows)
    yield from (f"  {name:{width}}  {value}" for name, value in rows)
