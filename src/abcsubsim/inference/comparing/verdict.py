"""The one verdict on a comparison, which the terminal, the report, campaigns and exports all repeat.

A model is favoured if its posterior odds over every rival, less two Monte Carlo errors, are 3 or more: the
first step of the scale for Bayes factors of Kass and Raftery (1995). A Bayes factor is only as good as the
search behind it, and says nothing of whether any model fits, so those two are checked first.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing import adequacy
from abcsubsim.inference.comparing.doubts import findings_about, gathered, strained_priors
from abcsubsim.inference.comparing.pooling import ParameterSummary
from abcsubsim.inference.comparing.robust import best_worth
from abcsubsim.inference.comparing.standings import ERRORS, Standing, lead_over, ranking
from abcsubsim.inference.comparing.wording import listed, nats_text, odds_text, percent_text, probability_text
from abcsubsim.inference.tuning import STARTS_TO_RULE_OUT

if TYPE_CHECKING:
    from abcsubsim.inference.comparing.comparison import Comparison, ModelResult

FAVOURED, TOO_CLOSE, UNFINISHED = "favoured", "too close to call", "search unfinished"
NO_FIT, NO_RIVAL = "no model fits", "no rival"

# The least odds that earn each word.
_STRENGTHS = ((150, "very strongly"), (20, "strongly"), (3, "moderately"))
_DECISIVE_NATS = math.log(_STRENGTHS[-1][0])
# The warnings on a model less probable than this do not decide what to do next.
_CONTENDER = 0.01


class _Leeway(NamedTuple):
    """How far a log evidence may be off against a rival's, in nats, beyond its error."""

    too_low: float = 0.0
    too_high: float = 0.0


