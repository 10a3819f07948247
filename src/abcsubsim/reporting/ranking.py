"""The rankings that only the tables show, and how far the numerical errors could move a probability."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logsumexp, softmax

from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.standings import ERRORS, Standing, best_first


def has_limit(model: ModelResult) -> bool:
    return math.isfinite(model.log_evidence)


def in_the_limit(comparison: Comparison) -> list[Standing]:
    ranks = comparison.basis == "limit"
    return best_first(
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
    return best_first(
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


def plain_ranking(comparison: Comparison) -> list[Standing]:
    """The comparison that `probability` rests on, best first."""
    return in_the_limit(comparison) if comparison.basis == "limit" else at_the_common_tolerance(comparison)


def shared_error_text(standings: Sequence[Standing]) -> str:
    """Without it, error bars that overlap would pass for a tie."""
    is_mostly_shared = len(standings) > 1 and standings[0].shared_error > max(standings[0].own_error, 1)
    return "Most of that ± moves all models alike, and so cancels in a lead." * is_mostly_shared


def probability_range(standing: Standing, standings: Sequence[Standing]) -> tuple[float, float]:
    """Worked in log odds: a probability near 1 has a tiny standard error even when the order is in doubt."""
    rivals = [other for other in standings if other is not standing and math.isfinite(other.score)]
    if not rivals or not math.isfinite(standing.score) or math.isnan(standing.probability):
        return math.nan, math.nan
    scores, errors = np.array([[rival.score, rival.own_error] for rival in rivals]).T
    log_odds = standing.score - logsumexp(scores)
    with np.errstate(invalid="ignore"):
        reach = ERRORS * math.hypot(standing.own_error, *(softmax(scores) * errors))
    # A rival that is far behind weighs nothing above, yet may catch up if its own error is large.
    against_one = standing.score - scores - ERRORS * np.hypot(standing.own_error, errors)
    return float(expit(np.minimum(log_odds - reach, against_one.min()))), float(expit(log_odds + reach))
