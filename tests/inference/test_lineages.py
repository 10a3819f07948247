"""The thrifty local search, and the error that independent searches give to the best of them."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.hard_problems import model_of

from abcsubsim import Normal
from abcsubsim.inference.search import lineages, secant
from abcsubsim.inference.search.levenberg_marquardt import maximise
from abcsubsim.inference.search.modes import Mode
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator
from abcsubsim.inference.simulation.workers import Workers

MIXING = np.random.default_rng(0).standard_normal((8, 200))


def respond(b):
    return (b + 0.2 * b**2 * np.tanh(np.roll(b, 1, axis=-1))) @ MIXING


DATA = respond(np.linspace(-1, 1, 8)) + np.random.default_rng(1).normal(0, 0.1, 200)


def evaluator_of(budget=np.inf, **options):
    return Evaluator(
        model_of([Normal(0, 1)] * 8, respond, DATA, **options), Workers(1, True, 100), Budget(budget)
    )


def test_secant_steps_reach_the_least_squares_fit_on_fewer_simulations():
    starts = np.random.default_rng(2).normal(0, 0.7, (10, 8))
    thrifty, exact = evaluator_of(), evaluator_of()
    best = least_squares(lambda b: respond(b) - DATA, np.zeros(8)).x
    for start in starts[:, None]:
        (end,) = secant.descend(thrifty, start, thrifty.budget.allowance(1))
        assert end.latent == pytest.approx(best, abs=0.005)
        maximise(exact, start, exact.budget.allowance(1))
    assert thrifty.budget.simulations < 0.7 * exact.budget.simulations


@pytest.mark.parametrize("budget", [5, 25, 130])
def test_secant_steps_keep_to_their_allowance(budget):
    evaluator, rng = evaluator_of(budget), np.random.default_rng(0)
    ends = secant.descend(evaluator, rng.standard_normal((10, 8)), evaluator.budget.allowance(1))
    assert evaluator.budget.simulations <= budget and any(ends) == (budget > 5)


def test_secant_steps_slide_along_a_constraint():
    evaluator = evaluator_of(constraint=lambda draws: draws["b0"] > -0.5)
    (end,) = secant.descend(evaluator, np.zeros((1, 8)), evaluator.budget.allowance(1))
    best = least_squares(lambda b: respond(b) - DATA, np.zeros(8), bounds=([-0.5] + [-9] * 7, 9)).x
    assert end.latent == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("draw", ["exponential", "uniform", "normal"])
def test_the_shortfall_is_what_a_repeat_loses(draw):
    ours, repeats = np.sort(-getattr(np.random.default_rng(0), draw)(size=(2, 20_000, 60)), axis=2)[..., ::-1]
    pooled = np.sort(np.hstack([ours, repeats]), axis=1)[:, ::-1]
    lost = np.sqrt(np.mean((pooled[:, 0] - repeats[:, 0]) ** 2))
    stated, timid = (
        np.sqrt(np.mean([lineages.shortfall(each[0] - each[:count]) ** 2 for each in pooled]))
        for count in (6, 2)
    )
    assert stated == pytest.approx(lost, rel=0.1)
    assert timid != pytest.approx(lost, rel=0.1)


def test_searches_from_the_levels_displace_only_the_finalists_that_they_beat():
    def end(height, **given):
        return Mode(np.zeros(1), 1.0, height, np.eye(1), height, **given)

    def heights(first_wave, finalists=(0, -1, -2, -700, -800, -900)):
        return [each.log_posterior for each in lineages.joined_by(first_wave, list(map(end, finalists)))]

    assert heights([end(0, visits=9)]) == [0, 0, 0, -1, -2, -700]
    assert heights([end(-750), end(5)]) == [5, 0, -1, -2, -700, -750]
    assert heights([end(-999), end(0, converged=False)]) == heights([]) == [0, -1, -2, -700, -800, -900]
    assert heights([end(0)], ()) == []
