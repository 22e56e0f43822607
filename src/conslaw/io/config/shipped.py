"""The example configs that ship in the package."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from conslaw.errors import unknown


@dataclass(frozen=True, repr=False)
class Example:
    """A config that comes with conslaw. `run` and `solve` take it as they take a path.

    Attributes
    ----------
    name : str
        As in ``conslaw examples NAME``.
    path : Path
        The file.
    text : str
        Its YAML.
    summary, source : str
        What it shows and where it comes from: the two lines of comment that open it.
    """

    name: str
    path: Path

    @property
    def text(self) -> str:
        return self.path.read_text("utf-8")

    @property
    def summary(self) -> str:
        return self.text.splitlines()[0].removeprefix("# ")

    @property
    def source(self) -> str:
        return self.text.splitlines()[1].removeprefix("# Source: ")

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"<Example {self.name}>"


def examples() -> dict[str, Example]:
    """The example configs that ship in the package.

    Returns
    -------
    dict
        By name. Each has a `summary`, a `source`, its `text` and its `path`, and serves as the
        config of `run` or `solve`.

    Examples
    --------
    >>> import conslaw
    >>> round(conslaw.solve(conslaw.examples()["demo"]).summary.solution_error, 4)
    0.0037
    """
    paths = sorted(Path(str(resources.files("conslaw.configs"))).glob("*.yaml"))
    return {path.stem: Example(path.stem, path) for path in paths}


def find_example(name: str) -> Example:
    """The example of this name, in any letter case, and with or without `.yaml`."""
    key = name.strip().casefold().removesuffix(".yaml").replace("_", "-")
    if key not in (known := examples()):
        raise unknown("example", name, known)
    return known[key]
