"""A scheme's formulas as plain Python arithmetic, for JSON that any algebra system can read."""

from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.pde.export import python_name, to_python
from conslaw.scheme.scheme import Scheme


def lattice_python(p: Polynomial, scheme: Scheme) -> str:
    """In `u[i,j]`. A semidiscretization has `u[i,0]` and its time derivative `u_t[i,0]`."""

    def write_variable(variable: LatticeValue) -> str:
        field, i, j = variable
        if scheme.semidiscrete:
            field, j = jets.write_variable(Jet(field, 0, j)), 0
        return f"{python_name(field)}[{i},{j}]"

    return to_python(p, write_variable)
