"""The response at a run's best parameters, stored so that a report needs no simulator."""

from collections.abc import Sequence

import numpy as np

from abcsubsim.findings import Finding
from abcsubsim.inference.models.error_models import error_model
from abcsubsim.inference.results import Run
from abcsubsim.running.input_checks import about_input
from abcsubsim.store.stored import Fit
from abcsubsim.study.events import Event
from abcsubsim.study.joint import EventSimulator, event_simulator, simulate
from abcsubsim.study.joint import refined_to as refined_to
from abcsubsim.study.loading import StudyModel
from abcsubsim.study.modes_model import ModesModel


def best_fits(model: StudyModel, events: Sequence[Event], run: Run) -> tuple[list[Fit], list[Finding]]:
    """One for each event; and what they show about how the inputs were taken."""
    if isinstance(model.model, ModesModel):
        tables = model.model.fitted(run.best)
        return [
            Fit(response=each, loop_drifts=None, loop_forces=None, error_correlation=0.0) for each in tables
        ], []
    parts = [event_simulator(model.specification, event) for event in events]
    parts = at_the_step_of(run, parts)
    findings = [
        finding.after(f"Event {part.event.title}: " if len(parts) > 1 else "")
        for part in parts
        if part.releases_gil  # A user's simulator has had its budget.
        for finding in about_input(part, run)
    ]
    return [_fit(part, run, model.prediction_error) for part in parts], findings


def at_the_step_of(run: Run, parts: Sequence[EventSimulator]) -> list[EventSimulator]:
    """A run halves the steps of all its events together, and keeps the longest."""
    steps = [part.time_step for part in parts]
    return [part.at_step(step * run.time_step / max(steps)) for part, step in zip(parts, steps, strict=True)]


def _fit(part: EventSimulator, run: Run, prediction_error: str) -> Fit:
    best, event = dict(zip(run.names, run.best[:, None], strict=True)), part.event
    response = np.ascontiguousarray(simulate(part, run.names, run.best[None]))
    solves = any(each.solved for channel in event.channels for each in channel.settings.values())
    drifts = forces = None
    if part.releases_gil and hasattr(part.structure, "loops"):
        drifts, forces = part.structure.loops(
            {name: float(each[0]) for name, each in part.values(best).items()}
        )
    errors = error_model(prediction_error, event.values, [channel.scale for channel in event.channels])
    return Fit(
        response=response[0],
        loop_drifts=drifts,
        loop_forces=forces,
        error_correlation=float(errors.correlation(errors.weighted(response))[0]),
        solved={name: float(each[0]) for name, each in sorted(part.read(best)[1].items())}
        if solves
        else None,
    )
