"""The keys of a config, each declared once.

All else follows from this table: which keys are known, what `--set` drops, what a slip is taken
for, what a result stores, and whether a stored result is of the same experiment.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from conslaw import limits


@dataclass(frozen=True)
class Key:
    """A section of a config, or a key within one."""

    #: Dotted, as in `solver.tolerance`.
    name: str
    #: Takes the key's `Entry`, enforces its limit, and gives its value as plain data. That goes to
    #: the field of `Experiment`, or for a key of `scheme` the option of the derivation, that has
    #: the last word of the name. None for a key that has meaning only with its neighbours, which
    #: the module of its section reads.
    read: Callable[[Any], Any] | None = None
    #: The value if the key is absent. A result that lacks the key is taken to hold this.
    default: Any = None
    #: When a result's config holds the value that `read` gave.
    stored: Literal["always", "if given"] = "if given"
    #: False if a run may be resumed, or found to be done already, whatever this key was then.
    changes_steps: bool = True
    #: Keys of a section that share a word here say one thing, so setting one drops the others.
    choice: str = ""
    #: The key within a section that its short form gives: `scheme: EC10` is `{family: EC10}`.
    short_form: str = ""
    #: Whether a section also holds names of the user's choosing, such as fields or parameters.
    is_open: bool = False
    #: Words from other programs that no spelling check would connect with ours.
    synonyms: str = ""

    def value(self, entry: Any) -> Any:
        """What `read` makes of the key's `Entry`, or else the default."""
        return self.read(entry) if self.read and entry else self.default


def read_order(entry: Any, direction: str) -> int:
    """An order of accuracy in "space" or "time"."""
    order = entry.number()
    if order not in (2, 4, 6, 8, 10, 12):
        raise entry.error(f"the order in {direction} can be 2, 4, 6, 8, 10 or 12, not {order:g}.")
    return int(order)


def _order_in_space(entry: Any) -> int | str:
    return "spectral" if entry.word() == "spectral" else read_order(entry, "space")


def _solver_tolerance(entry: Any) -> float:
    tolerance: float = entry.number()
    if not 0 <= tolerance < 1:
        raise entry.error(
            f"expected a relative error such as 1e-10, or 0 for round-off, not {tolerance:g}."
        )
    return tolerance


def _accuracy(entry: Any) -> float:
    accuracy: float = entry.number()
    if not 1e-13 <= accuracy <= 0.1:
        raise entry.error(f"expected a relative error from 1e-13 to 0.1, not {accuracy:g}.")
    return accuracy


_DECLARED = (
    Key("pde", is_open=True, short_form="name", synonyms="equation model"),
    Key("pde.claws", changes_steps=False),  # Laws are only measured.
    Key("pde.description", changes_steps=False),
    Key("scheme", is_open=True, short_form="family", synonyms="method"),
    Key("scheme.family", choice="source"),
    Key("scheme.file", choice="source"),
    Key("scheme.derive", choice="source"),
    Key("scheme.text", choice="source"),
    Key("scheme.global"),
    Key("scheme.stencil", lambda entry: entry.count(3 * (2 * limits.LATTICE_SHIFT + 1))),
    Key("scheme.order", _order_in_space),
    Key("scheme.timeout", lambda entry: entry.positive()),
    Key("scheme.construct", lambda entry: entry.flag(), default=False),
    Key("grid"),
    Key("grid.x", synonyms="domain interval range"),
    Key("grid.y"),
    Key("grid.z"),
    Key("grid.dx", choice="x"),
    Key("grid.dy", choice="y"),
    Key("grid.dz", choice="z"),
    Key("grid.points", choice="x y z", synonyms="n m nx nodes cells"),
    Key("grid.endpoint"),
    Key("grid.boundary", synonyms="bc periodic"),
    Key("grid.jumps"),
    Key("time"),
    Key("time.start", synonyms="t0 t_0 t_start tstart tmin begin"),
    Key(
        "time.end",
        changes_steps=False,
        synonyms="t tmax t_max t_end tend t_final stop final duration",
    ),
    Key("time.dt", choice="steps"),
    Key("time.steps", choice="steps", synonyms="n nt n_steps"),
    Key("time.tolerance", choice="steps", synonyms="tol rtol atol"),
    Key("time.order"),
    Key("time.method"),
    Key("time.events", synonyms="callbacks kicks"),
    Key("initial", is_open=True, short_form="name", synonyms="ic u0"),
    Key("initial.name", choice="source"),
    Key("initial.file", choice="source", changes_steps=False),  # Its data have a digest.
    Key("initial.base64", choice="source"),
    Key("exact", is_open=True, short_form="name"),
    Key("reference", is_open=True),
    Key("output", short_form="path"),
    Key("output.path", changes_steps=False, synonyms="file"),
    Key("output.every"),
    Key("output.history_every", lambda entry: entry.count(limits.STEPS)),
    Key("output.probes", synonyms="probe gauges"),
    Key("output.monitors"),
    Key("solver"),
    Key(
        "solver.tolerance",
        _solver_tolerance,
        default=0.0,
        stored="always",
        synonyms="tol rtol atol",
    ),
    Key(
        "solver.max_iterations",
        lambda entry: entry.count(limits.NEWTON_ITERATIONS),
        default=50,
        stored="always",
    ),
    Key("estimate", lambda entry: entry.flag(), changes_steps=False),
    Key("accuracy", _accuracy, changes_steps=False, synonyms="precision error"),
    Key("sweep", is_open=True),
)

#: Every key, by its dotted name.
KEYS = {key.name: key for key in _DECLARED}
TOP_LEVEL = tuple(name for name in KEYS if "." not in name)


def keys_within(section: str) -> tuple[str, ...]:
    """The declared keys of a section.

    >>> keys_within("solver")[:2]
    ('tolerance', 'max_iterations')
    """
    return tuple(name.partition(".")[2] for name in KEYS if name.startswith(f"{section}."))


#: The sections whose keys are all declared, with those keys.
SECTIONS = {
    name: keys_within(name) for name in TOP_LEVEL if keys_within(name) and not KEYS[name].is_open
}


def alternatives(section: str, choice: str) -> tuple[str, ...]:
    """The keys of a section that make one choice in different ways.

    >>> alternatives("time", "steps")
    ('dt', 'steps', 'tolerance')
    """
    words = set(choice.split())
    return tuple(
        k for k in keys_within(section) if words & {*KEYS[f"{section}.{k}"].choice.split()}
    )


SCHEME_SOURCES = alternatives("scheme", "source")


def meant_by(word: str) -> list[str]:
    """The last words of the keys that another program's `word` may stand for."""
    return [key.name.rpartition(".")[2] for key in _DECLARED if word in key.synonyms.split()]
