"""A PDE's named coefficients, and the relations between the known functions in its equations."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import (
    flux_by_descent,
    integrate_in_space,
    without_zeros,
)
from conslaw.algebra.continuous.known_powers import denominators, known_factors
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.rings import combinations
from conslaw.algebra.variables import COORDINATES, Jet, KnownFunction, T
from conslaw.errors import InputError, located
from conslaw.pde.coordinates import Coordinates
from conslaw.pde.reading.fields import checked_name
from conslaw.pde.reading.formulas import Reader
from conslaw.pde.reading.terms import parse_formula
from conslaw.syntax import tree
from conslaw.syntax.documents import as_mapping, as_text, as_texts
from conslaw.syntax.evaluation import IMAGINARY_UNITS, check_names, without_noise
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


@dataclass
class Coefficients:
    """What the key `coefficients` holds."""

    #: For each real coefficient, its formula in x and t, or the mapping that locates its data.
    values: dict[str, str | Mapping[str, Any]] = field(default_factory=dict)
    #: The known function that stands for each of those in the equations.
    functions: dict[str, KnownFunction] = field(default_factory=dict)
    #: The formulas of complex coefficients, which take their place in the real equations.
    complex_formulas: dict[str, Node] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Of the real and the complex ones."""
        return [*self.values, *self.complex_formulas]


def read_coefficients(
    value: object, constants: Collection[str], coordinates: Coordinates, axes: Sequence[str]
) -> Coefficients:
    """The coefficients of a document. A formula may use the constants and earlier coefficients."""
    found, arguments = Coefficients(), [COORDINATES[name] for name in (*axes, T)]
    for written, entry in as_mapping(value).items():
        with located(written):
            name = checked_name(written, [*constants, *found.names, *coordinates, *axes])
            if entry is None:
                raise InputError("the value is missing; add a formula, or {file: NAME}.")
            if isinstance(entry, Mapping):
                found.values[name] = entry
                found.functions[name] = _tabulated(name, entry, axes)
                continue
            text = coordinates.to_standard(as_text(entry), [*constants, *found.names])
            formula = parse(text)
            smooth, noise = without_noise(formula, constants)
            check_names(smooth, [*arguments, *constants, *found.names, *noise])
            names = tree.names(formula) | set(axes if noise else ())
            units = set(IMAGINARY_UNITS).difference(constants, found.names)
            if names & {*units, *found.complex_formulas}:
                found.complex_formulas[name] = formula
                continue
            used = [f for f in (*arguments, *found.functions.values()) if f in names]
            found.values[name] = text
            found.functions[name] = KnownFunction.made_of(name, used)
    return found


def _tabulated(name: str, entry: Mapping[str, Any], axes: Sequence[str]) -> KnownFunction:
    with located("of"):
        arguments = set(as_texts(entry.get("of", list(axes))))
        if not arguments or arguments - {*axes, T}:
            raise InputError(
                f"expected {', '.join(axes)}, t or a list, whatever the variables are called."
            )
    return KnownFunction(name, arguments - {T}, T in arguments)


