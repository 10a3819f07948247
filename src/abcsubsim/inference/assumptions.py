"""Where a finished run contradicts its own error model, or strains its priors."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.models.event_errors import RelativeErrors
from abcsubsim.inference.models.model import Model, ModelClass

_LAGS = 10
# Weaker correlation than this changes the width of an interval by under a sixth.
_NOTABLE_CORRELATION = 0.15
_FAR_TAIL = 3.5
# The ninth decile of the distance from a bound, over its median, is 2.4 if the likelihood peaks on the bound.
# It rises to 3.3 as the peak moves beyond. A bound at 0 is usually physical, and so must be pressed harder.
_PRESSED, _PRESSED_AT_ZERO = 2.3, 3.0

_CORRELATED = Finding(
    "correlated residuals",
    Gravity.CAUTION,
    "The residuals are correlated (lag-{lag} correlation {correlation:.2f}), which contradicts white errors: "
    "the plain evidence and intervals are too sure of themselves.",
)
_STILL_CORRELATED = Finding(
    "correlated residuals",
    Gravity.CAUTION,
    "The residuals are still correlated after the AR(1) model (lag-{lag} correlation {correlation:.2f}): the "
    "plain evidence and intervals are too sure of themselves.",
)
_UNEQUAL_CHANNELS = Finding(
    "unequal channels",
    Gravity.CAUTION,
    "The residuals of the channels differ in size (RMS {least:.3g} to {most:.3g} after scaling), which "
    "contradicts one common variance. Give each channel a scale: its RMS residual, from the report, will do.",
)
_AT_A_BOUND = Finding(
    "prior bound",
    Gravity.CAUTION,
    "The posterior of {name} piles up against its prior's bound at {bound:g}. Unless that bound is physical, "
    "widen the prior: the evidence depends on it.",
)
_IN_A_TAIL = Finding(
    "prior tail",
    Gravity.CAUTION,
    "The posterior of {name}, near {median:.4g}, lies far out in the tail of its prior: the evidence depends "
    "strongly on that tail.",
)


def about_residuals(model: Model, residuals: Floats) -> Iterator[Finding]:
    """`residuals` are those of the best fit, whitened."""
    if not np.isfinite(residuals).all():
        return
    channels = [residuals[model.errors.channels == channel] for channel in np.unique(model.errors.channels)]
    white = model.errors.error_model == "white"
    lags = range(1, _LAGS + 1)
    correlations = np.array([sum(part[lag:] @ part[:-lag] for part in channels) for lag in lags]) / (
        residuals @ residuals
    )
    notable = np.abs(correlations) > max(_NOTABLE_CORRELATION, 4 / math.sqrt(len(residuals)))
    if model.errors.is_series and notable.any():
        lag = int(notable.argmax())
        finding = _CORRELATED if white else _STILL_CORRELATED
        yield finding.of(lag=str(lag + 1) if lag else "one", correlation=float(correlations[lag]))
    # Events that share a relative level do so on purpose, so only the channels of one are compared.
    events, waiting = (
        model.errors.parts if isinstance(model.errors, RelativeErrors) else [model.errors],
        iter(channels),
    )
    for event in events:
        own = islice(waiting, len(np.unique(event.channels)))
        sizes = [math.sqrt(np.mean(part**2)) for part in own if len(part) >= 30]
        if sizes and max(sizes) > 2 * min(sizes):
            yield _UNEQUAL_CHANNELS.of(least=min(sizes), most=max(sizes))
            return


def about_priors(model: ModelClass, samples: Floats) -> Iterator[Finding]:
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
            if leaning and math.isfinite(bound) and presses_on(values, bound)
        ]
        if piled:
            yield _AT_A_BOUND.of(name=name, bound=piled[0])
        elif not far_low <= median <= far_high:
            yield _IN_A_TAIL.of(name=name, median=median)


def presses_on(values: Floats, bound: float, hard: bool = False) -> bool:
    """Whether the posterior is densest at the bound, so that the bound cuts off half of its mass or more.

    It presses `hard` if the likelihood peaks well beyond the bound.
    """
    nearest, near, median, far = np.quantile(np.abs(values - bound), [0.02, 0.2, 0.5, 0.9])
    reaches = nearest <= 0.16 * near and near <= 0.45 * median
    return bool(reaches and far >= median * (_PRESSED if bound and not hard else _PRESSED_AT_ZERO))
