"""What the baseline methods return."""

import math
from dataclasses import dataclass

from abcsubsim.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Baseline:
    log_evidence: float
    """NaN where the method gives none; `note` then says why."""
    samples: Floats
    """Posterior draws, (draws, parameters)."""
    simulations: int
    standard_error: float = math.nan
    """Only rejection has one."""
    log_probability: float = math.nan
    """ln P(D(ε)), for rejection."""
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class ModelChoice:
    probabilities: dict[str, float]
    """NaN if no draw was accepted."""
    standard_errors: dict[str, float]
    accepted: dict[str, int]
    simulations: int
    note: str = ""
