"""The errors of quantities that were measured on several occasions, by a model that is always a little off.

A residual is the model's own error, which is the same on every occasion, plus an error of measurement. Both
are Gaussian. The first has a level that is inferred, and the second a stated size times an inferred factor.
Both are summed out on grids, so that they cost no simulation.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from abcsubsim.arrays import Floats

USUAL_FACTOR = 3.0
"""Errors are seldom more than so many times what was stated."""
_FACTORS = np.array([1, 1.3, 1.7, 2.3, USUAL_FACTOR, 4.5, 7, 10, 15, 25])
# The tail lets a poor model widen its intervals, and is too light to hide a change.
_LOG_CHANCES = np.log(np.where(_FACTORS <= USUAL_FACTOR, 0.19, 0.01))
_LEVELS = 14


class RepeatedErrors:
    """Of one kind of quantity, whose model errors have one level, with a log-uniform prior."""

    def __init__(self, residuals: Sequence[tuple[int, float]], levels: tuple[float, float]) -> None:
        """For each residual, the number of its quantity and its stated error."""
        quantities, sizes = np.transpose(residuals)
        self.sizes, self._owners = sizes, np.unique(quantities, return_inverse=True)[1]
        weights = np.equal.outer(np.unique(self._owners), self._owners) / sizes**2
        totals = weights.sum(axis=1)
        self._averaging = weights / totals[:, None]
        factors = _FACTORS[:, None, None] ** 2
        variances = factors / totals + np.geomspace(*levels, _LEVELS)[:, None] ** 2
        self._precisions = 1 / variances
        self._constants = (
            -0.5 * np.log(variances * totals / factors).sum(axis=2)
            - np.log(math.sqrt(2 * math.pi) * _FACTORS[:, None] * sizes).sum(axis=1)[:, None]
            - math.log(_LEVELS)
        )

    @property
    def repeats(self) -> int:
        return len(self.sizes) - len(self._averaging)

    def means(self, residuals: Floats) -> Floats:
        """(draws, quantities). Sums go by `einsum`, whose digits do not depend on the batch."""
        return np.einsum("dr,qr->dq", residuals, self._averaging)

    def changes(self, residuals: Floats) -> Floats:
        """What differs between the occasions, in stated errors."""
        return (residuals - self.means(residuals)[:, self._owners]) / self.sizes

    def by_factor(self, residuals: Floats) -> Floats:
        """(draws, factors): the log-likelihood."""
        own = self._constants - 0.5 * np.einsum("dq,flq->dfl", self.means(residuals) ** 2, self._precisions)
        top = own.max(axis=2)
        summed = top + np.log(np.exp(own - top[..., None]).sum(axis=2))
        return summed - 0.5 * np.sum(self.changes(residuals) ** 2, axis=1)[:, None] / _FACTORS**2


def over_factors(by_factor: Floats) -> Floats:
    return logsumexp(by_factor + _LOG_CHANCES, axis=-1)


def log_likelihood_of_changes(squares: float, repeats: int) -> float:
    """Less a constant, from the sum of the squares of so many independent `changes`."""
    return float(over_factors(-repeats * np.log(_FACTORS) - squares / (2 * _FACTORS**2)))
