"""The `pde` and `scheme` of a config."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from conslaw import limits
from conslaw.algebra import jets
from conslaw.errors import InputError, located
from conslaw.io.config.entry import Entry
from conslaw.io.config.source import KEYS, SCHEME_SOURCES
from conslaw.pde import loading
from conslaw.pde.law_search import with_laws
from conslaw.pde.pde import Pde
from conslaw.scheme import catalogue
from conslaw.scheme.members import choose_member, find_family
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.evaluation import number
from conslaw.syntax.shapes import as_text, as_texts


class Method(NamedTuple):
    #: The PDE as the config gives it, with its named waves.
    pde: Pde
    constants: dict[str, float]
    member: Member
    #: The order in time that goes with the scheme unless `time.order` says otherwise.
    time_order: int
    #: `pde` and `scheme` in a form that needs no other file.
    settings: dict[str, Any]


def read_method(root: Entry) -> Method:
    choice = _long_form(root.required("scheme", "EC10"))
    scheme = _given_scheme(choice)
    pde = scheme.pde if scheme and not root["pde"] else _read_pde(root.required("pde", "bbm"))
    wanted = _wanted_laws(choice["derive"])
    constants: dict[str, float] = {}
    with root["pde"].located():
        for name, formula in pde.constants.items():
            with located("constants"), located(name):
                constants[name] = number(formula, constants)
        lawful = with_laws(pde, wanted)
    listed: list[str] = []
    reserved, time_order = list(SCHEME_SOURCES), 2
    if choice["derive"]:
        scheme = _derived(choice, lawful, wanted)
        reserved += ["stencil", "order"]
        time_order = min(max(2, scheme.order // 2 * 2), 6)
    in_catalogue = scheme is None
    with choice.located():
        if scheme is None:
            scheme, listed = find_family(choice["family"].text(), lawful)
        member = _member(choice, _for_pde(scheme, lawful, choice), listed, reserved, constants)
    settings = {
        "pde": _pde_settings(pde, constants),
        "scheme": member.label if in_catalogue else _scheme_settings(member),
    }
    return Method(pde, constants, member, time_order, settings)


def _read_pde(entry: Entry) -> Pde:
    if not isinstance(entry.value, Mapping):
        with entry.located():
            return loading.load_pde(_pde_source(entry), entry.config.base)
    entry = entry.keys([key.casefold() for key in entry.value])
    for key in entry.value:
        if key in KEYS:
            raise entry.unknown_key(key, ())
    document = dict(entry.value)
    if not (entry["equations"] or entry["fields"]):
        # `--set pde.constants.k=...` on `pde: my.yaml` leaves the file under `name`.
        key = entry.keys(("name", "file", "constants", "equations")).one_of("name", "file")
        source = _pde_source(entry[key])
        del document[key]
        document["file" if isinstance(source, Path) else "name"] = str(source)
    with entry.located():
        return loading.load_pde(document, entry.config.base)


def _pde_source(entry: Entry) -> str | Path:
    is_file = entry.path[-1] == "file" or loading.is_file_name(entry.text())
    return entry.location() if is_file else entry.text()


def _pde_settings(pde: Pde, constants: dict[str, float]) -> Any:
    """A built-in PDE goes by its name; any other is written out."""
    values = {"constants": constants} if constants else {}
    document = {**pde.document, **values}
    is_known = pde.name in loading.pde_names()
    if is_known and document == {**loading.load_pde(pde.name).document, **values}:
        return {"name": pde.name, **values} if values else pde.name
    return document


def _long_form(entry: Entry) -> Entry:
    """The scheme as a mapping with exactly one of `SCHEME_SOURCES`."""
    if not isinstance(entry.value, Mapping):
        entry = replace(entry, value={"family": entry.text()})
    entry = entry.keys((*SCHEME_SOURCES, "stencil", "order"), others=True)
    if not any(entry[key] for key in SCHEME_SOURCES):
        for key in entry.value:
            if key.casefold() == "name":
                raise entry[key].error("a scheme's name goes under the key 'family'.")
    entry.one_of(*SCHEME_SOURCES)
    return entry


def _given_scheme(choice: Entry) -> Scheme | None:
    """The scheme, if the config brings its own."""
    key = choice.one_of(*SCHEME_SOURCES)
    with choice.located():
        if key == "text":
            return catalogue.parse_scheme(as_text(choice[key].value))
        if key == "file" or (key == "family" and loading.is_file_name(choice[key].text())):
            return catalogue.read_scheme(choice[key].file())
    return None


def _wanted_laws(entry: Entry) -> list[str]:
    with entry.located():
        names = [name.strip() for text in as_texts(entry.value) for name in text.split(",")]
    return list(filter(None, names))


def _derived(choice: Entry, pde: Pde, wanted: list[str]) -> Scheme:
    with choice["derive"].located():
        claws = list(map(pde.law_name, wanted))
    if not claws:
        raise choice["derive"].error(f"name the laws to preserve, from {', '.join(pde.laws)}.")
    most = 3 * (2 * limits.LATTICE_SHIFT + 1)
    stencil = choice["stencil"].count(most) if choice["stencil"] else None
    order = choice["order"].count(most) if choice["order"] else 2
    from conslaw.derive.driver import scheme_for_run

    with choice.located():
        return scheme_for_run(pde, claws, stencil, order)


def _for_pde(scheme: Scheme, pde: Pde, choice: Entry) -> Scheme:
    """The scheme with the config's values of the constants, and its laws if they are the same."""
    own = scheme.pde
    if own is pde:
        return scheme
    if (own.fields, own.equations) != (pde.fields, pde.equations):
        raise choice.error(
            f"the scheme {scheme.name} is for {_written(own)}, but this config's PDE is "
            f"{_written(pde)}. Use a scheme for this PDE, or derive one with "
            "scheme: {derive: [LAW, LAW]}."
        )
    if missing := [name for name in own.constants if name not in pde.constants]:
        raise choice.error(f"{scheme.name} needs the constant '{missing[0]}'; add it to the PDE.")
    theirs = {name: law.characteristic for name, law in pde.laws.items()}
    if all(own.laws[name].characteristic == theirs.get(name) for name in scheme.laws):
        return replace(scheme, pde=pde)
    return replace(scheme, pde=replace(own, constants=pde.constants))


