"""The joint prior: the map from a standard-normal latent vector to the parameters.

As a rule each column goes through its own prior's quantiles, and the parameters are independent. Correlated
ones have a Gaussian copula, which reliability engineers know as the Nataf model: their columns are first
mixed by a square root of the correlation matrix. Weights that sum to 1 are broken off a stick, one by one.

Liu and Der Kiureghian (1986), Probabilistic Engineering Mechanics 1, 105.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.models.priors import Prior, as_prior

# Below this eigenvalue, a correlation matrix cannot be told from a singular one.
_LEAST_EIGENVALUE = 1e-9

_LATENT_RANGE = 6.0


@dataclass(frozen=True)
class _Correlated(Prior):
    """A marginal that carries its correlations. So they follow it into any dict, and into a run's words."""

    marginal: Prior
    partners: tuple[tuple[str, float], ...]

    def from_normal(self, normal: Floats) -> Floats:
        return self.marginal.from_normal(normal)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.marginal.bounds

    def __str__(self) -> str:
        listed = ", ".join(f"{value:.7g} with {name}" for name, value in self.partners)
        return f"{self.marginal}, correlated {listed} (Gaussian copula)"


def correlated(priors: Mapping[str, Any], correlations: Mapping[tuple[str, str], float]) -> dict[str, Prior]:
    """These priors, joined by a Gaussian copula: `correlated(priors, {("a", "b"): 0.8})`.

    Each keeps its own distribution. A correlation is that of the two parameters' normal scores: of the values
    themselves for `Normal`, and of their logarithms for `LogNormal`. Pairs that are left out have none.
    """
    checked = {name: as_prior(name, prior) for name, prior in priors.items()}
    if not isinstance(correlations, Mapping):
        raise InputError('give the correlations as a dict by pairs of names, such as {("a", "b"): 0.8}')
    partners = {name: _partners(prior) for name, prior in checked.items()}
    for pair, value in correlations.items():
        if not (isinstance(pair, tuple) and len(pair) == len(checked.keys() & set(pair)) == 2):
            raise InputError(f"the correlation of {pair!r} must name two of the parameters {list(checked)}")
        if not (isinstance(value, Real) and -1 < float(value) < 1):
            raise InputError(
                f"the correlation of {pair!r} must be a number above -1 and below 1, not {value!r}. "
                "If one parameter fixes the other, compute that one in the simulator"
            )
        if correlations.get(pair[::-1], value) != value:
            raise InputError(f"the correlation of {pair!r} is given twice, with two values. Keep one")
        for name, other in (pair, pair[::-1]):
            if value and checked[name].is_discrete:
                raise InputError(f"{name!r} has a discrete prior, which cannot be correlated. Drop {pair!r}")
            partners[name][other] = float(value)
    joined = {name: _with_partners(prior, partners[name]) for name, prior in checked.items()}
    return JointPrior(joined).marginals


def _partners(prior: Prior) -> dict[str, float]:
    return dict(prior.partners) if isinstance(prior, _Correlated) else {}


def _with_partners(prior: Prior, partners: Mapping[str, float]) -> Prior:
    """Sorted and without zeros, so that one prior has one wording."""
    marginal = prior.marginal if isinstance(prior, _Correlated) else prior
    listed = tuple(sorted((name, value) for name, value in partners.items() if value))
    return _Correlated(marginal, listed) if listed else marginal


class JointPrior:
    """Of the parameters in the order of `priors`. Each of `mixtures` names weights that sum to 1."""

    def __init__(self, priors: Mapping[str, Any], mixtures: Sequence[Sequence[str]] = ()) -> None:
        self.marginals = {name: as_prior(name, prior) for name, prior in priors.items()}
        column_of = {name: column for column, name in enumerate(self.marginals)}
        partners = {name: own for name, prior in self.marginals.items() if (own := _partners(prior))}
        self._mixtures = [[column_of[name] for name in names] for names in mixtures]
        self._correlated = [column_of[name] for name in partners]
        self._root = _correlation_root(partners) if partners else np.empty((0, 0))

    def from_normal(self, latent: Floats) -> Floats:
        """(draws, parameters) in physical units. Any further columns of `latent` are not the prior's."""
        values = np.array(latent[:, : len(self.marginals)], dtype=float, order="C")
        independent = values[:, self._correlated]
        for column, row in zip(self._correlated, self._root, strict=True):
            # Summed in sorted order, so that no digit depends on the batch or on the parameters' order.
            values[:, column] = np.sort(independent * row, axis=1).cumsum(axis=1)[:, -1]
        for column, prior in enumerate(self.marginals.values()):
            values[:, column] = prior.from_normal(values[:, column])
        for columns in self._mixtures:
            values[:, columns] = weights_from_normal(latent[:, columns])
        return values

    def to_normal(self, samples: Floats) -> Floats:
        """The inverse of `from_normal`, by bisection. NaN for a value that the prior cannot give."""
        latent = np.zeros(samples.shape)
        for width in _LATENT_RANGE * 0.5 ** np.arange(1, 54):
            for column, prior in enumerate(self.marginals.values()):
                latent[:, column] += np.where(
                    prior.from_normal(latent[:, column]) < samples[:, column], width, -width
                )
        outside = np.abs(latent) > 0.99 * _LATENT_RANGE
        if self._correlated:
            latent[:, self._correlated] = np.linalg.solve(self._root, latent[:, self._correlated].T).T
        outside[:, [column for columns in self._mixtures for column in columns]] = True
        return np.where(outside, np.nan, latent)


def _correlation_root(partners: Mapping[str, Mapping[str, float]]) -> Floats:
    """The symmetric root, rounded so that entries which should be equal are.

    Under Cholesky's, parameters that can trade places could not as latent columns, where the sampler looks.
    """
    for name, own in partners.items():
        for other, value in own.items():
            if partners.get(other, {}).get(name) != value:
                raise InputError(
                    f"{name!r} is correlated with {other!r}, whose prior has since been removed, renamed or "
                    "replaced. Call `correlated` last, on all of the model's priors"
                )
    matrix = [[own.get(other, float(other == name)) for other in partners] for name, own in partners.items()]
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < _LEAST_EIGENVALUE:
        raise InputError(
            f"the correlations of {list(partners)} cannot all hold: their matrix is not positive definite. "
            "A pair that is left out counts as 0, so state it too, or weaken the others"
        )
    return np.round(vectors * np.sqrt(eigenvalues) @ vectors.T, 12)


@dataclass(frozen=True)
class Weight(Prior):
    """One of `among` weights that sum to 1, when all their combinations are equally likely."""

    among: float

    def from_normal(self, normal: Floats) -> Floats:
        return -np.expm1(log_ndtr(-normal) / (self.among - 1))


def weights_from_normal(normal: Floats) -> Floats:
    """(draws, weights). Each in turn takes a share of what is left, so the last column is not needed."""
    weights, left = np.empty_like(normal), np.ones(len(normal))
    for column in range(normal.shape[1] - 1):
        weights[:, column] = left * Weight(normal.shape[1] - column).from_normal(normal[:, column])
        left = left - weights[:, column]
    weights[:, -1] = left
    return weights
