"""Refining a simulator's time step until it no longer matters to the log-likelihood."""

import math

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.simulation.evaluator import Evaluator, refined

# Past this shift, in nats, a step is too coarse even to explore with.
COARSE = 0.5
_MAX_HALVINGS = 6


def refine_step(
    evaluator: Evaluator[Model], latent: Floats, tolerance: float
) -> tuple[Evaluator[Model], float]:
    """An evaluator whose step, when halved, shifts the log-likelihood within `tolerance`; and that shift.

    The first row of `latent` is the best fit. Any others are posterior draws: their mean shift is the
    evidence's. The shift is NaN for a simulator with no step to refine.
    """
    finer = refined(evaluator)
    if finer is None or evaluator.budget.refusal(2 * len(latent)):
        return evaluator, math.nan
    log_likelihood = evaluator.model.errors.log_likelihood
    current = log_likelihood(evaluator.scores(latent))
    while True:
        halved = log_likelihood(finer.scores(latent))
        with np.errstate(invalid="ignore"):
            shifts = np.nan_to_num(halved - current, nan=0.0, posinf=np.inf, neginf=np.inf)
        shift = max(float(abs(shifts[0])), _mean_shift(shifts))
        finest = refined(finer)
        if (
            shift <= tolerance
            or evaluator.halvings >= _MAX_HALVINGS
            or not finest
            or evaluator.budget.refusal(len(latent))
        ):
            return evaluator, shift
        evaluator, finer, current = finer, finest, halved
        evaluator.report(f"halved the time step, which moved the log-likelihood by {shift:.2f}")


def _mean_shift(shifts: Floats) -> float:
    """With its own error, since a few shifts of both signs can cancel by chance."""
    if len(shifts) < 2 or not np.isfinite(shifts).all():
        return float(abs(shifts.mean()))
    return math.hypot(shifts.mean(), shifts.std(ddof=1) / math.sqrt(len(shifts)))
