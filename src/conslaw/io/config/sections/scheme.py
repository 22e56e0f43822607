"""`scheme`: a member of the catalogue, a file, or one that is derived for the run."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import sub
from typing import Any, NamedTuple

from conslaw.algebra.identities import is_zero
from conslaw.errors import InputError
from conslaw.io.config.entry import Entry
from conslaw.io.config.keys import KEYS, SCHEME_SOURCES, keys_within
from conslaw.io.config.sections.grid import why_laws_break
from conslaw.io.config.sections.problem import InitialValueProblem
from conslaw.io.config.source import member_settings, scheme_form
from conslaw.pde import loading
from conslaw.pde.laws.search import with_laws
from conslaw.pde.pde import Pde
from conslaw.pde.well_posedness import field_with_free_mean
from conslaw.problem.checks import validity
from conslaw.scheme import catalogue
from conslaw.scheme.catalogue import choose_member, find_family, read_arguments, slots_of
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.documents import as_text, as_texts

#: Called with the fraction of a derivation that is done, and what it is doing.
SearchProgress = Callable[[float, str], None]

_DERIVATION_KEYS = tuple(key for key in keys_within("scheme") if KEYS[f"scheme.{key}"].read)
#: The default order in time is that in space, up to these for a constructed and a searched scheme.
_CONSTRUCTED_TIME_ORDER, _SEARCHED_TIME_ORDER = 8, 6


class ChosenScheme(NamedTuple):
    """The scheme of a run."""

    member: Member
    #: The order in time that goes with the scheme unless `time.order` says otherwise.
    time_order: int
    #: The value of `scheme` in a form that needs no other file.
    settings: Any


@dataclass(frozen=True, eq=False)
class SchemeChoice:
    """What `scheme` asks for. It is read first, but the scheme is chosen once the data are read."""

    #: A mapping with at most one of `SCHEME_SOURCES`; with none, conslaw chooses.
    entry: Entry
    #: The scheme, if the config brings its own.
    given: Scheme | None

    @staticmethod
    def read(entry: Entry) -> "SchemeChoice":
        """The choice, with any scheme file read."""
        entry = _long_form(entry)
        with entry.located():
            if entry["text"]:
                return SchemeChoice(entry, catalogue.parse_scheme(as_text(entry["text"].value)))
            if entry["file"] or (entry["family"] and loading.is_file_name(entry["family"].text())):
                path = (entry["file"] or entry["family"]).file()
                return SchemeChoice(entry, catalogue.read_scheme(path))
        return SchemeChoice(entry, None)

    @property
    def is_spectral(self) -> bool:
        """Whether the config itself asks for spectral derivatives."""
        return self.given.spectral if self.given else self.entry["order"].word() == "spectral"

    def laws(self, pde: Pde, place: Entry) -> tuple[Pde, list[str] | None]:
        """The PDE with its laws, and the names of those that `derive` asks for, if it is there."""
        entry = self.entry["derive"]
        wanted = _law_names(entry)
        own = self.given.pde if self.given and self.given.constructed else None
        if own and not pde.laws and own.equations == pde.equations:
            # A stored run goes on with the laws that it had, even if more can now be found.
            pde = replace(pde, laws=own.laws)
        with place.located():
            pde = with_laws(pde, wanted + _law_names(self.entry["global"]))
        with entry.located():
            return pde, list(map(pde.law_name, wanted)) if entry else None

    def choose(
        self,
        pde: Pde,
        laws: list[str] | None,
        problem: InitialValueProblem,
        root: Entry,
        progress: SearchProgress | None,
    ) -> ChosenScheme:
        """The member for this PDE, which must fit on the grid, and whose laws should hold there."""
        entry, model, grid = self.entry, problem.model, problem.grid
        if reason := why_laws_break(laws or (), pde, model, grid):
            raise problem.data_entry.error(f"{reason} To run these data anyway, use derive: [].")
        # Only transforms can hold the mean of a periodic Poisson equation's field at 0.
        floating = field_with_free_mean(pde) if grid.is_periodic and grid.dimensions == 1 else None
        is_derived, listed = not (self.given or entry["family"]), list[str]()
        with entry.located():
            if is_derived:
                is_nonlocal = bool(floating) or pde.is_nonlocal
                scheme = _derived(entry, pde, laws, is_nonlocal, problem, progress)
            elif self.given:
                scheme = self.given
            else:
                scheme, listed = find_family(entry["family"].text(), pde)
            reserved = ("global", *SCHEME_SOURCES, *(_DERIVATION_KEYS if is_derived else ()))
            member = _member(entry, _for_pde(scheme, pde, entry), listed, reserved, model.constants)
        highest = _SEARCHED_TIME_ORDER if is_derived else 2
        if scheme.constructed:
            highest = _CONSTRUCTED_TIME_ORDER
        time_order = min(max(2, scheme.order // 2 * 2), highest)
        in_catalogue = self.given is None and not is_derived
        settings: Any = member.label if in_catalogue else member_settings(member)
        if totals := _totals(entry["global"], member.scheme):
            settings = ({"family": settings} if in_catalogue else settings) | {"global": totals}
        with root["scheme"].located():
            validity.check_scheme(member.scheme, grid, floating)
        _check_fit(member.scheme, problem, root["grid"])
        return ChosenScheme(replace(member, totals=tuple(totals)), time_order, settings)


def _check_fit(scheme: Scheme, problem: InitialValueProblem, grid: Entry) -> None:
    if reason := why_laws_break(scheme.laws, scheme.pde, problem.model, problem.grid):
        problem.data_entry.warn(reason)
    width = scheme.nodes[1] - scheme.nodes[0] + 1
    if (points := min(problem.grid.shape)) < width:
        raise grid.error(
            f"{points} nodes are too few for {scheme.name}, which needs at least {width}; "
            "choose a smaller dx or more points."
        )


def _law_names(entry: Entry) -> list[str]:
    with entry.located():
        names = [name.strip() for text in as_texts(entry.value) for name in text.split(",")]
    return list(filter(None, names))


def _totals(entry: Entry, scheme: Scheme) -> list[str]:
    """The laws of `scheme.global`, by their own names."""
    with entry.located():
        totals = list(dict.fromkeys(map(scheme.pde.law_name, _law_names(entry))))
    if totals and scheme.levels != (0, 1):
        raise entry.error(f"{scheme.name} is a two-step scheme; choose a one-step one.")
    return totals


def _long_form(entry: Entry) -> Entry:
    """As a mapping. A scheme from Python becomes its text, also where it is under `family`."""
    with entry.located():
        entry = entry.holding(scheme_form(entry.value))
    if not entry or entry.word() == "auto":
        entry = entry.holding({})
    elif not entry.is_mapping:
        entry = entry.holding({"family": entry.text()})
    entry = entry.keys(keys_within("scheme"), others=True)
    with entry.located():
        family = scheme_form(entry["family"].value)
    if isinstance(family, dict) and family is not entry["family"].value:
        others = {key: value for key, value in entry.value.items() if key != "family"}
        entry = entry.holding(family | others)
    if not any(entry[key] for key in SCHEME_SOURCES):
        if entry.value.keys() <= {*_DERIVATION_KEYS, "global"}:
            return entry
        for key in entry.value:
            if key.casefold() == "name":
                raise entry[key].error("a scheme's name goes under the key 'family'.")
    entry.one_of(*SCHEME_SOURCES)
    return entry


def _derived(
    entry: Entry,
    pde: Pde,
    laws: list[str] | None,
    is_nonlocal: bool,
    problem: InitialValueProblem,
    progress: SearchProgress | None,
) -> Scheme:
    """A scheme with these laws that is stable for the problem's data."""
    from conslaw.derive.choice import scheme_for_run

    options = {key: KEYS[f"scheme.{key}"].value(entry[key]) for key in _DERIVATION_KEYS}
    # A nonlocal equation has no local laws to keep, so differences would only add their error.
    if is_nonlocal and not (entry["order"] or entry["stencil"]):
        options["order"] = "spectral"
    return scheme_for_run(pde, laws, **options, instability=problem.instability, progress=progress)


