"""For each shipped example: its subject, what to draw, and the number that shows it to be right."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from conslaw import Result


@dataclass(frozen=True)
class Evidence:
    """A number measured in the result, against a value that comes from elsewhere."""

    what: str
    measure: Callable[[Result], float]
    expected: float
    tolerance: float
    #: Where the expected value comes from. An error needs no such note.
    origin: str = ""


@dataclass(frozen=True)
class Exhibit:
    subject: str
    title: str
    evidence: Evidence
    #: Arguments of `conslaw.plot`.
    picture: Mapping[str, object] = field(default_factory=dict)
    remark: str = ""


def error_below(bound: float, truth: str = "the exact solution") -> Evidence:
    return Evidence(f"Relative error against {truth}", _solution_error, 0, bound)


def harmonics(result: Result, probe: int) -> np.ndarray:
    """The amplitudes, in mm, of three harmonics over four of Dingemans' periods from t = 45."""
    period = 2.02 * np.sqrt(2)
    window = (result.step_time >= 45) & (result.step_time <= 45 + 4 * period)
    phases = np.outer(2 * np.pi * result.step_time[window] / period, [1, 2, 3])
    basis = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(phases))])
    weights = np.linalg.lstsq(basis, result.probes["eta"][window, probe])[0]
    return 1e3 * np.hypot(weights[:3], weights[3:6])


def _solution_error(result: Result) -> float:
    return result.summary.solution_error


def _crests(result: Result) -> float:
    u = result.fields["u"][-1]
    return np.count_nonzero((u > np.roll(u, 1) + 1e-9) & (u > np.roll(u, -1) + 1e-9))


def _modulus(result: Result) -> np.ndarray:
    return np.hypot(result.fields["u"][-1], result.fields["v"][-1])


def _power_left(result: Result) -> float:
    return result.monitors["power"][-1] / result.monitors["power"][0]


def _departure_from_cosine(result: Result) -> float:
    return np.abs(result.monitors["centre"] - 2 * np.cos(result.step_time)).max()


def _first_probe(result: Result) -> float:
    return result.probes[result.field_names[0]][-1, 0]


def _spread(result: Result) -> float:
    return abs(result.monitors["spread"][-1] / result.monitors["spread"][0] - 1)


def _potential_vorticity(result: Result) -> float:
    """(f + v_x - u_y)/h at the middle node of a square grid, with f = 1."""
    h, u, v = (result.fields[name][-1] for name in "huv")
    k, middle = 2 * np.pi * np.fft.fftfreq(len(h), result.x[1] - result.x[0]), len(h) // 2
    vorticity = np.fft.ifft(1j * k * np.fft.fft(v[middle] - u[:, middle])).real[middle]
    return (1 + vorticity) / h[middle, middle]


PLANE, FOURIER, MAP = "Two dimensions", "a Fourier computation", {"kind": "map"}


def _departure_from_virial(result: Result) -> float:
    return np.abs(result.monitors["variance"] - (2 - 32 * result.step_time**2)).max()


WATER, OPTICS, CONDENSATES = "Water waves", "Optics", "Condensates"
FIELDS = "Field theory, plasmas and fronts"
#: The lowest root of I·(1 + (Δ - I)²) = F², for Δ = 4 and F = 2.
_STEADY_INTENSITY = float(min(np.roots([1, -8, 17, -4]).real))

