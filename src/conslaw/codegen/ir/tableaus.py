"""Runge-Kutta methods as the kernels and the stage solvers take them.

The unknowns of a step are coefficients z_j, from which dt times the rate at stage i is
Σ slopes[i, j]·z_j. They are the Legendre coefficients of `quadrature` as far as the stages' times
differ. So z_0 is the increment, and every method shares one first guess and one path.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.ir.quadrature import (
    Quadrature,
    gauss_quadrature,
    legendre_path,
    lobatto_points,
)

Row = tuple[float, ...]


@dataclass(frozen=True)
class Tableau:
    """A method by Butcher's coefficients, for the scheme's differences in space alone.

    Examples
    --------
    >>> heun = Tableau(a=((0, 0), (1, 0)), b=(0.5, 0.5), c=(0, 1))
    >>> heun.is_explicit, float(heun.stability_function(-1.0))
    (True, 0.5)
    """

    a: tuple[Row, ...]
    b: Row
    c: Row

    @classmethod
    def of(cls, a: Array, b: Array, c: Array) -> Any:
        """From arrays."""
        return cls(tuple(map(tuple, a.tolist())), tuple(b.tolist()), tuple(c.tolist()))

    @property
    def stages(self) -> int:
        """Their number."""
        return len(self.b)

    @property
    def is_explicit(self) -> bool:
        """Whether each stage needs only earlier ones."""
        return not np.triu(self.a).any()

    @property
    def instants(self) -> Array:
        """The fractions of a step, from 0 to 1, through which a function of t is interpolated."""
        instants = np.unique([0.0, *self.c, 1.0])
        return instants if len(instants) == self.stages + 1 else lobatto_points(self.stages)

    def quadrature(self) -> Quadrature:
        """The weights b, and the rate and the rise that each z_j gives at each stage."""
        b, distinct = np.array(self.b), len(set(self.c))
        slopes = legendre_path(np.array(self.c), distinct)[0]
        # Stages at the same time differ in ways that no polynomial in t can.
        slopes = np.hstack([slopes, np.linalg.svd(slopes.T * b)[2][distinct:].T])
        slopes[:, 1:] -= b @ slopes[:, 1:]
        return Quadrature(b, slopes, np.array(self.a) @ slopes)

    def projection(self) -> Array:
        """[j, stage]: the z_j of given rates at the stages."""
        return np.asarray(np.linalg.inv(self.quadrature().slopes), np.float64)

    def stability_function(self, z: Any) -> Any:
        """By what a step multiplies the solution of u' = λu, at z = λ·dt."""
        z, a, one = np.asarray(z)[..., None, None], np.array(self.a), np.eye(self.stages)
        return np.linalg.det(one - z * (a - self.b)) / np.linalg.det(one - z * a)


class Gauss(Tableau):
    """Gauss collocation, with the products in a scheme carried along so that it keeps its laws.

    Examples
    --------
    >>> Gauss.with_stages(1)
    Gauss(a=((0.5,),), b=(1.0,), c=(0.5,))
    """

    @classmethod
    @functools.cache
    def with_stages(cls, stages: int) -> "Gauss":
        """The method of order 2·stages."""
        weights, slopes, rises = gauss_quadrature(stages, stages)
        method: Gauss = cls.of(rises @ (slopes.T * weights), weights, rises[:, 0])
        return method

    @property
    def instants(self) -> Array:
        """The Lobatto points."""
        return lobatto_points(self.stages)

    def quadrature(self) -> Quadrature:
        """Correctly rounded, and so symmetric in time."""
        return gauss_quadrature(self.stages, self.stages)

    def projection(self) -> Array:
        """[j, stage]: the z_j of given rates at the stages."""
        weights, slopes, _ = self.quadrature()
        return slopes.T * weights
