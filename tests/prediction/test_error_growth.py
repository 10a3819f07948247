import numpy as np
import pytest
from scipy.signal import lfilter

from abcsubsim.prediction.error_growth import fit_error_growth

TIMES = 0.02 * np.arange(2000)


def earthquake(size, seed):
    """A response, and measurements of it with an error of 30 % of its envelope."""
    envelope, rng = size * np.exp(-(((TIMES - 12) / 8) ** 2)), np.random.default_rng(seed)
    error = lfilter([1], [1, -1.8, 0.9], rng.standard_normal(TIMES.size))
    response = envelope * np.sin(15 * TIMES)
    return response, response + 0.3 * envelope * error / error.std() + rng.normal(0, 1e-3, TIMES.size)


@pytest.mark.parametrize("size", [0.2, 1, 10])
def test_the_band_means_the_same_in_a_weak_and_a_strong_motion(size):
    fitted, measured = earthquake(1, seed=0)
    growth, constant = fit_error_growth(TIMES, measured, fitted), np.std(measured - fitted)
    response, new = earthquake(size, seed=1)
    errors, strong = np.abs(new - response), np.abs(TIMES - 12) < 8
    assert 0.9 < np.mean((errors < 1.96 * growth.sd(response, 0.02))[strong]) < 0.99
    assert not 0.9 < np.mean(errors[strong] < 1.96 * constant) < 0.99
