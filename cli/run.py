"""`conslaw run`."""

from pathlib import Path

import click

from .common import (
    exit_on_signals,
    json_option,
    notice_of_long_algebra,
    output_option,
    print_json,
    progress_bar,
    set_option,
)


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
    with exit_on_signals(), notice_of_long_algebra(), progress_bar("running") as progress:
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
        click.echo(str(summary))
