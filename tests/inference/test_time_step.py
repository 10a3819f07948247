from dataclasses import dataclass

import numpy as np
import pytest

from abcsubsim import Model, Normal
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.time_step import refine_step
from abcsubsim.inference.simulation.workers import Workers


@dataclass(frozen=True)
class Biased:
    """On 100 residuals of 1, halving its step shifts the log-likelihood by about 50 × step × slope."""

    step: float = 0.01

    def __call__(self, draws):
        return np.outer(self.step * draws["slope"], np.ones(100))

    def refined(self):
        return Biased(self.step / 2)


def refined_for(slopes):
    with Workers(1, False, 100) as workers:
        evaluator = Evaluator(Model({"slope": Normal(0, 1)}, Biased(), np.ones(100)), workers)
        return refine_step(evaluator, np.array(slopes)[:, None], 0.05)


def test_large_shifts_that_cancel_by_chance_do_not_pass_for_a_fine_step():
    # Shifts of ±0.4 in 25 draws have a mean of 0 ± 0.08, and each halving of the step halves that.
    evaluator, shift = refined_for([0.0, *[0.8, -0.8] * 12])
    assert evaluator.halvings == 1 and shift == pytest.approx(0.04, rel=0.05)
    assert refined_for([0.0, *[0.1, -0.1] * 12])[0].halvings == 0
