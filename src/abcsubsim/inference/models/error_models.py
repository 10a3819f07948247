"""Gaussian prediction errors, white or AR(1), with a profile likelihood for their variance (eq. 34).

An error model turns responses into residuals, and those into a likelihood. Samplers know only this.

Whitening always has determinant 1. It keeps volumes, so the likelihood is (2πe·σ̂²)^(−n/2) in the data's
own units whatever the scales and the error model are, and evidences stay comparable between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats, Integers
from abcsubsim.errors import InputError
from abcsubsim.inference.models.output_noise import ProfiledNoise


@dataclass(frozen=True)
class Table:
    """Values laid out as the data are."""

    values: Floats
    """(rows, channels, ...), with NaN in the gaps."""
    is_series: bool = True
    """Whether the rows follow each other in time. If not, nothing may depend on their order."""


class WhiteErrors(ProfiledNoise):
    """Independent Gaussian errors, whose size is known for each channel up to a common factor."""

    error_model = "white"
    is_sum_of_squares = True
    """Whether a score needs no more than the weighted residuals' sum of squares."""

    def __init__(
        self, data: Floats, scale: ArrayLike | None, sizes: Floats | float = 1.0, *, is_series: bool = True
    ) -> None:
        """`sizes` multiply the channels' scales, value by value."""
        self.is_series, table = is_series, data.reshape(len(data), -1)
        self._seen = ~np.isnan(table)
        super().__init__(int(self._seen.sum()))
        scales = np.ones(1) if scale is None else np.asarray(scale, dtype=float).ravel()
        if len(scales) not in (1, table.shape[1]) or not np.all((scales > 0) & np.isfinite(scales)):
            raise InputError(f"scale must be one positive number for each of the {table.shape[1]} channels")
        log_scales = np.log(np.where(self._seen, scales * sizes, 1.0))
        self.unit = float(np.exp(log_scales[self._seen].mean()))
        """The size, once whitened, of errors that are as large as their scales."""
        self.weights = np.where(self._seen, np.exp(log_scales[self._seen].mean() - log_scales), 0.0)
        self.data = np.where(self._seen, table, 0.0)

        self.channels, rows = np.nonzero(self._seen.T)
        """The channel of each residual. They come channel by channel, in the order of the rows."""
        self._order = rows * table.shape[1] + self.channels
        self._measured = self.data.ravel()[self._order]
        self._weights = self.weights.ravel()[self._order]
        self._follows = np.concatenate([_follows(rows[self.channels == c]) for c in np.unique(self.channels)])

    def weighted(self, responses: Floats) -> Floats:
        """(draws, n), without the gaps."""
        residuals = responses.reshape(len(responses), -1).take(self._order, axis=1)
        residuals -= self._measured
        residuals *= self._weights
        return residuals

    def whitened(self, responses: Floats) -> Floats:
        """(draws, n). Their RMS is σ̂."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.weighted(responses)

    @property
    def counts(self) -> Integers:
        """Of each event's values."""
        return np.array([self.count])

    def by_event(self, responses: Floats) -> list[Floats]:
        """Each event's own whitened residuals."""
        return [self.whitened(responses)]

    def levelled(self, residuals: Sequence[Floats]) -> Floats:
        """(draws, n), from those."""
        return residuals[0]

    def split(self, residuals: Floats) -> list[Floats]:
        """Any rows of n values, by event."""
        return np.split(residuals, np.cumsum(self.counts)[:-1], axis=1)

    def as_table(self, residuals: Floats) -> Table:
        """From (n, ...)."""
        table = np.full((self._seen.size, *residuals.shape[1:]), np.nan)
        table[self._order] = residuals
        return Table(table.reshape(*self._seen.shape, *residuals.shape[1:]), self.is_series)

    def correlation(self, residuals: Floats) -> Floats:
        return np.zeros(len(residuals))


class Ar1Errors(WhiteErrors):
    """Each error follows the one before, with a coefficient that is profiled like the variance."""

    error_model = "ar1"
    is_sum_of_squares = False

    def whitened(self, responses: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            residuals = self.weighted(responses)
            rho = self.correlation(residuals)[:, None]
            stationary = np.sqrt(1 - rho**2)
            starts = np.flatnonzero(~self._follows)
            innovations = residuals.copy()
            innovations[:, 1:] -= rho * residuals[:, :-1]
            innovations[:, starts] = stationary * residuals[:, starts]
            innovations *= stationary ** (-len(starts) / len(self._follows))
            return innovations

    def correlation(self, residuals: Floats) -> Floats:
        """The AR(1) coefficient of greatest likelihood, shared by the channels. A gap starts a new series."""
        follows = self._follows[1:].astype(float)
        count, starts = len(self._follows), np.flatnonzero(~self._follows)
        total = np.einsum("ij,ij->i", residuals, residuals)
        lagged = residuals[:, :-1] * follows
        cross = np.einsum("ij,ij->i", lagged, residuals[:, 1:])
        inner = np.einsum("ij,ij->i", lagged, lagged) - (residuals[:, starts] ** 2).sum(axis=1)
        # The likelihood's slope is a cubic with one root in (−1, 1).
        rho, width = np.zeros(len(residuals)), 0.5
        for _ in range(40):
            squares = total - 2 * rho * cross + rho**2 * inner
            slope = count * (cross - rho * inner) * (1 - rho**2) - len(starts) * rho * squares
            rho += width * np.sign(slope)
            width /= 2
        return rho


ERROR_MODELS = {kind.error_model: kind for kind in (WhiteErrors, Ar1Errors)}


def error_model(name: str, data: Floats, scale: ArrayLike | None, is_series: bool = True) -> WhiteErrors:
    if name not in tuple(ERROR_MODELS):
        raise InputError(f"prediction_error must be {' or '.join(ERROR_MODELS)}, not {name!r}")
    if name == "ar1" and not is_series:
        raise InputError(
            "prediction_error='ar1' ties each row's error to that of the row before, but time_series=False "
            "says that the rows have no order: leave out one of the two"
        )
    return ERROR_MODELS[name](data, scale, is_series=is_series)


def _follows(rows: np.ndarray) -> np.ndarray:
    """Which of a channel's samples come one usual interval after the sample before."""
    intervals = np.diff(rows)
    if not len(intervals):
        return np.array([False])
    usual = np.median(intervals)
    # Beside a faster channel whose rate is no multiple of its own, the interval varies by one row.
    return np.append(False, intervals <= (usual + 1 if usual > 1 else 1))
