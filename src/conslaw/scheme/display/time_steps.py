"""Methods in time set for a paper, as blocks of LaTeX that follow a scheme's equations."""

from collections.abc import Iterable, Sequence

import numpy as np

from conslaw.scheme.display.typeset import EQUATIONS, latex_number
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.typesetting import latex_aligned


def gauss_steps(scheme: Scheme, order: int) -> list[str]:
    """Gauss collocation, with those of its rules that the scheme's equations need."""
    s = order // 2
    if s == 1:
        return as_written(scheme)
    nodes = list(tree.walk(tree.Sum(tuple(map(scheme.without_definitions, scheme.equations)))))
    points, weights = np.polynomial.legendre.leggauss(s)
    blocks = [
        f"A step is Gauss collocation with $s = {s}$ stages, of order {order} in time. Its points "
        r"$c_i$ are the zeros of the Legendre polynomial $P_s(2c - 1)$. With the Lagrange "
        r"polynomials $\ell_j$ through them, $a_{ij} = \int_0^{c_i} \ell_j$ and "
        r"$b_j = \int_0^1 \ell_j$:",
        latex_aligned([("c", _listed((points + 1) / 2)), ("b", _listed(weights / 2))]),
        rf"The equations ${EQUATIONS} = 0$ hold at each stage $i$, where $D_n$ and $\mu_n$ are no "
        r"longer those of one step. The unknowns are the rates $(D_n v)_i$ of each field $v$. Any "
        r"formulas $f$ and $g$ in the fields have the stage values and rates",
        latex_aligned(
            [
                (r"(\mu_n f)_i", r"f^n + \Delta t \sum_j a_{ij}\,(D_n f)_j,"),
                (r"\bigl(D_n (f g)\bigr)_i", r"(\mu_n f)_i\,(D_n g)_i + (\mu_n g)_i\,(D_n f)_i,"),
            ]
        ),
        r"where $f^n$ is $f$ of the fields at the start of the step. $D_n$ passes through sums, "
        r"steady factors and operators in space. Longer products are taken from the left, and "
        r"$f^{2p} = f^p f^p$, $f^{2p+1} = f^{2p} f$. So $\mu_n(f^2)$ is not $(\mu_n f)^2$.",
    ]
    if any(isinstance(node, tree.Shift) and node.j for node in nodes):
        blocks.append(r"A product $f_{0,0}\,f_{0,1}$ is read as $2(\mu_n f)^2 - \mu_n(f^2)$.")
    if any(_is_function_of_fields(node, scheme) for node in nodes):
        blocks += _chain_rule()
    if _depends_on_time(nodes, scheme):
        blocks.append(
            "A given function of $t$ is treated as a field that follows its polynomial through "
            "the $s + 1$ Lobatto points of the step."
        )
    blocks.append(
        r"The step ends with $v^{n+1} = v^n + \Delta t \sum_j b_j\,(D_n v)_j$. The laws below hold "
        r"at each stage, so that their sums with the weights $b_j$ hold across the step."
    )
    return blocks


def as_written(scheme: Scheme) -> list[str]:
    """The scheme with no further method."""
    order = min(scheme.order, 2)
    text = f"Each step solves ${EQUATIONS} = 0$ as written, which has order {order} in time."
    if scheme.levels[0] < 0:
        text += " The first step comes from the exact solution if that is known"
        text += f", and otherwise from {scheme.starter}." if scheme.starter else "."
    return [text]


def composed_steps(order: int, fractions: Sequence[float]) -> list[str]:
    """Substeps of these lengths."""
    return [
        f"A step, of order {order} in time, is {len(fractions)} substeps of the scheme as written. "
        r"In the $i$-th, $\gamma_i \Delta t$ takes the place of $\Delta t$, though not in "
        r"$\Delta_{\max}$:",
        latex_aligned([(r"\gamma", _listed(fractions))]),
    ]


def hbvm_steps(k: int, s: int) -> list[str]:
    """For a semidiscretization."""
    return [
        f"A step is HBVM$({k}, {s})$, of order {2 * s} in time. Each field is a polynomial of "
        rf"degree {s} in $t$, such that $\sum_i b_i\,p(c_i)\,{EQUATIONS}(t^n + c_i \Delta t) = 0$ "
        f"for every polynomial $p$ of degree below {s}. The $c_i$ and $b_i$ are the {k} points and "
        "weights of Gauss's rule on $[0, 1]$."
    ]


def runge_kutta_steps(
    title: str, order: int, a: Sequence[Sequence[float]], b: Sequence[float], c: Sequence[float]
) -> list[str]:
    """An ordinary method on the scheme's differences in space."""
    rows = [(f"a_{{{i}j}}", _listed(row)) for i, row in enumerate(a, start=1)]
    return [
        f"A step is {title}, of order {order} in time. It solves the differential equations "
        rf"that ${EQUATIONS} = 0$ become as $\Delta t \to 0$, when $\mu_n f$ is $f$ and $D_n f$ "
        r"its derivative in time. They hold at $t^n + c_i \Delta t$ for the rates $\dot v_i$ and "
        r"the values $v^n + \Delta t \sum_j a_{ij}\,\dot v_j$ of each field $v$, and then "
        r"$v^{n+1} = v^n + \Delta t \sum_j b_j\,\dot v_j$:",
        latex_aligned([*rows, ("b", _listed(b)), ("c", _listed(c))]),
    ]


def _chain_rule() -> list[str]:
    return [
        r"Under $D_n$ and $\mu_n$, any other function has $D_n f(w) = [f(w)]_n\,D_n w$. With "
        r"$w_i = (\mu_n w)_i$, $\dot w_i = (D_n w)_i$, and the divided difference $d$ of $f$ "
        r"between $w^n$ and $w^{n+1}$,",
        latex_aligned(
            [
                (
                    r"\bigl([f(w)]_n\bigr)_i",
                    r"f'(w_i) + \dot w_i\,\frac{\sum_j b_j\,\bigl(d - f'(w_j)\bigr)\,\dot w_j}"
                    r"{\sum_j b_j\,\dot w_j^2}.",
                )
            ]
        ),
        r"For $|w|$ it is $d$ itself. In $f'$ of a root or a logarithm, $w_i$ counts as at least "
        r"$\Delta t\,\bigl(\sum_j b_j\,\dot w_j^2\bigr)^{1/2}/16$.",
    ]


def _is_function_of_fields(node: tree.Node, scheme: Scheme) -> bool:
    match node:
        case tree.Power(_, tree.Number(power)) if power.denominator == 1 and power >= 0:
            return False
        case tree.Call() | tree.Power() | tree.Reciprocal():
            return not tree.names(node).isdisjoint(scheme.pde.fields)
    return False


def _depends_on_time(nodes: Sequence[tree.Node], scheme: Scheme) -> bool:
    changing = {name for name, known in scheme.pde.coefficient_functions.items() if known.in_time}
    return any(isinstance(node, tree.Name) and node.id in {"t", *changing} for node in nodes)


def _listed(values: Iterable[float]) -> str:
    return f"({', '.join(latex_number(float(value)) for value in values)})"
