"""What the options of `plot` call for, and which of them do not go together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from conslaw import limits
from conslaw.errors import InputError, unknown
from conslaw.plots.collection import FilePath
from conslaw.plots.kinds import KINDS
from conslaw.plots.scene import Scene
from conslaw.plots.thinning import Range

#: The kinds that have a point for each result.
SWEEP_KINDS = {"curve", "work"}
_SLOPED_KINDS = {"error", "invariants", "monitors", *SWEEP_KINDS}


def default_kind(
    data: FilePath | None, interval: Range | None, loglog: bool, swept: bool, optical: bool
) -> str:
    """The kind of figure that the other options call for."""
    if swept:
        return "curve"
    if optical:
        return "spectrum"
    if loglog:
        return "error"
    if data is not None:
        return "probes"
    return "law" if interval else "overview"


def check_options(kinds: Sequence[str], size: tuple[float, float] | None, dpi: int) -> None:
    for kind in kinds:
        if kind not in (*KINDS, *SWEEP_KINDS):
            raise unknown("kind of figure", kind, [*KINDS, *SWEEP_KINDS])
    if size and not all(1 <= inches <= limits.FIGURE_INCHES for inches in size):
        raise InputError(f"--size is in inches, from 1 to {limits.FIGURE_INCHES}, as in 6.5 4.")
    if not 10 <= dpi <= limits.FIGURE_DPI:
        raise InputError(f"--dpi must be from 10 to {limits.FIGURE_DPI}, not {dpi}.")


def check_ranges(ranges: Mapping[str, Range | None]) -> None:
    for option, ends in ranges.items():
        if ends and not -math.inf < ends[0] < ends[1] < math.inf:
            raise InputError(f"{option} takes the left end and then the right, as in {option} 2 5.")


def check_relevance(
    kinds: Sequence[str],
    interval: Range | None,
    data: FilePath | None,
    describes_data: bool,
    optical: bool,
) -> None:
    """An option that would have no effect is refused."""
    if interval and not {"balance", "law"} & {*kinds}:
        raise InputError("--interval is that of a balance; add --kind balance.")
    if data is not None and "probes" not in kinds:
        raise InputError("--data is drawn over the probes; add --kind probes.")
    if optical and "spectrum" not in kinds:
        raise InputError("--against, --carrier, --db and --band are for --kind spectrum.")
    if describes_data and data is None:
        raise InputError("--data-column, -offset and -delay describe a --data file; give that too.")


def check_sweep_options(
    kinds: Sequence[str], x: bool, y: bool, by: str | None, loglog: bool
) -> None:
    if len(kinds) > 1 and not SWEEP_KINDS.isdisjoint(kinds):
        raise InputError(
            "a curve over a sweep, or of work, is a figure of its own; give one --kind."
        )
    if ((x or by) and kinds != ["curve"]) or (y and kinds[0] not in SWEEP_KINDS):
        raise InputError("--x, --y and --by draw a curve over a sweep; give no --kind with them.")
    if loglog and not {*kinds} <= _SLOPED_KINDS:
        raise InputError(f"--loglog is for these kinds: {', '.join(sorted(_SLOPED_KINDS))}.")


def check_times(scene: Scene) -> None:
    start, end = replace(scene, t_range=None).t_limits()
    margin = 1e-6 * (end - start)
    for time in scene.times:
        if not start - margin <= time <= end + margin:
            raise InputError(f"--time must be from {start:.7g} to {end:.7g}, not {time:g}.")
