"""The rival models of a drafted study, with priors that are scaled to its records."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from abcsubsim.starter.picture import Picture
from abcsubsim.starter.yaml_text import flow
from abcsubsim.structures.law import Scales
from abcsubsim.structures.laws import LAWS

_MOST_OWN_STIFFNESSES = 6
_MOST_PER_EVENT = 30  # Parameters, over all events. A draft should run in minutes.
# About one search in ten finds the best modal fit, and six should agree. This pays for some seventy.
_SIMULATIONS_A_PARAMETER = 3300
_FREQUENCY_REACH = 3.0
_FREQUENCY_CHANGE = 0.15  # Between earthquakes. Two of these are a loss of nearly half the stiffness.
_DAMPING_RATIOS = (0.002, 0.4)
STORY_SCATTER = 0.5
"""The standard deviation of the logarithm of a story's stiffness, where the data cannot find each one."""


def uniform_stiffness(frequency: float, stories: int) -> float:
    """Of equal stories with unit masses, whose first mode has this frequency."""
    return (math.pi * frequency / math.sin(math.pi / (4 * stories + 2))) ** 2


def model_lines(picture: Picture, events: int, budget: int) -> Iterator[str]:
    """`budget` is the study's `max_simulations`."""
    yield from _story_laws(picture, events)
    yield from _modal(picture, events, budget)


def _story_laws(picture: Picture, events: int) -> Iterator[str]:
    count, turning = picture.stories, 2 * math.pi * picture.frequency
    stiffness, drift = uniform_stiffness(picture.frequency, count), picture.drift
    low, high = _DAMPING_RATIOS
    is_sparse = len(set(picture.floors)) < count
    own = {"per_story": True} if 1 < count <= _MOST_OWN_STIFFNESSES and not is_sparse else {}
    reach = _FREQUENCY_REACH**2
    dashpots = [2 * ratio * stiffness / turning for ratio in (low / count**2, high / count)]
    yield "  linear:\n    law: linear\n    parameters: &elastic"
    yield f"      # Stories of {stiffness:.3g} N/m would give {picture.frequency:.3g} Hz."
    yield "      # This spans from a third of that frequency to three times it."
    wide: dict[str, Any] = {"loguniform": [stiffness / reach, stiffness * reach]}
    yield f"      stiffness: {flow(wide | own)}"
    yield f"      # From {100 * low / count**2:.2g} to {100 * high / count:.2g} % of critical in that mode."
    yield f"      damping: {flow({'loguniform': dashpots})}"
    if count > 1:
        yield (f"      # From none to {50 * high:g} % more in that mode, and less in the higher ones.")
        yield f"      rayleigh_mass: {flow({'uniform': [0, high * turning]})}"
    yield from _initial_state(picture, {"per_story": True} if count > 1 else {})
    scattered = {"lognormal": {"median": stiffness, "log_sd": STORY_SCATTER}, "per_story": True}
    if events > 1:
        is_few = count > 1 and count * events <= _MOST_PER_EVENT
        changing = (scattered if is_few else wide) | {"per_event": True}
        yield "  changed:   # another stiffness in each earthquake"
        yield f"    law: linear\n    parameters:\n      <<: *elastic\n      stiffness: {flow(changing)}"
    if is_sparse:
        yield "  uneven:   # stories that differ: it shows how unsure the drifts between the sensors are"
        yield f"    law: linear\n    parameters:\n      <<: *elastic\n      stiffness: {flow(scattered)}"
    yield "  bilinear:\n    law: bilinear\n    parameters:\n      <<: *elastic"
    yield f"      # Scaled to that stiffness, and to the drift of about {drift:.2g} m at the peak response."
    for name, prior in LAWS["bilinear"].priors(Scales(stiffness, drift, stiffness * drift)).items():
        if name != "stiffness":
            yield f"      {name}: {flow(prior)}"


def _modal(picture: Picture, events: int, budget: int) -> Iterator[str]:
    peaks = picture.found.frequencies
    edges = [peaks[0] / _FREQUENCY_REACH, *np.sqrt(peaks[1:] * peaks[:-1]), peaks[-1] * _FREQUENCY_REACH]
    yield "  modal:   # linear modes with free shapes: the baseline that a law has to beat"
    yield f"    law: modal\n    modes: {len(peaks)}\n    parameters:" + " &modes" * (events > 1)
    yield "      # About each mode that was found: halfway to its neighbour, or else a factor of three."
    for mode in range(len(peaks)):
        yield f"      frequency_{mode + 1}: {flow({'loguniform': edges[mode : mode + 2]})}"
    own = {"per_mode": True} if len(peaks) > 1 else {}
    yield "      # These two are not from the data. Shapes include the participation factor, so are about 1."
    yield f"      damping_ratio: {flow({'loguniform': list(_DAMPING_RATIOS)} | own)}"
    yield "      shape: {normal: {mean: 0, sd: 1}}"
    if not picture.grounds:
        yield f"      shape_{max(picture.floors)}: 1   # a free decay does not fix the size of a shape"
    yield from _initial_state(picture, own)
    if events > 1:
        yield "  modal_changed:   # other frequencies in each earthquake, for a building that no law fits"
        yield f"    law: modal\n    modes: {len(peaks)}\n    parameters:\n      <<: *modes"
        yield "      # Near each mode that was found. A search of so many wide ranges would lose its way."
        changing = peaks[: max(_MOST_PER_EVENT // events, 1)]
        for mode, peak in enumerate(changing, 1):
            near = {"lognormal": {"median": float(peak), "log_sd": _FREQUENCY_CHANGE}, "per_event": True}
            yield f"      frequency_{mode}: {flow(near)}"
        parameters = len(changing) * (events - 1) + len(peaks) * (2 + len(set(picture.floors)))
        if (needed := round(_SIMULATIONS_A_PARAMETER * parameters, -4)) > budget:
            yield f"    max_simulations: {needed}   # with so many parameters, it needs more than the others"


def _initial_state(picture: Picture, own: dict[str, Any]) -> Iterator[str]:
    if picture.grounds:
        return
    sway = picture.drift / math.sin(math.pi / (2 * picture.stories + 1))
    yield f"      # Where the window opens. The roof sways by about {sway:.2g} m."
    for name, size in (("displacement", sway), ("velocity", 2 * math.pi * picture.frequency * sway)):
        yield f"      initial_{name}: {flow({'normal': {'mean': 0.0, 'sd': size}} | own)}"
