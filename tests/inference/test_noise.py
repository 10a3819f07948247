import numpy as np
import pytest
from scipy import optimize, special, stats

from abcsubsim import Model, Normal
from abcsubsim.inference.models.norms import log_ball_volume
from abcsubsim.inference.models.output_noise import ProfiledNoise


def exact_log_cdf(ratio, n):
    """The Poisson mixture of central χ², each by its own series, all in logs."""
    half, mixed, terms = n * ratio**2 / 2, np.arange(n + 60)[:, None], np.arange(2 * n + 200)
    shapes = n / 2 + mixed + terms
    series = shapes * np.log(half) - half - special.gammaln(shapes + 1)
    return special.logsumexp(series + stats.poisson.logpmf(mixed, n / 2))


@pytest.mark.parametrize("count", [3, 40, 1500])
def test_the_chance_of_landing_within_a_tolerance_is_exact_into_the_far_tail(count):
    ratios = np.array([1e-3, 0.3, 1.0, 1.35, np.sqrt(2), 1.45])
    found = ProfiledNoise(count).log_within(1 / ratios, 1.0)
    np.testing.assert_allclose(found, [exact_log_cdf(ratio, count) for ratio in ratios], atol=2e-3)


def test_one_draw_stands_for_a_whole_noise_vector():
    rng = np.random.default_rng(0)
    residual = rng.standard_normal(30)
    misfit = np.sqrt(np.mean(residual**2))
    distances = np.sqrt(np.mean((residual + misfit * rng.standard_normal((20_000, 30))) ** 2, axis=1))
    noise, misfits = ProfiledNoise(30), np.full(20_000, misfit)
    tolerance = np.quantile(distances, 0.2)
    assert stats.ks_2samp(noise.draw(misfits, rng), distances).pvalue > 1e-3
    within = noise.draw_within(misfits, tolerance, rng)
    assert stats.ks_2samp(within, distances[distances <= tolerance]).pvalue > 1e-3
    assert stats.ks_2samp(ProfiledNoise(20).draw(misfits, rng), distances).pvalue < 1e-6


def test_the_likelihood_is_the_limit_of_probability_over_volume():
    noise, misfit = ProfiledNoise(200), np.array([0.3])
    ratio = noise.log_within(misfit, 1e-4) - log_ball_volume(1e-4, 200, "euclidean")
    assert ratio == pytest.approx(noise.log_likelihood(misfit), abs=2e-3)


@pytest.mark.parametrize("errors", ["white", "ar1"])
def test_scales_gaps_and_correlation_give_the_gaussian_profile_likelihood(errors):
    scales = np.array([1.0, 30.0])
    data = np.random.default_rng(0).standard_normal((40, 2)).cumsum(axis=0) * scales
    data[10:14, 0] = np.nan
    model = Model(
        {"a": Normal(0, 1)},
        lambda p: p["a"][:, None, None] * np.ones((40, 2)),
        data,
        scale=scales,
        prediction_error=errors,
    )
    series = [(data[:10, 0], 1.0), (data[14:, 0], 1.0), (data[:, 1], 30.0)]

    def cost(free):
        rho = np.tanh(free[1]) if errors == "ar1" else 0.0
        total = 0.0
        for values, scale in series:
            lags = np.abs(np.subtract.outer(*[np.arange(len(values))] * 2))
            total -= stats.multivariate_normal.logpdf(
                values - 0.5, cov=np.exp(free[0]) * scale**2 * rho**lags
            )
        return total

    best = optimize.minimize(cost, [1.0, 0.5], method="Nelder-Mead", options={"fatol": 1e-9, "xatol": 1e-7})
    assert model.errors.log_likelihood(model.scores(np.array([[0.5]]))) == pytest.approx(-best.fun, abs=1e-6)
