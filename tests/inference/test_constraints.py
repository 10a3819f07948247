import math

import numpy as np
import pytest
from scipy.special import logsumexp

from abcsubsim import InputError, Model, Uniform, select
from abcsubsim.inference import baselines

X = np.linspace(0, 1, 40)
DATA = 0.5 + 0.45 * X + np.random.default_rng(0).normal(0, 0.1, X.size)
PRIORS = {"a": Uniform(0, 1), "b": Uniform(0, 2)}


def line(p):
    assert (p["b"] <= p["a"]).all(), "a draw outside the constraint was simulated"
    return p["a"][:, None] + p["b"][:, None] * X


def by_quadrature():
    a, b = (each.ravel() for each in np.meshgrid(*[(np.arange(500) + shift) / 500 for shift in (0.25, 0.75)]))
    squares = ((line({"a": a[b <= a], "b": b[b <= a]}) - DATA) ** 2).mean(axis=1)
    return logsumexp(-X.size / 2 * np.log(2 * math.pi * math.e * squares)) - math.log(len(squares))


@pytest.fixture(scope="module")
def model():
    return Model(PRIORS, line, DATA, constraint=lambda p: p["b"] <= p["a"])


def test_the_cut_prior_is_normalised_again(model):
    result = select({"m": model}, seed=1, tolerance=0.2)["m"]
    miss = result.log_evidence - by_quadrature()
    assert abs(miss) < 3 * result.log_evidence_se
    assert abs(miss + math.log(0.25)) > 3 * result.log_evidence_se  # As it would be without normalising.
    assert (result.samples[:, 1] <= result.samples[:, 0]).all()
    assert result.runs[0].failed_simulations == 0
    (notice,) = (each for each in result.findings if each.kind == "prior cut")
    assert notice.figures["percent"] == pytest.approx(75, abs=0.5)
    counted = baselines.rejection(model, 0.2, 40_000, seed=1)
    error = math.hypot(counted.standard_error, result.common_log_evidence_se)
    assert abs(counted.log_probability - result.common_log_probability) < 3 * error


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda p: p["a"] > 0.99999, "almost none of the prior"),
        (lambda p: p["a"] - p["b"], "one True or False"),
        (lambda p: p["c"] > 0, "raised KeyError"),
        (lambda p: 0 < p["a"] < 1, "join conditions"),
    ],
)
def test_a_wrong_constraint_is_refused_before_sampling(constraint, message):
    with pytest.raises(InputError, match=message):
        Model(PRIORS, line, DATA, constraint=constraint)
