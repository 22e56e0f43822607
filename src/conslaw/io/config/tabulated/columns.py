"""Which column of a file is which field: by `columns`, by the header, or by their order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from conslaw.errors import InputError, unknown
from conslaw.grid.axes import Axis
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.names import as_complex, data_names, usual_names, written_name
from conslaw.io.config.tabulated.nodes import coordinate_headings, is_at_nodes
from conslaw.io.data.records import is_row_index
from conslaw.io.data.tables import Table, plain_heading
from conslaw.problem.model import Model

_PART_WORDS = (("re", "real", "realpart"), ("im", "imag", "imaginary", "imaginarypart"))
#: Words for the polar form of a complex field, alone or beside its name.
_POLAR_WORDS = {
    "amplitude": ("amplitude", "amp", "ampl", "abs", "modulus", "mod", "magnitude", "mag"),
    "intensity": ("intensity", "power", "density", "abs2", "abssq"),
    "phase": ("phase", "arg", "angle"),
}
_DEGREES = re.compile(r"°|(?<![a-z])deg", re.IGNORECASE)
_OTHER_SCALE = re.compile(r"(?<![a-z])(dbm?|cycles|turns|waves|pi|π)(?![a-z])", re.IGNORECASE)


class Role(NamedTuple):
    """What a column holds: `x`, or named data, whole or in a form of `_POLAR_WORDS`."""

    name: str
    form: str = ""

    def __str__(self) -> str:
        return f"{self.form}_{self.name}" if self.form else self.name


_X = Role("x")


@dataclass(frozen=True, eq=False)
class ColumnReader:
    """Assigns the columns of the file that `entry` names. It warns if it ignores a header."""

    entry: Entry
    model: Model
    axis: Axis
    #: Whether the values will be interpolated, for which they need an x.
    interpolates: bool

    def expected_headings(self) -> set[str]:
        """By which the header is found, as `plain_heading` gives them."""
        chosen = self.entry["columns"].value
        named = [*chosen, *chosen.values()] if isinstance(chosen, Mapping) else []
        words = {plain_heading(str(heading)) for heading in named}
        return {*self._vocabulary, *(word for word in words if not word.isdecimal())}

    def assign(self, table: Table) -> tuple[Any, dict[str, Any]]:
        """The column of x, if there is one, and the values under each name of data."""
        if self.entry["columns"]:
            roles = self._as_chosen(table)
        else:
            roles = self._by_header(table) or self._by_order(table)
        if _X not in roles and (coordinate := self._unnamed_x(table, roles)) is not None:
            roles[_X] = coordinate
        x = table.columns[roles[_X]] if _X in roles else None
        values = self._combined(table, {role: i for role, i in roles.items() if role != _X})
        if not self.entry["columns"]:
            self._warn_of_gaps(table, roles)
        return x, values

    @cached_property
    def _vocabulary(self) -> dict[str, Role]:
        names = data_names(self.model)
        known = dict.fromkeys(coordinate_headings(self.model)["x"], _X)
        complex_names = [name for name, parts in names.items() if len(parts) == 2]
        pde = self.model.pde
        written = sum(pair[0] in pde.written_fields for pair in pde.complex_fields.values())
        for name in reversed(complex_names):
            # A bare word such as `phase` can only mean the one complex field of the author's.
            is_alone = name == complex_names[0] and written == 1
            for quantity, words in zip(names[name], _PART_WORDS, strict=True):
                part = Role(written_name(self.model, quantity))
                known |= dict.fromkeys(_spellings(words, name, is_alone), part)
            for form, words in _POLAR_WORDS.items():
                known |= dict.fromkeys(_spellings(words, name, is_alone), Role(name, form))
            known[f"abs{plain_heading(name)}2"] = Role(name, "intensity")
        return known | {plain_heading(name): Role(name) for name in names}

    def _role(self, heading: str) -> Role | None:
        """A name as it stands takes precedence, since `U` may be another field than `u`."""
        bare = re.split(r"[\s(\[]", heading.strip())[0]
        if bare in data_names(self.model) and plain_heading(bare) == plain_heading(heading):
            return Role(bare)
        return self._vocabulary.get(plain_heading(heading))

    def _as_chosen(self, table: Table) -> dict[Role, int]:
        """`{eta: elevation}`, or the other way round, or the names of all columns in order."""
        entry = self.entry["columns"]
        if entry.is_mapping and not entry.value:
            raise entry.error(f"choose a column, as in {self._example(table)}.")
        if entry.is_mapping:
            pairs = [(key, entry[key].text()) for key in entry.value]
            left, right = (all(self._role(pair[side]) for pair in pairs) for side in (0, 1))
            if right and not left:
                pairs = [(name, column) for column, name in pairs]
        else:
            pairs = [(item.text(), str(k + 1)) for k, item in enumerate(entry.items())]
            if len(pairs) != len(table.columns):
                raise entry.error(
                    f"the file has {len(table.columns)} columns; name each of them, or choose "
                    f"some as in {self._example(table)}."
                )
        roles: dict[Role, int] = {}
        with entry.located():
            for name, column in pairs:
                role = self._role(name)
                if role is None:
                    raise unknown("field", name, dict.fromkeys(map(str, self._vocabulary.values())))
                if role in roles:
                    raise InputError(f"{role} is given twice; remove one of them.")
                roles[role] = table.find(column)
        for index, heading in enumerate(table.headings):
            if self._role(heading) == _X and index not in roles.values():
                roles.setdefault(_X, index)
        return roles

    def _by_header(self, table: Table) -> dict[Role, int]:
        """Nothing, unless the header names some data."""
        roles: dict[Role, int] = {}
        for index, heading in enumerate(table.headings):
            role = self._role(heading)
            if role in roles and plain_heading(heading) == plain_heading(table.label(roles[role])):
                is_exact = [table.label(i) == role.name for i in (roles[role], index)]
                if is_exact[0] == is_exact[1]:
                    raise InputError(f"two columns are headed {role}; remove or rename one.")
            if role and (role not in roles or heading == role.name):
                roles[role] = index
        if not roles.keys() - {_X}:
            return {}
        # A field's own values take precedence over its polar form, and its amplitude over the rest.
        names = data_names(self.model)
        whole = {key for role in roles if not role.form for key in names.get(role.name, ())}
        for role in [role for role in roles if role.form]:
            values = table.columns[roles[Role(role.name)]] if Role(role.name) in roles else 1j
            takes_phase = role.form == "phase" and not np.iscomplexobj(values)
            is_second = role.form == "intensity" and Role(role.name, "amplitude") in roles
            if (whole.issuperset(names[role.name]) and not takes_phase) or is_second:
                del roles[role]
        return roles

    def _by_order(self, table: Table) -> dict[Role, int]:
        indices = [i for i in range(len(table.columns)) if not is_row_index(table, i)]
        if table.headings:
            indices = [i for i in indices if table.has_numbers(i) or len(indices) <= 2]
        roles = {}
        coordinate = self._x_in_order(table, indices)
        if coordinate is not None:
            indices.remove(coordinate)
            roles[_X] = coordinate
        names = self._names_in_order([table.columns[index] for index in indices], bool(roles))
        roles |= {Role(name): index for name, index in zip(names, indices, strict=True)}
        # One real field can be in no other column, unless the heading says that it is not that.
        is_plain = names == list(self.model.pde.fields[:1]) and len(self.model.pde.fields) == 1
        headings = [table.headings[index] for index in indices] if table.headings else []
        if any(headings) and (not is_plain or _is_derived(headings[0], names[0])):
            taken = [f"'{table.label(i)}' as {role}" for role, i in roles.items() if role != _X]
            doubt = "the header names no field, so the columns are taken in order"
            self._warn(f"{doubt}: {', '.join(taken)}", table, roles)
        elif table.remark and len(indices) > 1:
            doubt = f"'{table.remark}' does not head each column, so they are taken in order"
            self._warn(f"{doubt}, as {', '.join(names)}", table, roles)
        return roles

    def _x_in_order(self, table: Table, indices: list[int]) -> int | None:
        for index in indices:
            if table.headings and self._role(table.headings[index]) == _X:
                return index
        if len(indices) < 2:
            return None
        first = table.columns[indices[0]]
        most = max(len(usual_names(self.model)), len(self.model.pde.written_fields))
        is_extra = len(indices) > most and len(indices) != len(self.model.pde.fields)
        if is_extra or self.interpolates or _is_coordinate(first, self.axis):
            return indices[0]
        return next((i for i in indices if is_at_nodes(table.columns[i], self.axis)), None)

    def _names_in_order(self, columns: list[Any], has_x: bool) -> list[str]:
        """The usual data, or all the fields; with one column for a complex one or for each part."""
        usual = usual_names(self.model)
        every = [written_name(self.model, quantity) for quantity in self.model.data.values()]
        choices = [usual, every, as_complex(usual, self.model), as_complex(every, self.model)]
        if any(map(np.iscomplexobj, columns)):
            choices = choices[2:] + choices[:2]
        for names in choices:
            if len(names) == len(columns):
                return names
        found = f"{len(columns)} column(s) of values"
        raise InputError(
            f"found {'x and ' if has_x else ''}{found}, but expected {', '.join(usual)}. Give one "
            f"row for each node, or name them in a header or as in columns: {{{usual[0]}: 2}}."
        )

    def _unnamed_x(self, table: Table, roles: Mapping[Role, int]) -> int | None:
        for index in self._unused(table, roles):
            if table.is_numeric(index):
                column = table.columns[index]
                is_needed = self.interpolates and index == 0
                if is_needed or is_at_nodes(column, self.axis):
                    return index
        return None

    def _warn_of_gaps(self, table: Table, roles: Mapping[Role, int]) -> None:
        """Columns that are not read, and a phase that no column gives."""
        gaps = []
        unused = [f"'{table.label(index)}'" for index in self._unused(table, roles)]
        if unused and not table.is_selection:
            verb = "are" if unused[1:] else "is"
            gaps.append(f"{', '.join(unused[:10])} in the header {verb} not read")
        for role in roles:
            if role.form and Role(role.name, "phase") not in roles:
                gaps.append(f"no column is the phase of {role.name}, so the phase is taken as 0")
        if gaps:
            self._warn(", and ".join(gaps), table, roles)

    def _warn(self, doubt: str, table: Table, roles: Mapping[Role, int]) -> None:
        example = self._example(table, roles)
        self.entry.warn(f"{doubt}. To choose, or to silence this, add {example}.")

    def _unused(self, table: Table, roles: Mapping[Role, int]) -> list[int]:
        indices = [index for index in range(len(table.columns)) if index not in roles.values()]
        return [i for i in indices if table.has_numbers(i) and not is_row_index(table, i)]

    def _example(self, table: Table, roles: Mapping[Role, int] | None = None) -> str:
        roles = roles or {Role(usual_names(self.model)[0]): len(table.columns) - 1}
        pairs = []
        for role, index in roles.items():
            label = table.label(index)
            pairs.append(f"{role}: {label if label.isidentifier() else index + 1}")
        return f"columns: {{{', '.join(pairs)}}}"

    def _combined(self, table: Table, roles: Mapping[Role, int]) -> dict[str, Any]:
        """The values of each name, with amplitude or intensity and phase put together."""
        values = {}
        for role, index in roles.items():
            if role.form != "phase" and role.name in values:
                raise InputError(f"{role.name} is given twice; choose one column with 'columns'.")
            if role.form != "phase":
                values[role.name] = _in_natural_units(table, index, role.form)
        for role, index in roles.items():
            if role.form == "phase" and role.name not in values:
                raise InputError(
                    f"'{table.label(index)}' is the phase of {role.name}, but no column is headed "
                    "amplitude or intensity. Name it, as in columns: {amplitude: 2, phase: 3}."
                )
            if role.form == "phase":
                phase = _in_natural_units(table, index, role.form)
                if len(phase) != len(values[role.name]):
                    raise InputError("the columns differ in length; give a phase for each value.")
                values[role.name] = values[role.name] * np.exp(1j * phase)
        return values


def _spellings(words: tuple[str, ...], name: str, is_alone: bool) -> list[str]:
    name, spellings = plain_heading(name), list(words) if is_alone else []
    for word in words:
        spellings += [word + name, name + word, f"{word}of{name}"]
    return spellings


def _is_derived(heading: str, name: str) -> bool:
    """Whether a heading is that of a function of a real field, such as |u|, u^2 or u_x."""
    pattern = rf"(abs|log|d)?{re.escape(plain_heading(name))}(2|x+|t+|d[xt])?|intensity|power|phase"
    return re.fullmatch(pattern, plain_heading(heading)) is not None


def _is_coordinate(column: Any, axis: Axis) -> bool:
    """Whether a column is evenly spaced, or runs across about the whole axis."""
    if np.iscomplexobj(column) or len(column) < 3 or not np.isfinite(column).all():
        return False
    steps, span = np.diff(column), column[-1] - column[0]
    even = np.linspace(column[0], column[-1], len(column))
    is_even = span != 0 and np.abs(column - even).max() <= 0.2 * abs(span) / len(steps)
    is_across = np.abs(np.sort(column[[0, -1]]) - axis.ends).max() < 0.1 * axis.period
    return bool(is_even or (is_across and np.all(steps * span > 0)))


def _in_natural_units(table: Table, index: int, form: str) -> Any:
    """A column as values, an amplitude or a phase in radians."""
    column, label = table.columns[index], table.label(index)
    if not form:
        return column
    if np.iscomplexobj(column) or _OTHER_SCALE.search(label):
        unit = "radians or degrees" if form == "phase" else "linear units"
        raise InputError(f"cannot read '{label}' as the {form}; give real numbers, in {unit}.")
    if form == "phase":
        return np.radians(column) if _DEGREES.search(label) else column
    if form == "intensity" and np.any(column < 0):
        raise InputError(
            f"value {np.argmax(column < 0) + 1} of the intensity '{label}' is negative; replace "
            "it by 0."
        )
    return np.sqrt(column) if form == "intensity" else column
