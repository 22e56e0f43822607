"""What boundaries change in a scheme's formulas, once the scheme has been proved.

A sponge adds a term R to the equations A. Since Q·A = Dm F + Dn G - S holds identically, the law
then holds with the source S - Q·R, and needs no new proof.

A condition may take the place of an equation at one node. It enters the formulas under a known
function that is 1 at that node and 0 elsewhere, so that kernels, solvers and methods in time treat
it as they do any term.
"""

from collections.abc import Sequence

from conslaw.scheme.monitored import across_step
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


def damped_equations(member: Member, form: Scheme) -> list[Node]:
    """The inlined equations with the sponges' terms.

    `form` is the member's scheme, or its collocation form.
    """
    equations = list(map(form.inline, form.equations))
    for number, term in enumerate(member.damping):
        if term:
            equations[number] = tree.Sum((equations[number], across_step(term, form)))
    return equations


def with_rows(equations: Sequence[Node], member: Member, shift: int) -> list[Node]:
    """The equations that are solved, for formulas that will be moved by `shift` nodes."""

    def unmoved(node: Node) -> Node:
        return tree.Shift(node, -shift, 0) if shift else node

    result, fields = list(equations), member.scheme.pde.fields
    for number, formula, role, x in member.rows:
        if role == "replaces":
            here, elsewhere = (parse(f"abs(x - ({x!r})) {sign} dx/2") for sign in "<>")
            formula = tree.Product((here, _defined_elsewhere(formula, fields, here, elsewhere)))
            result[number] = tree.Product((unmoved(elsewhere), result[number]))
        combination = tree.Product if role == "multiplies" else tree.Sum
        result[number] = combination((result[number], unmoved(formula)))
    return result


def _defined_elsewhere(root: Node, fields: Sequence[str], here: Node, elsewhere: Node) -> Node:
    """With 1 as the argument of each function of the fields at other nodes, since 0·NaN is NaN."""

    def masked(argument: Node) -> Node:
        return tree.Sum((tree.Product((here, argument)), elsewhere))

    def visit(node: Node) -> Node:
        match node := tree.map_children(node, visit):
            case tree.Call(name, (argument,)) if tree.names(argument).intersection(fields):
                return tree.Call(name, (masked(argument),))
            case tree.Power(base, exponent) if tree.names(base).intersection(fields):
                return tree.Power(masked(base), exponent)
        return node

    return visit(root)
