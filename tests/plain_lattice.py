"""A scheme's formulas evaluated literally on random values, independently of every proof."""

import functools
import random
from math import prod

import mpmath

from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.syntax import tree

_FUNCTIONS = {"abs": abs, "sign": mpmath.sign, "sech": mpmath.sech}


class PlainLattice:
    """Fields, coefficients and constants are seeded random numbers near 1, in 50 digits."""

    def __init__(self, scheme, seed=0):
        self.scheme, self.random = scheme, random.Random(seed)
        self.drawn = functools.cache(lambda *key: mpmath.mpf(self.random.uniform(0.6, 1.4)))
        self.value = functools.cache(self._value)

    def defect(self, name):
        """|A·Q - Dm F - Dn G + S| for one law, relative to its largest term."""
        law, at = proved_law(self.scheme, name), lambda node: self.value(node, 0, 0)
        with mpmath.workdps(50):
            equations = map(self.scheme.inline, self.scheme.equations)
            terms = [at(A) * at(Q) for A, Q in zip(equations, law.characteristic, strict=True)]
            terms += [-at(tree.Apply("Dm", law.flux)), -at(tree.Apply("Dn", law.density))]
            terms += [at(law.source)] if law.source else []
            return float(abs(sum(terms)) / max(map(abs, terms)))

    def _value(self, node, i, j):
        at, pde = self.value, self.scheme.pde
        match node:
            case tree.Number(number):
                return mpmath.mpf(number.numerator) / number.denominator
            case tree.Name("x"):
                return 1 + i * self.drawn("dx") / 50
            case tree.Name("dx"):
                return self.drawn("dx") / 50
            case tree.Name("t"):
                return 1 + j * self.drawn("dt")
            case tree.Name(name) if name in pde.coefficients:
                known = pde.coefficient_functions[name]
                return self.drawn(name, i * known.in_space, j * known.in_time)
            case tree.Name(name):
                return self.drawn(name, i, j) if name in pde.fields else self.drawn(name)
            case tree.Shift(operand, di, dj):
                return at(operand, i + di, j + dj)
            case tree.Apply("Dm", f):
                return (at(f, i + 1, j) - at(f, i, j)) / at(tree.Name("dx"), 0, 0)
            case tree.Apply("Dn", f):
                return (at(f, i, j + 1) - at(f, i, j)) / self.drawn("dt")
            case tree.Apply("mu_m", f):
                return (at(f, i + 1, j) + at(f, i, j)) / 2
            case tree.Apply("mu_n", f):
                return (at(f, i, j + 1) + at(f, i, j)) / 2
            case tree.Negative(operand):
                return -at(operand, i, j)
            case tree.Reciprocal(operand):
                return 1 / at(operand, i, j)
            case tree.Sum(terms):
                return sum(at(term, i, j) for term in terms)
            case tree.Product(factors):
                return prod(at(factor, i, j) for factor in factors)
            case tree.Power(base, exponent):
                return at(base, i, j) ** at(exponent, i, j)
            case tree.Call("divided", (f,)):
                w = tree.children(f)[0]
                return (at(f, i, j + 1) - at(f, i, j)) / (at(w, i, j + 1) - at(w, i, j))
            case tree.Call(name, (argument,)):
                return (_FUNCTIONS.get(name) or getattr(mpmath, name))(at(argument, i, j))
        raise TypeError(node)
