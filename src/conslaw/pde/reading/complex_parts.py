"""Complex formulas in real fields, as polynomials in the symbol I."""

from conslaw.algebra.elementary import power
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet

IMAGINARY_UNIT: Polynomial[Jet] = Polynomial.symbol("I")
#: The functions that only a complex number has a use for.
COMPLEX_FUNCTIONS = ("conj", "conjugate", "re", "im", "real", "imag")


def real_and_imaginary(p: Polynomial[Jet]) -> tuple[Polynomial[Jet], Polynomial[Jet]]:
    """The two real parts of `p`."""
    parts: list[Polynomial[Jet]] = [Polynomial(), Polynomial()]
    for count, part in p.grouped(lambda term: dict(term.symbols).get("I", 0)).items():
        parts[count % 2] += part * IMAGINARY_UNIT**-count * (-1) ** (count // 2 % 2)
    return parts[0], parts[1]


def reciprocal(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """1/p, with a real denominator."""
    a, b = real_and_imaginary(p)
    if not b:
        return power(a, -1)
    if not a:
        return -IMAGINARY_UNIT * power(b, -1)
    return (a - IMAGINARY_UNIT * b) * power(a**2 + b**2, -1)
