"""Priors as a run file holds them, which is as `repr` writes them."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.priors import (
    Integer,
    LogNormal,
    LogUniform,
    Normal,
    Prior,
    TruncatedNormal,
    Uniform,
)


@dataclass(frozen=True)
class Weight(Prior):
    """One of `among` weights that sum to 1, when all their combinations are equally likely."""

    among: float

    def from_normal(self, normal: Floats) -> Floats:
        return -np.expm1(log_ndtr(-normal) / (self.among - 1))


_KINDS = {
    kind.__name__: kind for kind in (Uniform, LogUniform, Normal, LogNormal, TruncatedNormal, Integer, Weight)
}


def read_prior(text: str) -> Prior:
    kind, _, arguments = text.partition("(")
    return _KINDS[kind](**{name: float(value) for name, value in re.findall(r"(\w+)=([^,)]+)", arguments)})


def weights_from_normal(normal: Floats) -> Floats:
    """(draws, weights). Each in turn takes a share of what is left, so the last column is not needed."""
    weights, left = np.empty_like(normal), np.ones(len(normal))
    for column in range(normal.shape[1] - 1):
        weights[:, column] = left * Weight(normal.shape[1] - column).from_normal(normal[:, column])
        left = left - weights[:, column]
    weights[:, -1] = left
    return weights
