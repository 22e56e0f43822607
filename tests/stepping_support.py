"""Running a config through the stepper alone, for the tests of the compiler and the stepper."""

import warnings

import numpy as np
import yaml

from conslaw import ConslawWarning
from conslaw.integrate.integrator import Integrator
from conslaw.io.config.resolve import resolve
from conslaw.pde import loading
from conslaw.scheme import catalogue

CATALOGUE = [
    scheme for pde in loading.pde_names() for scheme in catalogue.schemes_of(loading.load_pde(pde))
]


def scheme_id(scheme):
    return f"{scheme.pde.name}-{scheme.name}"


def own_scheme(pde, *equations, **more):
    """The `pde` and `scheme` of a config, for a scheme file with these equations."""
    text = yaml.safe_dump({"pde": pde, "equations": list(equations), **more})
    return {"pde": pde, "scheme": {"text": text}}


def experiment_of(**config):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConslawWarning)
        return resolve(config)


class Run:
    def __init__(self, **config):
        self.experiment = experiment = experiment_of(**config)
        self.stepper = Integrator(experiment)
        self.record = self.stepper.advance(experiment.steps)
        assert self.record.failure is None
        self.x, self.fields = experiment.grid.x, self.stepper.fields()

    @property
    def error(self):
        exact = self.experiment.exact(self.experiment.steps * self.experiment.dt)
        return np.linalg.norm(self.fields - exact) / np.linalg.norm(exact)

    def drift(self, law):
        """The largest error in a law's balance, relative to its invariant unless that is small."""
        column = self.stepper.laws.index(law)
        size = max(np.abs(self.record.invariant[:, column]).max(), 1)
        return np.abs(self.record.invariant_error[:, column]).max() / size

    @property
    def worst_drift(self):
        return max(map(self.drift, self.stepper.preserved), default=0)


def fitted_order(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]
