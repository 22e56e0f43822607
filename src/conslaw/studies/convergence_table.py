"""Observed orders from a sequence of errors, and the reasons why some steps of it show none."""

import os
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from conslaw.integrate.summary import in_time
from conslaw.plots.files import FIGURE_FORMATS, suffix_of
from conslaw.plots.reports import markup
from conslaw.syntax.typesetting import markdown_table, markdown_text, paragraph, shortened, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


Flag = Literal["failed", "round-off", "plateau", "unresolved", "too fast", "parameters"]
MEANINGS: dict[Flag, str] = {
    "failed": "the run did not reach the end.",
    "round-off": "the error is down to round-off or the solver's tolerance. Start coarser.",
    "plateau": "another error has taken over: that of a step which is not refined, of too short "
    "an interval, or of data that are not smooth.",
    "unresolved": "the steps are still too large to show an order. Start finer.",
    "too fast": "the error fell faster than the scheme's order allows, so a coarser run missed "
    "something, or two errors cancel. Start finer.",
    "parameters": "max(dx, dt), which scales the free parameters, stops shrinking here.",
}

#: The endings of the files that a study can be saved as.
FORMATS = (*FIGURE_FORMATS, ".tex", ".md", ".txt")


@dataclass(frozen=True)
class Level:
    """One run of a convergence study. Errors are relative, in l2, at the final time.

    Attributes
    ----------
    dx, dt : float
        The steps. With a tolerance, `dt` is the mean of those taken.
    points, steps : int
        The numbers of nodes and of steps.
    error, error_order : float or None
        The error against the exact solution, if there is one, and its order since the level before.
    change, change_order : float or None
        The difference from the level before, on that one's nodes, and its order, which needs three
        levels.
    flag : str or None
        Why this level has no order: "failed", "round-off", "plateau", "unresolved", "too fast"
        or "parameters". It concerns the error, or if there is none the change.
    tolerance : float or None
        This level's `time.tolerance`, if the config has one.
    """

    dx: float
    dt: float
    points: int
    steps: int
    error: float | None
    error_order: float | None
    change: float | None
    change_order: float | None
    flag: Flag | None
    tolerance: float | None = None


@dataclass(frozen=True, repr=False)
class Convergence:
    """A convergence study. It prints as its table, and `converge` has an example.

    Attributes
    ----------
    scheme : str
        The scheme of every level.
    refine : str
        The steps that were refined: "both", "dx" or "dt".
    ratio : int
        By what each level divides the steps of the one before.
    levels : tuple of Level
        From the coarsest to the finest.
    time_method, time_order : str, int
        How the finest level was stepped, as in `RunSummary`.
    """

    scheme: str
    refine: str
    ratio: int
    levels: tuple[Level, ...]
    time_method: str
    time_order: int

    @property
    def order(self) -> float | None:
        """That of the finest level without a flag, by its error if it can, else by its change.

        If only one step is refined, the plateau that the other leaves does not touch the changes.
        A level that is still unresolved casts doubt on all coarser ones.
        """
        trusted = (None,) if self.refine == "both" else (None, "plateau")
        for level in reversed(self.levels):
            if level.flag in ("unresolved", "too fast"):
                break
            for order in (level.error_order, level.change_order):
                if order is not None and level.flag in trusted:
                    return order
        return None

    def to_json(self) -> dict[str, Any]:
        """The object that `conslaw converge --json` prints."""
        return asdict(self) | {"levels": list(map(asdict, self.levels)), "order": self.order}

    def plot(self) -> "Figure":
        """The errors against the step that was refined, with the observed order as a slope."""
        from conslaw.studies.convergence_figure import convergence_figure

        return convergence_figure(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure as .pdf, .png or .svg, or the table as .tex, .md or .txt."""
        if suffix_of(Path(path), FORMATS) in FIGURE_FORMATS:
            from conslaw.plots.drawing.page import save_figure

            save_figure(self.plot(), Path(path))
            return
        headings, *rows = self._rows()
        cells = [list(map(markup.Cell, row)) for row in rows]
        latex = partial(markup.as_latex, markup.Table(headings, cells, self._notes()))
        markup.save_table(
            Path(path), {".tex": latex, ".md": self._repr_markdown_, ".txt": self.__str__}
        )

    def __repr__(self) -> str:
        return f"<Convergence of {shortened(self.scheme, 60)}: {self._verdict()}>"

    def __str__(self) -> str:
        return "\n".join([table(self._rows()), *map(paragraph, self._notes())])

    def _repr_markdown_(self) -> str:
        return "\n\n".join([markdown_table(self._rows()), *map(markdown_text, self._notes())])

    def _rows(self) -> list[list[str]]:
        adaptive = self.levels[0].tolerance is not None
        exact = any(level.error is not None for level in self.levels)
        heading = ["dx", "tolerance", "steps"] if adaptive else ["dx", "dt"]
        if exact:
            heading += ["error", "order"]
        rows = [[*heading, "change", "order", ""]]
        for level in self.levels:
            row = [f"{level.dx:.6g}"]
            row += [f"{level.tolerance:.3g}", str(level.steps)] if adaptive else [f"{level.dt:.6g}"]
            if exact:
                row += _error_and_order(level.error, level.error_order)
            rows.append(
                [*row, *_error_and_order(level.change, level.change_order), level.flag or ""]
            )
        return rows

    def _notes(self) -> list[str]:
        flags = dict.fromkeys(level.flag for level in self.levels if level.flag)
        meanings = [f"{flag}: {MEANINGS[flag]}" for flag in flags]
        stepping = f"Every level has {in_time(self.time_method, self.time_order)}."
        if self.levels[0].tolerance is not None:
            stepping = stepping.replace("Every", "The finest")
        return [*meanings, stepping, f"{self.scheme}: {self._verdict()}"]

    def _verdict(self) -> str:
        if self.levels[0].tolerance is None:
            steps = {"both": "dx and dt", "dx": "dx", "dt": "dt"}
        else:
            steps = {"both": "dx, with the tolerance refined", "dx": "dx", "dt": "the tolerance"}
        found = "no order observed" if self.order is None else f"observed order {self.order:.2f}"
        return f"{found} in {steps[self.refine]}"


def _error_and_order(error: float | None, order: float | None) -> list[str]:
    return ["-" if error is None else f"{error:.2e}", "-" if order is None else f"{order:.2f}"]
