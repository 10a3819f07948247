"""Goodness of fit: whether any model describes the data at all, which a Bayes factor cannot say."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.robust import best_worth
from abcsubsim.inference.comparing.wording import listed
from abcsubsim.inference.results import Run
from abcsubsim.inference.robust.worth import Cause, Worth

# A fit that leaves more than this of the data's spread explains less than half of their variance.
POOR_ERROR = math.sqrt(0.5)
# An imposed path fixes the phase, so even a law with the wrong loops explains most of a cyclic test.
POOR_CYCLIC_ERROR = 0.35
_CLOSE_FIT = 1 / 3
_CLEAR_NATS, _NOTABLY_BETTER = 3.0, 0.9
# A 95 % band that holds under half of the data has failed, unless the prediction is close all the same.
_LEAST_COVERAGE, _CLOSE_PREDICTION = 0.5, 0.1

POOR_FIT = Finding(
    "poor fit",
    Gravity.VOID,
    "No model fits: the best leaves {percent:.0f} % of the measurements unexplained (RMS).",
)
POOR_EVENT = Finding(
    "poorly fitted event",
    Gravity.SERIOUS,
    "No model fits {events}: the least that any leaves is {percents} % of the measurements (RMS). Check the "
    "files. If the structure may have changed, add `per_event: true` to the prior of its stiffness.",
)
FAILED_PREDICTION = Finding(
    "failed prediction",
    Gravity.SERIOUS,
    "It fails to predict {event}, which was not fitted: it is off by {percent:.0f} % of the measurements "
    "(RMS).",
)
_OUT_OF_BAND = replace(
    FAILED_PREDICTION, wording=FAILED_PREDICTION.wording + " Its 95 % band holds {held:.0f} % of them."
)
_NO_PREDICTION = replace(
    FAILED_PREDICTION, wording="It fails to predict {event}: it gives no finite response."
)
UNDAMPED = Finding(
    "wrong damping",
    Gravity.CAUTION,
    "It has no free damping. With one, of about {ratio:.2g} % in the first mode, its residual would fall "
    "from {before:.2g} to {after:.2g} % (RMS), and its other parameters would move.",
)
MIMICKED = Finding(
    "mimicked damping",
    Gravity.SERIOUS,
    "{name} leads, but the data cannot tell its law from damping: with a free damping, {rival} would fit as "
    "well.",
)
CAUSE = "cause of a poor fit"
_SLIPS = Finding(
    CAUSE,
    Gravity.SERIOUS,
    "The misfit would fall to about {percent:.0f} % if the data had this fault, and it were put right: "
    "{slips}.{caveat}",
)


def pooled_error(worth: Worth | None) -> float:
    """The RMS residual over the RMS of the data, with the values of all events taken together."""
    if worth is None:
        return math.nan
    return _pooled(worth, [each.relative_error for each in worth.events or [worth]])


def event_errors(runs: Sequence[Run]) -> list[float]:
    """The relative error of the best fit on each event."""
    best = best_worth(runs)
    return [each.relative_error for each in best.events or best.parts or [best]] if best else []


def worst_error(runs: Sequence[Run]) -> float:
    return max(filter(math.isfinite, event_errors(runs)), default=math.nan)


def _pooled(worth: Worth, shares: Sequence[float]) -> float:
    """From a share of each event's RMS to that of the whole."""
    if not worth.events:
        return shares[0]
    log_likelihoods, misfits, sizes = np.array(
        [(each.log_likelihood, each.misfit, each.null_misfit) for each in worth.events]
    ).T
    with np.errstate(all="ignore"):
        # No event's length is stored, but its log-likelihood is −n·ln(√(2πe)·σ̂).
        lengths = -log_likelihoods / (0.5 * math.log(2 * math.pi * math.e) + np.log(misfits))
        squares = lengths * sizes**2
        return float(np.sqrt(np.nansum(squares * np.square(shares)) / np.nansum(squares)))


def poor_error(worth: Worth) -> float:
    """The relative error of a poor fit. In a push to one side, the mean alone is most of the RMS."""
    spread = _pooled(worth, [each.spread or 1.0 for each in worth.events or [worth]])
    return max(POOR_ERROR * spread, _CLOSE_FIT)


def _is_poor(worth: Worth, cyclic: bool) -> bool:
    """Large residuals that are white are noise, and no fault of the model."""
    limit = min(poor_error(worth), POOR_CYCLIC_ERROR if cyclic else math.inf)
    return pooled_error(worth) > limit and not worth.is_noise


