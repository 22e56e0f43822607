"""What is true of a scheme file, measured in 400 digits. It shares only the parser with `check`.

Each answer is True, False, or None where the claim's wording allows either verdict.
"""

import functools
import random
from dataclasses import dataclass, field
from math import prod

from mpmath import mp

from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text

DIGITS = 400
#: Two values of dt/dx, each with its own value for every free parameter.
SETTINGS = (("0.7", "0.6"), ("1.3", "-1.7"))


@dataclass(frozen=True, eq=False)
class Equation:
    """A PDE as the judge knows it: multiplied out by hand, and with an exact solution."""

    equations: list
    solution: dict
    #: The density and the source of each law.
    laws: dict
    constants: dict = field(default_factory=dict)
    #: Above this order the solution is too special to show that a claim is true.
    highest_order: int = 99


class Values:
    """Formulas at nodes and levels. `given(name, i, j)` has the fields."""

    def __init__(self, given, symbols, order=2, x=0.37, t=0.21):
        self.given, self.symbols, self.order, self.x, self.t = given, symbols, order, x, t
        self.at = functools.cache(self._at)

    def _at(self, node, i=0, j=0):
        at, dx, dt = self.at, self.symbols.get("dx", 0), self.symbols.get("dt", 0)
        match node:
            case tree.Number(number):
                return mp.mpf(number.numerator) / number.denominator
            case tree.Name("x"):
                return self.x + i * dx
            case tree.Name("t"):
                return self.t + j * dt
            case tree.Name(name):
                return self.symbols[name] if name in self.symbols else self.given(self, name, i, j)
            case tree.Shift(f, di, dj):
                return at(f, i + di, j + dj)
            case tree.Apply("Dm", f):
                return (at(f, i + 1, j) - at(f, i, j)) / dx
            case tree.Apply("Dn", f):
                return (at(f, i, j + 1) - at(f, i, j)) / dt
            case tree.Apply("mu_m", f):
                return (at(f, i + 1, j) + at(f, i, j)) / 2
            case tree.Apply("mu_n", f):
                return (at(f, i, j + 1) + at(f, i, j)) / 2
            case tree.Apply("Dt", f):
                tiny = mp.mpf(10) ** -90
                return (at(f, i, j + tiny) - at(f, i, j - tiny)) / (2 * tiny * dt)
            case tree.Negative(f):
                return -at(f, i, j)
            case tree.Reciprocal(f):
                return 1 / at(f, i, j)
            case tree.Sum(terms):
                return sum(at(f, i, j) for f in terms)
            case tree.Product(factors):
                return prod(at(f, i, j) for f in factors)
            case tree.Power(base, exponent):
                return at(base, i, j) ** at(exponent, i, j)
            case tree.Call("central", (f, tree.Number(k))):
                weights = _central_weights(int(k), self.order).items()
                return sum(w * at(f, i + n, j) for n, w in weights) / dx ** int(k)
            case tree.Call("divided", (f,)):
                w = tree.children(f)[0]
                return (at(f, i, j + 1) - at(f, i, j)) / (at(w, i, j + 1) - at(w, i, j))
            case tree.Call(name, (f,)):
                return _function(name, at(f, i, j))
        raise TypeError(node)


@functools.lru_cache(maxsize=20_000)
def _function(name, argument):
    if abs(argument) > mp.mpf("1e1000"):
        raise OverflowError(f"{name} of so large a number would never be computed")
    return abs(argument) if name == "abs" else getattr(mp, name)(argument)


@functools.cache
def _central_weights(derivative, order):
    reach = (derivative + order - 1) // 2
    nodes = range(-reach, reach + 1)
    powers = mp.matrix([[n**k for n in nodes] for k in range(len(nodes))])
    wanted = [mp.factorial(k) * (k == derivative) for k in range(len(nodes))]
    return dict(zip(nodes, mp.lu_solve(powers, wanted), strict=True))


@functools.lru_cache(maxsize=100_000)
def _solution(pde, name, x, t):
    constants = {key: mp.mpf(value) for key, value in pde.constants.items()}
    return Values(None, constants, x=x, t=t).at(parse(pde.solution[name]))


@functools.lru_cache(maxsize=100_000)
def _wave(seed, name, x, t):
    """A positive function of period 2π that solves nothing, or a derivative such as u_xt."""
    quantity, _, letters = name.partition("_")
    chance, total = random.Random(f"{seed}{quantity}"), mp.mpf(0 if letters else 1 + seed / 7)
    for k in (1, 2):
        size, rate, phase = (mp.mpf(chance.uniform(0.1, top)) for top in (0.3, 2, 6))
        factor = size * k ** letters.count("x") * rate ** letters.count("t")
        total += factor * mp.cos(k * x + rate * t + phase + len(letters) * mp.pi / 2)
    return total


def _on(function):
    def given(values, name, i, j):
        return function(name, values.at(_X, i, 0), values.at(_T, 0, j))

    return given


#: Most mutants leave a density as it was.
_CHANGES = {}
_X, _T = tree.Name("x"), tree.Name("t")


