"""The basis in which the stage equations fall apart into one system for each stage.

With the Jacobian frozen over the step, the matrix of the stage equations is I ⊗ M/dt + X ⊗ K, where
M multiplies the rates, K the values, and X is the Butcher matrix in the Legendre basis. In the
eigenvectors of X it falls apart into the systems M/dt + λK (Butcher, 1976). Real equations need
only one of each conjugate pair, and complex ones need both.

An explicit method's X has no such basis, and is taken for 0. Each iteration then solves with M
alone, and makes one more stage exact.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from conslaw.codegen.interface import StageShape
from conslaw.codegen.ir.tableaus import Gauss
from conslaw.codegen.llvm.values import ComplexValue


class Eigenbasis:
    """X = T·diag(λ)·T⁻¹, with only the real eigenvalue and those above the real axis kept."""

    def __init__(self, shape: StageShape) -> None:
        tableau = shape.tableau
        like = Gauss.with_stages(shape.stages) if tableau.is_explicit else tableau
        X = like.projection() @ like.quadrature().rises
        values, vectors = np.linalg.eig(X.astype(np.complex128))
        # The real eigenvalue, if there is one, comes last.
        kept = np.argsort(-values.imag)[: (shape.stages + 1) // 2]
        self._pairs = shape.stages // 2
        self._columns, self._rows = vectors.T[kept], np.linalg.inv(vectors)[kept]
        self._rows = self._rows @ tableau.projection()  # The residuals come stage by stage.
        if not shape.paired:  # One solution then stands for its conjugate too.
            self._columns[: self._pairs] *= 2
        if tableau.is_explicit:
            values = 0 * values
        #: The eigenvalue of each system.
        self.values = list(values[kept])
        if shape.paired:
            self.values += list(values[kept[: self._pairs]].conjugate())

    def right_sides(self, real: Any, imag: Any = None) -> list[ComplexValue]:
        """Each system's, from an equation's residuals at the stages; two parts if it is complex."""
        if imag is None:
            return [
                ComplexValue(real @ weights.real.astype(object), real @ weights.imag.astype(object))
                for weights in self._rows
            ]
        parts = list(zip(self.right_sides(real), self.right_sides(imag), strict=True))
        own = [ComplexValue(a.real - b.imag, a.imag + b.real) for a, b in parts]
        mirrored = [ComplexValue(a.real + b.imag, b.real - a.imag) for a, b in parts[: self._pairs]]
        return own + mirrored

    def coefficients(self, solutions: Sequence[ComplexValue], is_complex: bool) -> list[Any]:
        """From the systems' solutions, the Legendre coefficients of each part of an unknown."""
        if not is_complex:
            return [self._real_part(solutions)]
        real, imag, count = [], [], len(self._rows)
        for k, x in enumerate(solutions[:count]):
            if k < self._pairs:
                y = solutions[count + k]
                real.append(ComplexValue(x.real + y.real, x.imag - y.imag))
                imag.append(ComplexValue(x.imag + y.imag, y.real - x.real))
            else:
                real.append(x)
                imag.append(ComplexValue(x.imag, -x.real))
        return [self._real_part(real), self._real_part(imag)]

    def _real_part(self, solutions: Sequence[ComplexValue]) -> Any:
        parts = np.array([x.real for x in solutions] + [x.imag for x in solutions])
        return parts @ np.vstack([self._columns.real, -self._columns.imag]).astype(object)
