"""Multiple importance sampling: batches from several proposals, weighed as if from their mixture.

This is the balance heuristic of Veach and Guibas (1995). Every draw then serves every target, and a weight is
bounded wherever any one proposal reaches (Owen and Zhou, 2000, J. Am. Stat. Assoc. 95, 135).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import Mixture, log_prior
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.sampler.targets import Target
from abcsubsim.inference.search.symmetry import Symmetry
from abcsubsim.inference.simulation.evaluator import Evaluator


@dataclass(frozen=True)
class Sample:
    latent: Floats
    misfits: Floats
    log_ratios: Floats
    """ln(prior density / proposal density)"""
    batches: tuple[tuple[int, Mixture], ...]
    """The number of draws from each proposal, in the order of the rows."""

    def __len__(self) -> int:
        return len(self.latent)

    def log_weights(self, target: Target) -> Floats:
        return self.log_ratios + target.log_likelihood(self.misfits)

    def error(self, target: Target) -> float:
        """Of the log evidence. The batches' sizes are fixed, so only the scatter within each one counts."""
        parts = np.split(normalised(self.log_weights(target)), np.cumsum([n for n, _ in self.batches])[:-1])
        return math.sqrt(sum(len(part) * part.var() for part in parts))

    def unfolded(self, symmetry: Symmetry, rng: np.random.Generator) -> "Sample":
        """Of the whole prior, from draws of the one copy in which the groups of parameters are in order."""
        latent = symmetry.shuffled(self.latent, rng)
        return replace(self, latent=latent, log_ratios=self.log_ratios + math.log(symmetry.copies))


def draw(evaluator: Evaluator[Model], proposal: Mixture, count: int, rng: np.random.Generator) -> Sample:
    latent = proposal.sample(count, rng)
    log_ratios = log_prior(latent) - proposal.log_density(latent)
    return Sample(latent, evaluator.misfits(latent), log_ratios, ((count, proposal),))


def merged(samples: Sequence[Sample]) -> Sample:
    """Each of `samples` is one batch. Those from the same proposal become one."""
    proposals = [each.batches[0][1] for each in samples]
    whole = Sample(
        np.concatenate([each.latent for each in samples]),
        np.concatenate([each.misfits for each in samples]),
        np.concatenate([each.log_ratios for each in samples]),
        tuple(each.batches[0] for each in samples),
    )
    if all(each is proposals[0] for each in proposals):
        return replace(whole, batches=((len(whole), proposals[0]),))
    homes = np.repeat(np.arange(len(samples)), [len(each) for each in samples])
    # A draw that failed has no weight, whatever its density.
    alive, total = np.isfinite(whole.misfits[:, 0]), np.full(len(whole), -np.inf)
    for home, (count, proposal) in enumerate(whole.batches):
        inverse = -whole.log_ratios
        if (others := alive & (homes != home)).any():
            inverse[others] = proposal.log_density(whole.latent[others]) - log_prior(whole.latent[others])
        total = np.logaddexp(total, inverse + math.log(count / len(whole)))
    return replace(whole, log_ratios=-total)
