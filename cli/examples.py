"""`conslaw examples`."""

import click

from .common import json_option, print_json


@click.command("examples")
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the examples, or print the config of one.

    To try one: conslaw examples NAME > wave.yaml, and then conslaw run wave.yaml.
    """
    from conslaw.io.config.shipped import examples, find_example

    chosen = list(examples().values()) if name is None else [find_example(name)]
    if as_json:
        entries = [
            {"name": each.name, "summary": each.summary, "source": each.source, "config": each.text}
            for each in chosen
        ]
        print_json(entries if name is None else entries[0])
    elif name is None:
        width = max(len(each.name) for each in chosen)
        click.echo("\n".join(f"{each.name:{width}}  {each.summary}" for each in chosen))
    else:
        click.echo(chosen[0].text, nl=False)
