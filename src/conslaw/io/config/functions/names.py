"""The names under which data are given: `u`, a complex `psi`, or `u_t` for a PDE with `u_tt`."""

from collections.abc import Collection

from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.problem.data.constraints import constraints_on
from conslaw.problem.model import Model

#: The real quantities that a name stands for, and which part of it each is: None for the whole.
Parts = dict[Jet, int | None]


def field_parts(pde: Pde) -> dict[str, dict[str, int | None]]:
    """For each real or complex field, the real fields that it stands for, and their parts."""
    parts: dict[str, dict[str, int | None]] = {name: {name: None} for name in pde.fields}
    for name, pair in pde.complex_fields.items():
        parts[name] = {field: part for part, field in enumerate(pair)}
    return parts


def data_names(model: Model) -> dict[str, Parts]:
    """Every name under which initial data or an exact solution may be given."""
    data, names = model.data, {}
    for name, parts in field_parts(model.pde).items():
        names[name] = {_quantity(model, field): part for field, part in parts.items()}
    for name, parts in field_parts(model.pde).items():
        for order in range(1, len(data)):
            rates = {Jet(field, 0, order): part for field, part in parts.items()}
            if all(rate in data.values() for rate in rates):
                names[f"{name}_{model.pde.variables.time * order}"] = rates
                if model.pde.variables.space != "t":
                    names[f"{name}_{'t' * order}"] = rates
    return names


def usual_names(model: Model) -> list[str]:
    """The names of real data in the order of the fields, less those that constraints can give."""
    needed = [name for name in model.pde.fields if name not in model.pde.eliminated]
    for constraint in model.pde.constraints[len(model.pde.eliminated) :]:
        held = [name for name in needed if constraint in constraints_on(model, [name])]
        needed = [name for name in needed if [name] != held[-1:]]
    return [written_name(model, model.data[name]) for name in needed]


def as_complex(names: list[str], model: Model) -> list[str]:
    """The same real data, with the name of a complex one in place of each pair of parts."""
    parts = data_names(model)
    owners: dict[Jet, str] = {}
    for name, quantities in parts.items():
        if len(quantities) == 2 and name not in _auxiliary_names(model.pde):
            owners |= {key: name for key in quantities if key not in owners}
    return list(dict.fromkeys(owners.get(next(iter(parts[name])), name) for name in names))


def written_name(model: Model, quantity: Jet) -> str:
    """A field or its time derivative, as the author would write it."""
    name, order = quantity.quantity, quantity.time
    return f"{name}_{model.pde.variables.time * order}" if order else name


def check_distinct(names: Collection[str], model: Model) -> None:
    """Refuse names of which two give the same quantity."""
    parts, seen = data_names(model), set()
    for name in names:
        for quantity in parts[name]:
            if quantity in seen:
                raise InputError(f"the field {written_name(model, quantity)} {_given_twice(model)}")
            seen.add(quantity)


def check_coverage(given: Collection[Jet], model: Model) -> None:
    """Refuse data from which some field does not follow."""
    missing = []
    for name, quantity in model.data.items():
        ways = {Jet(name), quantity}.intersection(given)
        if len(ways) > 1:
            raise InputError(f"the field {name} {_given_twice(model)}")
        if not ways:
            missing.append(name)
    # Half of a complex field is never computed, since leaving it out is more likely a slip.
    pairs = model.pde.complex_fields.values()
    computable = [name for name in missing if constraints_on(model, [name])]
    computable = [n for n in computable if all(set(p) <= set(missing) for p in pairs if n in p)]
    if computable == missing and len(constraints_on(model, missing)) == len(missing):
        return
    first = next((name for name in missing if name not in model.pde.eliminated), missing[0])
    name = written_name(model, model.data[first])
    if first in model.pde.auxiliary:
        raise InputError(f"{name} is missing; give it too, as {name}: 0 for data at rest.")
    raise InputError(f"the field {name} is missing; give {_ways(model)}.")


def _quantity(model: Model, field: str) -> Jet:
    """An auxiliary field that is just a time derivative is given as that."""
    written = model.in_written_fields(Jet(field))
    return written if written.space == 0 else Jet(field)


def _auxiliary_names(pde: Pde) -> set[str]:
    return {name for name, parts in field_parts(pde).items() if parts.keys() & pde.auxiliary.keys()}


def _given_twice(model: Model) -> str:
    return f"is given twice; give {_ways(model)}."


def _ways(model: Model) -> str:
    real = usual_names(model)
    ways = dict.fromkeys(" and ".join(names) for names in (real, as_complex(real, model)))
    return ", or ".join(ways)