def _written(pde: Pde) -> str:
    return ", ".join(f"{jets.write(equation)} = 0" for equation in pde.equations)


def _member(
    choice: Entry,
    scheme: Scheme,
    listed: list[str],
    reserved: list[str],
    constants: Mapping[str, float],
) -> Member:
    slots = (*("k", "s") * scheme.semidiscrete, *scheme.parameters)
    _check_commas(listed, len(slots))
    named = {key: value for key, value in choice.value.items() if key not in reserved}
    values = replace(choice, value=named).keys(slots, kind=f"parameter of {scheme.name}")
    return choose_member(
        scheme,
        [number(formula, constants) for formula in listed],
        {name: values[name].number(constants) for name in values.value},
    )


def _check_commas(listed: list[str], slots: int) -> None:
    """`EC6(0,132)` could be two of three parameters, but is more likely one with a comma."""
    typed = ",".join(listed)
    partial = len(listed) < slots and re.fullmatch(r"\s*\W?\d+,\d+\s*", typed)
    if partial or re.search(r"\d,0\d", typed):
        raise InputError(
            f"({typed}) looks like a decimal comma. Write a decimal point, or put a space after "
            "a comma that separates parameters."
        )


def _scheme_settings(member: Member) -> dict[str, Any]:
    stages = dict(zip("ks", member.stages or (), strict=False))
    return {"text": member.scheme.text, **stages, **member.parameters}
