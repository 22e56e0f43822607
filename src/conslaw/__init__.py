"""Derive, prove and run finite difference schemes that keep several local conservation laws.

The names exported here are the public API; the subpackages are not. Each is imported on first
use, so that a run never waits for the libraries behind derivation or plotting.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from conslaw.errors import ComputationError, ConslawError, ConslawWarning, InputError
from conslaw.version import VERSION

if TYPE_CHECKING:
    from conslaw.analysis.checking import check
    from conslaw.analysis.laws import find_laws
    from conslaw.analysis.showing import list_schemes, show
    from conslaw.derivation.driver import derive
    from conslaw.presentation.plotting import plot
    from conslaw.presentation.reporting import report
    from conslaw.results.reader import read_result
    from conslaw.running.driver import run
    from conslaw.studies.converging import converge
    from conslaw.studies.sweeping import sweep
    from conslaw.studies.tuning import tune

__version__ = VERSION
__all__ = [
    "ComputationError",
    "ConslawError",
    "ConslawWarning",
    "InputError",
    "check",
    "converge",
    "derive",
    "find_laws",
    "list_schemes",
    "plot",
    "read_result",
    "report",
    "run",
    "show",
    "sweep",
    "tune",
]

_HOMES = {
    "check": "analysis.checking",
    "converge": "studies.converging",
    "derive": "derivation.driver",
    "find_laws": "analysis.laws",
    "list_schemes": "analysis.showing",
    "plot": "presentation.plotting",
    "read_result": "results.reader",
    "report": "presentation.reporting",
    "run": "running.driver",
    "show": "analysis.showing",
    "sweep": "studies.sweeping",
    "tune": "studies.tuning",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'conslaw' has no attribute '{name}'")
        return getattr(import_module(f"conslaw.{_HOMES[name]}"), name)
