"""`tune`: the free parameters that make a scheme most accurate on one problem."""

import itertools
import json
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from conslaw.arrays import Array
from conslaw.errors import ComputationError, ConslawWarning, InputError, located, unknown
from conslaw.integrate.integrator import Integrator, Progress
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.entry import Entry
from conslaw.io.config.sections.sweep import overridden, sweep_members
from conslaw.io.config.source import Config, with_values
from conslaw.io.results.location import ResultFiles, claim
from conslaw.io.results.resuming import finished_summary
from conslaw.problem.experiment import Experiment
from conslaw.run import RunSource, load_experiment, run_experiment, run_in_memory
from conslaw.scheme.scheme import Scheme
from conslaw.studies.converging import UNRESOLVED
from conslaw.studies.member_names import as_typed, describe, file_names
from conslaw.studies.minimizing import Search
from conslaw.studies.objectives import Objective, first_part, objective
from conslaw.studies.variants import Variant, config_of
from conslaw.syntax.typesetting import markdown_table, shortened, table

#: A made reference whose own error is above this part of the tuned run's is worth a warning.
_DOUBTFUL = 0.3
#: The keys by which a sweep lists schemes.
_SCHEME_KEYS = ("scheme", "scheme.family", "scheme.file", "scheme.derive")
#: The values that can be written into a config's line.
_PLAIN = (str, int, float, list)
_TRUE_SOLUTIONS = {
    "exact": "the exact solution",
    "reference": "the config's reference",
    "refinement": "a reference made by refinement",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class TunedRun(RunSummary):
    """The summary of the run with the best parameters, and what they gained. See `tune`.

    Attributes
    ----------
    parameters : mapping
        Every free parameter of the scheme, tuned or not.
    minimized : str
        "solution", or the name of a law.
    error : float
        That error, over the whole run.
    untuned_error : float or None
        The same with the tuned parameters 0; None if that run fails.
    measured_against : str or None
        What the solution was compared with: "exact", "reference" or "refinement". None for a law.
    trials : int
        How many runs the search took.
    scheme_line : str
        The line of a config that selects this scheme.
    values : mapping
        In a sweep over schemes, its value of each swept key.
    members : tuple of TunedRun
        If several schemes of a sweep were tuned, all of them. This run is the first.
    """

    parameters: Mapping[str, float]
    minimized: str
    error: float
    untuned_error: float | None
    measured_against: str | None
    trials: int
    scheme_line: str
    values: Mapping[str, Any] = field(default_factory=dict)
    members: tuple["TunedRun", ...] = ()

    @property
    def gain(self) -> float | None:
        """How many times smaller the error is than with parameters 0."""
        return self.untuned_error / self.error if self.untuned_error and self.error else None

    def to_json(self) -> dict[str, Any]:
        """The object that `conslaw tune --json` prints."""
        told = ("minimized", "error", "untuned_error", "gain", "measured_against", "trials")
        return {
            **super().to_json(),
            "parameters": dict(self.parameters),
            **{name: getattr(self, name) for name in (*told, "scheme_line")},
            "values": {key: as_typed(value) for key, value in self.values.items()},
            "members": [member.to_json() for member in self.members],
        }

    def __repr__(self) -> str:
        return f"<TunedRun {shortened(self.scheme, 80)}: {self.minimized} error {self.error:.2e}>"

    def __str__(self) -> str:
        if self.members:
            return table(self._member_rows())
        lines = table([("", *row) for row in self._tuning_rows()])
        return f"The best of {self.trials} runs:\n{lines}\nFor the config:\n{self.scheme_line}"

    def _repr_markdown_(self) -> str:
        if self.members:
            return markdown_table(self._member_rows())
        return markdown_table([(self.scheme, f"best of {self.trials} runs"), *self._tuning_rows()])

    def _member_rows(self) -> list[list[str]]:
        keys = [key for key in self.values if key != "scheme"]
        rows = [["scheme", *keys, "in time", f"{self.minimized} error", "with 0", "result"]]
        for run in self.members:
            values = [run.scheme, *(as_typed(run.values[key]) for key in keys)]
            errors = ["fails" if e is None else f"{e:.2e}" for e in (run.error, run.untuned_error)]
            rows.append([*values, run.stepping.replace(" in time", ""), *errors, str(run.output)])
        return rows

    def _tuning_rows(self) -> list[tuple[str, str]]:
        error = f"{self.error:.2e}"
        if self.measured_against:
            error += f" against {_TRUE_SOLUTIONS[self.measured_against]}"
        untuned = "the run fails" if self.untuned_error is None else f"{self.untuned_error:.2e}"
        rows = [(name, f"{value:.15g}") for name, value in self.parameters.items()]
        rows += [(f"{self.minimized} error", error), ("with 0", untuned)]
        if self.gain:
            rows.append(("gain", f"{self.gain:.3g} times"))
        if self.minimized != "solution" and self.solution_error is not None:
            rows.append(("solution error", f"{self.solution_error:.2e}"))
        return [*rows, ("steps", self.stepping), ("result", str(self.output))]


def tune(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    parameters: Sequence[str] | None = None,
    minimize: str = "solution",
    horizon: float = 1.0,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> TunedRun:
    """Find the scheme's free parameters with the smallest error, and write the run with them.

    Parameters
    ----------
    config : path, mapping, YAML text or Result
        What `run` takes. If it has no exact solution and no reference, one is made by refinement.
    overrides : mapping, optional
        Changes to the config by dotted keys, as in `{"time.dt": 0.01}`.
    parameters : sequence of str, optional
        The parameters to vary, by default all. The others keep the config's values.
    minimize : str
        "solution", or the name of a law that the scheme does not keep.
    horizon : float
        The search uses only this first part of the run, a fraction in (0, 1].
    output : path, optional
        Where the best run goes; by default to a file of its own.
    force : bool
        Whether `output` may be replaced.
    progress : callable, optional
        Called with the fraction done and a description.

    Returns
    -------
    TunedRun
        The summary of the best run, with its `parameters` and their `gain`. If the config sweeps
        over schemes, each is tuned: this is then the first, and its `members` are all of them.

    Raises
    ------
    InputError
        If the config is refused, or the scheme has no free parameters.
    ComputationError
        If the run fails with every value tried.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "bbm", "scheme": "EC10", "initial": {"name": "solitary_wave", "c": 5}}
    >>> config |= {"grid": {"x": [-40, 40], "dx": 0.2}, "time": {"end": 1, "dt": 0.1}}
    >>> best = conslaw.tune(config)
    >>> list(best.parameters), best.error < best.untuned_error
    (['alpha'], True)
    """
    if not 0 < horizon <= 1:
        raise InputError(f"--horizon is a part of the run in (0, 1], such as 0.1, not {horizon:g}.")
    members = _tunable_members(overridden(config_of(config), overrides or {}), progress)
    if len(members) > 1 and (output or "output.path" in (overrides or {})):
        raise InputError("the sweep has several schemes; leave out --output, or --set one scheme.")
    runs = []
    for values, member, experiment in members:
        with located(describe(values)) if len(members) > 1 else nullcontext():
            best = _tuned(
                member, experiment, parameters, minimize, horizon, output, force, progress
            )
        runs.append(replace(best, values=values))
    return replace(runs[0], members=tuple(runs)) if len(runs) > 1 else runs[0]


def _tunable_members(
    config: Config, progress: Progress | None
) -> list[tuple[Mapping[str, Any], Config, Experiment]]:
    """Each member of a sweep over schemes that has parameters to tune; else the config alone.

    Members that differ only in the values of those parameters count once.
    """
    swept, untunable = sweep_members(config), []
    found: dict[object, tuple[Mapping[str, Any], Config, Experiment]] = {}
    if not any(key in _SCHEME_KEYS for key in swept[0].values):
        if swept[0].values:
            _warn("the sweep lists no schemes, so the config is tuned without it.")
        config = with_values(config, {"sweep": None})
        return [({}, config, load_experiment(config, progress=progress))]
    for values, member in swept:
        experiment = load_experiment(member, progress=progress)
        scheme = experiment.scheme
        others = {k: v for k, v in values.items() if k.split(".")[0] != "scheme"}
        if scheme.parameters:
            key = scheme.text, experiment.member.stages, describe(others)
            found.setdefault(key, ({"scheme": scheme.name, **others}, member, experiment))
        else:
            untunable.append(scheme.name)
    names = ", ".join(dict.fromkeys(untunable))
    if not found:
        raise InputError(f"no scheme of the sweep has free parameters to tune: {names}.")
    if untunable:
        _warn(f"left out, as they have no free parameters: {names}.")
    return list(found.values())


def _tuned(
    config: Config,
    experiment: Experiment,
    parameters: Sequence[str] | None,
    minimize: str,
    horizon: float,
    output: str | os.PathLike[str] | None,
    force: bool,
    progress: Progress | None,
) -> TunedRun:
    variant = Variant.of(config, experiment)
    zeros = dict.fromkeys(_parameters_to_vary(experiment.scheme, parameters), 0.0)
    law = _law_to_minimize(variant.with_parameters(zeros).experiment, minimize)
    # The folder is tried now, rather than after the search.
    with claim(Path(output or experiment.output.with_stem(f"tune-{os.getpid()}"))) as files:
        if output and files.output.exists() and not force:
            raise InputError(f"{output} exists. Choose another --output, or pass --force.")

    whole = objective(variant, law, progress)
    start = first_part(variant, horizon)
    part = whole if start is variant else objective(start, law, progress)
    best, trials = _search(part, list(zeros), progress)
    # This run may not excite the waves that such values amplify, but a longer one would.
    if whole.instability(best) and not whole.instability(zeros):
        best, more = _search(part, list(zeros), progress, lambda v: not whole.instability(v))
        trials += more
    untuned = whole.error(zeros)
    if part is not whole and (error := whole.error(best)) > untuned:
        outcome = f"give an error of {error:.2e} over" if error < math.inf else "fail in"
        _warn(f"the best parameters for the horizon {outcome} the whole run, so 0 is kept.")
        best = zeros

    tuned = variant.with_parameters(best)
    line = _scheme_line(config, tuned.experiment)
    path = output or _free_name(tuned.experiment, config)
    final = tuned.changed({"output.path": path}).experiment
    final = replace(final, estimate=False, accuracy=None, warnings=_rejudged(whole, best))
    with located(f"found '{line}', but"):
        summary = run_experiment(final, reference=whole.reference, force=force, progress=progress)
    if summary.failure:
        raise ComputationError(f"with '{line}', {summary.failure}")
    if summary.stopped:
        _warn("a monitor stopped the saved run early; the errors compared are those at time.end.")
        error = whole.error(best)
    else:
        error = (summary.invariant_errors[law] if law else summary.solution_error) or 0.0
    _warn_if_inaccurate(whole, error)
    return TunedRun(
        **vars(summary),
        parameters=final.member.parameters,
        minimized=law or "solution",
        error=error,
        untuned_error=untuned if untuned < math.inf else None,
        measured_against=whole.source,
        trials=trials,
        scheme_line=line,
    )


def _parameters_to_vary(scheme: Scheme, names: Sequence[str] | None) -> Sequence[str]:
    if not scheme.parameters:
        raise InputError(
            f"{scheme.name} has no free parameters to tune. Name a family that has some: "
            "'conslaw schemes' lists the catalogue's, and 'conslaw derive' searches for others.",
            key="scheme",
        )
    names = [names] if isinstance(names, str) else names
    for name in names or ():
        if name not in scheme.parameters:
            raise unknown(f"parameter of {scheme.name}", name, scheme.parameters)
    return names or scheme.parameters


def _law_to_minimize(experiment: Experiment, minimize: str) -> str | None:
    """The law that is meant, if any. Bad input that only the integrator can see is refused here."""
    scheme, integrator = experiment.scheme, Integrator(experiment)
    if minimize.casefold() == "solution":
        return None
    kept = {*integrator.preserved, *integrator.balanced}
    choices = ["solution", *(law for law in integrator.laws if law not in kept)]
    if not scheme.pde.has_law(minimize):
        raise unknown("error to minimize", minimize, choices)
    law = scheme.pde.law_name(minimize)
    if law not in choices:
        raise InputError(
            f"--minimize: {scheme.name} preserves {law} whatever its parameters. "
            f"Choose from: {', '.join(choices)}."
        )
    return law


def _search(
    target: Objective,
    names: Sequence[str],
    progress: Progress | None,
    is_allowed: Callable[[Mapping[str, float]], bool] = lambda _: True,
) -> tuple[dict[str, float], int]:
    """The best of the allowed values, and the number of runs that it took to find them."""
    # The values of each run, and whether it reached the end.
    trials: list[tuple[dict[str, float], bool]] = []

    def errors(point: Array) -> Array | None:
        trial, values = len(trials) + 1, dict(zip(names, point.tolist(), strict=True))
        if not is_allowed(values):
            return None
        if progress:
            progress(trial / (trial + 20 * len(names)), f"trial {trial}")
        found = target.errors(values)
        trials.append((values, found is not None))
        return found

    given = np.array([target.experiment.member.parameters[name] for name in names])
    best = Search(errors, len(names), target.norm_order).minimum(given)
    if best is None:
        # The run with the config's own values knows best what went wrong, and what would help.
        failure = run_in_memory(target.experiment, reference=target.reference).summary.failure
        raise ComputationError(
            f"the run fails with every value tried for {', '.join(names)}, 0 among them. With "
            f"{target.experiment.member.label}, {failure or 'its error is not finite.'}"
        )
    nonzero = [(values, ended) for values, ended in trials if any(values.values())]
    if nonzero and not any(ended for _, ended in nonzero):
        # 0 is not the best if the method refuses all other values. The integrator says why.
        with located(f"only 0 can be run for {', '.join(names)}"):
            Integrator(target.experiment_with(nonzero[0][0]))
    return dict(zip(names, best.tolist(), strict=True)), len(trials)


class _AsTyped(yaml.SafeDumper):
    """A config's scalars are all text, so one that looks like a number needs no quotes."""

    yaml_implicit_resolvers = {}  # noqa: RUF012


def _scheme_line(config: Config, tuned: Experiment) -> str:
    """A catalogue's scheme by its label, and any other as the config gave it.

    One that was a Python object, or that conslaw chose, is written out in full.
    """
    if isinstance(tuned.config["scheme"], str):
        return f"scheme: {tuned.member.label}"
    given = Entry.root(config)["scheme"].value
    if isinstance(given, str):
        source = {"file": given}
    elif isinstance(given, Mapping) and all(isinstance(v, _PLAIN) for v in given.values()):
        source = dict(given)
    else:
        source = dict(tuned.config["scheme"])
    values = {name: repr(value) for name, value in tuned.member.parameters.items()}
    replaced = {name.casefold() for name in values}
    entries = {key: entry for key, entry in source.items() if key.casefold() not in replaced}
    entries = json.loads(json.dumps(entries | values), parse_int=str, parse_float=str)
    line = yaml.dump(
        entries, Dumper=_AsTyped, default_flow_style=True, sort_keys=False, width=math.inf
    )
    return f"scheme: {line.strip()}"


def _free_name(tuned: Experiment, config: Config) -> Path:
    """A place where nothing is lost: one that is empty, or holds this very run."""
    label = Path(file_names([{"scheme": tuned.member.label}])[0]).stem
    stem = f"{tuned.output.stem}-tuned-{label}"
    candidates = itertools.chain(
        [tuned.output.with_stem(stem)],
        (tuned.output.with_stem(f"{stem}-{number}") for number in itertools.count(2)),
    )
    if tuned.output != Path("results", f"{config.name}.h5"):
        # The config names a file of its own.
        candidates = itertools.chain([tuned.output], candidates)

    def is_free(path: Path) -> bool:
        taken = path.exists() or ResultFiles(path).journal.exists()
        return not taken or finished_summary(tuned, path) is not None

    return next(filter(is_free, candidates))


def _rejudged(whole: Objective, best: Mapping[str, float]) -> tuple[str, ...]:
    """The config's warnings, with any of instability made for the best values and not its own."""
    own, tuned = whole.instability({}), whole.instability(best)
    if tuned == own:
        return whole.experiment.warnings
    kept = tuple(text for text in whole.experiment.warnings if not (own and own in text))
    if not tuned:
        return kept
    _warn(tuned)
    return (*kept, tuned)


def _warn_if_inaccurate(whole: Objective, error: float) -> None:
    made = whole.extrapolation
    if made and made.error > _DOUBTFUL * error:
        _warn(
            f"the reference made with dx and dt divided by {made.refinement} is good only to about "
            f"{made.error:.0e}, so the true error may be that large. Give a finer 'reference'."
        )
    if not whole.law and error > UNRESOLVED:
        _warn("even the best run is far from the solution. Refine dx and dt, then tune again.")


def _warn(notice: str) -> None:
    warnings.warn(notice, ConslawWarning, stacklevel=3)
