"""A term of a PDE as a mixture of its forms, with weights that are yet to be found."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from conslaw.algebra import elementary, identities
from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.continuous.known_powers import known_factors, simplified
from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import Difference, Factor, Formula, Named
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Term, divides, dot, without
from conslaw.algebra.rings import dependencies
from conslaw.algebra.variables import AXES, FieldFunction, Jet
from conslaw.derive.construction.forms import Differences, FluxForms, Signature, divisions, limit_of
from conslaw.derive.deadline import Deadline
from conslaw.derive.solver import Solution, solve

#: The names of unknown weights start with this, as no constant's can.
UNKNOWN = "#"


class Blocks:
    """Formulas that go into a mixture whole, by name: discrete gradients, above all."""

    def __init__(self, taken: Iterable[str], unknowns: Iterator[str]) -> None:
        self._taken = set(taken)
        #: New names for the weights of the mixtures that share these blocks.
        self.unknowns = unknowns
        #: What each name stands for. It may hold earlier names.
        self.definitions: dict[str, Formula] = {}
        self.value = functools.cache(self._value)

    def named(self, formula: Formula, name: str) -> Formula:
        """A name for the formula, unless it is a single term or has one already."""
        if len(formula) < 2:
            return formula
        for known, definition in self.definitions.items():
            for sign in (1, -1):
                if self.value(definition) * sign == self.value(formula):
                    return operators.variable(Named(known)) * sign
        while name in self._taken or name in self.definitions:
            name += "_"
        self.definitions[name] = formula
        return operators.variable(Named(name))

    def _value(self, formula: Formula) -> Formula:
        """`formula` with every name replaced by what it stands for."""

        def unnamed(factor: Factor) -> Formula:
            match factor.atom:
                case Named(name=name):
                    return self.value(self.definitions[name])
                case Difference(derivatives=derivatives, operand=operand):
                    inner = self.value(Polynomial.monomial(operand))
                    return operators.difference(inner, *derivatives)
            return Polynomial.variable(factor)

        return formula.substitute_variables(unnamed)


class Mixture:
    """Forms whose weighted sum is to tend to `target`. Earlier forms are used by preference."""

    def __init__(
        self,
        target: Polynomial[Jet],
        differences: Differences,
        blocks: Blocks,
        whole: Sequence[Formula],
    ) -> None:
        """The forms are differences of the formulas in `whole`, fluxes, and split forms."""
        self.target, self._blocks = target, blocks
        #: By the name of its unknown weight.
        self.forms: dict[str, Formula] = {}
        self._seen: set[Formula] = set()
        self._inconsistency: Polynomial[Jet] | None = None
        signatures = list(dict.fromkeys(_signatures_of(target)))
        self._signatures = set(signatures)
        limits = {block: limit_of(blocks.value(block)) for block in whole}
        by_block = {b: list(_multiples(b, limits[b], target, differences)) for b in whole}
        multiples = list(itertools.chain(*by_block.values()))
        if fluxes := FluxForms(differences, limits).of(target):
            self._add(filter(self._is_whole_block, multiples))
            self._add(fluxes)
        if not elementary.multiplied_in(target):
            self._add(multiples)
        for block in filter(_holds_name, whole):
            # Each new operand of a multiplier costs a transform, so these come before other forms.
            self._add(by_block[block])
            for signature in dict.fromkeys(_signatures_beside(limits[block], target)):
                self._add(differences.split_forms(signature, block))
        self._add(multiples)
        self._add(differences.as_written(Polynomial([term])) for term in sorted(target))
        self._add(form for signature in signatures for form in differences.split_forms(signature))

    @property
    def formula(self) -> Formula:
        """The sum of the forms, each times its unknown weight."""
        return Polynomial.sum(Polynomial.symbol(name) * form for name, form in self.forms.items())

    def offer(self, form: Formula, of_any_signature: bool) -> None:
        """Add a form if its limit has one of the target's signatures, or if `of_any_signature`.

        Other forms can serve only in sums that tend to 0, such as M[v²] - M[v]².
        """
        if form not in self._seen:
            signatures = map(Signature.of, merge_powers(limit_of(form)))
            if of_any_signature or not self._signatures.isdisjoint(signatures):
                self._add([form])

    def inconsistency(self) -> Polynomial[Jet]:
        """Linear in the weights, and zero just when the mixture tends to its target."""
        if self._inconsistency is None:
            limits = [limit_of(self._blocks.value(form)) for form in self.forms.values()]
            target, *limits = identities.comparable([self.target, *limits])
            self._inconsistency = dot(map(Polynomial.symbol, self.forms), limits) - target
        return self._inconsistency

    def consistent_weights(self, deadline: Deadline) -> Solution | None:
        """The weights that make it tend to its target, in terms of those that stay free."""
        return next(solve([self.inconsistency()], list(self.forms)[::-1], deadline), None)

    def _is_whole_block(self, form: Formula) -> bool:
        """Whether the form holds a named block, and gives some terms their whole coefficients."""
        if not _holds_name(form):
            return False
        limit = simplified(limit_of(self._blocks.value(form)))
        own, factors = known_factors(limit), known_factors(self.target)
        part = Polynomial.sum(Polynomial.monomial(m) * factors[m] for m in own if m in factors)
        return bool(part and dependencies([[limit], [part]]))

    def _add(self, forms: Iterable[Formula]) -> None:
        for form in filter(None, forms):
            form = form / Polynomial.constant(min(form).coefficient)
            if form not in self._seen:
                self._seen.add(form)
                self._inconsistency = None
                self.forms[next(self._blocks.unknowns)] = form


def _holds_name(formula: Formula) -> bool:
    return any(isinstance(atom, Named) for atom in operators.leaves(formula.variables))


def with_weights(formula: Formula, weights: Solution) -> Formula:
    """`formula` with these weights put in."""
    return formula.substitute_symbols({k: weights[k] for k in formula.symbols & weights.keys()})


def unknowns_in(formulas: Iterable[Formula]) -> list[str]:
    return sorted({name for p in formulas for name in p.symbols if name.startswith(UNKNOWN)})


def plainest(formula: Formula) -> Formula:
    """With every weight that is still free set to 0."""
    return formula.select(lambda term: not any(n.startswith(UNKNOWN) for n, _ in term.symbols))


def _signatures_of(target: Polynomial[Jet]) -> Iterator[Signature]:
    """Those of its terms, and of its antiderivatives: cos(u)·u_x may be a difference of sin(u)."""
    yield from map(Signature.of, sorted(target))
    for axis in AXES:
        flux = target.select(lambda term: bool(elementary.functions_in(Polynomial([term]))))
        for times in itertools.count(1):
            flux = integration.integrate_in_space(flux, axis)[0] if flux else flux
            if not any(map(jets.holds_field, flux)):
                break
            for signature in map(Signature.of, sorted(flux)):
                yield signature._replace(
                    derivatives="".join(sorted(signature.derivatives + axis * times))
                )


def _multiples(
    block: Formula, limit: Polynomial[Jet], target: Polynomial[Jet], differences: Differences
) -> Iterator[Formula]:
    """Differences of the block, times whatever undifferentiated factors the target suggests."""
    outermost = sorted({each.operators for each in elementary.multiplied_in(target)})
    for letters in _derivatives_in(target):
        ratios = {_ratio(ours, theirs) for ours in target for theirs in jets.D(limit, letters)}
        factors = sorted({r for r in ratios if r is not None}, key=lambda r: (r.degree, str(r)))
        yield differences.of(block, letters)
        for multipliers in outermost:
            yield operators.difference(differences.of(block, letters), *multipliers)
        for factor in map(differences.as_written, factors):
            if len(letters) == 2 and factor.variables:
                yield differences.of(factor * differences.of(block, letters[0]), letters[1])
            yield differences.of(factor * block, letters)
            yield factor * differences.of(block, letters)


def _signatures_beside(limit: Polynomial[Jet], target: Polynomial[Jet]) -> Iterator[Signature]:
    """What multiplies a block: Δψ in the Jacobian J(ψ, Δψ), or K(|ψ|²) in (ψ·K(|ψ|²))_x.

    The signatures have the derivatives of the block too, which may be shared with it.
    """
    is_across = limit.degree == 1 and len({axis for v in limit.variables for axis in v.orders}) > 1
    if not (is_across or elementary.multiplied_in(target)):
        return
    for letters in _derivatives_in(target):
        for ours, theirs in itertools.product(sorted(target), sorted(jets.D(limit, letters))):
            if ours.variables != theirs.variables and divides(theirs.variables, ours.variables):
                others = without(ours.variables, *theirs.variables)
                (ratio,) = Polynomial.scalar(ours.symbols) / Polynomial.scalar(theirs.symbols)
                signature = Signature.of(ratio._replace(variables=others))
                yield signature._replace(
                    derivatives="".join(sorted(signature.derivatives + letters))
                )


def _derivatives_in(target: Polynomial[Jet]) -> list[str]:
    """Each selection from the derivatives of any one term, the shortest first."""
    every = (integration.space_letters(term.variables) for term in target)
    selections = {"", *(taken for letters in every for taken, _ in divisions(letters))}
    return sorted(selections, key=lambda letters: (len(letters), letters))


def _ratio(ours: Term[Jet], theirs: Term[Jet]) -> Polynomial[Jet] | None:
    """One term over the other, but for a number, if that is a product without derivatives."""
    rest = Counter(ours.variables)
    rest.subtract(theirs.variables)
    for jet, count in list(rest.items()):
        function = jet.quantity
        if count >= 0 or not isinstance(function, FieldFunction):
            continue
        if function.exponent == -1 and len(function.argument) == 1:
            rest.update(dict.fromkeys(function.argument.variables, -count))
            del rest[jet]
    if any(count < 0 or (count and (jet.space or jet.time)) for jet, count in rest.items()):
        return None
    symbols = Polynomial.scalar(ours.symbols) / Polynomial.scalar(theirs.symbols)
    return Polynomial.monomial(tuple(sorted(rest.elements()))) * symbols