class WrittenOut:
    """Known functions written out in elementary functions, with the coordinates as fields."""

    def __init__(self, reader: Reader, coefficients: Coefficients) -> None:
        texts = {name: text for name, text in coefficients.values.items() if isinstance(text, str)}
        definitions = {name: parse(text) for name, text in texts.items()}
        self.reader = reader
        self.value_of = functools.cache(self._value_of)
        self.coordinates = (*reader.axes, "t")
        self._explicit_reader = replace(reader, fields=self.coordinates, definitions=definitions)

    def written_out(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        """`p` with each known function replaced by its formula."""

        def value_of(variable: Jet) -> Polynomial[Jet]:
            is_known = isinstance(variable.quantity, KnownFunction)
            return self.value_of(variable) if is_known else Polynomial.variable(variable)

        return p.substitute_variables(value_of)

    def hidden_denominators(self, p: Polynomial[Jet]) -> list[Polynomial[Jet]]:
        """The known functions that those in `p` divide by, as cot(x) does by sin(x)."""
        known = (v for v in p.variables if isinstance(v.quantity, KnownFunction))
        explicit = Polynomial.sum(self.value_of(v) for v in known if not v.quantity.isidentifier())
        return list(map(self.in_known_functions, denominators(explicit)))

    def in_known_functions(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        """Reading it back gives each formula the name that it would have in a scheme file."""
        return self.reader.value(parse_formula(jets.write(p)))

    def _value_of(self, variable: Jet) -> Polynomial[Jet]:
        """The formula, differentiated; or the variable, if it has none that is smooth."""
        try:
            value = self._explicit_reader.value(parse_formula(variable.quantity))
        except InputError:
            return Polynomial.variable(variable)
        if any(f.function in ("abs", "sign") for f in elementary.functions_in(value)):
            return Polynomial.variable(variable)
        return jets.substitute(jets.D(value, variable.letters), self._of_coordinate)

    def _of_coordinate(self, variable: Jet) -> Polynomial[Jet]:
        if variable.quantity not in self.coordinates or not variable.letters:
            return Polynomial.variable(variable)
        return Polynomial.constant(int(variable.letters == variable.quantity))

    def flux_of(self, p: Polynomial[Jet]) -> Polynomial[Jet] | None:
        """An F with p = Dx F once the formulas are written out, again in known functions."""

        def is_varied(variable: Jet) -> bool:
            return jets.is_field(variable) and variable.quantity not in self.coordinates

        def holds_field(variable: Jet) -> bool:
            return any(map(is_varied, elementary.jets_in(Polynomial.variable(variable))))

        def written_out(variable: Jet) -> Polynomial[Jet]:
            return Polynomial.variable(variable) if is_varied(variable) else self.value_of(variable)

        def derivative(q: Polynomial[Jet]) -> Polynomial[Jet]:
            return jets.substitute(jets.Dx(q), self._of_coordinate)

        explicit = jets.substitute(p, written_out)
        flux = flux_by_descent(explicit, is_varied, derivative)
        if flux is None:
            return None
        # The rest must come from the flux's own coefficients. The antiderivative of any other
        # forcing need not be periodic.
        factors = {tuple(v for v in term.variables if not holds_field(v)) for term in flux}
        own = list(map(Polynomial.monomial, sorted(factors)))
        rest = without_zeros(explicit - derivative(flux))
        weights = combinations([[q] for q in (*map(derivative, own), rest)]).get(len(own))
        if weights is None:
            return None
        flux += Polynomial.sum(weight * own[index] for index, weight in weights.items())
        return self.in_known_functions(flux)


def with_relations(equation: Polynomial[Jet], formulas: WrittenOut) -> Polynomial[Jet]:
    """The equation with a product rule made visible where the author has multiplied it out.

    Known functions are opaque, so cos(x) u_x - sin(x) u would be no divergence. Here the factor of
    u is recognised as the derivative of that of u_x, and written as cos(x)_x.
    """
    known = {variable for variable in equation.variables if isinstance(variable[0], KnownFunction)}
    if not _holds_formula(tuple(known)):
        return equation
    related = _with_product_rules(equation, formulas)
    static = equation.select(lambda term: not any(v.time for v in term.variables))
    is_local_in_x = formulas.coordinates == ("x", "t") and not elementary.multiplied_in(static)
    if is_local_in_x and len(known) > 1 and not any(v.letters for v in known):
        # Where whole formulas have been differentiated, only integrating them finds the flux.
        is_divergence = not integrate_in_space(_with_product_rules(static, formulas))[1]
        if not is_divergence and (flux := formulas.flux_of(static)):
            return equation - static + jets.Dx(_with_product_rules(flux, formulas))
    return related


def _with_product_rules(p: Polynomial[Jet], formulas: WrittenOut) -> Polynomial[Jet]:
    factors = known_factors(p)
    for monomial in sorted(factors, key=lambda m: -sum(len(v.letters) for v in m)):
        derivatives = []
        for coordinate in formulas.coordinates:
            for raised, _, _ in jets.D(Polynomial.monomial(monomial), coordinate):
                for known, _, _ in factors.get(raised, ()):
                    derivatives.append(jets.D(Polynomial.monomial(known), coordinate))
        if any(derivatives):
            factors[monomial] = _in_terms_of(derivatives, factors[monomial], formulas)
    return Polynomial.sum(Polynomial.monomial(m) * factor for m, factor in factors.items())


def _in_terms_of(
    derivatives: list[Polynomial[Jet]], factor: Polynomial[Jet], formulas: WrittenOut
) -> Polynomial[Jet]:
    """The factor with each product of formulas replaced by `derivatives`, where it can be."""
    products = sorted({variables for variables, _, _ in factor}, key=lambda m: (len(m), m))
    basis = [*derivatives, *map(Polynomial.monomial, products)]
    found = combinations([[p.substitute_variables(formulas.value_of)] for p in basis])
    parts = []
    for variables, symbols, value in factor:
        weights = found.get(len(derivatives) + products.index(variables), {})
        written_out = _holds_formula(variables) and not any(v.letters for v in variables)
        if written_out and any(index < len(derivatives) for index in weights):
            product = Polynomial.sum(weight * basis[index] for index, weight in weights.items())
        else:
            product = Polynomial.monomial(variables)
        parts.append(product * Polynomial.scalar(symbols, value))
    return Polynomial.sum(parts)


def _holds_formula(variables: Monomial[Jet]) -> bool:
    return not all(isinstance(v[0], KnownFunction) and v[0].is_coordinate for v in variables)
