"""The order of the models, and how far the numerical errors could change it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp, softmax

from abcsubsim.findings import Finding
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult

ERRORS = 2
"""How many standard errors a range spans on each side."""


@dataclass(frozen=True)
class Standing:
    """One model in one comparison."""

    name: str
    log_evidence: float
    error: float
    prior_probability: float
    probability: float

    @property
    def score(self) -> float:
        """ln(prior probability × evidence); NaN for a model that has no evidence."""
        weight = math.log(self.prior_probability) if self.prior_probability else -math.inf
        return self.log_evidence + weight


def has_limit(model: ModelResult) -> bool:
    return math.isfinite(model.log_evidence)


def findings_about(model: ModelResult, comparison: Comparison, quoted: bool = False) -> list[Finding]:
    """The model's own, and those of the comparison that are not addressed to another model.

    With `quoted` they weigh as they do for the values to quote, and otherwise as they do for the plain ones.
    """
    others = tuple(f"{other.name}: " for other in comparison.models if other is not model)
    shared = (each for each in comparison.findings if not str(each).startswith(others))
    return [*(model.quoted_findings if quoted else model.findings), *shared]


def doubts_about(model: ModelResult, comparison: Comparison, quoted: bool = False) -> list[str]:
    return [str(each) for each in findings_about(model, comparison, quoted) if each.is_warning]


def in_the_limit(comparison: Comparison) -> list[Standing]:
    ranks = comparison.basis == "limit"
    return _best_first(
        [
            Standing(
                model.name,
                model.log_evidence,
                model.log_evidence_se,
                model.prior_probability,
                model.probability if ranks else math.nan,
            )
            for model in comparison.models
        ]
    )


def at_the_common_tolerance(comparison: Comparison) -> list[Standing]:
    return _best_first(
        [
            Standing(
                model.name,
                model.common_log_evidence,
                model.common_log_evidence_se,
                model.prior_probability,
                model.common_probability,
            )
            for model in comparison.models
        ]
    )


def ranking(comparison: Comparison) -> list[Standing]:
    """The comparison to quote, best first: the robust one, wherever there is one."""
    return _best_first(
        [
            Standing(model.name, *model.quoted_evidence, model.prior_probability, model.weight)
            for model in comparison.models
        ]
    )


def plain_ranking(comparison: Comparison) -> list[Standing]:
    """The comparison that `probability` rests on, best first."""
    return in_the_limit(comparison) if comparison.basis == "limit" else at_the_common_tolerance(comparison)


def lead_over(first: Standing, second: Standing) -> tuple[float, float]:
    """The log of the posterior odds, and its standard error. The runs are independent."""
    return first.score - second.score, math.hypot(first.error, second.error)


def probability_range(standing: Standing, standings: Sequence[Standing]) -> tuple[float, float]:
    """Worked in log odds: a probability near 1 has a tiny standard error even when the order is in doubt."""
    rivals = [other for other in standings if other is not standing and math.isfinite(other.score)]
    if not rivals or not math.isfinite(standing.score) or math.isnan(standing.probability):
        return math.nan, math.nan
    scores, errors = np.array([[rival.score, rival.error] for rival in rivals]).T
    log_odds = standing.score - logsumexp(scores)
    with np.errstate(invalid="ignore"):
        reach = ERRORS * math.hypot(standing.error, *(softmax(scores) * errors))
    # A rival that is far behind weighs nothing above, yet may catch up if its own error is large.
    against_one = standing.score - scores - ERRORS * np.hypot(standing.error, errors)
    return float(expit(np.minimum(log_odds - reach, against_one.min()))), float(expit(log_odds + reach))


def _best_first(standings: list[Standing]) -> list[Standing]:
    return sorted(standings, key=lambda standing: math.inf if math.isnan(standing.score) else -standing.score)
