"""Why there is no travelling wave, in words for the user."""

from __future__ import annotations

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves import linear_tails
from conslaw.problem.waves.profile_equation import ProfileEquation
from conslaw.problem.waves.wave_requests import WaveRequest, families_of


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
