"""The few numbers that a study is for, in words: a building's periods and drift, or else the parameters."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.inference.comparing.verdict import NO_FIT, error_text
from abcsubsim.prediction.drifts import Drift, drifts_of
from abcsubsim.prediction.periods import Mode, modes_of
from abcsubsim.reporting.markup.formatting import interval_text, listed, percent_text, rounded_text
from abcsubsim.reporting.stories import change_text
from abcsubsim.reporting.units import display_unit, length_text
from abcsubsim.running.stories import stories_of
from abcsubsim.store.stored import StoredRun

_MOST_MODES, _MOST_NAMED = 3, 6
# Between the 95 % intervals of two periods. A model's own error can make a gap that is smaller.
_LEAST_CHANGE = 1.005


def key_numbers(comparison: Comparison, stored: Mapping[str, Sequence[StoredRun]]) -> list[str]:
    """A sentence or two, for the model that comes first. None if no model fits."""
    best = comparison[ranking(comparison)[0].name]
    if comparison.verdict == NO_FIT:
        return []
    run = stored[best.name][0]
    if run.observations.is_of_modes and stories_of(comparison):
        return [text] if (text := change_text(comparison)) else []
    if run.is_defined and run.specification.specimen:
        return []  # Its material is advised instead.
    if not (modes := modes_of(run, best)):
        return [_about_parameters(best)] if best.names else []
    lines = [" ".join(about_modes(modes))]
    if drifts := drifts_of(comparison, stored):
        building = comparison[drifts[0].model]
        lines.append(drift_text(largest(drifts), len(run.events) > 1))
        if building is not best:
            error = error_text(comparison, building)
            lines[-1] += (
                f" {building.name} is only the best of the shear buildings, and its error is {error}."
            )
        if _has_drafts_masses(stored[building.name][0]):
            lines[-1] += (
                " The floors' masses were taken as equal: give the real ones before you quote a drift."
            )
    return list(filter(None, lines))


def _about_parameters(model: ModelResult) -> str:
    values = []
    for each in model.quoted_parameters[:_MOST_NAMED]:
        unit = display_unit(each.unit, [each.low, each.high])
        low, mean, high = unit.convert([each.low, each.mean, each.high]).tolist()
        value = interval_text(low, mean, high, unit.name)
        values.append(f"{each.name} is {value if each.identified else 'not identified'}")
    rest = " parameters.csv has the others." * (len(model.names) > len(values))
    return f"By {model.name}, with 95 % intervals, {listed(values)}.{rest}"


def about_modes(modes: Sequence[Mode]) -> Iterator[str]:
    """In the first event, and how the first period differs in the others."""
    if not (fundamentals := [mode for mode in modes if mode.number == 1 and np.isfinite(mode.period[1])]):
        return
    first, *later = fundamentals
    shown = [mode for mode in modes if mode.event == first.event and (mode.is_seen or mode is first)]
    periods = listed([rounded_text(mode.period[1]) for mode in shown[:_MOST_MODES]])
    ratios = listed([rounded_text(100 * mode.damping_ratio[1], 2) for mode in shown[:_MOST_MODES]])
    subject = f"first {len(shown[:_MOST_MODES])} periods are" if shown[1:] else "period is"
    where = f" in {first.event}" * bool(first.event)
    yield f"By {first.model}, the {subject} {periods} s{where}, with {ratios} % of damping."
    longer = [mode for mode in later if mode.period[0] > _LEAST_CHANGE * first.period[2]]
    shorter = [mode for mode in later if _LEAST_CHANGE * mode.period[2] < first.period[0]]
    for changed, word, effect in ((longer, "longer", "softer"), (shorter, "shorter", "stiffer")):
        if changed:
            factors = np.array([mode.period[1] for mode in changed]) / first.period[1]
            yield (
                f"The first period is {_span(factors - 1)} {word} in {_events(changed)}, as if the building "
                f"were {_span(factors**-2 - 1)} {effect}."
            )
    if later and not (longer or shorter):
        yield "The first period is not clearly different in any other event."


def _span(shares: Floats) -> str:
    ends = dict.fromkeys(rounded_text(100 * float(pick(np.abs(shares))), 2) for pick in (min, max))
    return f"{' to '.join(ends)} %"


def _events(modes: Sequence[Mode]) -> str:
    names = [mode.event for mode in modes]
    return listed(names) if len(names) <= _MOST_NAMED else f"{names[0]} and {len(names) - 1} later events"


def _has_drafts_masses(run: StoredRun) -> bool:
    masses = run.specification.masses
    return (
        len(masses) > 1 and set(masses) == {1} and not any(each.startswith("mass") for each in run.run.names)
    )


def largest(drifts: Sequence[Drift]) -> Drift:
    """In the best model: by its ratio, if the heights are known."""
    own = (each for each in drifts if each.model == drifts[0].model)
    return max(own, key=lambda each: np.nan_to_num(each.drift_ratio, nan=each.peak_drift))


def drift_text(drift: Drift, names_event: bool) -> str:
    ratio = (
        ""
        if np.isnan(drift.drift_ratio)
        else f" ({rounded_text(100 * drift.drift_ratio, 2)} % of its height)"
    )
    where = f"in story {drift.story}{ratio}" + f", in {drift.event}" * names_event
    said = f"By {drift.model}, the peak drift is {length_text(drift.peak_drift)} {where}."
    if drift.measured:
        return said
    spread = (
        "no other model fits well enough to check it"
        if np.isnan(drift.model_spread)
        else f"the models that fit about as well differ on it by {percent_text(drift.model_spread)}"
    )
    return f"{said} The sensors do not give that story, and {spread}."
