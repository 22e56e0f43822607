"""What the tests of studies share: sweeps that last, and waiting for them."""

import json
import signal
import time
from pathlib import Path

import h5py
import pytest
from run.cases import BUMP

import conslaw

PAPER = Path(__file__).parents[2] / "configs" / "paper"
#: Two members that would take hours.
ENDLESS = BUMP | {
    "grid": {"x": [-500, 500], "dx": 0.25},
    "time": {"end": 1e6, "dt": 0.05},
    "output": {"every": 1e4},
    "sweep": {"scheme.alpha": [0, 1]},
}

STAMP = 1e6

needs_signals = pytest.mark.skipif("sys.platform == 'win32'", reason="needs POSIX signals")


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def interrupt(config, output):
    """Leave a run that Ctrl-C stopped halfway, marked with a time that only a resumed run has."""

    def press(done, side_task):
        if done > 0.3 and not side_task:
            signal.raise_signal(signal.SIGINT)

    # A shell starts its background jobs with Ctrl-C ignored, and conslaw respects that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            pytest.raises(KeyboardInterrupt),
            pytest.warns(conslaw.ConslawWarning, match="interrupted"),
        ):
            conslaw.run(config, output=output, progress=press)
    finally:
        signal.signal(signal.SIGINT, inherited)
    with h5py.File(output, "r+") as file:
        summary = json.loads(file.attrs["summary"])
        file.attrs["summary"] = json.dumps(summary | {"solve_seconds": STAMP})
