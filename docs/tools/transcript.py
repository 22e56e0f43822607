"""Follow a page of the manual as a reader would, and compare what it quotes with what is printed.

A fenced block is acted on according to its language:

yaml
    If its first line is a comment that names a file, it is saved as that file.
console
    Each line that starts with `$ ` is run. The lines after it quote the output, warnings first, and
    a line `...` stands for any lines.
python
    It is run, with the names of the earlier blocks. A `text` block after it quotes its output.

The tests do this for every page in `PAGES`. Run as a script, by `make pictures`, it also copies the
figures that those pages show into docs/images.
"""

import contextlib
import io
import math
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from click.testing import CliRunner
from PIL import Image

from conslaw.cli import main as conslaw

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    ROOT / name
    for name in ("README.md", "docs/tutorial.md", "docs/choosing.md", "docs/publishing.md")
]
#: Numbers below this are round-off, whose digits depend on the processor.
ROUND_OFF = 1e-11
PICTURE_WIDTH = 975

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?")
_DURATION = re.compile(r" in \S+ s$")


class Step(NamedTuple):
    """A command or a program, with the output that the page quotes and that which it gave."""

    source: str
    quoted: str
    printed: str

    @property
    def is_true(self) -> bool:
        """Whether the quotation fits the output, but for timings, round-off and a last digit."""
        return _fits(self.quoted.splitlines(), self.printed.splitlines())

    def __str__(self) -> str:
        return f"{self.source}\nThe page quotes:\n{self.quoted}\nThe output is:\n{self.printed}"


def follow(page: Path) -> Iterator[Step]:
    """Do all that the page says, in the working directory."""
    names: dict[str, Any] = {}
    for language, code, quoted in _BLOCK.findall(page.read_text("utf-8")):
        if language == "yaml":
            if named := re.match(r"# ([\w-]+\.yaml)\n", code):
                Path(named[1]).write_text(code, "utf-8")
        elif language == "console":
            for exchange in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, _, answer = exchange.replace("\\\n", "").partition("\n")
                yield Step(command, answer, _run(command))
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, names)
            yield Step(code, quoted, output.getvalue())


def pictures_of(page: Path) -> dict[Path, Path]:
    """Each picture that the page shows, with the figure of that name that following it has made."""
    pictures = {}
    for link in re.findall(r"!\[.*?\]\(((?:docs/)?images/.*?)\)", page.read_text("utf-8")):
        (figure,) = Path().rglob(Path(link).name)
        pictures[page.parent / link] = figure
    return pictures


def _run(command: str) -> str:
    """What a terminal would show. The command must succeed, unless it ends in `# fails`."""
    program, *arguments = shlex.split(command, comments=True)
    if program != "conslaw":
        raise ValueError(f"only conslaw's commands can be followed: {command}")
    target = None
    if ">" in arguments:
        *arguments, _, target = arguments
    result = CliRunner().invoke(conslaw, arguments, catch_exceptions=False)
    if (result.exit_code != 0) != command.endswith("# fails"):
        raise RuntimeError(f"{command} exited with {result.exit_code}:\n{result.output}")
    if target:
        Path(target).write_text(result.stdout, "utf-8")
        return result.stderr
    return result.stderr + result.stdout


def _fits(quoted: list[str], printed: list[str]) -> bool:
    if not quoted:
        return not printed
    first, *rest = quoted
    if first.strip() == "...":
        # A page may not pass over a warning.
        for skipped, line in enumerate(printed):
            if rest and _fits(rest, printed[skipped:]):
                return True
            if line.startswith("warning:"):
                return False
        return not rest
    return bool(printed) and _same_line(first, printed[0]) and _fits(rest, printed[1:])


def _same_line(quoted: str, printed: str) -> bool:
    """A quoted line that ends in `...` is the beginning of the printed one."""
    quoted, printed = _DURATION.sub("", quoted), _DURATION.sub("", printed)
    if quoted.endswith(" ..."):
        quoted = quoted.removesuffix(" ...")
        printed = " ".join(printed.split()[: len(quoted.split())])
    if _NUMBER.sub("0", quoted).split() != _NUMBER.sub("0", printed).split():
        return False
    for ours, theirs in zip(_NUMBER.findall(quoted), _NUMBER.findall(printed), strict=True):
        if not math.isclose(float(ours), float(theirs), rel_tol=0.01, abs_tol=ROUND_OFF):
            return False
    return True


def _save_small(figure: Path, picture: Path) -> None:
    with Image.open(figure) as image:
        image.thumbnail((PICTURE_WIDTH, image.height), Image.Resampling.LANCZOS)
        palette = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
        palette.save(picture, optimize=True)


def main() -> int:
    """Redraw the pictures of the pages that are named, or of all; report each false quotation."""
    status = 0
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for step in follow(page):
                if not step.is_true:
                    print(f"{page.name}: {step}", flush=True)
                    status = 1
            for picture, figure in pictures_of(page).items():
                _save_small(figure, picture)
    return status


if __name__ == "__main__":
    sys.exit(main())
