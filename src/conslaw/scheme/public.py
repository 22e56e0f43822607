"""`conslaw.Scheme`: a scheme as users get it, which prints itself and converts to SymPy."""

from typing import TYPE_CHECKING, Any

from conslaw.scheme import scheme as core

if TYPE_CHECKING:
    from conslaw.scheme.display.symbolic_scheme import SymbolicScheme


class Scheme(core.Scheme):
    __doc__ = core.Scheme.__doc__

    def to_sympy(self, using: Any = ()) -> "SymbolicScheme":
        """The equations and the proved laws in SymPy, where u[i,j] is u(x + i*dx, t + j*dt).

        Parameters
        ----------
        using : SymPy expression, or a list of them, optional
            Their symbols and functions are used wherever the names agree. Others have no
            assumptions.

        Examples
        --------
        >>> import conslaw
        >>> conslaw.show("EC10").scheme.to_sympy().laws["mass"].density
        u(x, t)
        """
        from conslaw.scheme.display.symbolic_scheme import symbolic_scheme

        return symbolic_scheme(self, using)

    def __repr__(self) -> str:
        from conslaw.scheme.display.description import scheme_repr

        return scheme_repr(self)

    def _repr_markdown_(self) -> str:
        from conslaw.scheme.display.description import describe

        return describe(self).to_markdown()
