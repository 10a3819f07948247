import numpy as np
import pytest
from scipy import stats

from abcsubsim import InputError, Integer, LogNormal, LogUniform, Normal, TruncatedNormal, Uniform
from abcsubsim.inference.models.priors import as_prior


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        (Uniform(-1, 3), stats.uniform(-1, 4)),
        (LogUniform(0.1, 50), stats.loguniform(0.1, 50)),
        (Normal(2, 3), stats.norm(2, 3)),
        (LogNormal(4, 0.5), stats.lognorm(0.5, scale=4)),
        (TruncatedNormal(1, 2, 0, 4), stats.truncnorm(-0.5, 1.5, 1, 2)),
        (TruncatedNormal(0, 1, low=12), stats.truncnorm(12, np.inf)),
        (as_prior("x", stats.gamma(3)), stats.gamma(3)),
    ],
)
def test_quantiles_and_bounds(prior, exact):
    normal = np.linspace(-4, 4, 17)
    np.testing.assert_allclose(
        prior.from_normal(normal), exact.ppf(stats.norm.cdf(normal)), rtol=1e-8, atol=1e-12
    )
    np.testing.assert_allclose(prior.bounds, exact.support(), atol=1e-12)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Uniform(2, 1),
        lambda: LogUniform(0, 1),
        lambda: Normal(0, 0),
        lambda: as_prior("x", 3.0),
        lambda: Integer(0.5, 3),
        lambda: as_prior("x", stats.norm(0, -1)),
    ],
)
def test_impossible_priors_are_refused(build):
    with pytest.raises(InputError):
        build()


@pytest.mark.parametrize(
    ("prior", "frozen"),
    [
        (Integer(-1, 4), stats.randint(-1, 5)),
        (stats.poisson(3), stats.poisson(3)),
        (stats.rv_discrete(values=([1, 2.5, 40], [0.2, 0.5, 0.3])),) * 2,
    ],
)
def test_discrete_priors_have_their_quantiles_and_finite_tails(prior, frozen):
    prior, normal = as_prior("n", prior), np.linspace(-4, 4, 100)
    np.testing.assert_array_equal(prior.from_normal(normal), frozen.ppf(stats.norm.cdf(normal)))
    assert np.isfinite(prior.from_normal(np.array([-40.0, 40]))).all() and prior.bounds == frozen.support()
