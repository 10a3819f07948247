"""Point estimates as the paper makes them: from the last level of ABC-SubSim."""

import math
from typing import NamedTuple

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import ModelResult

NOISE = "noise"


class LognormalFit(NamedTuple):
    mode: float
    sd: float


def abc_draws(model: ModelResult) -> dict[str, Floats]:
    """The last levels of the replicates together, by parameter, with σ̂ as `noise`."""
    return {**dict(zip(model.names, model.abc_samples.T, strict=True)), NOISE: model.abc_misfits}


def lognormal_fit(draws: Floats) -> LognormalFit:
    """By maximum likelihood."""
    logs = np.log(draws)
    mean, variance = float(logs.mean()), float(logs.var())
    return LognormalFit(
        math.exp(mean - variance), math.exp(mean + variance / 2) * math.sqrt(math.expm1(variance))
    )
