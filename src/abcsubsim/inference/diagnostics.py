"""The reasons not to trust a run, each as a sentence to show beside its numbers."""

import math
from collections.abc import Iterator

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.levels import subset
from abcsubsim.inference.limit import importance
from abcsubsim.inference.limit.estimate import LimitOutcome
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.evaluator import Budget
from abcsubsim.inference.simulation.time_step import COARSE

UNGUIDED = (
    "The budget left no room to check the levels of the paper's move, so the evidence at a tolerance may be "
    "too low by more than its error."
)

_FEW_EFFECTIVE = 400
_LAGS = 10
# Weaker correlation than this changes the width of an interval by under a sixth.
_NOTABLE_CORRELATION = 0.15
_FAR_TAIL = 3.5


def about_levels(model: ModelClass, reason: str, settings: Settings, budget: Budget) -> Iterator[str]:
    yield from model.warnings
    open_ended = reason == subset.LEVEL_CAP and settings.tolerance is None and not isinstance(model, Model)
    if reason not in (subset.NOISE_FLOOR, subset.REACHED) and not open_ended:
        yield f"The levels ended early, because {reason}."
    if budget.failures:
        yield (
            f"{budget.failures:,} of {budget.simulations:,} simulations blew up or gave NaN. They count as "
            "infinitely far from the data, which lowers the evidence if they are in fact valid."
        )


def about_limit(outcome: LimitOutcome, settings: Settings) -> Iterator[str]:
    limit = outcome.limit
    if limit.stop_reason != importance.TARGET_MET:
        yield (
            f"The evidence did not converge to its target error of {settings.target_error:g}, "
            f"because {limit.stop_reason}."
        )
        if limit.pareto_shape > importance.HEAVY_TAIL:
            yield (
                f"The importance weights are heavy-tailed (Pareto shape {limit.pareto_shape:.2f}): "
                "the evidence may be too low by more than its error."
            )
    if limit.effective_samples < _FEW_EFFECTIVE:
        yield (
            f"The evidence rests on only {limit.effective_samples:.0f} effective samples: "
            "neither its error nor the posterior can be trusted."
        )
    gap = float(np.ptp(limit.start_log_evidences))
    if not gap <= 1 + 3 * math.hypot(*np.nan_to_num(outcome.start_errors)):
        yield (
            f"The two searches for the posterior disagree by {gap:.1f} nats, so it has several modes or lies "
            "where the levels did not go. The evidence includes all that either found; a mode that both "
            "missed would raise it."
        )


def about_step(step_error: float) -> Iterator[str]:
    if step_error > COARSE:
        yield (
            f"Halving the finest time step still moves the log-likelihood by {step_error:.1f} nats: "
            "the response is too sensitive for this evidence to be precise."
        )


def about_residuals(model: Model, residuals: Floats) -> Iterator[str]:
    """`residuals` are those of the best fit, whitened."""
    if not np.isfinite(residuals).all():
        return
    channels = [
        residuals[model.residuals.channels == channel] for channel in np.unique(model.residuals.channels)
    ]
    white = model.residuals.error_model == "white"
    lags = range(1, _LAGS + 1)
    correlations = np.array([sum(part[lag:] @ part[:-lag] for part in channels) for lag in lags]) / (
        residuals @ residuals
    )
    notable = np.abs(correlations) > max(_NOTABLE_CORRELATION, 4 / math.sqrt(len(residuals)))
    if notable.any():
        lag = int(notable.argmax())
        found = f"lag-{lag + 1 if lag else 'one'} correlation {correlations[lag]:.2f}"
        yield (
            f"The residuals are correlated ({found}), which contradicts white errors: the evidence and the "
            "intervals are too sure of themselves. Try prediction_error: ar1."
            if white
            else f"The residuals are still correlated after the AR(1) model ({found}): the evidence and the "
            "intervals may be too sure of themselves."
        )
    sizes = [math.sqrt(np.mean(part**2)) for part in channels if len(part) >= 30]
    if sizes and max(sizes) > 2 * min(sizes):
        yield (
            f"The residuals of the channels differ in size (RMS {min(sizes):.3g} to {max(sizes):.3g} after "
            "scaling), which contradicts one common variance. State each channel's scale."
        )


def about_priors(model: ModelClass, samples: Floats) -> Iterator[str]:
    for (name, prior), values in zip(model.priors.items(), samples.T, strict=True):
        far_low, low_quartile, high_quartile, far_high = prior.from_normal(
            np.array([-_FAR_TAIL, -0.674, 0.674, _FAR_TAIL])
        )
        median = float(np.median(values))
        piled = [
            bound
            for bound, leaning in zip(
                prior.bounds, (median < low_quartile, median > high_quartile), strict=True
            )
            if leaning
            and math.isfinite(bound)
            and np.quantile(np.abs(values - bound), 0.02) <= 0.08 * abs(median - bound)
        ]
        if piled:
            yield (
                f"The posterior of {name} piles up against its prior's bound at {piled[0]:g}. Unless that "
                "bound is physical, widen the prior: the evidence depends on it."
            )
        elif not far_low <= median <= far_high:
            yield (
                f"The posterior of {name}, near {median:.4g}, lies far out in the tail of its prior: "
                "the evidence depends strongly on that tail."
            )
