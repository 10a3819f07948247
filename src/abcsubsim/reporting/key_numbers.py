"""The few numbers that a study of a building is for, in words: its period, its damping and its drift."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.inference.comparing.verdict import NO_FIT
from abcsubsim.prediction.drifts import Drift, drifts_of
from abcsubsim.prediction.periods import Mode, modes_of
from abcsubsim.reporting.markup.formatting import listed, percent_text, rounded_text
from abcsubsim.reporting.stories import change_text
from abcsubsim.reporting.units import length_text
from abcsubsim.store.stored import StoredRun

_MOST_MODES = 3


def key_numbers(comparison: Comparison, stored: Mapping[str, Sequence[StoredRun]]) -> list[str]:
    """A sentence or two, for the model that comes first. None if no model fits."""
    best = comparison[ranking(comparison)[0].name]
    if comparison.verdict == NO_FIT:
        return []
    if stored[best.name][0].observations.is_of_modes:
        return [text] if (text := change_text(comparison)) else []
    lines = [" ".join(_about_modes(modes_of(stored[best.name][0], best)))]
    if (drifts := drifts_of(comparison, stored)) and drifts[0].model == best.name:
        lines.append(drift_text(largest(drifts), len(stored[best.name][0].events) > 1))
    return list(filter(None, lines))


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
