"""Which runs are emulated, and the least budget of a run."""

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.inference import tuning
from abcsubsim.inference.models.model import ModelClass
from abcsubsim.inference.settings import LEAST_SIMULATIONS, Settings


def can_be_emulated(model: ModelClass, settings: Settings) -> bool:
    """An emulator needs residuals that change smoothly, and gives no levels."""
    wants_levels = not settings.limit or settings.tolerance is not None or settings.move == "paper"
    return model.has_residuals and not wants_levels and not any(p.is_discrete for p in model.priors.values())


def least_budget(model: ModelClass, settings: Settings) -> int:
    if can_be_emulated(model, settings):
        return tuning.LEAST_RUNS_A_DIMENSION * max(model.dimension, 2)
    return min(LEAST_SIMULATIONS, settings.samples) if settings.limit else settings.samples


def is_small(model: ModelClass, settings: Settings) -> bool:
    """Whether the budget is too small for levels, and large enough for an emulator."""
    enough = np.clip(tuning.LEVEL_RUNS_A_DIMENSION * model.dimension, *tuning.LEVEL_RUNS)
    emulated = can_be_emulated(model, settings) and bool(model.dimension)
    return emulated and least_budget(model, settings) <= settings.max_simulations < enough


def prediction_runs(dimension: int) -> int:
    """Enough to fit a response across a posterior, and to test that fit."""
    return 2 * dimension + 4


def require_enough(model: ModelClass, settings: Settings) -> None:
    least = least_budget(model, settings)
    if settings.max_simulations < min(least, LEAST_SIMULATIONS, settings.samples):
        why = (
            ("1 parameter needs" if model.dimension == 1 else f"{model.dimension} parameters need")
            if can_be_emulated(model, settings)
            else "a model with whole numbers, a likelihood or noise of its own, or a tolerance, needs"
        )
        raise InputError(
            f"max_simulations is {settings.max_simulations:,}, but {why} at least {least:,}: raise it"
        )
