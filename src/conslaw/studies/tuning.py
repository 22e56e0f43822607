"""`tune`: the free parameters that make a scheme most accurate on one problem."""

import itertools
import json
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from conslaw.arrays import Array
from conslaw.errors import ComputationError, ConslawWarning, InputError, located, unknown
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.marching import Progress
from conslaw.io.config.entry import Entry
from conslaw.io.config.source import Config, ConfigSource, with_values
from conslaw.io.results.content import RunSummary
from conslaw.io.results.location import Slot, claim
from conslaw.problem.experiment import Experiment
from conslaw.run import finished_summary, load_experiment, run_experiment
from conslaw.scheme.scheme import Member
from conslaw.studies.member_names import file_names
from conslaw.studies.minimizing import Search
from conslaw.studies.objectives import Objective, objective, shortened
from conslaw.studies.orders import UNRESOLVED
from conslaw.studies.refinement import changed, with_parameters

#: A made reference whose own error is above this part of the tuned run's is worth a warning.
_DOUBTFUL = 0.3


@dataclass(frozen=True, kw_only=True)
class TunedRun(RunSummary):
    """The whole run with the best parameters, and what they gained."""

    #: Every free parameter of the scheme, tuned or not.
    parameters: Mapping[str, float]
    #: What was minimised: "solution", or the name of a law.
    minimized: str
    #: That error over the whole run, and the same with the tuned parameters 0 (None if it fails).
    error: float
    untuned_error: float | None
    #: What the solution was compared with: "exact", "reference" or "refinement". None for a law.
    measured_against: str | None
    #: How many runs the search took.
    trials: int
    #: The line of a config that selects this scheme.
    scheme_line: str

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
        }


def tune(
    config: ConfigSource,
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

    `parameters` names those to vary, by default all; the others keep the config's values.
    `minimize` is "solution", or a law that the scheme does not preserve. The search uses only the
    first part of the run if `horizon` is a fraction below 1. If the config has no exact solution
    and no reference, one is made by refinement.

    The result goes to `output`, which may exist only with `force`, or else to a file of its own.
    """
    if not 0 < horizon <= 1:
        raise InputError(f"--horizon is a part of the run in (0, 1], such as 0.1, not {horizon:g}.")
    config = with_values(config, {**(overrides or {}), "sweep": None})
    experiment = load_experiment(config)
    zeros = dict.fromkeys(_chosen(experiment.member, parameters), 0.0)
    law = _law(with_parameters(experiment, zeros), minimize)
    # The folder is tried now, rather than after the search.
    with claim(Path(output or experiment.output.with_stem(f"tune-{os.getpid()}"))) as slot:
        if output and slot.output.exists() and not force:
            raise InputError(f"{output} exists. Choose another --output, or pass --force.")

    whole = objective(experiment, law, progress)
    start = shortened(experiment, horizon)
    part = whole if start is experiment else objective(start, law, progress)
    best, trials = _search(part, list(zeros), progress)
    untuned = whole.error(zeros)
    if part is not whole and (error := whole.error(best)) > untuned:
        outcome = f"give an error of {error:.2e} over" if error < math.inf else "fail in"
        _warn(f"the best parameters for the horizon {outcome} the whole run, so 0 is kept.")
        best = zeros

    tuned = with_parameters(experiment, best)
    line = _scheme_line(config, tuned)
    tuned = changed(tuned, {"output.path": output or _free_name(tuned, config)})
    with located(f"found '{line}', but"):
        summary = run_experiment(tuned, reference=whole.reference, force=force, progress=progress)
    if summary.failure:
        raise ComputationError(f"with '{line}', {summary.failure}")
    error = (summary.invariant_errors[law] if law else summary.solution_error) or 0.0
    _voice_doubts(whole, error)
    return TunedRun(
        **vars(summary),
        parameters=tuned.member.parameters,
        minimized=law or "solution",
        error=error,
        untuned_error=untuned if untuned < math.inf else None,
        measured_against=whole.source,
        trials=trials,
        scheme_line=line,
    )


def _chosen(member: Member, names: Sequence[str] | None) -> Sequence[str]:
    scheme = member.scheme
    if not scheme.parameters:
        raise InputError(
            f"scheme: {scheme.name} has no free parameters to tune. "
            "'conslaw schemes' lists the families that have."
        )
    names = [names] if isinstance(names, str) else names
    for name in names or ():
        if name not in scheme.parameters:
            raise unknown(f"parameter of {scheme.name}", name, scheme.parameters)
    return names or scheme.parameters


def _law(experiment: Experiment, minimize: str) -> str | None:
    """The law that is meant, if any. Bad input that only the stepper can see is refused here."""
    scheme, stepper = experiment.member.scheme, Integrator(experiment)
    if minimize.casefold() == "solution":
        return None
    choices = ["solution", *(law for law in stepper.laws if law not in stepper.preserved)]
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
    target: Objective, names: Sequence[str], progress: Progress | None
) -> tuple[dict[str, float], int]:
    """The best values, and the number of runs that it took to find them."""
    trials = itertools.count(1)

    def errors(point: Array) -> Array | None:
        trial = next(trials)
        if progress:
            progress(trial / (trial + 20 * len(names)), f"trial {trial}")
        return target.errors(dict(zip(names, point.tolist(), strict=True)))

    given = np.array([target.experiment.member.parameters[name] for name in names])
    best = Search(errors, len(names), target.norm_order).minimum(given)
    if best is None:
        raise ComputationError(
            f"Newton's method fails with every value tried for {', '.join(names)}, 0 among them. "
            "Reduce time.dt until 'conslaw run' completes."
        )
    return dict(zip(names, best.tolist(), strict=True)), next(trials) - 1


class _AsTyped(yaml.SafeDumper):
    """A config's scalars are all text, so one that looks like a number needs no quotes."""

    yaml_implicit_resolvers = {}  # noqa: RUF012


def _scheme_line(config: Config, tuned: Experiment) -> str:
    """A catalogue's scheme by its label, and any other as the config gave it."""
    if isinstance(tuned.config["scheme"], str):
        return f"scheme: {tuned.member.label}"
    given = Entry.root(config)["scheme"].value
    source = given if isinstance(given, Mapping) else {"file": given}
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
    own = tuned.output == Path("results", f"{config.name}.h5")
    paths = itertools.chain(
        [] if own else [tuned.output],
        (tuned.output.with_stem(stem + f"-{n}" * (n > 1)) for n in itertools.count(1)),
    )
    return next(
        path
        for path in paths
        if not (path.exists() or Slot(path).journal.exists()) or finished_summary(tuned, path)
    )


def _voice_doubts(whole: Objective, error: float) -> None:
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
