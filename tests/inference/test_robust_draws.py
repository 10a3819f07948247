"""The robust stage's draws, on a posterior with a sharp mode and a broad region that holds more mass."""

import numpy as np
import pytest

from abcsubsim import Model, Normal
from abcsubsim.inference.robust import covering, reweighting, searching
from abcsubsim.inference.robust.weighing import weigh_data
from abcsubsim.inference.robust.worth import Draws, Worth
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator
from abcsubsim.inference.simulation.workers import Workers

DIMENSION, TIMES = 7, np.linspace(0, 1, 400, endpoint=False)
# Waves of unit mean square, at right angles to each other. The last is the error that no draw fits.
WAVES = np.sqrt(2) * np.cos(2 * np.pi * np.arange(1, DIMENSION + 3)[:, None] * TIMES)
# Each side of the first parameter has a bowl: its centre, its width, and what its bottom adds to the misfit.
SHARP, BROAD = (np.full(DIMENSION, 0.9), 0.15, 0.0), (np.full(DIMENSION, -1.2), 1.0, 0.5)


def respond(draws):
    points = np.column_stack(list(draws.values()))
    sharp, broad = (
        (points - centre) / width @ WAVES[:-2] + extra**0.5 * WAVES[-2]
        for centre, width, extra in (SHARP, BROAD)
    )
    return 1e4 + np.where(points[:, :1] > 0, sharp, broad)


MODEL = Model({f"p{k}": Normal(0, 1) for k in range(DIMENSION)}, respond, 1e4 + WAVES[-1])


def exact(bowl, count):
    """ln of the prior mean of exp(−m(S/S₀ − 1)/2) over one bowl, which lies well within its side."""
    centre, width, extra = bowl
    variance = width**2 / count
    spread = DIMENSION * np.log(variance / (1 + variance)) - centre @ centre / (1 + variance)
    return (spread - count * extra) / 2


def weighed(start):
    with Workers(1, False, 100) as workers:
        evaluator = Evaluator(MODEL, workers, Budget(100_000))
        best, worth = weigh_data(evaluator, start, None, True, np.random.default_rng(0))
    assert evaluator.budget.simulations <= 100_000
    return best, worth


def miss(worth):
    value, error = reweighting.evidence(worth.draws, worth)
    truth = np.logaddexp(exact(SHARP, worth.count), exact(BROAD, worth.count))
    return abs(value - worth.log_likelihood - truth), error


def test_the_chains_find_the_mass_that_lies_far_from_the_best_fit(monkeypatch):
    off, error = miss(weighed(SHARP[0])[1])
    assert off < 4 * error < 0.3
    monkeypatch.setattr(covering, "FEW_DIMENSIONS", DIMENSION)
    off, error = miss(weighed(SHARP[0])[1])
    assert off > 1 > 4 * error


def test_climbs_from_the_prior_find_a_mode_that_the_first_search_missed(monkeypatch):
    monkeypatch.setattr(searching, "from_chains", lambda *_: None)
    best, worth = weighed(BROAD[0])
    off, error = miss(worth)
    assert np.abs(best - SHARP[0]).max() < 0.05 and off < 4 * error < 0.3
    monkeypatch.setattr(searching, "from_prior", lambda *_: None)
    assert np.abs(weighed(BROAD[0])[0] - BROAD[0]).max() < 0.05


def test_a_better_fit_that_the_chains_come_upon_takes_the_place_of_the_best(monkeypatch):
    monkeypatch.setattr(searching, "from_prior", lambda *_: None)
    best, worth = weighed(BROAD[0] + 0.3)
    assert np.abs(best - BROAD[0]).max() < 0.05 or np.abs(best - SHARP[0]).max() < 0.05
    assert worth.misfit < 1.01 * (1 + BROAD[2]) ** 0.5


def test_a_stray_weight_spoils_no_posterior_and_widens_the_error():
    worth = Worth(
        misfit=1, log_likelihood=0, null_misfit=1e3, relative_error=0, white=False, residual_count=9
    )
    samples, log_weights = np.random.default_rng(0).normal(size=(2000, 1)), np.zeros(2000)
    log_weights[0] = np.log(2000 * (np.e**2 - 1))
    draws = Draws(samples=samples, misfits=np.ones(2000), log_weights=log_weights)
    assert reweighting.evidence(draws, worth) == pytest.approx((0, 1), abs=0.01)
    assert reweighting.posterior(draws, worth, 9).sd == pytest.approx(samples.std())
