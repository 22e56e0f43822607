"""`conslaw.Pde`: a PDE as users get it, which prints itself and converts to and from SymPy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from conslaw.pde import pde as core

if TYPE_CHECKING:
    from conslaw.pde.symbolic_pde import SymbolicPde


class Pde(core.Pde):
    __doc__ = core.Pde.__doc__

    @staticmethod
    def from_sympy(
        equations: Any,
        *,
        constants: Mapping[Any, Any] | None = None,
        claws: Mapping[str, Any] | None = None,
        coefficients: Mapping[Any, Any] | None = None,
        time: Any = None,
        name: str = "pde",
    ) -> core.Pde:
        """The PDE that SymPy expressions or equations state.

        Parameters
        ----------
        equations : SymPy expression or Eq, or a list of them
            An expression is equated to 0. The fields are undefined functions, such as u(x, t).
            One is complex if its equation holds I.
        constants : mapping, optional
            The value of each symbol other than the coordinates.
        claws : mapping, optional
            The characteristic of each law, by name. By default the laws are found.
        coefficients : mapping, optional
            The formula of each undefined function that is no field, such as V(x).
        time : SymPy symbol or str, optional
            The coordinate in which the fields evolve. By default it is t, or else the one with
            fewer derivatives.
        name : str, optional
            What tables and figures call the PDE.

        Examples
        --------
        >>> import sympy
        >>> x, t = sympy.symbols("x t")
        >>> u = sympy.Function("u")(x, t)
        >>> Pde.from_sympy(u.diff(t) + u * u.diff(x) + u.diff(x, 3), name="KdV")
        <Pde KdV: u_t + u_xxx + u*u_x = 0>
        """
        from conslaw.pde.reading.pde_file import pde_from_document
        from conslaw.pde.symbolic_pde import pde_from_sympy

        given = equations, constants or {}, claws or {}, coefficients or {}, time, name
        return pde_from_sympy(pde_from_document, *given)

    def to_sympy(self, using: Any = ()) -> "SymbolicPde":
        """The real equations and the conservation laws, as SymPy expressions.

        Parameters
        ----------
        using : SymPy expression, or a list of them, optional
            Their symbols and functions are used wherever the names agree. Others have no
            assumptions.

        Examples
        --------
        >>> import conslaw
        >>> conslaw.find_laws("kdv").pde.to_sympy().laws["mass"].density
        u(x, t)
        """
        from conslaw.pde.symbolic_pde import symbolic_pde

        return symbolic_pde(self, None, using)

    def __repr__(self) -> str:
        from conslaw.pde.display import pde_repr

        return pde_repr(self)

    def _repr_latex_(self) -> str:
        from conslaw.pde.display import pde_latex

        return pde_latex(self)
