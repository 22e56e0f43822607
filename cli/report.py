"""`conslaw report`."""

from pathlib import Path

import click

from .common import json_option, output_option, print_json


@click.command("report")
@click.argument(
    "results", metavar="RESULT_OR_DIR...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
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
    type=click.Path(path_type=Path),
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
def command(
    results: tuple[Path, ...],
    style: str | None,
    out: Path | None,
    expected: Path | None,
    where: tuple[str, ...],
    timings: bool,
    probes: bool,
    members: bool,
    as_json: bool,
) -> None:
    """Tabulate the errors of results.

    There is a row for each result, and a column for each setting in which they differ. A folder
    stands for all the results in it and beneath it.
    """
    from conslaw.plots.reporting import Report, report

    if style and as_json:
        raise click.UsageError("give only one of --format and --json.")
    if not all("=" in condition for condition in where):
        raise click.UsageError("--where takes COLUMN=VALUE, as in table=1.")
    conditions = dict(condition.split("=", 1) for condition in where)
    table = report(
        results,
        expected=expected,
        where=conditions,
        timings=timings,
        probes=probes,
        members=members,
    )
    if out:
        table.save(out)
    if as_json:
        print_json(table.to_json())
    else:
        writers = {"csv": Report.to_csv, "markdown": Report.to_markdown, "latex": Report.to_latex}
        click.echo(writers[style](table) if style in writers else table)
