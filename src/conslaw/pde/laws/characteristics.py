"""Solving for the characteristics of conservation laws.

Q is a characteristic when the Euler operator annihilates equations · Q, which is linear in the
coefficients of Q. Two laws are equivalent when their densities differ by a divergence in space.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import gradient_of_density
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Term, Vector, dot
from conslaw.algebra.rings import dependencies, possibly_dependent
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.pde.pde import Pde
from conslaw.pde.structure import fields_in


def characteristics(pde: Pde, vectors: Sequence[Vector[Jet]]) -> dict[int, Vector[Jet]]:
    """The characteristics that `vectors` span, each under the index of the last one in it.

    >>> from conslaw.pde.loading import load_pde
    >>> u = jets.jet("u")
    >>> found = characteristics(load_pde("kdv"), [(u**2,), (jets.jet("u", 2),), (u**3,)])
    >>> [jets.write(q) for (q,) in found.values()]
    ['mu*u_xx + epsilon*u**2/2']
    """
    obstructions: dict[int, list[Polynomial[Jet]]] = {index: [] for index in range(len(vectors))}
    # Each condition rules out candidates, which the dearer ones that follow need not look at.
    for condition in _conditions(pde, vectors):
        for index, parts in obstructions.items():
            parts.append(condition(vectors[index]))
        indices = list(obstructions)
        remaining = possibly_dependent(list(obstructions.values()))
        obstructions = {indices[k]: obstructions[indices[k]] for k in remaining}
    indices = list(obstructions)
    found = {}
    for last, weights in dependencies(list(obstructions.values())).items():
        found[indices[last]] = combination(weights.values(), [vectors[indices[k]] for k in weights])
    return found


def independent(
    pde: Pde, vectors: Sequence[Vector[Jet]], known: Sequence[Vector[Jet]] = ()
) -> list[int]:
    """The indices of the vectors whose law is not trivial, nor made of known and earlier ones."""
    gradients = []
    for vector in (*known, *vectors):
        gradient = gradient_of_density(dot(pde.equations, vector))
        gradients.append([gradient.get(field, Polynomial()) for field in pde.fields])
    repeats = dependencies(gradients)
    return [index for index in range(len(vectors)) if len(known) + index not in repeats]


def repeated(densities: Sequence[Polynomial[Jet]]) -> dict[int, dict[int, Polynomial[Jet]]]:
    """As `rings.dependencies`, for densities that may differ by a divergence."""
    fields = sorted(fields_in(*densities))
    return dependencies([[jets.euler(g, field) for field in fields] for g in densities])


def combination(weights: Iterable[Polynomial[Jet]], vectors: Sequence[Vector[Jet]]) -> Vector[Jet]:
    """The sum of the vectors, each times its weight."""
    weights = list(weights)
    return tuple(dot(weights, parts) for parts in zip(*vectors, strict=True))


def is_static(vector: Vector[Jet], pde: Pde) -> bool:
    """Whether it multiplies only equations that hold something fixed: V_t = 0, or a constraint."""
    constraint_rates = set(map(jets.Dt, pde.constraints))
    anything_moves = any(len(equation) > 1 for equation in pde.equations)
    return all(
        equation in constraint_rates or (anything_moves and len(equation) == equation.degree == 1)
        for equation, part in zip(pde.equations, vector, strict=True)
        if part
    )


def _conditions(
    pde: Pde, vectors: Sequence[Vector[Jet]]
) -> list[Callable[[Vector[Jet]], Polynomial[Jet]]]:
    """Linear functions of a vector that all vanish just when it is a characteristic.

    If nothing depends on t explicitly, the terms with two, one and no time derivatives must each be
    a divergence. There are fewest of the first, which so rule out many candidates cheaply.
    """
    equations = [equation.grouped(_time_derivatives) for equation in pde.equations]

    @cache
    def product(count: int | None, vector: Vector[Jet]) -> Polynomial[Jet]:
        """The terms of equations · vector with so many time derivatives, or all of them."""
        products = []
        for equation, part in zip(equations, vector, strict=True):
            for own, factor in part.grouped(_time_derivatives).items():
                products += [factor * p for k, p in equation.items() if count in (None, k + own)]
        return merge_powers(Polynomial.sum(products))

    def variation(field: str, count: int | None, vector: Vector[Jet]) -> Polynomial[Jet]:
        return jets.euler(product(count, vector), field)

    def forcing(vector: Vector[Jet]) -> Polynomial[Jet]:
        terms = product(counts[-1], vector)
        return _not_a_flux(terms.select(_is_known))

    parts = [part for vector in vectors for part in vector if part]
    variables = set().union(*(p.variables for p in (*pde.equations, *parts)))
    counts: list[int | None] = [None]
    if any(v.time for p in parts for v in p.variables) and not any(map(_hides_time, variables)):
        most = max(map(max, equations)) + max(_time_derivatives(t) for p in parts for t in p)
        counts = list(range(most, -1, -1))
    return [*(partial(variation, field, k) for k in counts for field in pde.fields), forcing]


def _hides_time(variable: Jet) -> bool:
    """Whether this is a function of t, or a function of a time derivative."""
    if jets.is_field(variable):
        return False
    inner = elementary.jets_in(Polynomial.variable(variable))
    return any(
        v.time or (isinstance(v.quantity, KnownFunction) and v.quantity.in_time) for v in inner
    )


def _time_derivatives(term: Term[Jet]) -> int:
    return sum(v.time for v in term.variables)


def _is_known(term: Term[Jet]) -> bool:
    return all(isinstance(variable.quantity, KnownFunction) for variable in term.variables)


def _not_a_flux(forcing: Polynomial[Jet]) -> Polynomial[Jet]:
    """A linear function of terms without fields, which is zero if they have a periodic flux."""
    parts = [forcing.select(lambda term: not any(map(jets.is_known_in_space, term.variables)))]
    for variable in filter(jets.is_known_in_space, forcing.variables):
        # The Euler operator in x alone, times the function that is varied.
        varied = Polynomial.variable(variable.without_space())
        derivative = jets.D(forcing.derivative(variable), variable.letters.rstrip("t"))
        parts.append((-1) ** variable.space * varied * derivative)
    return Polynomial.sum(parts)
