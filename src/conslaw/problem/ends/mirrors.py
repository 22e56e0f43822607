"""Which fields a mirror reflects as they are, and which with the other sign."""

import itertools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.boundaries import Condition, Mirror, Parities, zero
from conslaw.pde.pde import Pde
from conslaw.problem.model import Model

#: At so many random points an equation is compared with its mirror image.
_SAMPLES = 8
#: The initials that velocities and fluxes go by.
_VELOCITIES = tuple("uvwqj")
#: Below this share of the data's height, a value on the boundary is the tail of a wave.
_TAIL = 1e-3


def mirror_at(model: Model, initial: Array, nodes: Collection[int], axis: str = "x") -> Mirror:
    """The mirror across an axis, or an `InputError` if the equation has none.

    `initial` is shaped [field, node along the axis, ...]. `nodes` are those at which the axis has a
    mirror, since all its mirrors must be alike.
    """
    pde = model.pde
    choices = symmetries(pde, model.symbol_values, axis=axis)
    if not choices:
        raise InputError(
            f"the equation is not symmetric under {axis} -> -{axis}, so a wave has no mirror image "
            f"to reflect into. Give the boundary its values instead, as in {{{pde.fields[-1]}: 0}}."
        )
    fields = dict(zip(pde.fields, initial, strict=True))
    parities = min(choices, key=lambda choice: _preference(choice, pde, fields, nodes))
    return Mirror(**mirror_attributes(pde, parities))


def mirror_attributes(pde: Pde, parities: Parities) -> dict[str, Any]:
    """Those of a `Mirror` with these parities."""
    named = {name: parities[name] for name in pde.written_fields}
    conditions = {(name, 0): zero for name, sign in named.items() if sign < 0}
    for name, (real, imaginary) in pde.complex_fields.items():
        if real in named and named[real] == named[imaginary]:
            named[name] = named.pop(real)
            del named[imaginary]
    return {"conditions": conditions, "parities": parities, "named": named}


def symmetries(
    pde: Pde,
    symbols: Mapping[str, float],
    vanishing: Collection[Condition] = (),
    axis: str = "x",
    odd: Collection[str] = (),
) -> list[Parities]:
    """All signs s such that s·u(-x) solves the PDE whenever u(x) does.

    Here x is `axis`, and `symbols` are the values of the constants. The known functions in `odd`
    change their sign with it, and all others count as even. The signs must make the derivatives in
    `vanishing` 0 on the boundary.

    >>> from conslaw.pde.loading import load_pde
    >>> symmetries(load_pde("bbm"), {})
    [{'u': -1}]
    """
    choices = np.array(list(itertools.product((1, -1), repeat=len(pde.fields))))
    signs: dict[str, Any] = dict.fromkeys(odd, -1)
    signs |= zip(pde.fields, choices.T[:, :, None], strict=True)
    random = np.random.default_rng(0)
    # A term counts even if its constant is 0, since the scheme is that of the whole family.
    generic = {name: value or 0.7 for name, value in symbols.items()}
    samples: dict[Jet, Any] = {}

    def value(variable: Jet) -> Any:
        return samples.setdefault(variable, random.uniform(0.1, 0.4, _SAMPLES))

    def image(variable: Jet) -> Any:
        return signs.get(variable.quantity, 1) * (-1) ** variable.along(axis) * value(variable)

    symmetric = np.ones(len(choices), dtype=bool)
    for field, order in vanishing:
        symmetric &= signs[field][:, 0] * (-1) ** order < 0
    with np.errstate(all="ignore"):
        for equation in pde.equations:
            original, mirrored = (jets.evaluate(equation, of, generic) for of in (value, image))
            ratios = np.broadcast_to(mirrored / original, (len(choices), _SAMPLES))
            kept, flipped = (np.isclose(ratios, sign, 1e-9, 0).all(axis=1) for sign in (1, -1))
            symmetric &= kept | flipped
    return [dict(zip(pde.fields, choice, strict=True)) for choice in choices[symmetric].tolist()]


def _preference(
    parities: Parities, pde: Pde, data: Mapping[str, Array], nodes: Collection[int]
) -> tuple[Any, ...]:
    """A sort key, by which the parities that are most like a wall's come first.

    A linear system stays symmetric if all the signs change, and nothing in eta_t + v_x = 0,
    v_t + eta_x = 0 tells the height from the velocity. So the names decide, and then the data: an
    odd field should be 0 at the wall, and is more likely the one that starts at rest.
    """
    odd = [name for name in pde.written_fields if parities[name] < 0]
    height = max(np.abs(data[name]).max() for name in pde.written_fields)
    return (
        bool(odd),
        sum(not name.casefold().startswith(_VELOCITIES) for name in odd),
        any(np.abs(data[name][list(nodes)]).max() > _TAIL * height for name in odd),
        any(data[name].any() for name in odd),
        [-parities[name] for name in (*sorted(pde.written_fields), *pde.auxiliary)],
    )
