"""A PDE from SymPy: written out as the document that a PDE file holds, and read like one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from conslaw.algebra.variables import AXES
from conslaw.errors import InputError, located, unknown
from conslaw.pde.pde import Pde
from conslaw.syntax.documents import is_sympy
from conslaw.syntax.sympy_formulas import as_typed, formula_text, plain_name


def pde_from_sympy(
    read: Callable[[Mapping[str, Any]], Pde],
    equations: Any,
    constants: Mapping[Any, Any],
    claws: Mapping[str, Any],
    coefficients: Mapping[Any, Any],
    time: Any,
    name: str,
) -> Pde:
    """What `Pde.from_sympy` returns. `read` makes the PDE of a document."""
    system = list(map(_checked_equation, as_typed(_as_list(equations))))
    fields = _fields(system, set(map(_name, coefficients)))
    space, time = _coordinates(system, fields, time)
    _require_values(system, {*map(_name, fields[0].args), *map(_name, constants)})

    document: dict[str, Any] = {"name": name}
    with located("equations"):
        document["equations"] = list(map(_text, system))
    if (space, time) != ("x", "t"):
        document["variables"] = {"time": time, "space": space}
    if len(fields[0].args) > 2:
        document["dimensions"] = len(fields[0].args) - 1
    for key, entries in (("constants", constants), ("coefficients", coefficients)):
        with located(key):
            if entries:
                document[key] = {_name(k): _text(value) for k, value in entries.items()}
    with located("claws"):
        if claws:
            document["claws"] = {law: list(map(_text, _as_list(q))) for law, q in claws.items()}
    pde = read(document)
    _check_real_fields(pde, fields)
    return pde


def _as_list(value: Any) -> list[Any]:
    is_many = isinstance(value, list | tuple | sympy.MatrixBase | sympy.Tuple)
    return list(value) if is_many else [value]


def _text(value: Any) -> Any:
    return formula_text(value) if is_sympy(value) else value


def _name(key: Any) -> str:
    return str(_text(key))


def _checked_equation(equation: Any) -> Any:
    if not isinstance(equation, sympy.Expr | sympy.Equality):
        raise InputError(
            f"expected a SymPy expression or Eq, not {equation!r}. Write Eq(left, right), since "
            "Python's == only compares."
        )
    # SymPy differentiates |psi| into re(psi), im(psi) and sign(psi), which is psi/|psi|.
    for part in equation.atoms(sympy.im):
        (value,) = part.args
        equation = equation.xreplace({sympy.sign(value): value / abs(value)})
    return equation


def _fields(system: Sequence[Any], coefficients: set[str]) -> list[Any]:
    functions = set().union(*(equation.atoms(AppliedUndef) for equation in system))
    fields = sorted((f for f in functions if plain_name(f.name) not in coefficients), key=str)
    if not fields:
        raise InputError("the equations hold no field; make one with Function('u')(x, t).")
    for field in fields:
        if len(field.free_symbols) < 2:
            raise InputError(
                f"{field} is no field, since it lacks a coordinate. If it is known, give its "
                f"formula, as in coefficients={{'{field.name}': ...}}."
            )
        if set(field.args) != fields[0].free_symbols:
            raise InputError(
                f"every field must be a function of the same symbols, but {field} is not. "
                "Shifted and delayed arguments are nonlocal, and not supported."
            )
    return fields


def _coordinates(system: Sequence[Any], fields: Sequence[Any], time: Any) -> tuple[str, str]:
    """The names of x and t. Unless told, time is t, or else the less differentiated one."""
    orders = dict.fromkeys(map(_name, fields[0].args), 0)
    for equation in system:
        for derivative in equation.atoms(sympy.Derivative):
            names = list(map(_name, derivative.variables))
            for name in orders:
                orders[name] = max(orders[name], names.count(name))
    if time is not None:
        chosen = _name(time)
        if chosen not in orders:
            raise unknown("coordinate", chosen, orders)
    elif "t" in orders:
        chosen = "t"
    elif list(orders.values()).count(min(orders.values())) == 1:
        chosen = min(orders, key=orders.__getitem__)
    else:
        first, *_, second = orders
        raise InputError(f"say whether {first} or {second} is the time, as in time={second}.")
    axes = [name for name in orders if name != chosen]
    across = AXES[1 : len(axes)]
    if len(axes) > len(AXES) or not set(across) <= set(axes):
        raise InputError(
            f"the coordinates of space are {', '.join(axes)}. There may be up to three, and the "
            "second and the third must be called y and z."
        )
    (space,) = set(axes).difference(across)
    return space, chosen


def _require_values(system: Sequence[Any], known: set[str]) -> None:
    symbols = set().union(*(equation.free_symbols for equation in system))
    if missing := sorted(set(map(_name, symbols)) - known):
        example = ", ".join(f"'{name}': 1" for name in missing)
        raise InputError(
            f"give each constant a value, as in constants={{{example}}}. Only runs use the value: "
            "in laws and schemes the constant stays a symbol."
        )


def _check_real_fields(pde: Pde, fields: Sequence[Any]) -> None:
    for field in fields:
        if field.is_real and plain_name(field.name) in pde.complex_fields:
            raise InputError(
                f"{field} is declared real, but its equation is complex. Leave out real=True, or "
                "write the equation without I."
            )
