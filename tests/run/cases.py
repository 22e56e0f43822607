"""Small experiments of every kind of stepping, and a comparison of results to the last bit."""

from pathlib import Path

import h5py
import yaml

WAVE = {
    "pde": "bbm",
    "scheme": "EC10(0)",
    "grid": {"x": [-20, 20], "dx": 0.25, "endpoint": True},
    "time": {"end": 1, "dt": 0.05},
    "initial": {"name": "solitary_wave", "c": 1, "d": 0},
    "output": {"every": 0.35},
}
SOLITON = WAVE | {"pde": "nls", "scheme": "EC6(0)", "initial": {"name": "soliton", "c": 0.5}}
BUMP = WAVE | {"initial": {"u": "2*exp(-x^2/4)"}}
WALLS = BUMP | {
    "scheme": "EC6",
    "grid": {
        "x": [-20, 20],
        "dx": 0.25,
        "boundary": {"left": {"u": "0.1*sin(t)"}, "right": {"u": 0}},
    },
}
KINDS = {
    "one-step": WAVE,
    "two-step": BUMP | {"scheme": "PB"},
    "composition": WAVE | {"time": WAVE["time"] | {"order": 4}},
    "hbvm": SOLITON | {"scheme": "HBVM(4,2)"},
    "walls": WALLS,
}
#: The wall's value is absurd after t = 0.5, so that step 11 fails.
DOOMED = WALLS | {
    "grid": WALLS["grid"] | {"boundary": {"left": {"u": "1e200*step(t - 0.5)"}, "right": {"u": 0}}}
}


def write(config, name="case", **time):
    """The config as a file, with these keys of `time` changed."""
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump(config | {"time": config["time"] | time}))
    return path


def contents(path):
    """The status and every dataset of a result, as values that are equal only bit for bit."""
    with h5py.File(path) as file:
        arrays = {name: dataset[...] for name, dataset in file.items()}
        return {"status": file.attrs["status"]} | {
            name: array.tolist() if array.dtype == object else (array.shape, array.tobytes())
            for name, array in arrays.items()
        }


def differing(first, second):
    """The names of whatever is not the same in two results."""
    first, second = contents(first), contents(second)
    return [name for name in first | second if first.get(name) != second.get(name)]


def files(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())
