"""Write docs/commands.md from the commands' own help, and docs/api.md from the docstrings.

They are Markdown, and kept in git, so that they can be read without the site. `make docs` runs
this, and a test fails if either is stale.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import conslaw
from conslaw.cli import main as commands

DOCS = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Generated from the code by docs/tools/reference.py: run `make docs`. -->"
#: The sections of a NumPy docstring that list names, with the heading of their first column.
TABLES = {"Parameters": "Parameter", "Attributes": "Attribute"}
#: The methods for users, besides the conversions to_* and from_*. The rest serve conslaw itself.
OTHER_METHODS = {
    "Derivation.write",
    "Dispersion.figure",
    "Report.save",
    "Result.save",
    "Shown.truncation",
}


def commands_page() -> Iterator[str]:
    """The paragraphs of docs/commands.md."""
    yield "# Commands"
    yield (
        "`conslaw COMMAND --help` prints the same as this page. Each command is also a "
        "[Python function](api.md), and [Limits](limits.md#exit-codes) has the exit codes."
    )
    top = click.Context(commands, info_name="conslaw")
    by_name = {name: commands.get_command(top, name) for name in commands.list_commands(top)}
    jobs = [
        (f"[`{name}`](#conslaw-{name})", c.get_short_help_str(200)) for name, c in by_name.items()
    ]
    yield _table("Command", "Job", jobs)
    for name, command in by_name.items():
        context = click.Context(command, info_name=name, parent=top)
        yield f"## conslaw {name}"
        yield f"```text\nconslaw {name} {' '.join(command.collect_usage_pieces(context))}\n```"
        for paragraph in inspect.cleandoc(command.help).split("\n\n"):
            if paragraph.startswith("\b\n"):  # Click's mark for text that keeps its lines.
                yield f"```text\n{textwrap.dedent(paragraph[2:])}\n```"
            else:
                yield _escaped(paragraph)
        records = [
            p.get_help_record(context) for p in command.params if isinstance(p, click.Option)
        ]
        options = [(f"`{flags}`", _escaped(text)) for flags, text in filter(None, records)]
        yield _table("Option", "Meaning", options)


def api_page() -> Iterator[str]:
    """The paragraphs of docs/api.md."""
    yield "# Python API"
    yield (
        "These names of `conslaw`, and what they return, are the public interface. The subpackages "
        "are private. [Python](python.md) shows how the names work together."
    )
    exported = {name: getattr(conslaw, name) for name in conslaw.__all__}
    functions = {name: item for name, item in exported.items() if not inspect.isclass(item)}
    classes = {name: item for name, item in exported.items() if inspect.isclass(item)}
    errors = {name: item for name, item in classes.items() if issubclass(item, Exception)}

    yield "## Functions"
    for name, function in functions.items():
        yield f"### {name}"
        yield _signature(f"conslaw.{name}", function)
        yield from _described(function)
    yield "## Classes"
    for name, kind in classes.items():
        if name not in errors:
            yield from _class(kind)
    yield "## What the functions return"
    returned = {kind for function in functions.values() for kind in _returned_classes(function)}
    for kind in sorted(returned.difference(classes.values()), key=lambda kind: kind.__name__):
        yield from _class(kind)
    yield "## Errors and warnings"
    for name, kind in errors.items():
        yield f"### {name}"
        yield from _described(kind)


def _returned_classes(function: Any) -> Iterator[type]:
    """conslaw's own classes among those that the function's annotation names."""
    annotation = inspect.signature(function).return_annotation
    for name in re.findall(r"\w+", str(annotation)):
        kind = getattr(inspect.getmodule(function), name, None)
        if inspect.isclass(kind) and kind.__module__.startswith("conslaw."):
            yield kind


def _class(kind: type) -> Iterator[str]:
    """A class, with the methods that are meant for users."""
    yield f"### {kind.__name__}"
    yield from _described(kind)
    for name, method in inspect.getmembers(kind, callable):
        if name.startswith(("to_", "from_")) or f"{kind.__name__}.{name}" in OTHER_METHODS:
            yield f"#### {kind.__name__}.{name}"
            yield _signature(f"{kind.__name__}.{name}", method)
            yield from _described(method)


def _signature(name: str, function: Any) -> str:
    """Without annotations, which name private aliases; the table gives the types in words."""
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    lines = textwrap.wrap(f"{name}{inspect.Signature(plain)}", 80, subsequent_indent="    ")
    return "\n".join(["```text", *lines, "```"])


def _described(item: Any) -> Iterator[str]:
    """A NumPy docstring as paragraphs of Markdown."""
    docstring = (inspect.getdoc(item) or "").replace("``", "`")
    opening, *sections = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    yield _escaped(opening.strip())
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        elif heading in TABLES:
            yield _table(TABLES[heading], "Meaning", list(_rows(body)))
        elif heading in ("Returns", "Raises", "Warns"):
            for kind, meaning in _entries(body):
                yield f"**{heading}** `{kind}`. {_escaped(meaning)}".strip()
        else:
            yield _escaped(body.strip())


def _entries(section: str) -> Iterator[tuple[str, str]]:
    """Each unindented line, with the indented text under it."""
    for head, text in re.findall(r"^(\S.*)((?:\n+ .*)*)", section, re.MULTILINE):
        yield head, " ".join(text.split())


def _rows(section: str) -> Iterator[tuple[str, str]]:
    for head, meaning in _entries(section):
        names, _, kind = head.partition(" : ")
        if kind:
            kind = f"*{_escaped(kind)}.* "
        yield ", ".join(f"`{name}`" for name in names.split(", ")), kind + _escaped(meaning)


def _escaped(text: str) -> str:
    """Outside backticks, keep Markdown from reading a product as emphasis, or `<` as a tag."""
    pieces = text.split("`")
    pieces[::2] = [re.sub(r"([*<$])", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def _table(left: str, right: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"| {left} | {right} |", "|---|---|"]
    for row in rows:
        cells = [" ".join(cell.split()).replace("|", r"\|") for cell in row]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def pages() -> dict[Path, str]:
    """Each page's path, with the text that it should have."""
    paragraphs = {"commands.md": commands_page(), "api.md": api_page()}
    return {
        DOCS / name: "\n\n".join([NOTICE, *filter(None, page)]) + "\n"
        for name, page in paragraphs.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
