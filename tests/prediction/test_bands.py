"""A band is judged by its width as well as by what it holds."""

import numpy as np
import pytest
from scipy import stats

from abcsubsim.prediction.held_out import _about_the_band
from abcsubsim.prediction.validation import validation_rows
from abcsubsim.store.scores import Score
from abcsubsim.study.events import Channel, Event

ERRORS = 0.05 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None]


def score(half_width):
    """Of a response of 1, with a band of that many standard deviations."""
    channel = Channel(name="x", quantity="drift", story=1, unit="m", scale=1.0)
    times, response = np.arange(len(ERRORS)), np.ones_like(ERRORS)
    about = {"channels": (channel,), "notices": (), "label": ""}
    return Score(
        model="m",
        event=Event(ground=times, ground_dt=1, times=times, values=1 + ERRORS, **about),
        response=response,
        low=response - 0.05 * half_width,
        high=response + 0.05 * half_width,
        relative_errors=np.array([0.05]),
        relative_error=0.05,
        coverages=np.mean(np.abs(ERRORS) < 0.05 * half_width, axis=0),
    )


def test_the_interval_score_is_least_for_the_true_band():
    narrow, true, wide = (next(validation_rows(score(each))).interval_score for each in (1.5, 1.96, 2.5))
    assert true == pytest.approx(0.05 * 80 * stats.norm.pdf(1.96), rel=0.01) and true < min(narrow, wide)


@pytest.mark.parametrize(
    "half_width, found",
    [(1, [("narrow band", True)]), (2, []), (6, [("wide band", False)]), (20, [("wide band", True)])],
)
def test_a_band_that_is_too_narrow_or_holds_everything_does_not_pass(half_width, found):
    assert [(each.kind, each.is_warning) for each in _about_the_band(score(half_width))] == found
