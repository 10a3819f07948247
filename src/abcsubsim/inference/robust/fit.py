"""A best fit, its residuals, and their Jacobian by forward differences."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.robust.worth import Worth, worth_of_fit
from abcsubsim.inference.simulation.evaluator import Evaluator, of_events

_INCREMENT = 2e-3


@dataclass(frozen=True)
class Fit:
    evaluator: Evaluator[Model]
    best: Floats
    """In latent space."""
    response: Floats
    worth: Worth
    """At the full count."""
    changes: Floats | None = None
    """Of the residuals under disturbed inputs, if those have been simulated already."""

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
        model, fits = of_events(self.evaluator.model), []
        for number, alone in enumerate(model.events_alone() if model else ()):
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
    def jacobian(self) -> Floats:
        """(dimension, n) over the misfit, by a step to a side that the constraint allows; else 0."""
        model, best, steps = self.evaluator.model, self.best, _INCREMENT * np.eye(len(self.best))
        if not 0 < len(best) <= self.evaluator.budget.left:
            return np.zeros((len(best), len(self.residuals)))
        signs = np.where(model.admits(best + steps), 1.0, -1.0)[:, None]
        moved = self.evaluator.evaluate("residuals", model.whitened_residuals, best + signs * steps, unit=1)
        jacobian = (moved - self.residuals) * signs / _INCREMENT
        return np.where(np.isfinite(jacobian).all(axis=1, keepdims=True), jacobian, 0.0) / self.worth.misfit

    @cached_property
    def _principal(self) -> tuple[Floats, Floats]:
        _, sizes, directions = np.linalg.svd(self.jacobian, full_matrices=False)
        return sizes, directions

    @cached_property
    def weighted_basis(self) -> Floats:
        """As `basis`, but a direction that the data only just inform counts in part, so nothing jumps."""
        sizes, directions = self._principal
        shares = np.clip(0.5 + np.log2(sizes + 1e-300) / 2, 0, 1)
        return (directions * np.sqrt(shares)[:, None])[shares > 0] if (sizes > 1).any() else self.basis

    def information(self, counts: Floats) -> Floats:
        """The Fisher information in latent space, if each event were worth that many observations."""
        pairs = zip(self.events or [self], counts, strict=True)
        return np.sum(
            [count / len(each.residuals) * each.jacobian @ each.jacobian.T for each, count in pairs], axis=0
        )

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows for the directions in which the data say more than the prior; else the data's."""
        sizes, directions = self._principal
        if (sizes > 1).any():
            return directions[sizes > 1]
        return self.at_rest[None] / (np.linalg.norm(self.at_rest) or 1.0)
