"""`conslaw sweep`."""

from pathlib import Path

import click

from conslaw.errors import ComputationError

from .common import (
    exit_on_signals,
    json_option,
    output_option,
    print_json,
    progress_bar,
    set_option,
)


@click.command("sweep")
@click.argument("config", type=click.Path(path_type=Path))
@set_option
@output_option("The folder for the results.  [default: results/<config's name>]", "DIR")
@click.option(
    "-j", "--jobs", metavar="N", type=int, help="How many to run at once.  [default: all cores]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--force", is_flag=True, help="Replace results that came from another config.")
@json_option
def command(
    config: Path,
    assignments: tuple[str, ...],
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Run every combination in a config's sweep.

    Finished members are skipped and interrupted ones continued, so the same command always
    completes the sweep.
    """
    with exit_on_signals(), progress_bar("sweeping") as progress:
        from conslaw.io.config.source import parse_assignments
        from conslaw.studies.sweeping import sweep

        members = sweep(
            config,
            overrides=parse_assignments(assignments),
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            progress=progress,
        )
    if as_json:
        print_json([member.to_json() for member in members])
    else:
        click.echo(members)
    if failed := sum(member.status != "complete" for member in members):
        raise ComputationError(f"{failed} of {len(members)} members failed.")
