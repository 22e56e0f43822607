"""Which travelling wave is wanted, the families that it belongs to, and why there may be none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves import linear_tails
from conslaw.problem.waves.linear_tails import Interval
from conslaw.problem.waves.profile_equation import ProfileEquation


@dataclass(frozen=True, eq=False)
class WaveRequest:
    """Which wave is wanted."""

    equation: ProfileEquation
    #: The state far to the left and far to the right, each with a value for every field.
    left: Array
    right: Array
    #: 1 for a wave of elevation in the first field, -1 for one of depression, or 0 for either.
    polarity: int = 0

    @property
    def is_kink(self) -> bool:
        """Whether it joins two different states."""
        return not np.array_equal(self.left, self.right)

    @property
    def is_dark(self) -> bool:
        """Whether it stands on a complex background whose phase is free."""
        system = self.equation.system
        is_lit = self.left[system.complex_parts].any() and not self.is_kink
        return bool(is_lit and system.has_free_phase)

    def has_tails(self) -> bool:
        """Whether the linear terms let it decay to its background."""
        states = (self.left, self.right) if self.is_kink else (self.left,)
        return all(linear_tails.decays(self.equation.linearized(state)) for state in states)


@dataclass(frozen=True, eq=False)
class WaveFamily:
    """The requests that differ from one in a single parameter."""

    name: str
    value: float
    member: Callable[[float], WaveRequest]

    def intervals(self) -> list[Interval]:
        """The values that the linear terms allow."""
        return linear_tails.allowed_intervals(lambda p: self.member(p).has_tails(), self.value)

    def edges(self) -> list[float]:
        """The finite ends of the interval that holds the value, from the nearer."""
        around = [ends for ends in self.intervals() if ends.low < self.value < ends.high]
        edges = [edge for ends in around for edge in ends if np.isfinite(edge)]
        return sorted(edges, key=lambda edge: abs(edge - self.value))


def families_of(request: WaveRequest) -> list[WaveFamily]:
    """Its family in the frequency, if that is free, and its family in the speed."""
    equation = request.equation

    def at_speed(speed: float) -> WaveRequest:
        return replace(request, equation=replace(equation, speed=speed))

    def at_frequency(frequency: float) -> WaveRequest:
        frequencies = {name: ratio * frequency for name, ratio in ratios.items()}
        return replace(request, equation=replace(equation, frequencies=frequencies))

    families = [WaveFamily("speed", equation.speed, at_speed)]
    if equation.frequencies and not request.is_dark:
        first = next(iter(equation.frequencies.values()))
        ratios = {name: w / first if first else 1.0 for name, w in equation.frequencies.items()}
        if equation.system.allows_rotation(ratios):
            families.insert(0, WaveFamily("frequency", first, at_frequency))
    return families


def background_frequency(equation: ProfileEquation, state: Array) -> dict[str, float]:
    """The frequency at which each complex field of a constant state rotates, by the secant rule."""
    frequencies = dict(equation.frequencies)
    for name, pair in equation.system.pairs.items():
        if not state[pair].any() or not equation.system.allows_rotation({name: 1.0}):
            continue

        def residual(frequency: float, name: str = name) -> Array:
            rotating = replace(equation, frequencies=frequencies | {name: frequency})
            return rotating.residual(equation.at_rest(state))[:, 0]

        frequency = 0.0
        for _ in range(60):
            increment = 1e-3 * abs(frequency) or 1e-3
            slope = (residual(frequency + increment) - residual(frequency)) / increment
            frequency -= float(slope @ residual(frequency) / (slope @ slope or 1.0))
        frequencies[name] = frequency
    return frequencies


def check_background(request: WaveRequest) -> None:
    """Refuse a background that is no constant solution, or has no linear terms."""
    equation = request.equation
    for state in (request.left, request.right):
        derivatives = equation.at_rest(state)
        residual = np.abs(np.nan_to_num(equation.residual(derivatives)[:, 0]))
        operator = equation.linearized(state)
        if not np.isfinite(operator).all():
            raise InputError(
                f"the equation has no linear terms about {_described(equation, state)}, where "
                "one of its functions is singular. Give another 'background'."
            )
        sizes = equation.size_of_terms(derivatives) + np.abs(operator[..., 0]) @ np.abs(state)
        if np.any(residual > 1e-10 * sizes):
            raise InputError(
                f"the constant state {_described(equation, state)} does not solve the "
                "equation, so no wave can stand on it. Give a 'background' that does, to full "
                "precision or as a formula such as 2*pi."
            )


def subject_of(request: WaveRequest) -> str:
    """The wave in words, as in `solitary wave of speed 1 on u = 0`."""
    equation = request.equation
    motion = f"speed {equation.speed:.10g}"
    if equation.frequencies:
        frequencies = dict.fromkeys(f"{value:.10g}" for value in equation.frequencies.values())
        motion += f" and frequency {', '.join(frequencies)}"
    left, right = (_described(equation, state) for state in (request.left, request.right))
    if request.is_kink:
        return f"kink of {motion} from {left} to {right}"
    kinds = {0: "solitary wave", 1: "wave of elevation", -1: "wave of depression"}
    return f"{'dark soliton' if request.is_dark else kinds[request.polarity]} of {motion} on {left}"


def why_no_tails(request: WaveRequest) -> str:
    """That the linear terms exclude the wave, and which speeds or frequencies they allow."""
    ranges = []
    for family in families_of(request):
        if intervals := family.intervals():
            ranges.append(" or ".join(interval.describe(family.name) for interval in intervals))
    equation = request.equation
    operator = equation.linearized(request.left)
    resonances = linear_tails.resonances(operator)
    problem = f"there is no {subject_of(request)}, since its tails would not decay."
    if linear_tails.decay_rates(operator).size and resonances.size:
        problem = (
            f"no {subject_of(request)} was found: a linear wave of wavenumber "
            f"{resonances.min():.4g} keeps pace with it, so it sheds ripples."
        )
    if not ranges:
        return (
            f"{problem} About that state, the linear terms allow no speed. If the wave is to stand "
            "on another, such as the depth of still water, give that as 'background'."
        )
    if len(ranges) == 1:
        allowed = f"The linear terms allow {ranges[0]}."
    else:
        allowed = (
            f"The linear terms allow {ranges[0]} at this speed, and {ranges[1]} at this frequency."
        )
    if equation.frequencies and not request.is_dark:
        allowed += " A complex wave is profile(x - speed*t)*exp(I*frequency*t)."
    return f"{problem} {allowed}"


def why_not_found(request: WaveRequest, reason: str) -> str:
    """That no wave was found although the linear terms allow one, with the likely cause."""
    problem = f"no {subject_of(request)} was found" + (f": {reason}." if reason else ".")
    if request.is_kink:
        return (
            f"{problem} A kink joins two neighbouring rest states, and may exist at one speed "
            "only; give the 'speed' and the 'background' to full precision, or as formulas."
        )
    if linear_tails.is_damped(request.equation, request.left):
        return (
            f"{problem} The equation has damping or gain, so a wave keeps its shape at special "
            "speeds at most. Run the equation without those terms, and give its result file as "
            "'initial'."
        )
    if reason:
        return problem
    problem += " The linear terms allow one, but the nonlinear terms may give no smooth one."
    if request.is_dark or request.polarity:
        return problem
    if request.equation.system.pairs:
        return f"{problem} For a dark soliton, give its 'background'."
    return f"{problem} Try a 'background': one state, or for a kink two, as in [0, 2*pi]."


def _described(equation: ProfileEquation, state: Array) -> str:
    """A constant state in the author's fields, as in `h = 1, v = 0`."""
    system = equation.system
    values: dict[str, complex] = {}
    for index in np.flatnonzero(system.written):
        owners = [name for name, pair in system.pairs.items() if index in pair]
        name = owners[0] if owners else system.fields[index]
        values[name] = complex(*state[system.pairs[name]]) if owners else state[index]
    return ", ".join(f"{name} = {z if z.imag else z.real + 0:.6g}" for name, z in values.items())
