"""Kriging: a smooth function through a few points, with an error that grows away from them.

It is a Gaussian process with a linear trend, and one kernel serves all outputs. The kernel is chosen by
leaving out one point at a time (Rasmussen and Williams, 2006, Gaussian Processes for Machine Learning, 5.4).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.spatial.distance import cdist

from abcsubsim.arrays import Floats

_TREND = 10.0


def _kinked(r: Floats) -> Floats:
    return (1 + r) * np.exp(-r)


def _smooth(r: Floats) -> Floats:
    return (1 + r + r**2 / 3) * np.exp(-r)


def _analytic(r: Floats) -> Floats:
    return np.exp(-(r**2) / 6)


@dataclass(frozen=True)
class Kernel:
    shape: Callable[[Floats], Floats] = _smooth
    """Matérn's of order 3/2 or 5/2, or the Gaussian."""
    length: float = 2.0
    nugget: float = 1e-9
    stretch: float = 1.0
    """The weight of the metric beside the identity."""


_CHOICES = {
    "shape": (_kinked, _smooth, _analytic),
    "stretch": (0.1, 1.0, 10.0, 100.0),
    "length": (0.5, 1.0, 2.0, 4.0, 8.0),
    "nugget": (1e-12, 1e-9, 1e-7, 1e-5, 1e-3),
}


@dataclass(frozen=True, eq=False)
class Kriging:
    points: Floats
    """About the origin, near which the function is wanted."""
    metric: Floats
    """Directions in which the function bends sooner than within a distance of 1."""
    noise: Floats
    """Added to the nugget, for a point that is to count less."""
    kernel: Kernel = Kernel()

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The metric's eigenvalues and axes."""
        values, axes = np.linalg.eigh(self.metric)
        return np.maximum(values, 0), axes

    @cached_property
    def _root(self) -> Floats:
        values, axes = self.spectrum
        return axes * np.sqrt(1 + self.kernel.stretch * values)

    def _covariance(self, points: Floats) -> Floats:
        known, new = self.points @ self._root, points @ self._root
        return _TREND * (1 + known @ new.T) + self.kernel.shape(cdist(known, new) / self.kernel.length)

    @cached_property
    def _factor(self) -> Floats:
        covariance = self._covariance(self.points)
        nuggets = self.kernel.nugget + self.noise + 1e-13 * np.diagonal(covariance)
        return cholesky(covariance + np.diag(nuggets), lower=True, check_finite=False)

    def whitened(self, values: Floats) -> Floats:
        """(points, outputs), as `basis` takes them."""
        return solve_triangular(self._factor, values, lower=True, check_finite=False)

    def basis(self, points: Floats) -> tuple[Floats, Floats]:
        """Rows that multiply `whitened` values to give the function; and its variance, up to a scale."""
        rows = self.whitened(self._covariance(points)).T
        prior = _TREND * (1 + np.sum((points @ self._root) ** 2, axis=1)) + 1
        return rows, np.maximum(prior - np.einsum("ij,ij->i", rows, rows), 0) + self.kernel.nugget

    def remoteness(self, points: Floats) -> Floats:
        """The squared distance to the nearest known point, in the metric alone."""
        values, axes = self.spectrum
        root = axes * np.sqrt(values)
        return cdist(points @ root, self.points @ root, "sqeuclidean").min(axis=1)

    def left_out(self, values: Floats) -> tuple[Floats, Floats]:
        """The error at each point if it were not known, and the variance that would be claimed there."""
        inverse = self.whitened(np.eye(len(self.points)))
        variances = 1 / np.einsum("ij,ij->j", inverse, inverse)
        return variances[:, None] * (inverse.T @ (inverse @ values)), variances

    def tuned(self, loss: Callable[["Kriging"], float]) -> "Kriging":
        """One pass over the kernel's choices, from those that it has."""

        def safely(candidate: Kriging) -> float:
            try:
                return loss(candidate)
            except LinAlgError:
                return np.inf

        best, least = self, safely(self)
        for name, values in _CHOICES.items():
            for value in (each for each in values if each != getattr(self.kernel, name)):
                candidate = replace(best, kernel=replace(best.kernel, **{name: value}))  # type: ignore[arg-type]
                if (found := safely(candidate)) < least:
                    best, least = candidate, found
        return best


def compressed(values: Floats) -> Floats:
    """Rows with the same products with each other, in as few columns as that takes."""
    if values.shape[1] <= len(values):
        return values
    return np.asarray(np.linalg.qr(values.T, mode="r")).T
