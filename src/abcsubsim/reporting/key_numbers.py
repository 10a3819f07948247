"""The few numbers that a study is for, in words: a building's periods and drift, or else the parameters."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.inference.comparing.verdict import NO_FIT
from abcsubsim.prediction.drifts import Drift, drifts_of
from abcsubsim.prediction.periods import Mode, modes_of
from abcsubsim.reporting.markup.formatting import interval_text, listed, percent_text, rounded_text
from abcsubsim.reporting.stories import change_text
from abcsubsim.reporting.units import display_unit, length_text
from abcsubsim.running.stories import stories_of
from abcsubsim.store.stored import StoredRun

_MOST_MODES, _MOST_PARAMETERS = 3, 6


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
    lines = [" ".join(_about_modes(modes))]
    if (drifts := drifts_of(comparison, stored)) and drifts[0].model == best.name:
        lines.append(drift_text(largest(drifts), len(run.events) > 1))
    return list(filter(None, lines))


def _about_parameters(model: ModelResult) -> str:
    values = []
    for each in model.quoted_parameters[:_MOST_PARAMETERS]:
        unit = display_unit(each.unit, [each.low, each.high])
        low, mean, high = unit.convert([each.low, each.mean, each.high]).tolist()
        value = interval_text(low, mean, high, unit.name)
        values.append(f"{each.name} is {value if each.identified else 'not identified'}")
    rest = " parameters.csv has the others." * (len(model.names) > len(values))
    return f"By {model.name}, with 95 % intervals, {listed(values)}.{rest}"


def _about_modes(modes: Sequence[Mode]) -> Iterator[str]:
    first = [mode for mode in modes if mode.number == 1 and np.isfinite(mode.period[1])]
    if not first:
        return
    shortest, longest = (pick(first, key=lambda mode: mode.period[1]) for pick in (min, max))
    shown = [mode for mode in modes if mode.event == longest.event and (mode.is_seen or mode.number == 1)][
        :_MOST_MODES
    ]
    periods = listed([rounded_text(mode.period[1]) for mode in shown])
    ratios = listed([rounded_text(100 * mode.damping_ratio[1], 2) for mode in shown])
    subject = f"first {len(shown)} periods are" if shown[1:] else "period is"
    where = f" in {longest.event}" * bool(longest.event)
    yield f"By {longest.model}, the {subject} {periods} s{where}, with {ratios} % of damping."
    if (change := longest.period[1] / shortest.period[1] - 1) > 0:
        yield (
            f"The first is {percent_text(change)} longer there than in {shortest.event}, where it is "
            "shortest."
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