def about_fit(runs: Sequence[Run]) -> Iterator[Finding]:
    """As `_is_poor`, but white residuals do not excuse a model that explains next to nothing."""
    if (best := best_worth(runs)) is None:
        return
    count = runs[0].data_count
    error = min(pooled_error(run.worth) for run in runs if run.worth)
    idle = best.shaking_count is not None and count * (1 - error**2) < 10
    if error > poor_error(best) and (not best.is_noise or idle):
        yield POOR_FIT.of(percent=100 * error)
    cured = [run.worth for run in runs if run.worth and run.worth.cured_error is not None]
    slips = min(cured, key=lambda each: each.cured_error or 0.0, default=None)
    if (
        slips
        and slips.cured_error is not None
        and (slips is best or best.causes or slips.cured_error < POOR_ERROR * error)
    ):
        caveat = " That is still no close fit, so an input may be missing instead, or as well."
        yield _SLIPS.of(
            slips="; ".join(map(_in_words, slips.causes)),
            percent=100 * slips.cured_error,
            caveat=caveat * (slips.cured_error > _CLOSE_FIT),
        )


def about_cyclic_fit(runs: Sequence[Run]) -> Iterator[Finding]:
    """Noise is no excuse here: a test that noisy calibrates no material."""
    error = min((pooled_error(run.worth) for run in runs if run.worth), default=math.nan)
    if error > POOR_CYCLIC_ERROR:
        yield POOR_FIT.of(percent=100 * error)


def about_events(runs: Sequence[Run], titles: Sequence[str], cyclic: bool) -> Iterator[Finding]:
    """An event that no model explains is hidden, in the whole, by larger ones that are fitted well."""
    by_run = [own for run in runs if run.worth and (own := run.worth.events or run.worth.parts)]
    poor = {}
    for title, *worths in zip(titles, *by_run, strict=False):
        best = min(worths, key=lambda worth: worth.relative_error, default=None)
        if best and _is_poor(best, cyclic):
            poor[title] = f"{100 * best.relative_error:.0f}"
    if poor:
        events = f"event{'s' * (len(poor) > 1)} {listed(list(poor))}"
        yield POOR_EVENT.of(events=events, percents=listed(list(poor.values())))


def about_prediction(worth: Worth | None, coverage: float, event: str, cyclic: bool) -> Iterator[Finding]:
    """A prediction is held to the standard of a fit, and to its own band. `worth` is of its residuals."""
    if worth is None:
        yield _NO_PREDICTION.of(event=event)
    elif _is_poor(worth, cyclic) or (coverage < _LEAST_COVERAGE and worth.relative_error > _CLOSE_PREDICTION):
        finding = _OUT_OF_BAND if math.isfinite(coverage) else FAILED_PREDICTION
        yield finding.of(event=event, percent=100 * worth.relative_error, held=100 * coverage)


def about_damping(groups: Mapping[str, Sequence[Run]], leads: Mapping[str, float]) -> Iterator[Finding]:
    """What a free damping would change, if the best model has none. `leads` are its own, over each."""
    name = min(leads, key=leads.__getitem__)
    if (best := best_worth(groups[name])) is None or (damped := best.damped) is None:
        return
    for rival, runs in groups.items():
        if own := best_worth(runs):
            lead = min(leads[rival], best.lead_over(own))
            if own.damping_ratio and own.damped and damped.lead_over(own.damped) < _CLEAR_NATS < lead:
                yield MIMICKED.of(name=name, rival=rival)
                break
    if damped.misfit < _NOTABLY_BETTER * best.misfit and damped.lead_over(best) > _CLEAR_NATS:
        before, after = 100 * pooled_error(best), 100 * pooled_error(damped)
        yield UNDAMPED.of(ratio=100 * (best.damping_ratio or 0), before=before, after=after).after(
            f"{name}: "
        )


def _in_words(cause: Cause) -> str:
    channel, size = f"channel {cause.channel}", cause.size
    if cause.kind == "swap":
        return f"{channel} and channel {size:.0f} are swapped"
    if cause.kind == "offset":
        return f"{channel} has an offset of {size:.2g}"
    if cause.kind == "delay":
        return f"{channel} has a delay of {size:.0f} sample{'s' * (abs(size) != 1)}"
    ratio = max(abs(size), 1 / abs(size))
    too = f"is about {float(f'{ratio:.1g}'):,.0f} times too {'large' if abs(size) > 1 else 'small'}"
    units = f"{too} for the input, as when units are off by g or a power of ten"
    return f"{channel} {' and '.join(['has its sign flipped'] * (size < 0) + [units] * (ratio != 1))}"
