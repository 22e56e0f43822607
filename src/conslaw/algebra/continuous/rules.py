"""Differential equations as rules, each of which replaces its highest derivative."""

from collections import Counter
from collections.abc import Collection, Iterable

from conslaw.algebra import elementary, identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet


class Rules:
    """Each equation solved for its highest derivative, where it holds that linearly.

    A derivative in time ranks above any number of derivatives in space. Each equation is first
    reduced by the rules of those before it. Unless `may_divide`, a rule divides only by constants.

    >>> u_t, u_xx = jets.jet("u", 0, 1), jets.jet("u", 2)
    >>> jets.write(Rules([u_t - u_xx]).reduced(jets.Dt(u_t)))
    'u_xxxx'
    """

    def __init__(self, equations: Iterable[Polynomial[Jet]], may_divide: bool = True) -> None:
        self._values: dict[Jet, Polynomial[Jet]] = {}
        self._has_left_out = False
        for equation in equations:
            equation = self.reduced(equation)
            if not jets.field_jets(equation) or identities.is_zero(equation):
                continue
            leader = max(jets.field_jets(equation), key=lambda v: (v.time, v.space, v))
            factor = jets.partial(equation, leader)
            rest = equation - factor * Polynomial.variable(leader)
            is_linear = leader not in jets.field_jets(factor) | jets.field_jets(rest)
            is_plain = len(factor) == 1 and not factor.degree
            if is_linear and (is_plain or (may_divide and not identities.is_zero(factor))):
                self._values[leader] = merge_powers(-rest * elementary.power(factor, -1))
            else:
                self._has_left_out = True

    def are_complete(self, fields: Collection[str]) -> bool:
        """Whether the equations have become exactly one rule for each field.

        The derivatives that no rule replaces then take any values on some solution. So a reduced
        formula vanishes on all solutions only if it is 0.
        """
        replaced = sorted(leader.quantity for leader in self._values)
        return not self._has_left_out and replaced == sorted(fields)

    def reduced(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        """A formula that equals `p` on solutions, and holds no derivative that has a rule."""

        def value_of(variable: Jet) -> Polynomial[Jet]:
            for leader, value in self._values.items():
                more = Counter(variable.letters)
                more.subtract(leader.letters)
                if variable.quantity == leader.quantity and min(more.values(), default=0) >= 0:
                    return jets.D(value, "".join(more.elements()))
            return Polynomial.variable(variable)

        while (reduced := jets.substitute(p, value_of)) != p:
            p = reduced
        return p
