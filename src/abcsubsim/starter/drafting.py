"""A study for the user's own records, with priors that are scaled to them and a reason beside each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abcsubsim.inference.settings import Settings
from abcsubsim.starter.models import model_lines
from abcsubsim.starter.picture import Picture, look_at
from abcsubsim.starter.sources import Hints, Series, placed, read_events
from abcsubsim.starter.yaml_text import OPENING, flow, path_from
from abcsubsim.store.layout import folder_names

_NOTABLE_OFFSET = 0.02
# Past this frequency × step, straight lines between samples lose about 1 % of a wave.
_COARSE_SAMPLING = 0.05
# What one core simulates in about a minute.
_SIMULATED_VALUES, _LEAST_BUDGET = 1.5e9, 70_000


def draft_study(
    folder: Path, grounds: Sequence[Path], responses: Sequence[Path], hints: Hints
) -> tuple[str, list[str]]:
    """The text of a study that is to lie in `folder`, and what the user should check in it."""
    events = read_events(grounds, responses, hints)
    pictures = [look_at(own, moved, *placed([each.name for each in moved], hints)) for own, moved in events]
    strongest = max(pictures, key=lambda each: each.drift)
    names = folder_names([each.grounds[0].path for each in pictures]) if len(pictures) > 1 else [""]
    peaks = ", ".join(f"{each:.3g}" for each in strongest.found.frequencies)
    budget = _budget(pictures)
    lines = [
        OPENING,
        f"# A quick linear fit to the spectra found {'modes' if ',' in peaks else 'a mode'} at {peaks} Hz.",
        "# The priors take only their scale from the data. Put in what you knew beforehand, where you can.",
        "",
        *_structure(strongest.stories),
        "",
        *_events(dict(zip(names, pictures, strict=True)), strongest, folder),
        "models:",
        *model_lines(strongest, len(pictures), budget),
        "",
        *_sampler(budget),
    ]
    said = [f"{name}: {'; '.join(_taken(each))}" for name, each in zip(names, pictures, strict=True)]
    said = said if pictures[1:] else list(_taken(strongest))
    said.append(f"frequencies: {peaks} Hz")
    if strongest.stories > 1:
        said.append("masses: all equal. Put the real ones into the study, since the drifts depend on them")
    if not (hints.stories or hints.floors):
        said.append(
            f"stories: {strongest.stories}, one a sensor. If there are more, give --stories and --floors"
        )
    every = (series for each in pictures for series in (*each.grounds, *each.responses))
    notices = dict.fromkeys(notice for each in every for notice in each.record.notices)
    return "\n".join(lines) + "\n", [*said, *(f"Notice: {notice}" for notice in notices)]


def _structure(stories: int) -> Iterator[str]:
    yield "structure:"
    yield "  # The masses are not known, so forces are per unit mass. An entry may be a prior."
    yield f"  masses: {flow([1] * stories)}"
    yield f"  # heights: {flow([3] * stories)}   # of the stories, in m, to have drifts as ratios too"


def _taken(picture: Picture) -> Iterator[str]:
    yield from (f"ground: {_origin(each)}" for each in picture.grounds)
    if not picture.grounds:
        yield f"a free decay from {picture.window[0]:.6g} s"
    for floor, each, sign in zip(picture.floors, picture.responses, picture.found.signs, strict=True):
        reversal = "; its sensor is reversed, so it gets `factor: -1`" * bool(sign < 0)
        yield f"{each.quantity} of story {floor}: {_origin(each)}{reversal}"


def _origin(series: Series) -> str:
    column = series.record.name if series.column is None else series.column
    given = [f"{key} {series.keys[key]}" for key in ("units", "dt") if key in series.keys]
    given += [f"recorded as {series.recorded.quantity}"] if series.recorded else []
    given += ["less the ground's displacement"] * series.is_absolute
    return ", ".join([str(series.path), *([f"column {column}"] if column else []), *given])


def _events(pictures: dict[str, Picture], strongest: Picture, folder: Path) -> Iterator[str]:
    if len(pictures) == 1:
        yield from (*_excitation(strongest, folder), *_measurements(strongest, folder), "")
        return
    yield "events:   # add `use: validation` to one, to predict it and not to fit it"
    for name, picture in pictures.items():
        # Events share a sensor's delay if they give it the same name and prior.
        reaches = np.array([_delay_reach(each, strongest) for each in picture.responses])
        is_near = np.abs(picture.found.lags - strongest.found.lags) < reaches / 2
        found = replace(
            strongest.found,
            lags=np.where(is_near, strongest.found.lags, picture.found.lags),
            signs=picture.found.signs,
        )
        floors = picture.floors
        names = [
            f"floor_{floor}" + f"_{at + 1}" * (floors.count(floor) > 1) for at, floor in enumerate(floors)
        ]
        responses = [replace(each, name=own) for each, own in zip(picture.responses, names, strict=True)]
        alike = replace(picture, responses=responses, found=found)
        yield f"  {flow(name)}:"
        lines = (*_excitation(picture, folder), *_measurements(alike, folder))
        yield from (f"    {line}" for line in lines if line and not line.lstrip().startswith("#"))
    yield ""


def _excitation(picture: Picture, folder: Path) -> Iterator[str]:
    if not picture.grounds:
        return
    first = picture.grounds[0]
    yield "excitation:"
    if len(picture.grounds) == 1:
        yield from (f"  {key}: {flow(value)}" for key, value in _reading(first, folder).items())
    else:
        yield "  supports:   # mixed by weights that sum to 1, which are inferred"
        yield from (f"    {flow(each.name)}: {flow(_reading(each, folder))}" for each in picture.grounds)
    if first.recorded:
        yield f"  recorded_as: {first.recorded.quantity}   # it is differentiated to an acceleration"
    yield f"  window: {_window(picture)}   # holds 99 % of every record's energy; it starts from rest"
    if not first.recorded and any(map(_has_offset, picture.grounds)):
        yield "  offset: mean   # the sensor was not zeroed"
    is_spline = first.recorded and first.recorded.quantity == "displacement"  # Straight lines are exact.
    if picture.found.frequencies[-1] * first.record.dt > _COARSE_SAMPLING and not is_spline:
        samples = 1 / (picture.found.frequencies[-1] * first.record.dt)
        yield f"  interpolation: band_limited   # the highest mode has {samples:.0f} samples a cycle"
    yield ""


def _measurements(picture: Picture, folder: Path) -> Iterator[str]:
    yield "measurements:"
    if picture.grounds:
        yield "  # Each delay lies about the lag that the quick fit found."
    else:
        yield f"  window: {_window(picture)}   # the free decay, after any pull or blow"
    yield "  channels:"
    mixed = len({each.record.unit for each in picture.responses}) > 1
    sensors = zip(picture.responses, picture.floors, picture.found.lags, picture.found.signs, strict=True)
    for series, floor, lag, sign in sensors:
        keys = _reading(series, folder) | {"name": series.name, "quantity": series.quantity, "story": floor}
        keys |= {"recorded_as": series.recorded.quantity} if series.recorded else {}
        yield from (
            f"    {' ' if index else '-'} {key}: {flow(value)}"
            for index, (key, value) in enumerate(keys.items())
        )
        if series.is_absolute:
            yield "      absolute: true   # it includes the ground's displacement"
        if sign < 0:
            yield "      factor: -1   # the sensor points against the ground's"
        if picture.grounds:
            reach = _delay_reach(series, picture)
            prior = flow({"uniform": [lag - reach, lag + reach]})
            yield f"      delay: {prior}   # {lag:.3g} s, ± {reach:.2g}"
        if _has_offset(series):
            yield "      offset: solve   # the sensor was not zeroed"
        if mixed:
            yield f"      scale: {np.nanstd(series.record.values):.3g}   # its RMS, since units are mixed"


def _window(picture: Picture) -> str:
    return "[{:.14g}, {:.14g}]".format(*picture.window)


def _delay_reach(series: Series, picture: Picture) -> float:
    return max(2 * series.record.dt, 1 / (8 * picture.frequency))


def _budget(pictures: Sequence[Picture]) -> int:
    values = sum(np.ptp(own.window) / each.record.dt for own in pictures for each in own.responses)
    return min(max(int(round(_SIMULATED_VALUES / values, -4)), _LEAST_BUDGET), Settings().max_simulations)


def _sampler(budget: int) -> Iterator[str]:
    yield "sampler:   # enough for a first answer; leave these out for a more thorough one"
    yield "  target_error: 0.1\n  step_tolerance: 0.5"
    if budget < Settings().max_simulations:
        yield f"  max_simulations: {budget}   # of each model"


def _has_offset(series: Series) -> bool:
    values = series.record.values
    return bool(abs(np.nanmean(values)) > _NOTABLE_OFFSET * np.nanstd(values))


def _reading(series: Series, folder: Path) -> dict[str, Any]:
    column = {} if series.column is None else {"column": series.column}
    return {"file": path_from(folder, series.path), **column, **series.keys}
