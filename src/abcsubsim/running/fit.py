"""The response at a run's best parameters, stored so that a report needs no simulator."""

from typing import Any

from abcsubsim.inference.models.model import Model
from abcsubsim.inference.results import Run
from abcsubsim.store.stored import Fit
from abcsubsim.study.simulators import USER_LAW


def best_fit(model: Model, law: str, run: Run) -> Fit:
    if law == USER_LAW:
        response, drifts, forces = model.responses(run.best[None])[0], None, None
    else:
        building = refined_to(model.simulator, run.time_step)
        response = building({name: run.best[[column]] for column, name in enumerate(run.names)})[0]
        drifts, forces = building.loops(dict(zip(run.names, run.best.tolist(), strict=True)))
    return Fit(
        response=response.reshape(len(response), -1),
        loop_drifts=drifts,
        loop_forces=forces,
        error_correlation=model.error_correlation(response),
    )


def refined_to(building: Any, time_step: float) -> Any:
    """The building with its step halved until it is no longer than `time_step`."""
    while building.time_step > time_step * (1 + 1e-9):
        building = building.refined()
    return building
