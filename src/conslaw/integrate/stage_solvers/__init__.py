"""The memory of the compiled stage solvers, and the choices that they make on the initial data.

`conslaw.solvers` describes what a stage solver does, and generates its code.
"""

from typing import Protocol

from conslaw.codegen.interface import Stages, StageShape, Struct
from conslaw.solvers.program import Program


class StageSolver(Protocol):
    """Solves the systems M/dt + λK of a step's stages, perhaps only roughly."""

    shape: StageShape
    #: All the compiled functions of the run, linked with this solver's.
    program: Program
    #: What `Stages.solver` points to.
    memory: Struct
    #: How many past iterations Anderson's acceleration may combine.
    depth: int

    def start(self, stages: Stages) -> None:
        """Make room for the factors. The equations have been linearized at the initial data."""
