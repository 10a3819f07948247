"""Whether the best fit suffers from an input that is straight between samples, or run in too briefly."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.results import Run
from abcsubsim.study.events import DISPLACEMENT, NOTHING
from abcsubsim.study.joint import EventSimulator, event_simulator
from abcsubsim.study.signals.inputs import REFINEMENT

# A better input must cut the RMS misfit by this share, and gain this many nats.
_NOTABLE_GAIN, _NOTABLE_NATS = 0.03, 10.0
_NOTABLE_TRANSIENT = 0.1
_NUDGE = 1e-6
_MOST_VALUES = 20_000_000

_INTERPOLATION = Finding(
    "linear interpolation",
    Gravity.SERIOUS,
    "Taking the input as linear between its samples biases the fit: with a band-limited one, the misfit "
    "falls by about {gain:.0f} % and {name} moves by {shift:+.2g} %. Add `interpolation: band_limited` "
    "under `excitation`.",
)
_TRANSIENT = Finding(
    "short run-in",
    Gravity.SERIOUS,
    "The response has not reached its steady state: a run-in twice as long changes it by {percent:.0f} % of "
    "the misfit. Give `excitation` a `run_in` of {seconds:.3g} s or more.",
)


def about_input(part: EventSimulator, run: Run) -> Iterator[Finding]:
    loading = part.event.excitation.loading
    if loading.quantity in (DISPLACEMENT, NOTHING) or not run.names:
        return
    residuals = _residuals(part, run, run.best[None])[0]
    if loading.run_in:
        longer = _with(part, part.time_step, run_in=2 * loading.run_in)
        change = np.linalg.norm(_residuals(longer, run, run.best[None])[0] - residuals)
        if change > _NOTABLE_TRANSIENT * (misfit := np.linalg.norm(residuals)):
            yield _TRANSIENT.of(percent=float(100 * change / misfit), seconds=2 * loading.run_in)
    size = max(REFINEMENT * len(part.event.ground), len(residuals) * len(run.names))
    if not loading.band_limited and size <= _MOST_VALUES:
        smooth = _with(part, part.time_step, band_limited=True)
        yield from _about_interpolation(part, run, residuals, _residuals(smooth, run, run.best[None])[0])


def _about_interpolation(part: EventSimulator, run: Run, linear: Floats, smooth: Floats) -> Iterator[Finding]:
    """The parameters have absorbed some of the error, so both fits take a Gauss-Newton step first."""
    own = [run.names.index(name) for name in (*part.of_structure.values(), *part.of_sensors.values())]
    if not own or np.linalg.norm(smooth - linear) < _NOTABLE_GAIN * np.linalg.norm(linear):
        return
    nudges = _NUDGE * (np.abs(run.best) + (run.limit or run.levels[-1]).samples.std(axis=0))
    slopes = np.nan_to_num(_residuals(part, run, (run.best + np.diag(nudges))[own]) - linear).T
    sizes = np.linalg.norm(slopes, axis=0)
    both = np.column_stack([linear, smooth])
    if not (sizes.any() and np.isfinite(both).all()):
        return
    slopes /= np.where(sizes > 0, sizes, 1.0)
    steps = np.linalg.lstsq(slopes, -both, rcond=1e-4)[0]
    before, after = np.linalg.norm(both + slopes @ steps, axis=0)
    if after < (1 - _NOTABLE_GAIN) * before and len(linear) * math.log(before / after) > _NOTABLE_NATS:
        most = int(np.abs(moves := steps[:, 1] - steps[:, 0]).argmax())
        shift = moves[most] / sizes[most] * nudges[own[most]] / (run.best[own[most]] or 1.0)
        yield _INTERPOLATION.of(
            gain=float(100 * (1 - after / before)), name=run.names[own[most]], shift=float(100 * shift)
        )


def _with(part: EventSimulator, time_step: float, **loading: Any) -> EventSimulator:
    event = replace(part.event, loading=replace(part.event.excitation.loading, **loading))
    return event_simulator(part.specification, event).at_step(time_step)


def _residuals(part: EventSimulator, run: Run, samples: Floats) -> Floats:
    """(draws, values), each over its channel's scale."""
    event = part.event
    responses = part(dict(zip(run.names, samples.T.copy(), strict=True)))
    return ((responses - event.values) / [each.scale for each in event.channels])[:, ~np.isnan(event.values)]
