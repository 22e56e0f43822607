"""What an estimate means for the user: at most one warning, with a cure."""

import math

import numpy as np

from conslaw.estimation.companion import (
    LEAST_TOLERANCE,
    Resolution,
    orders_of,
    resolution_of,
    scaled_points,
)
from conslaw.estimation.estimate import INTERRUPTED, TOO_LARGE, Estimate
from conslaw.integrate.simulation import Simulation

#: The share of the wave that the advised grid and steps aim at.
_AIM = 0.002
#: Two runs that differ by this share of the wave have parted, and can differ little more.
_PARTED = 0.3
#: An error is growing exponentially if it gains this much in each of the last two thirds of the
#: time until then, and `_BOTH_THIRDS` in both. One that goes as t² gains 4 and 2.25.
_EACH_THIRD, _BOTH_THIRDS = 4, 60


def warning(run: Simulation, estimate: Estimate) -> str | None:
    """The text of the warning that an estimate calls for, if any."""
    if estimate.largest_share > TOO_LARGE:
        return f"estimate: {_too_large(run, estimate)}"
    if estimate.failure == INTERRUPTED:
        return "estimate: the second run was interrupted, so there is none. The result is whole."
    if estimate.failure:
        return (
            f"estimate: there is none, for want of a second run: {estimate.failure.rstrip('.')}. "
            "If it fails sooner than this run, the solution may break or blow up. Check the run "
            "with 'conslaw converge', or set estimate: false."
        )
    return None


def onset(estimate: Estimate) -> float:
    """The time from which the error is too large."""
    share, times = np.nan_to_num(estimate.share), estimate.times
    after = int(np.argmax(share > TOO_LARGE))
    return float(np.interp(TOO_LARGE, share[after - 1 : after + 1], times[after - 1 : after + 1]))


def tenfold_time(estimate: Estimate) -> float | None:
    """The time in which the error grows tenfold, if it grows exponentially in a smooth run."""
    share = np.maximum.accumulate(np.nan_to_num(estimate.share))
    last = int(np.argmax(share >= min(_PARTED, share[-1])))
    times = np.linspace(estimate.times[0], estimate.times[last], 4)[1:]
    first, second, third = np.interp(times, estimate.times, share)
    # A wave that arrives somewhere with an exponential tail gives such growth too, for a while.
    if estimate.is_rough or third < _PARTED / 3 or not 0 < _BOTH_THIRDS * first <= third:
        return None
    if min(second / first, third / second) < _EACH_THIRD:
        return None
    return float((times[2] - times[0]) / math.log10(third / first))


def needed_gain(estimate: Estimate, aim: float) -> float:
    """By what factor the error must fall. Once two runs have parted, their distance is no guide."""
    share = estimate.largest_share
    if share > _PARTED:
        start, end = estimate.times[[0, -1]]
        share = np.clip(TOO_LARGE * ((end - start) / (onset(estimate) - start)) ** 2, share, 10)
    return float(share / aim)


def refined(run: Simulation, in_space: float, in_time: float) -> Resolution:
    """The resolution with each spacing divided by `in_space`, and each step by `in_time`."""
    experiment, own = run.experiment, resolution_of(run.experiment)
    points = own.points
    if in_space > 1:
        cells = [axis.cells for axis in experiment.grid.axes]
        points = scaled_points(experiment, [round_up(in_space * n) / n for n in cells])
    if own.tolerance:
        tolerance = own.tolerance / in_time ** orders_of(run).time
        least = min(LEAST_TOLERANCE, own.tolerance)
        return Resolution(points, None, max(float(f"{tolerance:.1g}"), least))
    # Frames that were asked for must fall on steps.
    unit = experiment.steps // math.gcd(experiment.steps, experiment.frame_stride)
    if "every" not in experiment.config["output"]:
        return Resolution(points, round_up(experiment.steps * in_time))
    return Resolution(points, unit * math.ceil(experiment.steps * in_time / unit - 1e-9))


def round_up(count: float) -> int:
    """The next multiple of 4 or 5 with two significant digits, which other step counts divide.

    >>> round_up(33.2), round_up(1234)
    (35, 1300)
    """
    units = (4, 5) if count < 100 else (10 ** (len(str(int(count))) - 2),)
    return min(unit * math.ceil(count / unit - 1e-9) for unit in units)


def _too_large(run: Simulation, estimate: Estimate) -> str:
    share, time = estimate.largest_share, run.experiment.member.scheme.pde.variables.time
    size = f"{share:.1%}" if share < _PARTED else f"{_PARTED:.0%} or more"
    text = (
        f"the error passes {TOO_LARGE:.0%} of the wave at {time} = {onset(estimate):.3g} and "
        f"reaches {size}, however small the invariants' errors are."
    )
    if tenfold := tenfold_time(estimate):
        return (
            f"{text} Two runs part exponentially, so the solution is sensitive, and refining buys "
            f"only a little time: about {tenfold:.2g} for each tenfold gain in accuracy. After "
            "that, trust its statistics but not its values."
        )
    gain = needed_gain(estimate, _AIM)
    # A run that is this coarse falls short of a high order.
    ratios = [gain ** (1 / max(2, 2 * order / 3)) for order in orders_of(run)]
    settings = " and ".join(f"{k}: {v}" for k, v in refined(run, *ratios).settings().items())
    text += f" Try {settings}, or leave both to the key 'accuracy'."
    if estimate.is_rough:
        other = "leave out 'scheme'" if run.experiment.scheme_given else "try another scheme.order"
        text += (
            " Waves at the scale of the grid have grown. If they then come no later, "
            f"{other}; if they still do, the solution itself breaks or blows up."
        )
    if estimate.failure:
        text += f" The estimate stops short, for want of the second run: {estimate.failure}."
    return text
