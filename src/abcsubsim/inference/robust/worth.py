"""What a run keeps about the errors of its best fit: above all, the effective number of observations."""

from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.error_models import WhiteErrors
from abcsubsim.inference.models.event_errors import RelativeErrors
from abcsubsim.inference.models.output_noise import LikelihoodNoise
from abcsubsim.inference.models.stated_noise import KnownErrors
from abcsubsim.inference.robust.whiteness import contradicts_white, contradicts_white_rows, exceeds_noise


@dataclass(frozen=True, kw_only=True)
class Cause:
    """A slip in the data which, put right, would let the model fit."""

    kind: str
    """`offset`, `factor`, `delay` (in samples) or `swap`."""
    channel: int
    """Counts from 1."""
    size: float
    """For a swap, the other channel."""


@dataclass(frozen=True, kw_only=True)
class Draws:
    """Importance samples for the posterior at any effective count."""

    samples: Floats
    misfits: Floats
    log_weights: Floats
    """ln(prior density / proposal density)"""
    event_misfits: Floats | None = None
    """(draws, events), where each of several has a count of its own."""
    doubt: float | None = None
    """What the log evidence may be off by, in nats, beyond what the scatter of the weights shows."""

    @property
    def by_event(self) -> Floats:
        return self.misfits if self.event_misfits is None else self.event_misfits


@dataclass(frozen=True, kw_only=True)
class Worth:
    misfit: float
    """σ̂ of the best fit."""
    log_likelihood: float
    """Of that misfit, under the stated error model."""
    null_misfit: float
    """σ̂ of a response that is 0 throughout."""
    relative_error: float
    white: bool
    """Whether the residuals agree with the error model."""
    may_hide_misfit: bool = False
    """Whether a wrong model could pass for white: the rows have no order, and no known σ vouches for them."""
    residual_count: float
    """The effective count that the residuals show. It is n if they are white."""
    shaking_count: float | None = None
    """The count that unrecorded shaking leaves. None if the model is not shaken, or had no budget for it."""
    cautious_count: float | None = None
    """The same, with errors further from the resonance and in the response's size taken for shaking. A richer
    law can mimic those, so the evidence allows for them. They would make the intervals far too wide."""
    bias_count: float | None = None
    """The count at which the posterior reaches as far as a free damping moves the best fit."""
    damped: "Worth | None" = None
    """Of the best fit with a free damping, if the model has none. Where that is no better, of its own."""
    damping_ratio: float | None = None
    """That fit's, in its first mode, if it is better."""
    draws: Draws | None = None
    causes: tuple[Cause, ...] = ()
    cured_error: float | None = None
    """The relative error with the causes put right."""
    spread: float | None = None
    """The relative error that each channel's mean alone would leave."""
    events: tuple["Worth", ...] | None = None
    """Of each of several events alone. What a value is worth differs between them."""
    parts: tuple["Worth", ...] | None = None
    """Of each of several events that share one error level, and so one count."""
    stated_errors: Floats | None = None
    """For a stated σ: a row of misfits, and one of their log-likelihoods. None where σ is profiled out."""
    log_likelihood_error: float | None = None
    """How much higher another search's best fit might be, in nats."""
    count_error: float | None = None
    """The relative scatter of the count between fits that are nearly as good."""

    @property
    def is_noise(self) -> bool:
        """Whether all that the fit leaves could be the errors that the model states."""
        return self.white and not self.may_hide_misfit and self.count == self.residual_count

    @property
    def count(self) -> float:
        if self.events:
            return sum(each.count for each in self.events)
        return min(self.residual_count, self.shaking_count or np.inf, self.cautious_count or np.inf)

    @property
    def posterior_counts(self) -> Floats:
        """One for each event."""
        return np.array(
            [
                min(each.residual_count, each.shaking_count or np.inf, each.bias_count or np.inf)
                for each in self.events or [self]
            ]
        )

    def lead_over(self, other: "Worth") -> float:
        """In nats, at this fit's count, and with no regard to the priors."""
        return self.count / 2 * ((other.misfit / self.misfit) ** 2 - 1)

    @property
    def counts(self) -> Floats:
        """One for each event."""
        return np.array([each.count for each in self.events or [self]])


def worth_of_fit(errors: WhiteErrors, response: Floats) -> Worth | None:
    """For a batch of one response, at the full count. None if that response is not finite."""
    misfit, null = (np.sqrt(np.mean(errors.whitened(each) ** 2)) for each in (response, 0 * response))
    if not np.isfinite(misfit):
        return None
    left, size = (np.linalg.norm(errors.weighted(each)) for each in (response, 0 * response))
    data = errors.as_table(errors.weighted(0 * response)[0]).values
    means = np.nansum(data, axis=0) / np.maximum(np.sum(~np.isnan(data), axis=0), 1)
    about_means = np.sqrt(np.nansum((data - means) ** 2))
    residuals = errors.as_table(errors.whitened(response)[0]).values
    if errors.is_series:
        white, may_hide_misfit = not contradicts_white(residuals), False
    else:
        white = not contradicts_white_rows(residuals, response.reshape(residuals.shape))
        may_hide_misfit = not isinstance(errors, KnownErrors) or exceeds_noise(
            misfit / errors.unit, errors.count
        )
    return Worth(
        misfit=float(misfit),
        log_likelihood=float(errors.log_likelihood(misfit[None])[0]),
        null_misfit=float(null),
        relative_error=float(left / size) if size else np.nan,
        spread=float(about_means / size) if size else None,
        white=white,
        may_hide_misfit=may_hide_misfit,
        residual_count=float(errors.count),
        parts=_parts(errors, response) if isinstance(errors, RelativeErrors) else None,
        stated_errors=_tabulated(errors, float(misfit)) if isinstance(errors, LikelihoodNoise) else None,
    )


def _parts(errors: RelativeErrors, response: Floats) -> tuple[Worth, ...]:
    return tuple(filter(None, map(worth_of_fit, errors.parts, errors.responses_by_event(response))))


def _tabulated(errors: WhiteErrors, misfit: float) -> Floats:
    """A comparison has no error model to ask, and needs the likelihood at another model's best misfit."""
    misfits = (misfit or errors.unit) * np.geomspace(0.01, 100, 921)
    return np.array([misfits, errors.log_likelihood(misfits)])
