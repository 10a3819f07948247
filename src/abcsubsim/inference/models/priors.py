"""Marginal priors, by the inverse transform: each maps a standard-normal value to the same quantile.

The samplers work in standard-normal space, as those of structural reliability do.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError

# A discrete prior's table must be finite: it leaves out tails this small, and holds at most so many values.
_DISCRETE_TAIL, _MOST_VALUES = 1e-14, 1_000_000


class Prior(ABC):
    """The distribution of one parameter."""

    is_discrete = False

    @abstractmethod
    def from_normal(self, normal: Floats) -> Floats:
        """The values that have the same quantiles as these standard-normal values."""

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends of the support, which may be infinite."""
        low, high = self.from_normal(np.array([-np.inf, np.inf]))
        return float(low), float(high)

    def __str__(self) -> str:
        if not is_dataclass(self):
            return repr(self)
        return (
            f"{type(self).__name__}({', '.join(f'{key}={value:.7g}' for key, value in vars(self).items())})"
        )


def _require_finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value}")


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a finite number above 0, not {value:g}")


def _require_ordered(low: float, high: float) -> None:
    if not low < high:
        raise InputError(f"the lower bound {low:g} must be below the upper bound {high:g}")


@dataclass(frozen=True)
class _Bounded(Prior):
    low: float
    high: float


@dataclass(frozen=True)
class Uniform(_Bounded):
    """Every value from `low` to `high` is as probable."""

    def __post_init__(self) -> None:
        _require_finite(low=self.low, high=self.high)
        _require_ordered(self.low, self.high)

    def from_normal(self, normal: Floats) -> Floats:
        return self.low + (self.high - self.low) * ndtr(normal)


@dataclass(frozen=True)
class LogUniform(_Bounded):
    """Its logarithm is uniform, which suits a size that is known only to a factor."""

    def __post_init__(self) -> None:
        _require_positive(low=self.low, high=self.high)
        _require_ordered(self.low, self.high)

    def from_normal(self, normal: Floats) -> Floats:
        return self.low * (self.high / self.low) ** ndtr(normal)


@dataclass(frozen=True)
class Normal(Prior):
    """A Gaussian prior."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _require_finite(mean=self.mean)
        _require_positive(sd=self.sd)

    def from_normal(self, normal: Floats) -> Floats:
        return self.mean + self.sd * normal


@dataclass(frozen=True)
class LogNormal(Prior):
    """Its natural logarithm is Gaussian, with the standard deviation `log_sd`."""

    median: float
    log_sd: float

    def __post_init__(self) -> None:
        _require_positive(median=self.median, log_sd=self.log_sd)

    def from_normal(self, normal: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.median * np.exp(self.log_sd * normal)


@dataclass(frozen=True)
class TruncatedNormal(Prior):
    """`mean` and `sd` are those of the normal distribution before it is cut at `low` and `high`."""

    mean: float
    sd: float
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        _require_finite(mean=self.mean)
        _require_positive(sd=self.sd)
        _require_ordered(self.low, self.high)

    def from_normal(self, normal: Floats) -> Floats:
        low, high = (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd
        below, above = log_ndtr(normal), log_ndtr(-normal)
        # Each tail is worked in logs from its own side, so a cut far from the mean loses no digits.
        lower_tail = np.logaddexp(above + log_ndtr(low), below + log_ndtr(high))
        upper_tail = np.logaddexp(above + log_ndtr(-low), below + log_ndtr(-high))
        standard = ndtri_exp(np.minimum(lower_tail, upper_tail)) * np.where(lower_tail < upper_tail, 1, -1)
        return np.clip(self.mean + self.sd * standard, self.low, self.high)


@dataclass(frozen=True)
class Integer(_Bounded):
    """The whole numbers from `low` to `high`, both included, all equally probable."""

    is_discrete = True

    def __post_init__(self) -> None:
        _require_finite(low=self.low, high=self.high)
        if self.low % 1 or self.high % 1:
            raise InputError(f"the bounds {self.low:g} and {self.high:g} must be whole numbers")
        _require_ordered(self.low, self.high)

    def from_normal(self, normal: Floats) -> Floats:
        return np.minimum(self.low + np.floor((self.high - self.low + 1) * ndtr(normal)), self.high)


class _ScipyPrior(Prior):
    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution

    def from_normal(self, normal: Floats) -> Floats:
        tail = ndtr(-np.abs(normal))
        return np.where(normal < 0, self._distribution.ppf(tail), self._distribution.isf(tail))

    def __repr__(self) -> str:
        frozen = self._distribution
        name = getattr(getattr(frozen, "dist", frozen), "name", type(frozen).__name__)
        return f"{name}{getattr(frozen, 'args', '')}{getattr(frozen, 'kwds', '') or ''}"


class _DiscreteScipyPrior(_ScipyPrior):
    """It is read from a table, since SciPy's discrete quantiles are slow, and fail far out."""

    is_discrete = True

    def __init__(self, distribution: Any) -> None:
        super().__init__(distribution)
        frozen = getattr(distribution, "dist", distribution)
        first, last = distribution.ppf([_DISCRETE_TAIL, 1 - _DISCRETE_TAIL])
        if not last - first < _MOST_VALUES:
            raise InputError(f"the prior {self!r} spans over {_MOST_VALUES:,} values: give a continuous one")
        listed = getattr(frozen, "xk", None)
        self._values = np.arange(first, last + 1) if listed is None else listed - listed[0] + self.bounds[0]
        self._edges = ndtri(distribution.cdf(self._values[:-1]))

    def from_normal(self, normal: Floats) -> Floats:
        return self._values[np.searchsorted(self._edges, normal)].astype(float)

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self._distribution.support()
        return float(low), float(high)


def as_prior(name: str, prior: Any) -> Prior:
    """Take one of the priors above, or a frozen SciPy distribution."""
    if isinstance(prior, Prior):
        return prior
    if hasattr(prior, "ppf") and hasattr(prior, "isf") and (hasattr(prior, "pdf") or hasattr(prior, "pmf")):
        if np.ndim(prior.ppf(0.5)) == 0 and np.isfinite(prior.ppf(0.5)):
            return _ScipyPrior(prior) if hasattr(prior, "pdf") else _DiscreteScipyPrior(prior)
        raise InputError(f"the prior of {name!r} has no single finite median: check its arguments")
    raise InputError(
        f"the prior of {name!r} is {prior!r}: give a prior such as Uniform(0, 1), "
        "or a frozen SciPy distribution"
    )
