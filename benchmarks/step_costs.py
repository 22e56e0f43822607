"""What functions, coefficients, probes and monitors add to the cost of a step."""

from collections.abc import Iterator, Mapping

import conslaw
from benchmarks.measuring import ROOT, least, print_table, verdict
from benchmarks.same_scheme import CHANGES

_WAVE, _PACKET = {"u": "2*sech(x)", "u_t": 0}, {"psi": "sech(x)*exp(I*x)"}
_NLS = "I*psi_t + psi_xx + |psi|^2*psi"
_KDV = "u_t + u*u_x + u_xxx"
_BBM_BBM = "eta_t + ((eta + D)*v)_x = (D^2*eta_xt)_x/6; v_t + eta_x + v*v_x = (D^2*v_t)_xx/6"
#: A name, the equations, the nearest polynomial ones with constant coefficients, and the data.
PAIRS = [
    ("sine-Gordon", "u_tt = u_xx - sin(u)", "u_tt = u_xx - u - u^3", _WAVE),
    ("saturable NLS", f"{_NLS}/(1 + |psi|^2)", _NLS, _PACKET),
    ("logarithmic NLS", "I*psi_t + psi_xx + log(1 + |psi|^2)*psi", _NLS, _PACKET),
    ("NLS in a trap", f"{_NLS} = x^2/100*psi", _NLS, _PACKET),
    ("NLS in a moving trap", f"{_NLS} = (x - sin(t))^2/100*psi", _NLS, _PACKET),
    ("NLS in a moving lattice", f"{_NLS} = cos(pi*x/10 - t)*psi", _NLS, _PACKET),
    ("Schamel", "u_t + sqrt(u)*u_x + u_xxx", _KDV, {"u": "1 + sech(x/2)^2"}),
    (
        "BBM-BBM over a bar",
        _BBM_BBM.replace("D", "(1 - sech(x/4)/2)"),
        _BBM_BBM.replace("D", "1"),
        {"eta": "sech(x/2)/10", "v": 0},
    ),
]
MEASUREMENTS = {
    "output.probes": [-90 + 19.7 * k for k in range(10)],
    "output.monitors": {
        "peak": "maximum(u)",
        "centre": "integral(x*u)",
        "slope": "integral(u_x^2)",
    },
}


def main() -> None:
    header = ["equation", "order 2", "order 6", "target"]
    print_table("A step, over that of the nearest polynomial equation", header, _terms())
    config = ROOT / "configs/paper/table2.yaml"
    plain, measured = _in_turn((config, CHANGES), (config, CHANGES | MEASUREMENTS), rounds=10)
    share = measured / plain - 1
    print_table(
        "Table 2's reference run",
        ["ten probes and three monitors add", "target"],
        [[f"{share:.0%}", verdict("≤ 15%", share <= 0.15)]],
    )


def _terms() -> Iterator[list[object]]:
    for name, equations, polynomial, initial in PAIRS:
        ratios = []
        for order in (2, 6):
            configs = ((_config(each, initial, order), {}) for each in (equations, polynomial))
            ours, plain = _in_turn(*configs, rounds=3)
            ratios.append(ours / plain)
        yield [name, *(f"{ratio:.2f}" for ratio in ratios), verdict("≤ 3", max(ratios) <= 3)]


def _config(equations: str, initial: Mapping[str, object], order: int) -> dict[str, object]:
    return {
        "pde": {"equations": equations.split(";")},
        "scheme": {"derive": "energy", "order": order, "construct": True},
        "grid": {"x": [-40, 40], "points": 1024},
        "estimate": False,
        "time": {"end": 4, "steps": 400},
        "initial": initial,
        "output": {"every": 4},
    }


def _in_turn(*runs: tuple[object, Mapping[str, object]], rounds: int) -> list[float]:
    """The least time of each run's loop, with the runs taking turns."""

    def seconds(config: object, changes: Mapping[str, object]) -> float:
        return least(lambda: conslaw.solve(config, overrides=changes).summary.solve_seconds, 0.1)

    timings = [[seconds(*run) for run in runs] for _ in range(rounds)]
    return [min(column) for column in zip(*timings, strict=True)]
