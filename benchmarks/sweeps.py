"""How a sweep of long members gains from a second core, and what a small member costs."""

import tempfile
from pathlib import Path

import yaml

import conslaw
from benchmarks.measuring import CONSLAW, ROOT, duration, print_table, process, verdict
from conslaw.studies.processes import usable_cores

LONG_MEMBERS = 8
SMALL_MEMBERS = 1000
#: Table 1's wave goes round its interval 400 times.
LONG = {"time": {"end": 6400, "dt": 0.05}, "initial": {"u": "15*sech((x - 25)/2)^2"}}
#: Each has 100 steps. The second is table 1 itself: 1601 nodes, with a frame at every step.
SMALL = {
    "200 nodes, 11 frames": {"grid": {"x": [-40, 40], "dx": 0.4}, "output": {"every": 0.5}},
    "table 1, 101 frames": {},
}


def _sweep(changes: dict[str, object], members: int, jobs: int) -> tuple[float, float]:
    """The whole command's wall time, and the sum of its members' time loops."""
    config = yaml.safe_load((ROOT / "configs/demo.yaml").read_text()) | changes
    config["estimate"] = False  # A second run is work that was asked for, and no overhead.
    config |= {"scheme": "EC10", "sweep": {"scheme.alpha": [-k / members for k in range(members)]}}
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name, "sweep.yaml")).write_text(yaml.safe_dump(config))
        seconds = process(*CONSLAW, "sweep", path, "--out", name, "--jobs", jobs).seconds
        finished = conslaw.sweep(path, out=name)
    return seconds, sum(member.solve_seconds for member in finished)


def _cores() -> None:
    one, two = (min(_sweep(LONG, LONG_MEMBERS, jobs)[0] for _ in range(3)) for jobs in (1, 2))
    print_table(
        f"A sweep of {LONG_MEMBERS} long members",
        ["one core", "two cores", "speed-up"],
        [[duration(one), duration(two), f"{one / two:.2f}"]],
    )
    print(f"\n{verdict('At least 1.7 times faster on two cores', one / two >= 1.7)}")


def _overhead() -> None:
    rows, overheads = [], []
    for label, changes in SMALL.items():
        seconds, solving = _sweep(changes, SMALL_MEMBERS, jobs=1)
        overheads.append((seconds - solving) / SMALL_MEMBERS)
        rows.append([label, *map(duration, (seconds, solving / SMALL_MEMBERS, overheads[-1]))])
    print_table(
        f"A sweep of {SMALL_MEMBERS} small members, on one core",
        ["member", "whole sweep", "time loop of a member", "overhead of a member"],
        rows,
    )
    print(f"\n{verdict('Under 30 ms of overhead a member', max(overheads) < 0.03)}")


def main() -> None:
    _sweep({}, 1, jobs=1)  # Compiles the scheme, if the cache does not have it.
    if usable_cores() > 1:
        _cores()
    _overhead()
