"""P(D(ε)) at any tolerance, by importance sampling.

P(D(ε)) is the prior mean of the chance that output noise lands within ε. The levels and the tempering stages
together cover that integrand for every ε, so one sample from all of them serves any tolerance chosen later.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.levels.subset import Descent
from abcsubsim.inference.limit.importance import has_heavy_tail
from abcsubsim.inference.limit.particles import fit
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.models.output_noise import ProfiledNoise
from abcsubsim.inference.numerics.fitting import fit_mixture
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import log_mean_and_error
from abcsubsim.inference.results import Ladder
from abcsubsim.inference.simulation.evaluator import Evaluator

# Tolerances of interest lie near the last level or below it, so the upper rungs get fewer draws. The stages
# overlap, so each gains from its neighbours' draws.
_UPPER_SHARE, _STAGE_SHARE = 0.25, 0.5
_MAX_STAGES = 10
# Rungs built from the posterior alone cover a peak that the levels missed.
_POWERS = (1 / 64, 1 / 16, 1 / 4)


@dataclass(frozen=True, kw_only=True)
class Rungs(Ladder):
    """A ladder while its run goes on, with what is needed to add draws to it."""

    latent: Floats
    proposal: Mixture


def sample_ladder(
    evaluator: Evaluator[Model],
    descent: Descent,
    stages: Sequence[Mixture],
    posterior: Mixture,
    rung: int,
    rng: np.random.Generator,
) -> Ladder | None:
    """`rung` draws for each of the last two levels, or None if the budget has no room."""
    upper = [fit_mixture(latent, np.ones(len(latent))) for latent in descent.latents[:-2]]
    lower = [fit(latent, np.zeros(len(latent)), rng) for latent in descent.latents[-2:]]
    spaced = np.linspace(0, len(stages) - 1, min(len(stages), _MAX_STAGES)).round().astype(int)
    parts = [
        *((_UPPER_SHARE, part) for part in upper),
        *((1.0, part) for part in lower),
        *((_STAGE_SHARE, stages[k]) for k in spaced),
        *((_UPPER_SHARE, posterior.flattened(power)) for power in _POWERS),
        (_STAGE_SHARE, posterior),
    ]
    count = int(rung * sum(share for share, _ in parts))
    if evaluator.budget.refusal(count):
        return None
    proposal = Mixture.blend(parts)
    latent = proposal.sample(count, rng)
    ladder = Rungs(
        latent=latent,
        proposal=proposal,
        misfits=evaluator.scores(latent),
        log_weights=log_prior(latent) - proposal.log_density(latent),
    )
    evaluator.report("sampled all tolerances")
    return ladder


def log_probability_at(ladder: Ladder, noise: ProfiledNoise, tolerance: float) -> tuple[float, float]:
    """ln P(D(tolerance)) and its standard error."""
    if tolerance == math.inf:
        return 0.0, 0.0
    return log_mean_and_error(ladder.log_weights + noise.log_within(ladder.misfits, tolerance))


def is_heavy_tailed_at(ladder: Ladder, noise: ProfiledNoise, tolerance: float) -> bool:
    return tolerance < math.inf and has_heavy_tail(
        ladder.log_weights + noise.log_within(ladder.misfits, tolerance)
    )
