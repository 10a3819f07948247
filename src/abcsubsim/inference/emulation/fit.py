"""The best fit so far, whose Jacobian comes from an emulator, so that counting its observations is free."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.emulation.basins import Basins
from abcsubsim.inference.models.event_errors import EventErrors
from abcsubsim.inference.robust.fit import Fit
from abcsubsim.inference.robust.worth import worth_of_fit
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator, of_events


@dataclass(frozen=True, kw_only=True)
class EmulatedFit(Fit):
    slopes: Floats
    """The Jacobian of each event's own residuals."""
    disturbed: Sequence[Floats | None] = ()
    """`changes`, for each event."""

    @cached_property
    def jacobian(self) -> Floats:
        errors = self.evaluator.model.errors
        pairs = zip(errors.split(self.slopes), errors.by_event(self.response), strict=True)
        return np.hstack([slopes / np.sqrt(np.mean(own**2)) for slopes, own in pairs])

    @cached_property
    def events(self) -> list[Fit]:
        errors, fits = self.evaluator.model.errors, list[Fit]()
        if not (model := of_events(self.evaluator.model)):
            return fits
        assert isinstance(errors, EventErrors)
        for number, (alone, block) in enumerate(zip(model.events_alone(), errors.blocks, strict=True)):
            worth = worth_of_fit(alone.errors, response := self.response[:, block[0], block[1]])
            assert worth
            evaluator = replace(self.evaluator, model=alone, label=f"event {number} ")
            changes = self.disturbed[number] if self.disturbed else None
            slopes = errors.split(self.slopes)[number]
            fits.append(EmulatedFit(evaluator, self.best, response, worth, changes, slopes=slopes))
        return fits


def best_fit(basins: Basins, disturbed: Sequence[Floats | None] = ()) -> EmulatedFit:
    """At the best simulation. It has no budget, and so simulates nothing."""
    real, archive = basins.real, basins.real.archive
    best = archive.latent[archive.best]
    order = basins.symmetry.orders(best[None])[0]
    nearest = min(basins.emulators, key=lambda each: float(np.sum((each.centre - best[order]) ** 2)))
    worth = worth_of_fit(real.model.errors, archive.response)
    assert worth
    return EmulatedFit(
        Evaluator(real.model, real.workers, Budget(0)),
        best,
        archive.response,
        worth,
        disturbed[0] if len(disturbed) == 1 else None,
        slopes=nearest.jacobian(best[order])[np.argsort(order)],
        disturbed=disturbed,
    )
