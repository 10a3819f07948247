import math

import numpy as np
import pytest
from support.problems import Regression, bias_in_standard_errors

from abcsubsim import Model, Uniform
from abcsubsim.inference.baselines import laplace, rejection, rejection_model_choice, tmcmc

LINE = Regression(terms=2)


def test_rejection_matches_the_exact_probability():
    result = rejection(LINE.model(), 0.5, seed=0)
    assert abs(result.log_probability - LINE.log_probability(0.5)) < 3.5 * result.standard_error < 0.2


def test_rejection_that_accepts_nothing_gives_no_number():
    result = rejection(LINE.model(), 0.01, 1000, seed=0)
    assert math.isnan(result.log_evidence)
    assert "None of 1,000" in result.note


def test_rejection_model_choice_prefers_the_tighter_prior_by_its_volume():
    wide = Model({**LINE.priors, "c0": Uniform(-15, 15)}, LINE.simulate, LINE.data)
    choice = rejection_model_choice({"tight": LINE.model(), "wide": wide}, 0.5, 200_000, seed=0)
    assert abs(choice.probabilities["tight"] - 0.75) < 3.5 * choice.standard_errors["tight"] < 0.06


def test_tmcmc_matches_the_closed_form():
    estimates = [tmcmc(LINE.model(), 1000, steps=30, seed=seed).log_evidence for seed in range(12)]
    assert abs(bias_in_standard_errors(estimates, LINE.log_evidence)) < 3.5
    assert np.std(estimates) < 0.3


def test_laplace_matches_the_closed_form_to_its_order():
    assert laplace(LINE.model(), seed=0).log_evidence == pytest.approx(LINE.log_evidence, abs=4 / LINE.count)


def test_laplace_declines_an_unidentifiable_parameter():
    priors = {**LINE.priors, "idle": Uniform(0, 1)}
    result = laplace(
        Model(priors, lambda p: LINE.simulate({name: p[name] for name in LINE.priors}), LINE.data), seed=0
    )
    assert math.isnan(result.log_evidence)
    assert result.note.endswith("Unidentifiable: idle.")
