"""The ranking in plain words."""

import math
from collections.abc import Sequence

from abcsubsim.reporting.markup.formatting import listed, nats_text, odds_text, probability_text
from abcsubsim.reporting.ranking import ERRORS, Standing, lead_over

# The least odds that earn each word: the steps of Kass and Raftery's scale (1995).
_STRENGTHS = ((150, "very strongly"), (20, "strongly"), (3, "moderately"))


def verdict(standings: Sequence[Standing]) -> tuple[str, str]:
    """A headline, and the sentence that backs it. `standings` has the best model first."""
    best, *rivals = standings
    if not rivals:
        return (
            f"Only {best.name} has a result, so there is nothing to rank.",
            "Its log evidence means something only beside that of another model of the same data.",
        )
    if any(math.isnan(standing.probability) for standing in standings):
        return (
            "These models cannot be ranked.",
            "Not every one has an evidence that compares with the others.",
        )
    rivals = [rival for rival in rivals if math.isfinite(rival.score)]
    if not rivals:
        return (
            f"Only {best.name} could be given a probability.",
            "Each other model has no prior weight, or none of its samples came this close to the data.",
        )
    if any(math.isnan(standing.error) for standing in (best, *rivals)):
        return (
            f"{best.name} comes first, but the error of this ranking is unknown.",
            f"{_lead(best, rivals[0])} One run can be off by several nats: set “replicates” to 4 or more "
            "to measure the error.",
        )
    if tied := [rival for rival in rivals if _least_lead(best, rival) <= 0]:
        return (
            f"{listed([best.name, *(rival.name for rival in tied)])} cannot be told apart within the errors.",
            f"{_lead(best, tied[0])} That is within {ERRORS} standard errors, so another seed could reverse "
            "the order.",
        )
    return _separated(best, rivals)


def is_decided(standings: Sequence[Standing]) -> bool:
    """Whether the verdict calls the best model favoured."""
    best, *rivals = standings
    leads = [_least_lead(best, rival) for rival in rivals if math.isfinite(rival.score)]
    return bool(leads) and all(lead >= math.log(_STRENGTHS[-1][0]) for lead in leads)


def _separated(best: Standing, rivals: Sequence[Standing]) -> tuple[str, str]:
    least = min(_least_lead(best, rival) for rival in rivals)
    odds = odds_text(best.score - rivals[0].score)
    backing = f"{_lead(best, rivals[0])} Those are odds of {odds}."
    strength = next((word for threshold, word in _STRENGTHS if least >= math.log(threshold)), None)
    if strength is None:
        close = [rival.name for rival in rivals if _least_lead(best, rival) < math.log(_STRENGTHS[-1][0])]
        headline = f"{best.name} comes first, but by too little to set {listed(close)} aside."
        return f"The data cannot tell: {headline}", backing
    probability = probability_text(best.probability).replace(">", "above")
    if any(rival.prior_probability != best.prior_probability for rival in rivals):
        subject = "the data and the study's prior weights together"
    else:
        subject = "the data"
    return (
        f"Of the models tried, {subject} {strength} favour {best.name} (probability {probability}).",
        backing,
    )


def _least_lead(best: Standing, rival: Standing) -> float:
    lead, error = lead_over(best, rival)
    return lead - ERRORS * error


def _lead(best: Standing, rival: Standing) -> str:
    weights = "" if best.prior_probability == rival.prior_probability else ", prior weights included"
    return f"{best.name} leads {rival.name} by {nats_text(*lead_over(best, rival))} nats{weights}."
