"""What a finished run says about σ: whether a known one holds, or the posterior of an uncertain one."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import chdtr, chdtrc

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.assumptions import about_priors
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.models.norms import LIKELIHOOD
from abcsubsim.inference.models.stated_noise import KnownErrors, UncertainErrors
from abcsubsim.inference.results import Level, Limit, Run
from abcsubsim.inference.robust.worth import Draws

Sampled = TypeVar("Sampled", Level, Limit, Draws)

# A stated σ is doubted if chance cannot explain the residuals, and they are off by enough to matter.
_UNLIKELY, _NOTABLE_RATIO = 1e-4, 1.15

SIGMA_TOO_SMALL = Finding(
    "sigma too small",
    Gravity.SERIOUS,
    "The best fit leaves residuals {ratio:.3g} times as large as sigma, so either sigma is too small or the "
    "model is wrong. The evidence and the intervals are too sure: give sigma a prior, or leave it out.",
)
_SIGMA_TOO_LARGE = Finding(
    "sigma too large",
    Gravity.CAUTION,
    "The best fit leaves residuals only {ratio:.3g} times as large as sigma. If sigma is too large, so are "
    "the intervals, and simple models are favoured.",
)


def with_sigma(run: Run, model: Model, rng: np.random.Generator) -> Run:
    if isinstance(model.errors, KnownErrors) and run.worth:
        return replace(run, findings=(*run.findings, *_contradictions(run.worth.misfit, model.errors, run)))
    if isinstance(model.errors, UncertainErrors):
        return _with_column(run, model, model.errors, rng)
    return run


def hides_in_noise(model: Model, misfit: float) -> bool:
    """Whether residuals are so far below the stated noise that their pattern has no bearing on the result."""
    if model.norm != LIKELIHOOD:
        return False
    at_best, at_half = model.errors.log_likelihood(np.array([misfit, misfit / 2]))
    # Halving residuals that are as large as the noise gains 3/8 nat a value, or more.
    return at_half - at_best < 3 / 16 * model.data_count


def _contradictions(misfit: float, errors: KnownErrors, run: Run) -> Iterator[Finding]:
    """Each test takes the degrees of freedom that make it least ready to object."""
    ratio, count, free = misfit / errors.unit, errors.count, errors.count - len(run.names)
    if ratio > _NOTABLE_RATIO and chdtrc(count, count * ratio**2) < _UNLIKELY:
        yield SIGMA_TOO_SMALL.of(ratio=ratio)
    if count * (ratio * _NOTABLE_RATIO) ** 2 < free and chdtr(free, count * ratio**2) < _UNLIKELY:
        yield _SIGMA_TOO_LARGE.of(ratio=ratio)


def _with_column(run: Run, model: Model, errors: UncertainErrors, rng: np.random.Generator) -> Run:
    """σ becomes the last parameter, drawn for each sample from its posterior at that sample's misfit."""

    def beside(sampled: Sampled, sigmas: Floats | None = None) -> Sampled:
        if sigmas is None:
            count = len(sampled.misfits)
            sigmas = errors.sigma_given(sampled.misfits, (rng.permutation(count) + 0.5) / count)
        return replace(sampled, samples=np.column_stack([sampled.samples, sigmas]))

    first, *rest = run.levels
    prior = beside(first, errors.prior.from_normal(rng.standard_normal(len(first.samples))))
    levels, limit, worth = (prior, *map(beside, rest)), run.limit and beside(run.limit), run.worth
    sigmas = (limit or levels[-1]).samples[:, -1]
    if limit:
        limit = replace(
            limit, mean=np.append(limit.mean, sigmas.mean()), sd=np.append(limit.sd, sigmas.std())
        )
    if worth and worth.draws:
        worth = replace(worth, draws=beside(worth.draws))
    alone = copy.copy(model)
    alone.priors = {"sigma": errors.prior}
    return replace(
        run,
        names=(*run.names, "sigma"),
        units=(*run.units, model.sigma_unit),
        priors=(*run.priors, str(errors.prior)),
        prior_bounds=np.vstack([run.prior_bounds, errors.prior.bounds]),
        levels=levels,
        best=np.append(run.best, np.median(sigmas)),
        limit=limit,
        worth=worth,
        findings=(*run.findings, *about_priors(alone, sigmas[:, None])),
    )
