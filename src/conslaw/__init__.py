"""Derive, prove and run finite difference schemes that keep several local conservation laws.

The names exported here are the public API; the subpackages are not. Each is imported on first
use, so that a run never waits for the libraries behind derivation or plotting.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from conslaw.errors import ComputationError, ConslawError, ConslawWarning, InputError
from conslaw.version import VERSION

if TYPE_CHECKING:
    from conslaw.derive.driver import derive
    from conslaw.integrate.summary import RunSummary
    from conslaw.io.config.shipped import examples
    from conslaw.io.results.reader import read_result
    from conslaw.io.results.result import Result
    from conslaw.pde.laws.finding import find_laws
    from conslaw.pde.public import Pde
    from conslaw.plots.dispersion import dispersion
    from conslaw.plots.plotting import plot
    from conslaw.plots.reports.report import report
    from conslaw.run import run, solve
    from conslaw.scheme.display.check import check
    from conslaw.scheme.display.show import list_schemes
    from conslaw.scheme.public import Scheme
    from conslaw.studies.converging import converge
    from conslaw.studies.sweeping import sweep
    from conslaw.studies.tuning import tune
    from conslaw.writeup.showing import show

__version__ = VERSION
__all__ = [
    "ComputationError",
    "ConslawError",
    "ConslawWarning",
    "InputError",
    "Pde",
    "Result",
    "RunSummary",
    "Scheme",
    "check",
    "converge",
    "derive",
    "dispersion",
    "examples",
    "find_laws",
    "list_schemes",
    "plot",
    "read_result",
    "report",
    "run",
    "show",
    "solve",
    "sweep",
    "tune",
]

#: The module that defines each name.
_HOMES = {
    "Pde": "pde.public",
    "Result": "io.results.result",
    "RunSummary": "integrate.summary",
    "Scheme": "scheme.public",
    "check": "scheme.display.check",
    "converge": "studies.converging",
    "derive": "derive.driver",
    "dispersion": "plots.dispersion",
    "examples": "io.config.shipped",
    "find_laws": "pde.laws.finding",
    "list_schemes": "scheme.display.show",
    "plot": "plots.plotting",
    "read_result": "io.results.reader",
    "report": "plots.reports.report",
    "run": "run",
    "show": "writeup.showing",
    "solve": "run",
    "sweep": "studies.sweeping",
    "tune": "studies.tuning",
}


class _Package(ModuleType):
    """The package itself, which finds each public name on first use."""

    def __getattr__(self, name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'conslaw' has no attribute '{name}'")
        return getattr(import_module(f"conslaw.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the submodule `run` or `derive` must not hide the function of that name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