EXHIBITS = {
    "demo": Exhibit(
        WATER,
        "A BBM solitary wave",
        Evidence("Relative error", _solution_error, 0.0037, 1e-4, "the paper's table 1"),
    ),
    "rlw-solitary-wave": Exhibit(
        WATER, "A regularized long wave", error_below(5e-3), {"x_range": (-30, 50)}
    ),
    "kdv-two-solitons": Exhibit(WATER, "Two KdV solitons", error_below(1e-3)),
    "zabusky-kruskal": Exhibit(
        WATER,
        "Zabusky and Kruskal's solitons",
        Evidence("Crests at the end", _crests, 8, 0, "their figure 1"),
    ),
    "mkdv-breather": Exhibit(
        WATER, "A modified KdV breather", error_below(1e-2), {"x_range": (-25, 25)}
    ),
    "kawahara": Exhibit(WATER, "Kawahara's equation", error_below(1e-3), {"x_range": (-20, 20)}),
    "boussinesq": Exhibit(WATER, "The good Boussinesq equation", error_below(1e-5)),
    "green-naghdi": Exhibit(WATER, "A Serre-Green-Naghdi wave", error_below(1e-5), {"fields": "h"}),
    "whitham": Exhibit(
        WATER, "Whitham's solitary wave", error_below(1e-6, "the computed wave, moved")
    ),
    "benjamin-ono": Exhibit(WATER, "A Benjamin-Ono wave", error_below(1e-6)),
    "undular-bore": Exhibit(
        WATER,
        "An undular bore",
        Evidence(
            "Height of the leading crest",
            lambda result: result.fields["u"][-1].max(),
            0.1822,
            1e-4,
            "a Fourier method",
        ),
    ),
    "wave-maker": Exhibit(WATER, "A wave maker", error_below(1e-2, "a run four times finer")),
    "dingemans": Exhibit(
        WATER,
        "Waves over a bar",
        Evidence(
            "First harmonic on the bar, at the fourth gauge, in mm",
            lambda result: harmonics(result, 3)[0],
            19.1,
            0.5,
            "the same model by eighth-order differences and RK4",
        ),
        {"kind": "probes", "fields": "eta", "t_range": (45, 57)},
        "Dingemans measured 18.7 mm there. Behind the bar the model itself is wrong about the "
        "second harmonic: it gives 51 mm at the fifth gauge, where he measured 18.5 mm. These "
        "measurements are from his records, as distributed with DispersiveShallowWater.jl. With a "
        "file of them, `conslaw plot results/dingemans.h5 --data gauges.csv` draws them over the "
        "probes. The run warns that its error reaches 3%, which lies in the shortest waves on the "
        "bar and falls with dx.",
    ),
    "beach": Exhibit(
        WATER,
        "A wave shoals on a beach",
        Evidence(
            "Highest crest at x = 60",
            lambda result: result.probes["eta"].max(),
            0.16315,
            2e-5,
            "a Fourier method with RK4, on a grid with no end in reach",
        ),
        {"kind": "spacetime", "fields": "eta"},
    ),
    "collapsing-beam": Exhibit(
        OPTICS,
        "A collapsing beam",
        Evidence("Largest distance of the variance from 2 − 32z²", _departure_from_virial, 0, 1e-6),
        {"x_range": (0, 2)},
    ),
    "nls-akhmediev": Exhibit(OPTICS, "The Akhmediev breather", error_below(1e-5), {"time": 3}),
    "nls-wall": Exhibit(
        OPTICS,
        "A soliton at a mirror",
        Evidence(
            "Height after the bounce",
            lambda result: _modulus(result).max(),
            2**0.5,
            5e-3,
            "its height before",
        ),
        {"time": 15},
    ),
    "lossy-fibre": Exhibit(
        OPTICS,
        "A fibre with loss",
        Evidence("Share of the power left", _power_left, np.exp(-0.3), 1e-6, "exp(−αz)"),
        {"x_range": (-5, 5)},
    ),
    "kerr-cavity": Exhibit(
        OPTICS,
        "A cavity soliton",
        Evidence(
            "Intensity of the background",
            lambda result: _modulus(result)[0] ** 2,
            _STEADY_INTENSITY,
            1e-6,
            "the lowest root of I(1 + (Δ − I)²) = F²",
        ),
        {"x_range": (-6, 6)},
    ),
    "saturable-soliton": Exhibit(
        OPTICS, "A saturable soliton", error_below(1e-4, "the computed wave, moved and rotated")
    ),
    "fractional-nls": Exhibit(
        OPTICS, "A fractional soliton", error_below(1e-6, "the computed wave, moved and rotated")
    ),
    "supercontinuum": Exhibit(
        OPTICS,
        "A supercontinuum",
        Evidence(
            "Mean delay in ps",
            lambda result: result.monitors["delay"][-1],
            1.60685,
            1e-3,
            "20,000 Runge-Kutta steps in the interaction picture",
        ),
        {"kind": "spectrum", "carrier": "835nm", "time_unit": "ps", "db": 40, "band": (450, 1350)},
    ),
    "ground-state": Exhibit(
        CONDENSATES,
        "A ground state",
        Evidence(
            "Energy",
            lambda result: result.invariant["energy"][-1],
            1.9471272,
            1e-6,
            "a Fourier computation",
        ),
    ),
    "trapped-condensate": Exhibit(
        CONDENSATES,
        "A condensate in a trap",
        Evidence("Largest distance of the centre from 2 cos t", _departure_from_cosine, 0, 1e-3),
        {"x_range": (-7, 7)},
    ),
    "dark-soliton": Exhibit(CONDENSATES, "A dark soliton", error_below(1e-5)),
    "sine-gordon-breather": Exhibit(
        FIELDS, "A sine-Gordon breather", error_below(1e-4), {"x_range": (-10, 10)}
    ),
    "sine-gordon-collision": Exhibit(FIELDS, "Two sine-Gordon kinks", error_below(1e-5)),
    "phi4-kink": Exhibit(FIELDS, "A φ⁴ kink", error_below(1e-5)),
    "zakharov": Exhibit(
        FIELDS, "A Langmuir soliton", error_below(1e-4), {"fields": "E", "x_range": (-15, 15)}
    ),
    "bistable-front": Exhibit(FIELDS, "A bistable front", error_below(1e-6)),
    "kp-lumps": Exhibit(PLANE, "A row of KP lumps", error_below(1e-3), MAP),
    "zk-collision": Exhibit(
        PLANE,
        "A Zakharov-Kuznetsov collision",
        Evidence("u at the origin at the end", _first_probe, 2.1626, 2e-3, FOURIER),
        MAP,
    ),
    "vortex-pair": Exhibit(
        PLANE,
        "Vortices in a condensate",
        Evidence("Relative change of the mean square radius over one period", _spread, 0, 2e-4),
        MAP,
    ),
    "sine-gordon-ring": Exhibit(
        PLANE,
        "A sine-Gordon ring",
        Evidence("u at the centre at the end", _first_probe, 1.1595, 2e-4, FOURIER),
        MAP,
    ),
    "geostrophic-adjustment": Exhibit(
        PLANE,
        "Geostrophic adjustment",
        Evidence(
            "Potential vorticity at the centre at the end",
            _potential_vorticity,
            0.76923,
            1e-4,
            "f/h there at the start, since that water stays put",
        ),
        MAP | {"fields": "h"},
    ),
    "merging-vortices": Exhibit(
        PLANE,
        "Merging vortices",
        Evidence("Vorticity at the centre at the end", _first_probe, 0.5962, 2e-3, FOURIER),
        MAP | {"fields": "omega"},
    ),
}
