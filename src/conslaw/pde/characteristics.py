"""Solving for the characteristics of conservation laws.

Q is a characteristic when the Euler operator annihilates equations · Q, which is linear in the
coefficients of Q. Two laws are equivalent when their densities differ by an x-derivative.
"""

from collections.abc import Iterable, Sequence

from conslaw.algebra import jets
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.integration import gradient_of_density
from conslaw.algebra.polynomial import Polynomial, Vector, dot
from conslaw.algebra.rings import dependencies
from conslaw.algebra.variables import Jet, KnownFunction, X
from conslaw.pde.pde import Pde


def characteristics(pde: Pde, vectors: Sequence[Vector[Jet]]) -> dict[int, Vector[Jet]]:
    """The characteristics that `vectors` span, each under the index of the last one in it.

    Parameters
    ----------
    pde
        The equations.
    vectors
        Candidates, each with a part for every equation.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> u = jets.jet("u")
    >>> found = characteristics(load_pde("kdv"), [(u**2,), (jets.jet("u", 2),), (u**3,)])
    >>> [jets.write(q) for (q,) in found.values()]
    ['2*mu*u_xx + epsilon*u**2']
    """
    found = {}
    for index, weights in dependencies([_obstruction(pde, q) for q in vectors]).items():
        found[index] = combination(weights.values(), [vectors[k] for k in weights])
    return found


def independent(pde: Pde, vectors: Sequence[Vector[Jet]]) -> list[int]:
    """The indices of those characteristics whose law is not trivial, nor made of earlier ones."""
    gradients = []
    for vector in vectors:
        gradient = gradient_of_density(dot(pde.equations, vector))
        gradients.append([gradient.get(field, Polynomial()) for field in pde.fields])
    repeats = dependencies(gradients)
    return [index for index in range(len(vectors)) if index not in repeats]


def repeated(densities: Sequence[Polynomial[Jet]]) -> dict[int, dict[int, Polynomial[Jet]]]:
    """As `rings.dependencies`, for densities that may differ by x-derivatives."""
    fields = sorted({variable.quantity for g in densities for variable in jets.field_jets(g)})
    return dependencies([[jets.euler(g, field) for field in fields] for g in densities])


def combination(weights: Iterable[Polynomial[Jet]], vectors: Sequence[Vector[Jet]]) -> Vector[Jet]:
    """The sum of the vectors, each times its weight."""
    weights = list(weights)
    return tuple(dot(weights, parts) for parts in zip(*vectors, strict=True))


def in_each_slot(formulas: Iterable[Polynomial[Jet]], pde: Pde) -> list[Vector[Jet]]:
    """Each formula as the multiplier of each equation in turn."""
    vectors = []
    for formula in formulas:
        for slot in range(len(pde.equations)):
            parts: list[Polynomial[Jet]] = [Polynomial() for _ in pde.equations]
            parts[slot] = formula
            vectors.append(tuple(parts))
    return vectors


def static_slots(pde: Pde) -> set[int]:
    """The equations that only hold something fixed at each point: V_t = 0, or a constraint."""
    rates = set(map(jets.Dt, pde.constraints))
    slots = set()
    for slot, equation in enumerate(pde.equations):
        is_frozen = len(equation) == 1 and equation.degree == 1 and len(pde.fields) > 1
        if is_frozen or equation in rates:
            slots.add(slot)
    return slots


def is_static(vector: Vector[Jet], pde: Pde) -> bool:
    """Whether the characteristic multiplies only those equations."""
    return {slot for slot, part in enumerate(vector) if part} <= static_slots(pde)


def _obstruction(pde: Pde, vector: Vector[Jet]) -> list[Polynomial[Jet]]:
    """What vanishes just when `vector` is a characteristic."""
    product = merge_powers(dot(pde.equations, vector))
    without_fields = product.select(lambda term: all(map(_is_known, term.variables)))
    return [_not_a_flux(without_fields), *(jets.euler(product, field) for field in pde.fields)]


def _is_known(variable: Jet) -> bool:
    return isinstance(variable.quantity, KnownFunction)


def _not_a_flux(forcing: Polynomial[Jet]) -> Polynomial[Jet]:
    """A linear function of terms without fields, which is zero if they have a periodic flux."""

    def varies(variable: Jet) -> bool:
        quantity = variable.quantity
        return isinstance(quantity, KnownFunction) and quantity.in_space and quantity != X

    parts = [forcing.select(lambda term: not any(map(varies, term.variables)))]
    for variable in filter(varies, forcing.variables):
        # The Euler operator in x alone, times the function that is varied.
        varied = Polynomial.variable(variable._replace(space=0))
        derivative = jets.Dx(forcing.derivative(variable), variable.space)
        parts.append((-1) ** variable.space * varied * derivative)
    return Polynomial.sum(parts)


class _Snapshot(KnownFunction):
    """A known function, or a time derivative of one, held fixed in time."""

    original: Jet


def frozen_in_time(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` with its known functions held fixed in time, so that Dt acts on the fields alone."""

    def frozen(variable: Jet) -> Polynomial[Jet]:
        quantity, i, j = variable
        if not (isinstance(quantity, KnownFunction) and quantity.in_time):
            return Polynomial.variable(variable)
        snapshot = _Snapshot(
            f"frozen({jets.write_variable(Jet(quantity, 0, j))})", quantity.in_space
        )
        snapshot.original = Jet(quantity, 0, j)
        return jets.jet(snapshot, i)

    return jets.substitute(p, frozen)


def thawed(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The inverse of `frozen_in_time`."""

    def original(variable: Jet) -> Polynomial[Jet]:
        if isinstance(variable.quantity, _Snapshot):
            variable = variable.quantity.original._replace(space=variable.space)
        return Polynomial.variable(variable)

    return jets.substitute(p, original)
