"""Observed orders from a sequence of errors, and the reasons why some steps of it show none."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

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

#: A relative error above this says only that the two solutions have little in common.
UNRESOLVED = 0.5
#: Below this order an error has stopped falling: every scheme has order 1 at least.
_STALLED = 0.5
#: How far apart two orders may be if they have the same cause.
_AGREEMENT = 0.3
#: How far above the scheme's highest order a single observation may lie.
_EXCESS = 1.0


class Observation(NamedTuple):
    """What one level of a study shows about the order."""

    order: float | None = None
    #: Why there is no order, where one might have been expected.
    flag: Flag | None = None


def observe(
    errors: Sequence[float | None],
    ratio: int,
    noise: float,
    claimed: float,
    highest: float | None = None,
) -> list[Observation]:
    """For each error, the order since the one before. Errors below `noise` mean nothing.

    An order that is steadily below the `claimed` one is reported, but not one that is sinking.
    One well above the `highest` that the method has, in x or t, is reported only if it is steady.
    """
    raw = [Observation(), *(_observe(*pair, ratio, noise) for pair in itertools.pairwise(errors))]
    seen = list(raw)
    for k, ((before, _), (order, _)) in enumerate(itertools.pairwise(raw), 1):
        if before and order and order < min(before, claimed) - _AGREEMENT:
            seen[k] = Observation(flag="plateau")
    for k, (order, _) in enumerate(raw):
        if order and order > (highest or claimed) + _EXCESS:
            beside = (step.order for step in raw[k - 1 : k + 2 : 2] if step.order)
            if not any(abs(order - other) <= _AGREEMENT for other in beside):
                seen[k] = Observation(flag="too fast")
    # It is no plateau if the error goes on to fall.
    last = max((k for k, step in enumerate(seen) if step.order is not None), default=0)
    return [
        Observation(flag="unresolved") if step.flag == "plateau" and k < last else step
        for k, step in enumerate(seen)
    ]


def confirmed(errors: Sequence[Observation], changes: Sequence[Observation]) -> list[Observation]:
    """The errors' orders, less the last ones if they have parted from those of the changes.

    When only one step shrinks, the other's error stays. It cancels in the change from one level to
    the next, but bends the order of the errors, up or down, well before they level off.
    """
    result = list(errors)
    for k in reversed(range(1, len(errors))):
        order = errors[k].order
        # The changes need three levels, so the second level is judged by the third.
        of_change = changes[max(k, 2)].order if len(changes) > 2 else None
        if order is not None and of_change is not None and abs(order - of_change) > _AGREEMENT:
            result[k] = Observation(flag="plateau")
        elif order is not None:
            break
    return result


def _observe(before: float | None, error: float | None, ratio: int, noise: float) -> Observation:
    if before is None or error is None:
        return Observation()
    if error <= noise:
        return Observation(flag="round-off")
    order = math.log(max(before, noise) / error, ratio)
    if before > UNRESOLVED:
        return Observation(flag="unresolved")
    return Observation(order) if order > _STALLED else Observation(flag="plateau")
