"""The response at a run's best parameters, stored so that a report needs no simulator."""

import math
from dataclasses import replace

from abcsubsim.inference.model import Model
from abcsubsim.inference.results import Run
from abcsubsim.structures.building import ShearBuilding
from abcsubsim.study.stored import Fit


def best_fit(model: Model, run: Run) -> Fit:
    if isinstance(model.simulator, ShearBuilding):
        building = with_step_of(run, model.simulator)
        response = building({name: run.best[[column]] for column, name in enumerate(run.names)})[0]
        drifts, forces = building.loops(dict(zip(run.names, run.best.tolist(), strict=True)))
    else:
        response, drifts, forces = model.responses(run.best[None])[0], None, None
    return Fit(
        response=response.reshape(len(response), -1),
        loop_drifts=drifts,
        loop_forces=forces,
        error_correlation=model.error_correlation(response),
    )


def with_step_of(run: Run, building: ShearBuilding) -> ShearBuilding:
    """The building with the step that the run ended on, or the next finer one that divides its record's."""
    return replace(building, substeps=max(1, math.ceil(building.dt / run.time_step - 1e-6)))