_LOWER_BOUND = "search unfinished"
# A mode that was never found can hold any mass, and a budget that is too small for the winner's search is no
# safer for its rivals'. On a rough likelihood, seeds differ by tens of nats. By Markov's inequality, an
# importance sampler is 5 nats too high less than once in a hundred times.
_UNTRUSTED = {
    "search cut short": _Leeway(math.inf, math.inf),
    _LOWER_BOUND: _Leeway(math.inf),
    "rough likelihood": _Leeway(50),
    "replicates disagree": _Leeway(50),
    "not converged": _Leeway(50, 5),
    "few effective samples": _Leeway(50, 5),
    "few robust draws": _Leeway(50, 5),
    "no robust values": _Leeway(math.inf, math.inf),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verdict(str):
    """The word itself, so that `comparison.verdict == "favoured"` holds, with what goes with it."""

    verdict: str
    model: str | None
    """The favoured one."""
    warnings: list[str]
    """Each once, the gravest first."""
    further_warnings: list[str]
    """Those that the headline does not give."""
    notices: list[str]
    asides: list[str]
    """What is usual, and doubts about losers or about columns that the answer does not quote."""
    headline: str
    backing: str
    fit: str
    effective_observations: str
    next_step: str

    def __new__(cls, verdict: str, **_: Any) -> Self:
        return super().__new__(cls, verdict)

    def __repr__(self) -> str:
        return f"Verdict(verdict={self.verdict!r}, model={self.model!r}, warnings={self.warnings!r})"


class Ruling(NamedTuple):
    word: str
    headline: str
    backing: str


def verdict_of(comparison: "Comparison") -> Verdict:
    standings = ranking(comparison)
    models = [comparison[standing.name] for standing in standings]
    unfinished = _unfinished(comparison, standings)
    findings, asides = gathered(comparison, models, unfinished, _UNTRUSTED)
    ruling, in_headline = _ruling(comparison, standings, findings, unfinished)
    warnings = [each for each in findings if each.is_warning]
    return Verdict(
        verdict=ruling.word,
        model=models[0].name if ruling.word == FAVOURED else None,
        warnings=list(map(str, warnings)),
        further_warnings=[str(each) for each in warnings if each not in in_headline],
        notices=[str(each) for each in findings if not each.is_warning],
        asides=list(map(str, asides)),
        headline=ruling.headline,
        backing=ruling.backing,
        fit="" if ruling.word == NO_FIT else _fit(comparison, models[0]),
        effective_observations=_effective_observations(comparison),
        next_step=_next_step(comparison, models, ruling.word),
    )


def _ruling(
    comparison: "Comparison",
    standings: Sequence[Standing],
    findings: Sequence[Finding],
    unfinished: Sequence[str],
) -> tuple[Ruling, list[Finding]]:
    """With the findings that make up its headline."""
    bounded = [str(each.name) for each in standings if is_lower_bound(comparison[each.name])]
    if bounded and (comparison.poor_fit or len(standings) == 1):
        headline = f"The search is unfinished: {listed(bounded)} may have a better fit, or more like it."
        return Ruling(UNFINISHED, headline, "The evidence so far is a lower bound."), []
    if comparison.poor_fit:
        said = _of_kind(findings, adequacy.POOR_FIT.kind, adequacy.CAUSE)
        backing = "A ranking of models that do not fit means little, so none is put forward."
        return Ruling(NO_FIT, " ".join(map(str, said)), backing), said
    ruling = by_evidence(standings)
    if ruling.word not in (FAVOURED, TOO_CLOSE):
        return ruling, []
    if unfinished:
        headline = (
            f"The search is unfinished: {standings[0].name} comes first so far, but the sampling of "
            f"{listed(unfinished)} cannot be trusted, and could change the order."
        )
        backing = f"{_lead(*standings[:2])} That error leaves out what the sampling may have missed."
        return Ruling(UNFINISHED, headline, backing), []
    if said := _of_kind(findings, adequacy.MIMICKED.kind):
        return Ruling(TOO_CLOSE, str(said[0]), ruling.backing), said
    if beaten := [name for name in bounded if name != standings[0].name]:
        caveat = f"A longer search might raise {listed(beaten)}, but no start came near to a fit as good."
        ruling = ruling._replace(backing=f"{ruling.backing} {caveat}")
    if ruling.word == TOO_CLOSE and (why := next(_disjoint_intervals(comparison, standings), None)):
        ruling = ruling._replace(backing=f"{ruling.backing} {why}")
    return ruling, []


def by_evidence(standings: Sequence[Standing]) -> Ruling:
    """What the evidences and their errors say, taken at their word. `standings` has the best model first."""
    best, *rivals = standings
    if not rivals:
        return Ruling(
            NO_RIVAL,
            f"Only {best.name} has a result, so there is nothing to rank.",
            "Its log evidence means something only beside that of another model of the same data.",
        )
    if any(math.isnan(standing.probability) for standing in standings):
        return Ruling(
            UNFINISHED,
            "These models cannot be ranked.",
            "Not every one has an evidence that compares with the others.",
        )
    rivals = [rival for rival in rivals if math.isfinite(rival.score)]
    if not rivals:
        return Ruling(
            NO_RIVAL,
            f"Only {best.name} could be given a probability.",
            "Each other model has no prior weight, or none of its samples came this close to the data.",
        )
    if any(math.isnan(standing.error) for standing in (best, *rivals)):
        return Ruling(
            UNFINISHED,
            f"{best.name} comes first, but the error of this ranking is unknown.",
            f"{_lead(best, rivals[0])} One run can be off by several nats: set “replicates” to 4 or more "
            "to measure the error.",
        )
    if tied := [rival for rival in rivals if _least_lead(best, rival) <= 0]:
        return Ruling(
            TOO_CLOSE,
            f"{listed([str(each.name) for each in (best, *tied)])} cannot be told apart within the errors.",
            f"{_lead(best, tied[0])} That is within {ERRORS} standard errors, so another seed could reverse "
            "the order.",
        )
    backing = f"{_lead(best, rivals[0])} Those are odds of {odds_text(best.score - rivals[0].score)}."
    if close := [str(rival.name) for rival in rivals if _least_lead(best, rival) < _DECISIVE_NATS]:
        headline = f"{best.name} comes first, but by too little to set {listed(close)} aside."
        return Ruling(TOO_CLOSE, f"The data cannot tell: {headline}", backing)
    least = min(_least_lead(best, rival) for rival in rivals)
    strength = next(word for threshold, word in _STRENGTHS if least >= math.log(threshold))
    probability = probability_text(best.probability).replace(">", "above")
    weighted = any(rival.prior_probability != best.prior_probability for rival in rivals)
    subject = "the data and the study's prior weights together" if weighted else "the data"
    headline = f"Of the models tried, {subject} {strength} favour {best.name} (probability {probability})."
    return Ruling(FAVOURED, headline, backing)


def _least_lead(best: Standing, rival: Standing) -> float:
    lead, error = lead_over(best, rival)
    return lead - ERRORS * error


def _lead(best: Standing, rival: Standing) -> str:
    weights = "" if best.prior_probability == rival.prior_probability else ", prior weights included"
    return f"{best.name} leads {rival.name} by {nats_text(*lead_over(best, rival))} nats{weights}."


def _of_kind(findings: Sequence[Finding], *kinds: str) -> list[Finding]:
    return [each for each in findings if each.kind in kinds]


def is_lower_bound(model: "ModelResult") -> bool:
    return bool(_of_kind(model.findings, _LOWER_BOUND))


def _is_beaten(rival: "ModelResult", best: "ModelResult") -> bool:
    """Whether a search that is unfinished has still shown that it has no fit to match the best model's.

    If that one fits to the noise, only another such fit can. Its basin is wide, where a wrong model's best
    is one of many narrow ones, so a few starts that all leave more than noise rule it out.
    """
    own, other = best_worth(best.runs), best_worth(rival.runs)
    starts = sum(run.emulation.starts for run in rival.runs if run.emulation)
    return bool(own and other and own.is_noise and not other.white and starts >= STARTS_TO_RULE_OUT)


def _leeway(model: "ModelResult", comparison: "Comparison", beaten: bool = False) -> _Leeway:
    kinds = set(_UNTRUSTED) - ({_LOWER_BOUND} if beaten else set())
    found = findings_about(model, comparison, quoted=True)
    doubts = [each for each in found if each.kind in kinds and each.is_warning]
    leeways = [_UNTRUSTED[each.kind] for each in doubts]
    # Replicates that lie further apart than that have shown how far off one can be.
    leeways += [_Leeway(float(each.figures.get("nats", 0))) for each in doubts]
    return _Leeway(*map(max, zip(*leeways, strict=True)))


def _unfinished(comparison: "Comparison", standings: Sequence[Standing]) -> list[str]:
    """The models whose sampling is in doubt, of each pair whose order that leaves open."""
    best, *rivals = standings
    own, doubted = _leeway(comparison[best.name], comparison), []
    for rival in (each for each in rivals if math.isfinite(each.score)):
        model, lead = comparison[rival.name], _least_lead(best, rival)
        other = _leeway(model, comparison, beaten=lead > 0 and _is_beaten(model, comparison[best.name]))
        if lead - own.too_high - other.too_low < _DECISIVE_NATS:
            # A winner that can only gain is in doubt where it has not yet won.
            open_to_it = own.too_high or (own.too_low and lead < _DECISIVE_NATS)
            doubted += [str(best.name)] * bool(open_to_it) + [str(rival.name)] * bool(other.too_low)
    return list(dict.fromkeys(doubted))


def _disjoint_intervals(comparison: "Comparison", standings: Sequence[Standing]) -> Iterator[str]:
    """Why intervals that do not overlap, and so look like a clear answer, decide nothing."""
    best, *rivals = standings
    close = (rival for rival in rivals if _least_lead(best, rival) < _DECISIVE_NATS)
    for which in (each for rival in close for each in _apart(comparison[best.name], comparison[rival.name])):
        fit = best_worth([run for model in comparison.models for run in model.runs])
        count = comparison.models[0].effective_count
        if fit and round(own := float(fit.posterior_counts.sum())) > round(count, 0):
            why = (
                f"the intervals count the data as {own:,.0f} independent values, and the ranking as only "
                f"{count:,.0f}, since it also allows for errors that a richer model could mimic. So the "
                "difference may come from such errors."
            )
        else:
            why = (
                "each interval holds only if its own model is right, and the ranking also charges a model "
                "for each parameter that it had to tune."
            )
        yield f"The 95 % intervals of {which} do not overlap, but that does not decide it: {why}"


def _apart(first: "ModelResult", second: "ModelResult") -> Iterator[str]:
    """A parameter of both models; or the copies, by event or by story, of one that is single in the other."""
    for one, other in permutations((first, second)):
        for whole in one.quoted_parameters:
            for twin in other.quoted_parameters:
                if (twin.name, twin.unit) == (whole.name, whole.unit) and _are_disjoint(whole, twin):
                    yield f"{whole.name} in {one.name} and in {other.name}"
            # The unit tells a copy of `damping` from a `damping_ratio`.
            alike = (each for each in other.quoted_parameters if each.unit == whole.unit)
            copies = [each for each in alike if each.name.startswith(f"{whole.name}_")]
            for pair in combinations(copies if whole.name not in other.names else (), 2):
                if _are_disjoint(*pair):
                    yield f"{pair[0].name} and {pair[1].name} in {other.name}"


def _are_disjoint(first: ParameterSummary, second: ParameterSummary) -> bool:
    return first.high < second.low or second.high < first.low


def error_text(comparison: "Comparison", model: "ModelResult") -> str:
    """The relative error of a model's best fit. Of several events, the pooled one and then the worst."""
    errors, pooled = adequacy.event_errors(model.runs), percent_text(model.relative_error)
    if len(errors) < 2 or math.isnan(worst := adequacy.worst_error(model.runs)):
        return pooled
    title = (comparison.event_titles or range(1, len(errors) + 1))[errors.index(worst)]
    return f"{pooled} over all events, and {percent_text(worst)} on the worst ({title})"


def _fit(comparison: "Comparison", best: "ModelResult") -> str:
    if not math.isfinite(best.relative_error):
        return ""
    error = error_text(comparison, best)
    return f"The RMS residual of the best fit of {best.name}, as a share of the measurements, is {error}."


def _effective_observations(comparison: "Comparison") -> str:
    runs = [run for model in comparison.models for run in model.runs]
    count, total = comparison.models[0].effective_count, runs[0].data_count
    if (best := best_worth(runs)) is None or math.isnan(count):
        return ""
    if count < total:
        said = f"The errors are not independent: {total:,} samples count as {count:,.0f}."
    elif not best.white:
        said = f"The residuals are not white, but what they hold does not sway the fit: all {total:,} count."
    else:
        said = f"The residuals agree with the error model, so all {total:,} samples count."
    is_untested = best.shaking_count is None and not comparison.is_cyclic
    return said + " That does not allow for an input that was not measured." * is_untested


def failed_predictions(model: "ModelResult", comparison: "Comparison") -> list[str]:
    """The held-out events that it fails to predict."""
    failures = _of_kind(findings_about(model, comparison), adequacy.FAILED_PREDICTION.kind)
    return [str(each.figures["event"]) for each in failures]


def _next_step(comparison: "Comparison", models: Sequence["ModelResult"], word: str) -> str:
    best, kinds = models[0], {each.kind for each in comparison.findings}
    if word == UNFINISHED:
        if short := [each for model in models for each in _of_kind(model.findings, _LOWER_BOUND)]:
            more, total = (max(int(each.figures[name]) for each in short) for name in ("more", "total"))
            return f"Allow about {more:,} more runs a model: set max_simulations to {total}, and run again."
        return "Do what the warnings on the sampling ask, and run again before you quote a winner."
    if adequacy.CAUSE in kinds:
        return "Check the data for the fault that is named. If they have it, put it right and run again."
    if advised := [each for each in comparison.findings if "next_step" in each.figures]:
        return str(advised[0].figures["next_step"])
    if word == NO_FIT:
        if any(_leeway(model, comparison).too_low == math.inf for model in models):
            return "The search may have missed a better fit. Raise max_simulations, and run again."
        return "Look for an input that is missing or a prior that is too narrow, or try a richer model."
    if missed := failed_predictions(best, comparison):
        return (
            f"Do not predict with {best.name}. Check the files of {listed(missed)}; if they are sound, try a "
            "richer model, or fit those data too."
        )
    if kinds & {adequacy.UNDAMPED.kind, adequacy.MIMICKED.kind}:
        return "Give each model's damping a prior, and run again."
    contenders = [model for model in models if not model.weight < _CONTENDER]
    doubts = (each for model in contenders for each in findings_about(model, comparison, quoted=True))
    if any(each.gravity >= Gravity.SERIOUS for each in doubts):
        return "Deal with the first warnings before you quote this."
    if strained := strained_priors(best):
        return f"Widen the prior of {listed(strained)} in {best.name}, unless it is physical, and run again."
    if word == NO_RIVAL:
        return "Add a rival model."
    if word == FAVOURED and "validated" in kinds:
        return f"Quote {best.name}, with its errors on the events that were held out."
    if word == FAVOURED:
        return f"Test {best.name} on measurements that it was not fitted to."
    leader, *rivals = ranking(comparison)
    leads = (lead_over(leader, rival) for rival in rivals)
    if any(_DECISIVE_NATS < lead < ERRORS * error for lead, error in leads):
        return "The sampling's error hides a lead that would count. Raise max_simulations, and run again."
    return "Keep the leading models, as `abcsubsim predict` does, or find data on which they differ more."
