"""Any system as one of first order in time, in which every field evolves.

A second time derivative gets an auxiliary field. An equation with no time derivative is
differentiated, and is kept as a constraint on the initial data. If it does not hold the field that
it determines, as div v = 0 does not hold the pressure, it is differentiated until it does.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import integrate_in_space
from conslaw.algebra.continuous.rules import Rules
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import FieldFunction, Jet
from conslaw.errors import InputError
from conslaw.pde.pde import Auxiliary, Pde
from conslaw.pde.structure import evolved_in, fields_in, jets_of, space_order

#: A pressure shows in the rate of a constraint on velocities, and a tension in the second rate of
#: one on positions.
_MOST_DIFFERENTIATIONS = 2

#: Multiplies an equation by its weight.
Weigh = Callable[[Polynomial[Jet]], Polynomial[Jet]]


@dataclass
class _System:
    """The attributes of a `Pde` that the reduction changes, step by step."""

    fields: list[str]
    equations: list[Polynomial[Jet]]
    complex_fields: dict[str, tuple[str, str]]
    auxiliary: dict[str, Auxiliary] = field(default_factory=dict)
    constraints: list[Polynomial[Jet]] = field(default_factory=list)
    eliminated: dict[str, Polynomial[Jet]] = field(default_factory=dict)


def first_order_system(
    typed: Pde, taken: Collection[str], weigh: Weigh | None, keep_pressure: bool
) -> Pde:
    """The reduced system. One that needs no reduction keeps the order of its equations.

    A new field gets none of the `taken` names. `weigh` gives its weight to an equation w_t = F that
    has come from u_tt = F_x. Conditions at a boundary need a pressure to be kept in the equations.
    """
    system = _System(list(typed.fields), list(typed.equations), dict(typed.complex_fields))
    _add_auxiliary_fields(system, taken, weigh)
    replaced, giving = _reveal_hidden_constraints(system, keep_pressure)
    evolving = _assign_equations(system, _differentiate_constraints(system, giving))
    system.constraints += [eliminate(p, system.eliminated) for p in replaced]
    if system.auxiliary or system.constraints:
        system.equations = [system.equations[evolving[name]] for name in system.fields]
    return replace(
        typed,
        fields=tuple(system.fields),
        equations=tuple(system.equations),
        complex_fields=system.complex_fields,
        auxiliary=system.auxiliary,
        constraints=tuple(system.constraints),
        eliminated=system.eliminated,
    )


def in_auxiliary_fields(p: Polynomial[Jet], auxiliary: Mapping[str, Auxiliary]) -> Polynomial[Jet]:
    """`p` with u_t replaced by its auxiliary field, wherever u has one."""
    owners = {of: (name, integrations) for name, (of, integrations) in auxiliary.items()}

    def value_of(variable: Jet) -> Polynomial[Jet]:
        if variable.time and variable.quantity in owners:
            name, integrations = owners[variable.quantity]
            variable = variable.of(name).raised("x", integrations).raised("t", -1)
        return Polynomial.variable(variable)

    return jets.substitute(p, value_of)


def eliminate(p: Polynomial[Jet], formulas: Mapping[str, Polynomial[Jet]]) -> Polynomial[Jet]:
    """`p` with each field in `formulas`, and its derivatives, replaced by its formula."""

    def value_of(variable: Jet) -> Polynomial[Jet]:
        if variable.quantity in formulas:
            return jets.D(formulas[variable.quantity], variable.letters)
        return Polynomial.variable(variable)

    return merge_powers(jets.substitute(p, value_of)) if formulas else p


def without_eliminated(pde: Pde) -> Pde:
    """The PDE without the fields that its constraints give explicitly, and their equations."""
    if not pde.eliminated:
        return pde
    kept = [slot for slot, name in enumerate(pde.fields) if name not in pde.eliminated]
    equations = tuple(pde.equations[slot] for slot in kept)
    return replace(
        pde,
        fields=tuple(pde.fields[slot] for slot in kept),
        equations=equations,
        complex_fields={n: p for n, p in pde.complex_fields.items() if p[0] not in pde.eliminated},
        constraints=tuple(c for c in pde.constraints if jets.Dt(c) in equations),
        eliminated={},
        laws={},
    )


def _add_auxiliary_fields(system: _System, taken: Collection[str], weigh: Weigh | None) -> None:
    second_order = evolved_in(*system.equations, order=2)
    integrated = _best_integrated(system, second_order)
    names = {*taken, *system.fields, *system.complex_fields}

    def new_name(of: str, is_integrated: bool) -> str:
        name = f"{of}_w" if is_integrated else f"{of}_dot"
        if is_integrated and len(integrated) == 1 and "w" not in names:
            name = "w"
        while name in names:
            name += "2"
        names.add(name)
        return name

    own = {}
    for name in filter(second_order.__contains__, system.fields):
        own[name] = new_name(name, name in integrated)
        system.auxiliary[own[name]] = Auxiliary(name, int(name in integrated))
    for name, (real, imaginary) in list(system.complex_fields.items()):
        if real in own and imaginary in own:
            system.complex_fields[new_name(name, real in integrated)] = own[real], own[imaginary]
    for index, equation in enumerate(system.equations):
        reduced = in_auxiliary_fields(equation, system.auxiliary)
        if evolved_in(equation, order=2) & integrated:
            reduced, _ = integrate_in_space(reduced)
            reduced = weigh(reduced) if weigh else reduced
        system.equations[index] = reduced
    for name, (of, integrations) in system.auxiliary.items():
        system.fields.append(name)
        system.equations.append(jets.jet(of, 0, 1) - jets.jet(name, integrations))


def _best_integrated(system: _System, second_order: set[str]) -> set[str]:
    """The fields to reduce by u_t = w_x, and not by v = u_t.

    An equation u_tt = Dx F has its energy in v if u is a potential, which the system holds only
    through its derivatives. If it holds u itself, the energy is that of w_t = F.
    """
    present = jets_of(*system.equations)
    chosen = {name for name in second_order if Jet(name) in present}
    while True:
        trial = {f"{name} integrated": Auxiliary(name, 1) for name in chosen}
        refused: set[str] = set()
        for equation in system.equations:
            own = evolved_in(equation, order=2)
            if own & chosen:
                _, remainder = integrate_in_space(in_auxiliary_fields(equation, trial))
                if remainder or not own <= chosen:
                    refused |= own
        if not refused:
            return chosen
        chosen -= refused


def _reveal_hidden_constraints(
    system: _System, keep_pressure: bool
) -> tuple[list[Polynomial[Jet]], dict[str, int]]:
    """Add the constraint that each constraint on evolving fields implies for a pressure.

    That is its rate of change, with the rates of the fields put in from their equations. It takes
    the place of an equation that it makes redundant. Returns the constraints that it has replaced,
    which the initial data must still satisfy, and the equation of each field that is eliminated.
    """
    static = [k for k, p in enumerate(system.equations) if not evolved_in(p)]
    evolutions = [p for k, p in enumerate(system.equations) if k not in static]
    evolved = evolved_in(*evolutions)
    pressures = set(system.fields) - evolved - fields_in(*(system.equations[k] for k in static))
    if not pressures:
        return [], {}
    explicit = Rules(evolutions)
    replaced: list[Polynomial[Jet]] = []
    giving: dict[str, int] = {}
    for index in static:
        chain = [system.equations[index]]
        while fields_in(chain[-1]) <= evolved and len(chain) <= _MOST_DIFFERENTIATIONS:
            chain.append(merge_powers(explicit.reduced(jets.Dt(chain[-1]))))
        hidden = chain.pop()
        if fields_in(hidden).isdisjoint(pressures) or evolved_in(hidden):
            continue
        held = [variable for variable in jets.field_jets(hidden) if variable.quantity in pressures]
        if all(variable.space for variable in held) and any(v.space > v.x for v in held):
            raise InputError(
                f"{held[0].quantity} is the pressure of an incompressible flow on several axes, "
                "which cannot be stepped. Write equations for a vorticity and a stream function."
            )
        may_eliminate = len(chain) == 1 and not keep_pressure
        if may_eliminate and (found := _eliminate_pressure(system, index, pressures)):
            name, pressure, redundant = found
            system.equations[redundant] = hidden
            giving |= {name: index, pressure: redundant}
        else:
            system.equations[index] = hidden
            replaced += chain
    return replaced, giving


def _eliminate_pressure(
    system: _System, index: int, pressures: Collection[str]
) -> tuple[str, str, int] | None:
    """Where a constraint gives a field, and that field's equation a pressure, eliminate both.

    The other equations then keep the energy by themselves. Returns the two names, and the index
    of that equation.
    """
    for name, pressure in product(system.fields, sorted(pressures)):
        if {name, pressure} & system.eliminated.keys():
            continue
        own = [k for k, p in enumerate(system.equations) if name in evolved_in(p)]
        value = _solved_for(name, _without_divisors_of(name, system.equations[index]))
        if value is None or len(own) != 1:
            continue
        if formula := _solved_for(pressure, system.equations[own[0]]):
            free = (p for p in system.equations if fields_in(p).isdisjoint([name, *pressures]))
            rules = Rules(filter(evolved_in, free))
            formula = merge_powers(rules.reduced(eliminate(formula, {name: value})))
            system.eliminated |= {name: value, pressure: formula}
            return name, pressure, own[0]
    return None


def _without_divisors_of(name: str, constraint: Polynomial[Jet]) -> Polynomial[Jet]:
    """v_x + w/h as h·v_x + w, if `name` is w."""
    factor = constraint.derivative(Jet(name))
    is_reciprocal = len(factor) == 1 and all(
        isinstance(v.quantity, FieldFunction) and v.quantity.exponent == -1
        for v in factor.variables
    )
    return merge_powers(constraint * elementary.power(factor, -1)) if is_reciprocal else constraint


def _differentiate_constraints(system: _System, giving: dict[str, int]) -> dict[str, int]:
    """Returns `giving` with the index of the equation that gives each further eliminated field."""
    evolved = evolved_in(*system.equations)
    static = [k for k, p in enumerate(system.equations) if not evolved_in(p)]
    # Eliminating a field that has no equation of its own changes the others least.
    for name in sorted(system.fields, key=evolved.__contains__):
        for index in () if name in giving else sorted(set(static).difference(giving.values())):
            formula = _solved_for(name, eliminate(system.equations[index], system.eliminated))
            others = [system.equations[k] for k in static if k != index]
            if formula is None or any(_becomes_oscillator(p, name, formula) for p in others):
                continue
            if name not in evolved and _only_couples(
                name, system.equations[index], others, evolved
            ):
                continue
            if name not in evolved or _may_replace_evolving(formula):
                for earlier, value in system.eliminated.items():
                    system.eliminated[earlier] = eliminate(value, {name: formula})
                system.eliminated[name], giving[name] = formula, index
                break
    for index, equation in enumerate(system.equations):
        if index not in giving.values():
            equation = eliminate(equation, system.eliminated)
        if index in static:
            system.constraints.append(equation)
            equation = jets.Dt(equation)
        system.equations[index] = equation
    return giving


def _becomes_oscillator(constraint: Polynomial[Jet], name: str, formula: Polynomial[Jet]) -> bool:
    """Whether eliminating a field turns a constraint of first order into q_xx + ω²·q = ...

    That takes both its conditions at one end, which only the system of first order allows.
    """
    if space_order(constraint) > 1:
        return False
    combined = eliminate(constraint, {name: formula})
    for second in (variable for variable in jets.field_jets(combined) if variable.letters == "xx"):
        product = combined.derivative(second) * combined.derivative(Jet(second.quantity))
        linear = product.select(lambda term: not jets.holds_field(term))
        if linear and all(term.coefficient > 0 for term in linear):
            return True
    return False


def _only_couples(
    name: str, constraint: Polynomial[Jet], others: list[Polynomial[Jet]], evolved: set[str]
) -> bool:
    """Whether the field has a Poisson equation on several axes, and this one gives another field.

    Eliminating p2 by q1 = Δp1 + p2 - p1 would double the order of q2 = Δp2 + p1 - p2.
    """
    has_own = any(v.quantity == name and v.space - v.x > 1 for v in jets_of(*others))
    return has_own and any(_solved_for(other, constraint) for other in evolved)


def _may_replace_evolving(formula: Polynomial[Jet]) -> bool:
    """Whether it may replace a field that evolves, as u - u_xx does m.

    A density n = exp(phi) - phi_xx or n = 1 - phi_xx stays, since its laws are simplest in n.
    """
    return not elementary.functions_in(formula) and all(map(jets.holds_field, formula))


def _solved_for(name: str, constraint: Polynomial[Jet]) -> Polynomial[Jet] | None:
    """The field's formula, if it occurs just once, undifferentiated and with a constant factor."""
    own = constraint.select(lambda term: term.variables == (Jet(name),))
    rest = constraint - own
    if not own or name in fields_in(rest):
        return None
    return -rest * elementary.power(own.derivative(Jet(name)), -1)


def _assign_equations(system: _System, given: Mapping[str, int]) -> dict[str, int]:
    """For each field, the index of a different equation that holds its time derivative."""
    evolved = list(map(evolved_in, system.equations))
    assigned = dict(given)

    def assign(index: int, tried: set[str]) -> bool:
        """Kuhn's matching: take a free field, or one whose equation can take another."""
        for name in sorted(evolved[index], key=lambda n: (n in assigned, system.fields.index(n))):
            if name not in tried:
                tried.add(name)
                if name not in assigned or assign(assigned[name], tried):
                    assigned[name] = index
                    return True
        return False

    for index in range(len(evolved)):
        if index not in given.values():
            assign(index, set(given))
    for name in system.fields:
        if name not in assigned:
            raise InputError(
                f"no equation determines {name}. Give it one that holds a time derivative of "
                f"{name}, or one with no time derivative that can be solved for it."
            )
    return assigned
