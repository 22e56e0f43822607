"""A PDE with its conservation laws and named waves.

This is what the package computes with. `public.Pde` adds printing and SymPy, which build on it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from conslaw.algebra import elementary
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Multiplier
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.errors import InputError, located, unknown
from conslaw.pde.coordinates import Coordinates
from conslaw.pde.operators import Operator
from conslaw.pde.reading.formulas import Reader
from conslaw.pde.reading.terms import parse_formula
from conslaw.syntax.evaluation import number
from conslaw.syntax.tree import Node, Number


@dataclass(frozen=True)
class ContinuousLaw:
    """A conservation law or a balance: equations · characteristic = div F + Dt density - source.

    Attributes
    ----------
    characteristic
        One multiplier for each real equation.
    density
        It holds no time derivative of a field.
    fluxes
        One for each axis, or () if the law holds only as a total, as it may with a multiplier.
        `flux` is the one along x.
    aliases
        Other names to which the law answers.
    source
        The rate at which damping, forcing or a coefficient that depends on t adds to the density.
        It is zero for a conservation law.
    damping
        The terms of each equation that were set aside to find a balance, or () if none were. The
        rest conserves the density, but for its explicit dependence on t.
    periodic
        Whether the law makes sense on a periodic grid. One that multiplies by x does not.
    """

    characteristic: tuple[Polynomial[Jet], ...]
    density: Polynomial[Jet]
    fluxes: tuple[Polynomial[Jet], ...]
    aliases: tuple[str, ...] = ()
    source: Polynomial[Jet] = field(default_factory=Polynomial)
    damping: tuple[Polynomial[Jet], ...] = ()
    periodic: bool = True

    @property
    def flux(self) -> Polynomial[Jet]:
        return self.fluxes[0] if self.fluxes else Polynomial()


@dataclass(frozen=True)
class Wave:
    """Named data: a formula per field, in x, the wave's parameters and the PDE's constants."""

    #: Each parameter's default, as a formula.
    parameters: Mapping[str, str]
    #: By field, in the author's names for the coordinates. `u_t` may have one too.
    formulas: Mapping[str, str]
    #: Whether the formulas hold t as well and solve the PDE.
    exact: bool
    description: str = ""


class Auxiliary(NamedTuple):
    """A field that stands for a time derivative: Dx^integrations(field) = Dt(of)."""

    of: str
    integrations: int


@dataclass(frozen=True, eq=False, repr=False)
class Pde:
    """A system of real equations in up to three dimensions of space, of first order in time.

    `conslaw.find_laws(...).pde` and `Pde.from_sympy` give one, and whatever takes a `pde` accepts
    it. Its formulas are exact polynomials in derivatives with respect to x and t, in which a
    function such as sin(u) or cos(x) counts as a variable.

    Attributes
    ----------
    name, description
        What tables and figures call the PDE, and a sentence about it.
    fields
        The real unknowns: those that the author named, and then the auxiliary ones.
    equations
        One expression that vanishes for each field. Every field has a time derivative in them.
    constants
        The symbols in the equations, with the formula of the value that each takes in a run.
    coefficients
        Named functions of x and t: a formula in x and t, or a mapping that locates their data.
    laws
        Conservation laws and balances by name: those that the author listed, or that were found.
    waves
        Named initial data and exact solutions.
    complex_fields
        Complex names for pairs of fields: `{"psi": ("u", "v")}` means psi = u + i v.
    auxiliary
        The fields that were added for second time derivatives.
    constraints
        The equations that had no time derivative. Their time derivatives are among `equations`,
        so the initial data must satisfy them.
    eliminated
        The fields that a constraint gives explicitly, with their formulas. No other equation
        holds them.
    variables
        The author's names for the coordinates, as `.space` and `.time`.
    axes
        The coordinates of space: `("x",)`, `("x", "y")` or `("x", "y", "z")`.
    operators
        The Fourier multipliers and convolutions, by name.
    document
        The mapping that this was read from, which gives the same PDE when it is read again.

    Examples
    --------
    >>> import conslaw
    >>> pde = conslaw.find_laws({"equations": "u_tt - u_xx + sin(u) = 0"}).pde
    >>> pde.written_fields, pde.fields
    (('u',), ('u', 'u_dot'))
    """

    name: str
    fields: tuple[str, ...]
    equations: tuple[Polynomial[Jet], ...]
    constants: Mapping[str, str]
    laws: Mapping[str, ContinuousLaw]
    waves: Mapping[str, Wave]
    complex_fields: Mapping[str, tuple[str, str]]
    document: Mapping[str, Any]
    description: str = ""
    coefficients: Mapping[str, str | Mapping[str, Any]] = field(default_factory=dict)
    auxiliary: Mapping[str, Auxiliary] = field(default_factory=dict)
    constraints: tuple[Polynomial[Jet], ...] = ()
    eliminated: Mapping[str, Polynomial[Jet]] = field(default_factory=dict)
    variables: Coordinates = Coordinates()  # noqa: RUF009 (a tuple is immutable)
    #: The known function that stands for each of `coefficients` in formulas.
    coefficient_functions: Mapping[str, KnownFunction] = field(default_factory=dict)
    #: What each real equation, as typed, was multiplied by; or () if `document` leaves no choice.
    weights: tuple[str, ...] = ()
    axes: tuple[str, ...] = ("x",)
    operators: Mapping[str, Operator] = field(default_factory=dict)
    #: For each outer derivative that was undone, its axis and what has the mean 0 along that.
    zero_means: tuple[tuple[str, Polynomial[Jet]], ...] = ()

    @property
    def multipliers(self) -> dict[str, Multiplier]:
        """The real parts of `operators`, by the names that real equations and schemes use."""
        return {part.name: part for each in self.operators.values() for part in each.parts}

    @property
    def is_nonlocal(self) -> bool:
        """Whether the equations hold a Fourier multiplier or a convolution."""
        return any(map(elementary.multiplied_in, self.equations))

    @property
    def weighted_document(self) -> Mapping[str, Any]:
        """The document with the weights, for which characteristics and schemes are written."""
        return {**self.document, "weights": list(self.weights)} if self.weights else self.document

    @cached_property
    def written_fields(self) -> tuple[str, ...]:
        """The real fields that the author named."""
        return tuple(name for name in self.fields if name not in self.auxiliary)

    @cached_property
    def known_functions(self) -> tuple[KnownFunction, ...]:
        """The functions of x and t in the equations and the laws, x and t themselves included."""
        quantities = {v.quantity for p in self._formulas() for v in elementary.jets_in(p)}
        return tuple(sorted(name for name in quantities if isinstance(name, KnownFunction)))

    def symbol_values(self, constants: Mapping[str, float] | None = None) -> dict[str, float]:
        """The value of every symbol in the equations and the laws, such as `g` and `sqrt(g*D)`.

        Parameters
        ----------
        constants
            Values for some or all of the constants. The others take the PDE's own.

        Examples
        --------
        >>> import conslaw
        >>> document = {"equations": "u_t + sqrt(g)*u_x", "constants": {"g": 9}}
        >>> conslaw.find_laws(document).pde.symbol_values({"g": 4})
        {'g': 4.0, 'sqrt(g)': 2.0}
        """
        given = constants or {}
        values: dict[str, float] = {}
        for name, formula in self.constants.items():
            with located("constants"), located(name):
                values[name] = float(given[name]) if name in given else number(formula, values)
        for equation in (*self.equations, *self.eliminated.values()):
            for symbol in sorted(elementary.symbols_in(equation).difference(values)):
                values[str(symbol)] = number(symbol, values)
        for name, law in self.laws.items():
            try:
                values |= _further_values(law, values)
            except InputError as error:
                raise InputError(
                    f"the law {name} has no value for these constants: {error} Write their values "
                    "into the equation, so that its laws are found for them."
                ) from None
        return values

    def law_name(self, name: str) -> str:
        """The law that `name` means, in any letter case or by an alias.

        Parameters
        ----------
        name
            A law's name or alias. An unknown one is an `InputError`.

        Examples
        --------
        >>> import conslaw
        >>> conslaw.find_laws("nls").pde.law_name("Mass")
        'charge'
        """
        if not self.has_law(name):
            error = unknown(f"law of {self.name}", name, self.laws)
            raise InputError(f"{error} `conslaw laws` lists the balances and any other laws too.")
        return self._law_names()[name.strip().casefold()]

    def has_law(self, name: str) -> bool:
        """Whether `law_name` knows this name.

        Parameters
        ----------
        name
            A law's name or alias, in any letter case.

        Examples
        --------
        >>> import conslaw
        >>> conslaw.find_laws("kdv").pde.has_law("charge")
        False
        """
        return name.strip().casefold() in self._law_names()

    def parse(self, text: str) -> Node:
        """The tree, in x and t, of a formula that is written as the equations are."""
        return parse_formula(self.variables.to_standard(text, self._declared()))

    def write(self, p: Polynomial[Jet]) -> str:
        """A polynomial as text in the author's names for the coordinates, which `parse` reads."""
        return self.variables.to_written(elementary.write(p), self._declared())

    def reader(self, symbols: Collection[str] = ()) -> Reader:
        """What turns trees into polynomials as the equations were, with further `symbols`."""
        return Reader(
            self.fields,
            self.complex_fields,
            [*self.constants, *symbols],
            coefficients=self.coefficient_functions,
            axes=self.axes,
            operators=self.operators,
        )

    def read_known(self, node: Node, symbols: Collection[str] = ()) -> Polynomial[Jet]:
        """A formula without fields, in the same symbols and known functions as the equations."""
        if isinstance(node, Number):
            return Polynomial.constant(node.value)
        return self.reader(symbols).value(node)

    def _declared(self) -> list[str]:
        return [*self.fields, *self.complex_fields, *self.constants, *self.coefficients]

    def _formulas(self) -> list[Polynomial[Jet]]:
        formulas = [*self.equations, *self.constraints, *self.eliminated.values()]
        for law in self.laws.values():
            formulas += [*law.characteristic, law.density, *law.fluxes, law.source]
        return formulas

    def _law_names(self) -> dict[str, str]:
        """A law's own name takes precedence over an alias of another."""
        names: dict[str, str] = {}
        for name, law in self.laws.items():
            names |= {alias.casefold(): name for alias in law.aliases}
        return names | {name.casefold(): name for name in self.laws}


def _further_values(law: ContinuousLaw, values: Mapping[str, float]) -> dict[str, float]:
    """Those of the functions of constants that integration has brought into a law."""
    found: dict[str, float] = {}
    for part in (*law.characteristic, law.density, *law.fluxes, law.source):
        for symbol in sorted(elementary.symbols_in(part).difference(values, found)):
            found[str(symbol)] = number(symbol, values)
        if elementary.functions_in(part):
            for symbol in {name for term in part for name, count in term.symbols if count < 0}:
                number(f"1/{symbol}", values)
    return found
