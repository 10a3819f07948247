"""Problems whose answers are known without the code under test."""

import json
import math
from pathlib import Path

import numpy as np
from scipy import integrate, special, stats

from abcsubsim import Model, Uniform

EXAMPLES = Path(__file__).parents[2] / "examples"


def reference_columns(study, name):
    return np.loadtxt(EXAMPLES / study / f"{name}.csv", delimiter=",", skiprows=1)


def reference_values(study):
    return json.loads((EXAMPLES / study / "expected.json").read_text())


class Regression:
    """A polynomial with Gaussian noise, under flat priors so wide that their edges do not matter."""

    half_width = 5.0

    def __init__(self, terms=3, count=100, noise=0.1):
        self.design = np.vander(np.linspace(-0.5, 1, count), terms, increasing=True)
        self.data = self.design @ np.linspace(1, -1, terms)
        self.data += noise * np.random.default_rng(0).standard_normal(count)
        self.count, self.terms = count, terms
        self.mean, (self.least_squares,), *_ = np.linalg.lstsq(self.design, self.data)
        gram = self.design.T @ self.design
        self.sd = np.sqrt(np.diag(np.linalg.inv(gram)) * self.least_squares / (count - terms - 2))
        self._log_density = -0.5 * np.linalg.slogdet(gram)[1] - terms * math.log(2 * self.half_width)
        self.priors = {f"c{k}": Uniform(-self.half_width, self.half_width) for k in range(terms)}

    def simulate(self, parameters):
        return np.stack(list(parameters.values()), axis=-1) @ self.design.T

    def model(self, simulator=None, **options):
        return Model(self.priors, simulator or self.simulate, self.data, **{"batch_size": 2000, **options})

    @property
    def log_evidence(self):
        """The profile likelihood is a Student-t in the coefficients, so its integral has a closed form."""
        n, d = self.count, self.terms
        gammas = special.gammaln((n - d) / 2) - special.gammaln(n / 2)
        peak = -n / 2 * math.log(2 * math.pi * math.e * self.least_squares / n)
        return peak + d / 2 * math.log(math.pi * self.least_squares) + gammas + self._log_density

    def log_probability(self, tolerance):
        """ln P(D(ε)), as an integral over shells of equal misfit."""
        n, d = self.count, self.terms
        sphere = 2 * math.pi ** (d / 2) / math.gamma(d / 2)

        def shell(radius):
            limit = n**2 * tolerance**2 / (self.least_squares + radius**2)
            return sphere * radius ** (d - 1) * stats.ncx2.cdf(limit, n, n)

        volume, _ = integrate.quad(shell, 0, 2 * tolerance * math.sqrt(n), epsabs=0, limit=200)
        return math.log(volume) + self._log_density


def bias_in_standard_errors(log_estimates, exact):
    """The log of an unbiased estimate sits low by half its variance, which is allowed for."""
    count, variance = len(log_estimates), np.var(log_estimates, ddof=1)
    error = math.sqrt(variance / count + variance**2 / (2 * (count - 1)))
    return (np.mean(log_estimates) + variance / 2 - exact) / error
