"""A best fit, its residuals, and the directions in which its parameters move them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.robust.covering import OfEvents
from abcsubsim.inference.robust.worth import Worth, worth_of_fit
from abcsubsim.inference.simulation.evaluator import Evaluator

_NUDGE = 2e-3


@dataclass(frozen=True)
class Fit:
    evaluator: Evaluator[Model]
    best: Floats
    """In latent space."""
    response: Floats
    worth: Worth
    """At the full count."""

    @staticmethod
    def at(evaluator: Evaluator[Model], best: Floats) -> "Fit | None":
        """None if the response is not finite."""
        model = evaluator.model
        evaluator.budget.simulations += evaluator.budget.left >= 1
        response = model.respond(model.parameters(best[None]))
        worth = worth_of_fit(model.errors, response)
        return Fit(evaluator, best, response, worth) if worth else None

    @cached_property
    def events(self) -> list["Fit"]:
        """Each of several as if it were the only one."""
        model, fits = self.evaluator.model, []
        for number, alone in enumerate(model.events_alone() if isinstance(model, OfEvents) else ()):
            label = f"{self.evaluator.label}event {number} "
            fit = Fit.at(replace(self.evaluator, model=alone, label=label), self.best)
            assert fit
            fits.append(fit)
        return fits

    @cached_property
    def residuals(self) -> Floats:
        return self.evaluator.model.errors.whitened(self.response)[0]

    @cached_property
    def at_rest(self) -> Floats:
        """The residuals of a response that is 0 throughout."""
        return self.evaluator.model.errors.whitened(np.zeros_like(self.response))[0]

    @cached_property
    def slopes(self) -> Floats:
        """(dimension, n) over the misfit, by a nudge to a side that the constraint allows; else 0."""
        model, best, steps = self.evaluator.model, self.best, _NUDGE * np.eye(len(self.best))
        if not 0 < len(best) <= self.evaluator.budget.left:
            return np.zeros((len(best), len(self.residuals)))
        signs = np.where(model.admits(best + steps), 1.0, -1.0)[:, None]
        nudged = self.evaluator.evaluate("residuals", model.whitened_residuals, best + signs * steps, unit=1)
        slopes = (nudged - self.residuals) * signs / _NUDGE
        return np.where(np.isfinite(slopes).all(axis=1, keepdims=True), slopes, 0.0) / self.worth.misfit

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows for the directions in which the data say more than the prior; else the data's."""
        _, sizes, directions = np.linalg.svd(self.slopes, full_matrices=False)
        if (sizes > 1).any():
            return directions[sizes > 1]
        return self.at_rest[None] / (np.linalg.norm(self.at_rest) or 1.0)
