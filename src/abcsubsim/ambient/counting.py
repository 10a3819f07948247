"""How many resonances a band holds: one model class for each number, until the evidence stops rising.

The engine's search finds each posterior's mode, and its evidence is Laplace's approximation there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import cast

import numpy as np
from scipy.special import ndtri

from abcsubsim.ambient.bands import Band
from abcsubsim.ambient.likelihood import DAMPING, BandLikelihood, Resonance
from abcsubsim.ambient.peaks import choice_of_beam
from abcsubsim.ambient.spectrum import excess
from abcsubsim.ambient.starts import all_at_once, with_another
from abcsubsim.arrays import Floats
from abcsubsim.inference.models.likelihood import LikelihoodModel
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.search import Mode, find_modes
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.workers import Workers
from abcsubsim.structures.pairing import assurance

# Before the data are seen, so many modes are expected as the frequency grows by a factor of e.
_MODES_A_FOLD = 2.0
# A further resonance costs about 10 nats, and a first look at it shows over half of what it gains.
_WORTH_TRYING = 6.0
_SAME_SHAPE, _RESOLVED = 0.9, 1.5


@dataclass(frozen=True)
class BandFit:
    likelihood: BandLikelihood
    model: LikelihoodModel
    mode: Mode
    probabilities: Sequence[float] = ()
    """That each resonance is there."""

    @cached_property
    def row(self) -> Floats:
        return self.model.parameters(self.mode.latent[None])[0]

    @property
    def log_likelihood(self) -> float:
        return float(self.model.errors.log_likelihood(np.array([self.mode.score]))[0])

    @cached_property
    def resonances(self) -> list[Resonance]:
        return self.likelihood.resonances(self.row)

    @cached_property
    def dispersion(self) -> float:
        """How many bins count as one. It passes 1 where the excitation comes in gusts, or the fit is off."""
        errors = np.abs(self.likelihood.whitened(self.row) - np.eye(self.likelihood.size)) ** 2
        spare = max(errors.size - len(self.row), errors.size / 2)
        return max(float(errors.sum(axis=(1, 2)) @ self.likelihood.cells.counts / spare), 1.0)

    def prominence(self, index: int) -> float:
        """How far the fit stands above that three half-widths to each side, in the best beam."""
        own = self.resonances[index]
        places = own.place + (own.damping_ratio + self.likelihood.leakage) * np.array([0, -3, 3])
        places = places.clip(*self.likelihood.cells.places[[0, -1]])
        peak, left, right = self.likelihood.covariances(self.row[None], places)[0]
        return float(excess(peak, (left + right) / 2)[0][0])

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """From Laplace's approximation, at that dispersion."""
        unit = np.eye(len(self.row))
        covariance = np.linalg.inv((self.mode.precision - unit) / self.dispersion + unit)
        normal = rng.standard_normal((count, len(unit)))
        normal = normal - normal.mean(axis=0)
        # Their covariance is made exact, so that no stated error depends on the draws.
        normal = normal @ np.linalg.inv(np.linalg.cholesky(normal.T @ normal / count)).T
        values, axes = np.linalg.eigh(covariance)
        return self.model.parameters(self.mode.latent + normal * np.sqrt(np.abs(values)) @ axes.T)


def fit_band(band: Band, workers: Workers) -> BandFit:
    """With the most probable number of resonances."""
    likelihood = BandLikelihood(band.cells, max(math.sqrt(band.ratio), 3.0))
    fits, row = [_fitted(likelihood, likelihood.level, workers)], likelihood.level
    while len(fits) <= len(band.peaks) + 2:
        (likelihood, row), promise = with_another(likelihood, row, band.peaks)
        if promise < _WORTH_TRYING and len(fits) > 1:
            break
        starts = [(likelihood, row)]
        if 1 < len(fits) <= likelihood.size:
            starts.append(all_at_once(likelihood, band.peaks))
        fit = max((_fitted(*each, workers) for each in starts), key=lambda each: each.mode.log_posterior)
        if _has_twins(fit, band):
            break
        fits, likelihood, row = [*fits, fit], fit.likelihood, fit.row
        if _log_odds(fit, fits[-2], band, 1.0) < 0:
            break
    dispersion = min(fit.dispersion for fit in fits)
    log_odds = np.cumsum([0, *(_log_odds(fit, fewer, band, dispersion) for fewer, fit in pairwise(fits))])
    best, at_least = int(np.argmax(log_odds)), np.cumsum(normalised(log_odds)[::-1])[::-1]
    return replace(fits[best], probabilities=np.minimum(at_least[1 : best + 1], 1).tolist())


def _fitted(likelihood: BandLikelihood, start: Floats, workers: Workers) -> BandFit:
    model, (low, high) = LikelihoodModel(likelihood.priors, likelihood), likelihood.cells.places[[0, -1]]
    # Every prior but those of a place and a damping ratio is normal.
    centre, further = model.parameters(np.outer([0, 1], np.ones(len(start))))
    latent = (start - centre) / (further - centre)
    for first in (likelihood.columns(index).start for index in range(len(likelihood.bases))):
        latent[first] = ndtri(np.clip((start[first] - low) / (high - low), 1e-3, 1 - 1e-3))
        latent[first + 1] = math.log(start[first + 1] / DAMPING.median) / DAMPING.log_sd
    return BandFit(likelihood, model, find_modes(Evaluator(cast(Model, model), workers), latent[None])[0])


def _has_twins(fit: BandFit, band: Band) -> bool:
    """Two resonances of one shape, with no dip between them, are one mode whose frequency has wandered."""
    least = 4 * math.pi * fit.likelihood.leakage  # Two bins.
    return any(
        abs(a.place - b.place) < _RESOLVED * (a.damping_ratio + b.damping_ratio + least)
        and min(assurance(a.shape, b.shape), assurance(band.shapes @ a.shape, band.shapes @ b.shape))
        > _SAME_SHAPE
        for a, b in combinations(fit.resonances, 2)
    )


def _log_odds(fit: BandFit, fewer: BandFit, band: Band, dispersion: float) -> float:
    count, (beams, channels) = len(fit.resonances), band.beams.shape
    rise = fit.log_likelihood - fewer.log_likelihood
    occam, gain = min(fit.mode.log_evidence - fewer.mode.log_evidence - rise, 0), rise / dispersion
    chosen = choice_of_beam(gain, channels, beams) if count <= beams else 0.0
    return gain + occam - chosen + math.log(_MODES_A_FOLD * np.ptp(band.cells.places))
