"""The public interface of commit 810e90b. Later releases may add to it, and take nothing away.

The JSON of each command is in json_keys.yaml, and the config forms are in data/released/configs.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import NoneType

from numpy import ndarray

#: Each exception, with its base.
EXCEPTIONS = {
    "ConslawError": "Exception",
    "InputError": "ConslawError",
    "ComputationError": "ConslawError",
    "ConslawWarning": "UserWarning",
}


class Functions:
    """The signatures of the functions that `conslaw` exports."""

    def run(config, *, overrides=None, output=None, resume=False, force=False, progress=None): ...
    def read_result(path, *, max_frames=None): ...
    def list_schemes(pde=None): ...
    def show(scheme, pde=None): ...
    def check(file): ...
    def find_laws(pde, *, order=None, degree=None): ...
    def derive(
        pde, claws, *, stencil=None, order=2, search=None, ansatz=None, timeout=60.0, progress=None
    ): ...
    def sweep(
        config, *, overrides=None, out=None, jobs=None, scheduler=None, force=False, progress=None
    ): ...
    def tune(
        config,
        *,
        overrides=None,
        parameters=None,
        minimize="solution",
        horizon=1.0,
        output=None,
        force=False,
        progress=None,
    ): ...
    def converge(config, *, overrides=None, refine="both", levels=4, ratio=None, progress=None): ...
    def report(results, *, expected=None, where=None, timings=False): ...
    def plot(
        results,
        *,
        out=None,
        kind=None,
        fields=(),
        time=None,
        x_range=None,
        labels=(),
        title=None,
        size=None,
        dpi=None,
    ): ...


# What the functions return. A type stands for its instances, a function for a method with that
# signature, a dict for an object with those attributes, and a list for a sequence of such things.


class ByName:
    """A mapping whose values are all like `value`."""

    def __init__(self, value):
        self.value = value


def no_arguments(): ...


SUMMARY = {
    "scheme": str,
    "points": int,
    "steps": int,
    "preserved": tuple,
    "invariant_errors": ByName(float),
    "solution_error": float,
    "phase_error": float,
    "solve_seconds": float,
    "output": Path,
    "status": str,
    "failure": NoneType,
    "to_json": no_arguments,
}
CONTINUOUS_LAW = {
    "characteristic": Sequence,
    "density": object,
    "flux": object,
    "aliases": Sequence,
}
PDE = {
    "name": str,
    "description": str,
    "fields": [str],
    "complex_fields": Mapping,
    "equations": Sequence,
    "constants": Mapping,
    "laws": ByName(CONTINUOUS_LAW),
    "waves": ByName(
        {"parameters": Mapping, "formulas": Mapping, "exact": bool, "description": str}
    ),
    "law_name": lambda name: ...,
    "has_law": lambda name: ...,
}
SCHEME = {
    "name": str,
    "description": str,
    "text": str,
    "pde": PDE,
    "order": int,
    "parameters": tuple,
    "equations": Sequence,
    "laws": ByName({"characteristic": Sequence, "density": object, "flux": object}),
    "starter": str | None,
    "semidiscrete": bool,
    "points": int,
    "nodes": [int],
    "levels": [int],
}
VERDICT = {
    "holds": bool,
    "reason": str,
    "formulas": Mapping,
    "details": Mapping,
    "to_json": no_arguments,
}
RETURNED = {
    "run": SUMMARY,
    "read_result": {
        "summary": SUMMARY,
        "config": Mapping,
        "scheme": str,
        "x": ndarray,
        "t": ndarray,
        "fields": ByName(ndarray),
        "step_time": ndarray,
        "invariant": ByName(ndarray),
        "invariant_error": ByName(ndarray),
        "local_residual": ByName(ndarray),
        "wall_flux": ByName(ndarray),
        "solution_error": ndarray,
        "reference": {"kind": str, "x": ndarray, "values": ndarray},
    },
    "list_schemes": {"schemes": [SCHEME], "to_json": no_arguments},
    "show": {"to_json": no_arguments, "to_latex": no_arguments},
    "check": {
        "holds": bool,
        "scheme": SCHEME,
        "consistency": VERDICT,
        "order": VERDICT,
        "laws": ByName(VERDICT),
        "to_json": no_arguments,
    },
    "find_laws": {"pde": PDE, "laws": ByName(CONTINUOUS_LAW), "to_json": no_arguments},
    "derive": {
        "pde": PDE,
        "laws": [str],
        "stencil": int,
        "families": [SCHEME],
        "searches": [
            {
                "points": int,
                "ansatz": str,
                "description": str,
                "unknowns": int | None,
                "families": int,
                "outcome": str,
            }
        ],
        "complete": bool,
        "conclusion": str,
        "shortened": bool,
        "unproved": bool,
        "write": lambda folder: ...,
        "to_json": no_arguments,
        "to_latex": no_arguments,
    },
    "sweep": [SUMMARY | {"values": Mapping, "skipped": bool}],
    "tune": SUMMARY
    | {
        "parameters": ByName(float),
        "scheme_line": str,
        "minimized": str,
        "error": float,
        "untuned_error": float,
        "gain": float,
        "measured_against": str,
        "trials": int,
    },
    "converge": {
        "scheme": str,
        "refine": str,
        "ratio": int,
        "order": float,
        "levels": [
            {
                "dx": float,
                "dt": float,
                "points": int,
                "steps": int,
                "error": float,
                "error_order": float | None,
                "change": float | None,
                "change_order": float | None,
                "flag": str | None,
            }
        ],
        "to_json": no_arguments,
    },
    "report": {
        "to_csv": no_arguments,
        "to_markdown": no_arguments,
        "to_latex": no_arguments,
        "to_json": no_arguments,
        "save": lambda path: ...,
    },
    "plot": {"axes": Sequence, "savefig": object},
}

#: For each command, its argument and its options. An option is its spellings, then a word for each
#: value that it takes: `a|b` for a choice, and a last `...` if it may be repeated.
COMMANDS = {
    "run": ("CONFIG", ["--set KEY=VALUE ...", "-o --out --output FILE", "--resume", "--force"]),
    "schemes": ("", ["--pde P"]),
    "show": ("SCHEME", ["--pde P", "--latex"]),
    "check": ("FILE", []),
    "laws": ("", ["--pde P", "--order N", "--degree N"]),
    "derive": (
        "",
        [
            "--pde P",
            "--claws A,B ...",
            "--stencil POINTS",
            "--order N",
            "--search ANSATZ",
            "--ansatz FILE",
            "--timeout SECONDS",
            "--out DIR",
            "--latex",
        ],
    ),
    "sweep": (
        "CONFIG",
        [
            "--set KEY=VALUE ...",
            "-o --out --output DIR",
            "-j --jobs N",
            "--scheduler ADDRESS",
            "--force",
        ],
    ),
    "tune": (
        "CONFIG",
        [
            "--set KEY=VALUE ...",
            "--parameters A,B",
            "--minimize LAW",
            "--horizon FRACTION",
            "-o --output FILE",
            "--force",
        ],
    ),
    "converge": (
        "CONFIG",
        ["--set KEY=VALUE ...", "--refine both|dx|dt", "--levels N", "--ratio N"],
    ),
    "report": (
        "RESULT ...",
        [
            "-f --format text|csv|markdown|latex",
            "-o --out --output FILE",
            "--expected CSV",
            "--where COLUMN=VALUE ...",
            "--timings",
        ],
    ),
    "plot": (
        "RESULT ...",
        [
            "-o --out --output FILE",
            "-k --kind KIND ...",
            "--field NAME ...",
            "--time T",
            "--x-range A B",
            "--label TEXT ...",
            "--title TEXT",
            "--size W H",
            "--dpi N",
        ],
    ),
}
OPTIONS_OF_EVERY_COMMAND = ["--json"]
REQUIRED_OPTIONS = {"laws": {"--pde"}, "derive": {"--pde", "--claws"}}
OPTION_DEFAULTS = {
    "derive": {"--order": 2, "--timeout": 60},
    "tune": {"--minimize": "solution", "--horizon": 1},
    "converge": {"--refine": "both", "--levels": 4},
}
PLOT_KINDS = ("overview", "profile", "difference", "spacetime", "invariants", "error", "residual")

#: Command lines for the files of data/released. Those that signals give have tests of their own.
EXIT_CODES = {
    "--version": 0,
    "-h": 0,
    "run --help": 0,
    "run configs/order4.yaml --set solver.max_iterations=1 -o new.h5": 1,
    "sweep configs/sweep.yaml -j 1 --set scheme=EC10 --set solver.max_iterations=1": 1,
    "derive --pde bbm --claws mass,momentum,energy --stencil 6 --search narrow": 1,
    "check inputs/false-scheme.yaml": 1,
    "check missing.yaml": 2,
    "run configs/order4.yaml --set time.dt=0.03 -o new.h5": 2,
    "run configs/order4.yaml -o results/order6.h5": 2,
    "run configs/order4.yaml -o results/order6.h5 --force": 0,
    "run configs/order4.yaml --no-such-option": 2,
    "report inputs/data.h5": 2,
}
