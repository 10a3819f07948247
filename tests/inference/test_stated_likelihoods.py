"""A known σ, a prior on σ, a log-likelihood, no free parameter and whole numbers, against exact evidences."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import logsumexp
from support.shared import shared_path

from abcsubsim import (
    InputError,
    Integer,
    LikelihoodModel,
    LogNormal,
    LogUniform,
    Model,
    Normal,
    Settings,
    SimulatorError,
    StochasticModel,
    Uniform,
    load_run,
    run,
    save_run,
    select,
)

SMALL = Settings(samples=500)
X = np.linspace(-1, 1, 40)
DESIGN = np.column_stack([np.ones_like(X), X])
SIGMA = 0.3
DATA = DESIGN @ [0.5, 1.0] + SIGMA * np.random.default_rng(3).standard_normal(len(X))
PRIORS = {"a": Normal(0, 2), "b": Normal(0, 2)}


def line(p):
    return np.multiply.outer(p["a"], np.ones_like(X)) + np.multiply.outer(p["b"], X)


def exact(sigma, data=DATA):
    covariance = 4 * DESIGN @ DESIGN.T + np.diag(np.broadcast_to(sigma, X.shape) ** 2)
    return stats.multivariate_normal(cov=covariance).logpdf(data)


def assert_evidence(result, value):
    limit = result.limit
    assert abs(limit.log_evidence - value) < 4 * limit.standard_error < 0.2


def kinds(result):
    return {finding.kind for finding in result.findings}


@pytest.mark.parametrize(
    ("sigma", "doubt"),
    [
        (SIGMA, set()),
        (np.linspace(0.25, 0.4, 40), set()),
        (0.1, {"sigma too small"}),
        (3, {"sigma too large"}),
    ],
)
def test_a_known_sigma(sigma, doubt):
    result = run(Model(PRIORS, line, DATA, sigma=sigma), SMALL, seed=0)
    assert_evidence(result, exact(sigma))
    assert abs(exact(sigma) - exact(2 * sigma)) > 1
    assert kinds(result) == doubt


def test_a_known_sigma_needs_no_more_data_than_parameters_and_allows_a_perfect_fit():
    model = Model(PRIORS, lambda p: (p["a"] + p["b"])[:, None], [1.0], sigma=0.1)
    comparison = select({"m": model}, SMALL)
    assert_evidence(comparison["m"].runs[0], stats.norm(0, math.sqrt(8.01)).logpdf(1))
    assert not comparison["m"].warnings and not comparison.warnings and not comparison.is_tempered


def test_sigma_multiplies_the_scales_and_may_have_gaps():
    data = np.array([[1.0, 2], [np.nan, 4], [5, 6]])
    expected = np.nansum(stats.norm(0, [0.5, 2]).logpdf(data))
    for options in ({"sigma": 0.5, "scale": [1, 4]}, {"sigma": [0.5, 2]}, {"sigma": 0 * data + [0.5, 2]}):
        result = run(Model({}, lambda p: np.zeros((3, 2)), data, **options), SMALL, seed=0)
        assert result.limit.log_evidence == pytest.approx(expected)


def test_a_prior_on_sigma(tmp_path):
    model = Model(PRIORS, line, DATA, sigma=LogUniform(0.01, 10))
    sigmas = np.geomspace(0.1, 1, 400)
    heights = np.array([exact(each) for each in sigmas])
    result = select({"m": model}, SMALL)["m"]
    assert_evidence(
        result.runs[0], logsumexp(heights) + math.log(np.log(sigmas[1] / sigmas[0]) / np.log(1000))
    )
    weights = np.exp(heights - logsumexp(heights))
    mean, found = weights @ sigmas, result.parameters[-1]
    assert (found.name, found.identified, result.warnings) == ("sigma", True, ())
    assert found.mean == pytest.approx(mean, rel=0.01)
    assert found.sd == pytest.approx(math.sqrt(weights @ (sigmas - mean) ** 2), rel=0.06)
    assert model.responses(result.samples[:3]).shape == (3, len(X))
    save_run(result.runs[0], tmp_path / "run.h5")
    np.testing.assert_array_equal(load_run(tmp_path / "run.h5").limit.samples, result.runs[0].limit.samples)


@pytest.mark.parametrize(
    "count", [30, *(pytest.param(count, marks=pytest.mark.slow) for count in (1, 20_000))]
)
@pytest.mark.parametrize(
    ("prior", "frozen"),
    [
        (Uniform(0, 1), stats.uniform()),
        (LogNormal(0.1, 0.05), stats.lognorm(0.05, scale=0.1)),
        (stats.halfcauchy(), stats.halfcauchy()),
    ],
)
def test_the_quadrature_over_sigma(prior, frozen, count):
    errors = Model({}, line, np.ones(count), sigma=prior).errors
    for score in (0.07, 0.31, 0.999, 1.02):
        logs = np.linspace(-8, 0 if isinstance(prior, Uniform) else 8, 400_001)
        heights = frozen.logpdf(np.exp(logs)) + logs
        heights -= count * (logs + 0.5 * math.log(2 * math.pi) + 0.5 * score**2 * np.exp(-2 * logs))
        if isinstance(prior, LogNormal) and abs(logs[heights.argmax()] - math.log(0.1)) > 30 * 0.05:
            continue  # Beyond the reach of the quadrature, and of any sane prior.
        expected = heights.max() + math.log(integrate.trapezoid(np.exp(heights - heights.max()), logs))
        assert errors.log_likelihood(np.array([score]))[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 0},
        {"sigma": "large"},
        {"sigma": [1, 2]},
        {"sigma": np.nan},
        {"sigma": Normal(1, 1)},
        {"sigma": 1, "prediction_error": "ar1"},
        {"sigma": np.ones(40), "scale": 2},
    ],
)
def test_a_bad_sigma_is_refused(options):
    with pytest.raises(InputError, match="sigma"):
        Model(PRIORS, line, DATA, **options)


def gaussian(p):
    return stats.norm.logpdf(DATA, line(p), SIGMA).sum(axis=-1)


def test_a_log_likelihood_compares_with_a_simulator():
    models = {"own": LikelihoodModel(PRIORS, gaussian), "known": Model(PRIORS, line, DATA, sigma=SIGMA)}
    comparison = select(models | {"fitted": Model(PRIORS, line, DATA)}, SMALL)
    for name in models:
        assert_evidence(comparison[name].runs[0], exact(SIGMA))
        assert math.isnan(comparison[name].common_log_evidence)
        assert comparison[name].robust_probability == comparison[name].probability
    assert math.isfinite(comparison["fitted"].common_log_evidence)
    assert not comparison["own"].warnings


@pytest.mark.parametrize("offset", [-1e7, pytest.param(1e4, marks=pytest.mark.slow)])
def test_a_log_likelihood_of_any_size_that_is_zero_in_places(offset):
    def log_likelihood(p):
        return offset - p["x"] if p["x"] > 0 else -math.inf

    result = run(
        LikelihoodModel({"x": Uniform(-20, 20)}, log_likelihood, batched=False), Settings(samples=200), seed=0
    )
    assert_evidence(result, offset - math.log(40))
    assert "failed simulations" not in kinds(result)


def test_a_constraint_cuts_the_prior_of_a_log_likelihood():
    model = LikelihoodModel(PRIORS, lambda p: -((p["a"] - 4) ** 2) / 2, constraint=lambda p: p["b"] > 0)
    assert_evidence(run(model, SMALL, seed=0), stats.norm(0, 5**0.5).logpdf(4) + 0.5 * math.log(2 * math.pi))


def test_what_a_likelihood_cannot_give_is_refused():
    model = LikelihoodModel(PRIORS, gaussian)
    with pytest.raises(InputError, match="tolerance"):
        run(model, Settings(tolerance=1), seed=0)
    with pytest.raises(InputError, match="StochasticModel"):
        select({"own": model, "noisy": StochasticModel({}, lambda p, noise: noise, DATA, noise_count=40)})
    with pytest.raises(SimulatorError, match=r"\+inf"):
        run(LikelihoodModel(PRIORS, lambda p: p["a"] * np.inf), seed=0)


def test_radiata_pine_gives_the_published_bayes_factor():
    strength, *densities = np.loadtxt(shared_path("hard/data/radiata_pine.dat")).T

    def regression(density):
        def log_likelihood(p):
            sd = p["precision"][:, None] ** -0.5
            a, b = 3000 + sd * p["a"][:, None] / 0.06**0.5, 185 + sd * p["b"][:, None] / 6**0.5
            return stats.norm.logpdf(strength, a + b * (density - density.mean()), sd).sum(axis=1)

        priors = {"a": Normal(0, 1), "b": Normal(0, 1), "precision": stats.gamma(3, scale=1 / 180_000)}
        return LikelihoodModel(priors, log_likelihood)

    comparison = select(dict(enumerate(map(regression, densities))))
    assert math.exp(comparison[1].log_evidence - comparison[0].log_evidence) == pytest.approx(
        4553.65, rel=0.1
    )


@pytest.mark.parametrize("batched", [True, False])
def test_no_free_parameter(batched):
    null = Model({}, lambda p: 0 * X, DATA, batched=batched)
    comparison = select({"null": null, "line": Model(PRIORS, line, DATA)}, SMALL)
    found = comparison["null"]
    assert found.log_evidence == pytest.approx(-20 * math.log(2 * math.pi * math.e * np.mean(DATA**2)))
    assert (found.log_evidence_se, found.parameters, comparison.best) == (0, (), "line")
    assert math.isfinite(found.common_log_evidence) and math.isfinite(found.robust_log_evidence)
    assert run(LikelihoodModel({}, lambda p: -3.0, batched), seed=0).limit.log_evidence == pytest.approx(-3)


@pytest.mark.parametrize(
    ("prior", "frozen", "batched"),
    [
        pytest.param(Integer(1, 39), stats.randint(1, 40), False, marks=pytest.mark.slow),
        (stats.binom(40, 0.5), stats.binom(40, 0.5), True),
    ],
)
def test_a_change_point(prior, frozen, batched):
    steps = np.triu(np.ones((41, 40)))
    data = steps[17] + 0.6 * np.random.default_rng(1).standard_normal(40)

    def step(p):
        return (np.asarray(p["size"]).T * steps[p["at"]].T).T  # Only an integer can index.

    heights = frozen.logpmf(np.arange(41)) + [
        stats.multivariate_normal(cov=4 * np.outer(each, each) + 0.36 * np.eye(40)).logpdf(data)
        for each in steps
    ]
    model = Model({"at": prior, "size": Normal(0, 2)}, step, data, sigma=0.6, batched=batched)
    result = run(model, Settings(samples=200), seed=0)
    assert_evidence(result, logsumexp(heights))
    share = np.mean(result.limit.samples[:, 0] == heights.argmax())
    assert share == pytest.approx(math.exp(heights.max() - logsumexp(heights)), abs=0.05)
