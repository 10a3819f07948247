"""Posteriors that are hard to find or to cover, with evidences that are known independently.

Each value comes from a closed form, from quadrature, or from importance sampling of one mode times the number
of modes. Three problems read data of NIST's Statistical Reference Datasets from the shared folder.
"""

import numpy as np
from support.shared import shared_path

from abcsubsim import LogUniform, Model, Normal, Uniform


def model_of(priors, respond, data, **options):
    """`respond` takes the draws as the rows of an array."""

    def simulate(draws):
        with np.errstate(all="ignore"):
            return respond(np.column_stack(list(draws.values())))

    return Model({f"b{k}": prior for k, prior in enumerate(priors)}, simulate, data, **options)


def noise(count, sd):
    return np.random.default_rng(0).normal(0, sd, count)


def synthetic(priors, respond, truth, sd):
    clean = respond(np.array([truth], dtype=float))[0]
    return model_of(priors, respond, clean + noise(len(clean), sd))


def sum_of(term, size):
    """The sum of a term over consecutive groups of that many parameters."""
    return lambda b: term(*(b[:, k::size, None] for k in range(size))).sum(axis=1)


def bell(x, centre, width):
    return np.exp(-0.5 * np.minimum(((x - centre) / width) ** 2, 200))


def nist(name):
    y, x = np.loadtxt(shared_path(f"hard/data/{name}.dat"), skiprows=60).T
    return x, y


def line_and_bump():
    x = np.arange(4000)
    data = 0.45 * bell(x, 1200, 200) + 8 * bell(x, 2800.3, 1) + noise(4000, 1)
    priors = [Uniform(0, 20), Uniform(0, 4000), LogUniform(0.5, 400)]
    return model_of(priors, sum_of(lambda height, *shape: height * bell(x, *shape), 3), data)


def three_peaks():
    x = np.linspace(0, 10, 150)
    respond = sum_of(lambda height, *shape: height * bell(x, *shape), 3)
    priors = [Uniform(0, 5), Uniform(0, 10), Uniform(0.05, 1)] * 3
    return synthetic(priors, respond, [2, 10 / 6, 0.3, 3, 5, 0.2, 1.5, 50 / 6, 0.4], 0.1)


def four_vibration_modes():
    t = 0.04 * np.arange(150)

    def respond(b):
        return np.exp(-0.4 * t) * np.einsum("dk,dkt->dt", b[:, 4:], np.cos(b[:, :4, None] * t))

    return synthetic(
        [Uniform(0, 40)] * 4 + [Uniform(0, 2)] * 4, respond, [5, 11, 17, 24, 1, 0.8, 0.6, 0.5], 0.05
    )


def three_sines():
    x = np.linspace(0, 10, 120)
    respond = sum_of(lambda size, rate, phase: size * np.sin(rate * x + phase), 3)
    priors = [Uniform(0, 2), Uniform(1, 10), Uniform(0, 2 * np.pi)] * 3
    return synthetic(priors, respond, [1, 2.1, 2, 0.7, 5.3, 3, 1.3, 8.2, 4], 0.2)


def eggbox():
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((4, 50))
    data = np.sin([0.3, 0.4, 0.5, 0.6]) @ mixing + rng.normal(0, 0.1, 50)
    return model_of([Uniform(0, 2 * np.pi)] * 4, lambda b: np.sin(b) @ mixing, data)


def needle():
    turns = 2 * np.pi * np.arange(2000)
    respond = sum_of(lambda even, odd, rate: even * np.cos(rate * turns) + odd * np.sin(rate * turns), 3)
    data = 0.3 * np.sin(0.1234567 * turns + 1) + noise(2000, 1)
    return model_of([Normal(0, 1), Normal(0, 1), Uniform(0.01, 0.49)], respond, data)


def bennett5():
    x, y = nist("Bennett5")
    respond = sum_of(lambda size, shift, root: size * (shift + x) ** (-1 / root), 3)
    return model_of([Uniform(-1e4, 0), Uniform(0, 100), Uniform(0.1, 2)], respond, y)


def lanczos3():
    x, y = nist("Lanczos3")
    return model_of([Uniform(0, 10)] * 6, sum_of(lambda size, rate: size * np.exp(-rate * x), 2), y)


def gauss3():
    x, y = nist("Gauss3")
    peaks = sum_of(lambda height, centre, width: height * np.exp(-(((x - centre) / width) ** 2)), 3)
    priors = [Uniform(0, 200), Uniform(0, 0.1), *[Uniform(0, 200), Uniform(0, 250), Uniform(1, 100)] * 2]
    return model_of(priors, lambda b: b[:, :1] * np.exp(-b[:, 1:2] * x) + peaks(b[:, 2:]), y)


def linear_100():
    rng = np.random.default_rng(0)
    design = rng.standard_normal((300, 100)) + 0.7 * rng.standard_normal((300, 1))
    data = design @ rng.standard_normal(100) + rng.normal(0, 0.3, 300)
    return model_of([Normal(0, 1)] * 100, lambda b: b @ design.T, data)


LOG_EVIDENCES = {
    line_and_bump: -5721.87,
    three_peaks: 100.78,
    four_vibration_modes: 204.54,
    three_sines: -6.99,
    eggbox: 22.54,
    needle: -2853.21,
    bennett5: 726.74,
    lanczos3: 168.50,
    gauss3: -599.19,
    linear_100: -484.39,
}
