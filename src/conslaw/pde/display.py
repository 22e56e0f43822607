"""A PDE and its laws for people to read: as text, and typeset in a notebook."""

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.pde.pde import Pde
from conslaw.pde.reading.terms import parse_formula
from conslaw.syntax.latex_characters import latex_name
from conslaw.syntax.printing import write_latex_derivatives
from conslaw.syntax.tree import Node
from conslaw.syntax.typesetting import markdown_aligned, shortened


def coordinate_names(pde: Pde) -> dict[str, str]:
    """The author's name for each coordinate."""
    return {axis: axis for axis in pde.axes} | {"x": pde.variables.space, "t": pde.variables.time}


def jets_tree(p: Polynomial[Jet]) -> Node:
    """The tree of a formula for `p`, in names such as `u_xt`."""
    return parse_formula(jets.write(p))


def jets_text(p: Polynomial[Jet], pde: Pde) -> str:
    """As the author of `pde` would type it."""
    return pde.write(p).replace("**", "^")


def jets_latex(p: Polynomial[Jet], pde: Pde) -> str:
    return write_latex_derivatives(jets_tree(p), pde.fields, coordinate_names(pde))


def pde_repr(pde: Pde) -> str:
    equations = ", ".join(f"{jets_text(equation, pde)} = 0" for equation in pde.equations)
    return f"<Pde {shortened(f'{pde.name}: {equations}', 150)}>"


def pde_latex(pde: Pde) -> str:
    """For a notebook."""
    return markdown_aligned(pde_rows(pde))


def pde_rows(pde: Pde) -> list[tuple[str, str]]:
    """The real system, after the complex fields that its fields are the parts of."""
    rows = []
    for name, (real, imaginary) in pde.complex_fields.items():
        parts = rf"{latex_name(real)} + \mathrm{{i}}\,{latex_name(imaginary)}"
        rows.append((latex_name(name), parts))
    return rows + [("0", jets_latex(equation, pde)) for equation in pde.equations]