class Judge:
    """Of a file's entries, whose formulas hold no defined names."""

    def __init__(self, entries, pde):
        self.entries, self.pde, self.order = entries, pde, entries["order"]
        self.equations = list(map(parse, entries["equations"]))
        self.is_semidiscrete = "Dt" in str(entries["equations"])

    def is_consistent(self):
        if min(self._rate(setting, 1, 1) for setting in SETTINGS) < 0.2:
            return False
        count, points = len(self.equations), range(len(self.equations) + 2)
        first, second = (
            mp.matrix([self._limits(self.equations, setting, seed) for seed in points])
            for setting in SETTINGS
        )
        if mp.norm(first - second) > 1e-6:
            return None
        exact = list(map(parse, self.pde.equations))
        exact = mp.matrix([self._limits(exact, SETTINGS[0], seed) for seed in points])
        weights = mp.inverse(exact[:count, :]) * first[:count, :]
        return mp.norm(exact * weights - first) < 1e-6 < abs(mp.det(weights))

    def has_its_order(self):
        in_time = min(self.order, 2)
        paths = [(1, 1, in_time), (1, mp.mpf(self.order) / in_time, self.order)]
        holds = all(self._rate(s, a, b) > rate - 0.2 for s in SETTINGS for a, b, rate in paths)
        return None if holds and self.order > self.pde.highest_order else holds

    def has_its_order_for_any_ratio(self):
        in_time = min(self.order, 2)
        return all(
            self._rate(SETTINGS[0], a, b) > min(a * self.order, b * in_time) - 0.2
            for a, b in [(1, 8), (4, 1)]
        )

    def keeps(self, name):
        law = {
            key: parse(text)
            for key, text in self.entries["laws"][name].items()
            if key != "characteristic"
        }
        characteristic = map(parse, self.entries["laws"][name]["characteristic"])
        terms = [tree.Product(pair) for pair in zip(self.equations, characteristic, strict=True)]
        terms.append(
            tree.Negative(tree.Apply("Dt" if self.is_semidiscrete else "Dn", law["density"]))
        )
        terms += [law["source"]] if "source" in law else []
        terms += [tree.Negative(tree.Apply("Dm", law["flux"]))] if "flux" in law else []
        if not self._vanishes(tree.Sum(tuple(terms)), up_to_a_flux="flux" not in law):
            return False
        density, source = map(parse, self.pde.laws[name])
        ours, again = (self._changes(law["density"], setting) for setting in SETTINGS)
        if mp.norm(ours - again) > 1e-4:
            return None
        theirs = self._changes(density, SETTINGS[0])
        factor = ours[0] / theirs[0]
        if abs(factor) < 1e-4 or mp.norm(ours - factor * theirs) > 1e-4:
            return False
        if "source" not in law:
            return self.pde.laws[name][1] == "0"
        expected = factor * self._changes(source, SETTINGS[0])
        are_equal = all(
            mp.norm(self._changes(law["source"], s) - expected) < 1e-4 for s in SETTINGS
        )
        return are_equal and self.pde.laws[name][1] != "0"

    def _symbols(self, setting, dx, dt):
        ratio, parameter = map(mp.mpf, setting)
        names = self.entries.get("parameters", ())
        values = {name: parameter + k for k, name in enumerate(names)}
        values |= {name: mp.mpf(value) for name, value in self.pde.constants.items()}
        return values | {"dx": dx, "dt": ratio * dt, "dmax": max(dx, ratio * dt)}

    def _rate(self, setting, dx_power, dt_power):
        """The power of h with which the residual of the exact solution falls."""
        sizes = []
        for h in (mp.mpf("1e-7"), mp.mpf("1e-8")):
            symbols = self._symbols(setting, h**dx_power, h**dt_power)
            values = Values(_on(functools.partial(_solution, self.pde)), symbols, self.order)
            sizes.append(max(abs(values.at(equation)) for equation in self.equations))
        return mp.inf if sizes[1] < 1e-130 else mp.log10(sizes[0] / sizes[1])

    def _limits(self, formulas, setting, seed, x=0.37):
        symbols = self._symbols(setting, mp.mpf("1e-12"), mp.mpf("1e-12"))
        values = Values(_on(functools.partial(_wave, seed)), symbols, self.order, x=mp.mpf(x))
        return list(map(values.at, formulas))

    def _changes(self, formula, setting):
        """How the mean over a period differs between waves. A flux or a constant drops out."""
        parameters = tuple(self.entries.get("parameters", ()))
        key = write_text(formula), setting, self.pde, self.order, parameters
        if key not in _CHANGES:
            _CHANGES[key] = self._computed_changes(formula, setting)
        return _CHANGES[key]

    def _computed_changes(self, formula, setting):
        nodes = [2 * mp.pi * k / 16 for k in range(16)]
        means = [
            sum(self._limits([formula], setting, s, x)[0] for x in nodes) / 16 for s in range(3)
        ]
        return mp.matrix([means[1] - means[0], means[2] - means[0]])

    def _vanishes(self, formula, up_to_a_flux):
        """On random values. Up to a flux, its sum must not change with the values at node 0."""

        def total(variant, setting, nodes):
            def given(_, name, i, j):
                chance = random.Random(f"{name} {i} {round(j)} {variant if i == 0 else 0}")
                return mp.mpf(chance.uniform(0.6, 1.4)) + (j - round(j)) * chance.uniform(-1, 1)

            # With short steps a function such as tanh would be saturated, and so seem constant.
            symbols = self._symbols(setting, mp.mpf("0.4"), mp.mpf("0.4"))
            values = Values(functools.cache(given), symbols, self.order, x=mp.mpf("0.9"))
            return sum(values.at(formula, i, 0) for i in nodes)

        if not up_to_a_flux:
            return all(abs(total(0, setting, [0])) < 1e-80 for setting in SETTINGS)
        nodes = range(-10, 11)
        return all(abs(total(0, s, nodes) - total(1, s, nodes)) < 1e-80 for s in SETTINGS)