def _for_pde(scheme: Scheme, pde: Pde, entry: Entry) -> Scheme:
    """The scheme with the config's constants and coefficients, and its laws if they agree."""
    own = scheme.pde
    if own is pde:
        return scheme
    if own.fields != pde.fields or not all(map(is_zero, map(sub, own.equations, pde.equations))):
        raise entry.error(
            f"the scheme {scheme.name} is for {_written(own)}, but this config's PDE is "
            f"{_written(pde)}. Use a scheme for this PDE, or derive one with "
            "scheme: {derive: [LAW, LAW]}."
        )
    if own.axes != pde.axes or own.multipliers != pde.multipliers:
        raise entry.error(
            f"{scheme.name} is for other axes or operators than this config's, or for constants "
            "that give an operator another symmetry. Derive one, with scheme: {derive: [LAW, LAW]}."
        )
    if missing := [name for name in own.constants if name not in pde.constants]:
        raise entry.error(f"{scheme.name} needs the constant '{missing[0]}'; add it to the PDE.")
    for name, function in pde.coefficient_functions.items():
        assumed = own.coefficient_functions.get(name, function)
        if function.in_space > assumed.in_space or function.in_time > assumed.in_time:
            coordinate = "t" if function.in_time > assumed.in_time else "x"
            raise entry.error(
                f"{scheme.name} takes {name} to be independent of {coordinate}, and its laws rest "
                "on that. Derive one for this PDE, with scheme: {derive: [LAW, LAW]}."
            )
    theirs = {name: law.characteristic for name, law in pde.laws.items()}
    if all(own.laws[name].characteristic == theirs.get(name) for name in scheme.laws):
        return replace(scheme, pde=pde)
    return replace(scheme, pde=replace(own, constants=pde.constants, coefficients=pde.coefficients))


def _written(pde: Pde) -> str:
    return ", ".join(f"{pde.write(equation)} = 0" for equation in pde.equations)


def _member(
    entry: Entry,
    scheme: Scheme,
    listed: list[str],
    reserved: tuple[str, ...],
    constants: Mapping[str, float],
) -> Member:
    """With the values `listed` after its name, and those of all but the `reserved` keys."""
    slots = slots_of(scheme)
    _check_commas(listed, len(slots))
    named = {key: value for key, value in entry.value.items() if key not in reserved}
    values = entry.holding(named).keys(slots, kind=f"parameter of {scheme.name}")
    in_order, by_name = read_arguments(slots, listed, constants)
    by_name |= {name: values[name].number(constants) for name in values.value}
    return choose_member(scheme, in_order, by_name)


def _check_commas(listed: list[str], slots: int) -> None:
    """`EC6(0,132)` could be two of three parameters, but is more likely one with a comma."""
    typed = ",".join(listed)
    partial = len(listed) < slots and re.fullmatch(r"\s*\W?\d+,\d+\s*", typed)
    if partial or re.search(r"\d,0\d", typed):
        raise InputError(
            f"({typed}) looks like a decimal comma. Write a decimal point, or put a space after "
            "a comma that separates parameters."
        )
