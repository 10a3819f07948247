"""A model class that is given by its log-likelihood."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference.models.cut import Constraint
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.models.norms import LIKELIHOOD
from abcsubsim.inference.models.output_noise import LikelihoodNoise, from_positive, to_positive
from abcsubsim.inference.results import Level
from abcsubsim.inference.simulation.calling import describe

_BATCH_SIZE = 100


class _OwnLikelihood(LikelihoodNoise):
    def log_likelihood(self, scores: Floats) -> Floats:
        return -from_positive(scores)


class LikelihoodModel(Model):
    """`log_likelihood` takes a dict with an array of draws for each prior, and returns one number a draw.

    With `batched=False` it takes plain numbers. It must keep its constants, or evidences do not compare.
    −∞ is a likelihood of 0, and NaN a draw that failed. `constraint` is as for `Model`.
    """

    norm = LIKELIHOOD
    has_residuals = False

    def __init__(
        self,
        priors: Mapping[str, Any],
        log_likelihood: Callable[..., Any],
        batched: bool = True,
        constraint: Constraint | None = None,
    ) -> None:
        # The function's one output takes the place of a response.
        size = _BATCH_SIZE if batched and priors else 1
        ModelClass.__init__(self, priors, log_likelihood, [0.0], None, size, constraint)
        self.batched, self.data_count, self.data_size = batched, 0, math.nan
        self.errors = _OwnLikelihood()  # type: ignore[assignment]

    @property
    def data_digest(self) -> str:
        """Empty: its data are hidden in the function."""
        return ""

    def log_likelihoods(self, samples: Floats) -> Floats:
        starts = range(0, len(samples), self.batch_size)
        values = np.concatenate([self.respond(samples[at : at + self.batch_size])[:, 0] for at in starts])
        if (values == np.inf).any():
            place = describe(self.names, samples[(values == np.inf).argmax()])
            raise SimulatorError(
                f"the log-likelihood is +inf at {place}, so the evidence has no finite value"
            )
        return values

    def only_excludes(self, prior: Level) -> bool:
        """Whether the draws without a score, when tried again, have a likelihood of 0 and do not fail."""
        unscored = prior.samples[np.isinf(prior.distances)][:_BATCH_SIZE]
        return bool(len(unscored)) and not np.isnan(self.log_likelihoods(unscored)).any()

    def scores(self, latent: Floats) -> Floats:
        admitted, values = self.admits(latent), np.full(len(latent), -np.inf)
        if admitted.any():
            values[admitted] = self.log_likelihoods(self.parameters(latent[admitted]))
        return np.fmin(to_positive(-values), np.inf)
