"""A finished study, from its stored runs alone."""

import json
import math
import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from abcsubsim.errors import InputError
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.adequacy import about_cyclic_fit, about_events
from abcsubsim.inference.comparing.comparison import Comparison, compare
from abcsubsim.inference.models.error_models import error_model
from abcsubsim.inference.results import Run
from abcsubsim.inference.robust.worth import worth_of_fit
from abcsubsim.inference.simulation.protected.keeping import keeping
from abcsubsim.running.stories import about_modes
from abcsubsim.store.code import hashes_of
from abcsubsim.store.index import Index, IndexedModel, read_index
from abcsubsim.store.kept import KeptRuns
from abcsubsim.store.layout import RUNS, held_out_path, index_path, run_path
from abcsubsim.store.run_file import read_run
from abcsubsim.store.scores import Score
from abcsubsim.store.storage import storage_errors, write_atomically
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import DISPLACEMENT, Event, notices_of

LEFT_OUT = Finding("failed models", Gravity.SERIOUS, "The probabilities leave out {models}, which failed.")

_UNTESTED = Finding(
    "not validated",
    Gravity.CAUTION,
    "These runs have not been tested on the held-out events, so this verdict leaves those out. Run "
    "`abcsubsim summarize` on them.",
)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    study: str
    stored: dict[str, tuple[StoredRun, ...]]
    """The replicates of each finished model, in the study's order."""
    failures: dict[str, str]
    """Why each other model has no result. The comparison leaves these out."""
    comparison: Comparison | None
    """None if no model finished."""
    observations: Event | None
    """None if no model finished."""
    scores: tuple[Score, ...] | None = None
    """On the events that were held out, once `prediction.held_out.tested` has predicted them."""
    held_out_findings: tuple[Finding, ...] = ()
    """Those of the comparison's findings that are about these events."""

    @property
    def notices(self) -> list[str]:
        """On the data of every event."""
        return notices_of([*(self.events or filter(None, [self.observations])), *self.held_out])

    @property
    def label(self) -> str:
        return self.observations.label if self.observations else ""

    @property
    def events(self) -> list[Event]:
        """Those that were fitted."""
        return next((replicates[0].events for replicates in self.stored.values()), [])

    @property
    def held_out(self) -> list[Event]:
        return next((list(replicates[0].held_out or ()) for replicates in self.stored.values()), [])

    @property
    def is_cyclic(self) -> bool:
        """Whether the events are tests along an imposed path."""
        return _are_cyclic(self.events)

    @property
    def is_of_modes(self) -> bool:
        return any(event.is_of_modes for event in self.events)

    def with_held_out_findings(self, findings: Sequence[Finding]) -> "Outcome":
        """In the place of any that it has."""
        comparison = self.require_comparison()
        others = (each for each in comparison.findings if each not in self.held_out_findings)
        comparison = replace(comparison, findings=(*others, *findings))
        return replace(self, comparison=comparison, held_out_findings=tuple(findings))

    def require_comparison(self) -> Comparison:
        if self.comparison is None:
            raise InputError(f"no model of {self.study} has a result. Cure its failures and run it again.")
        return self.comparison

    def warnings(self) -> list[str]:
        """Everything that must be said beside any number that rests on these runs."""
        lines = [f"{name} failed: {why}" for name, why in self.failures.items()]
        if self.comparison is not None:
            lines += self.comparison.warnings
            lines += [
                f"{model.name}: {warning}" for model in self.comparison.models for warning in model.warnings
            ]
        return lines


def load_outcome(runs_folder: str | Path) -> Outcome:
    """Read a runs folder, or the results folder that holds one."""
    folder = _runs_folder(Path(runs_folder))
    index = read_index(folder)
    finished = (model for model in index.models if model.failure is None)
    outcome = assemble_outcome(index, {model.name: _read_replicates(folder, model) for model in finished})
    return outcome.with_held_out_findings(_recalled(outcome, folder)) if outcome.held_out else outcome


def keeping_predictions(outcome: Outcome, results: Path) -> AbstractContextManager[None]:
    """Beside the runs of the fit, unless that folder cannot be written."""
    folder = _runs_folder(results)
    small = any(replicates[0].needs_stand_in for replicates in outcome.stored.values())
    return keeping(KeptRuns(folder, "prediction", keeps_all=small) if os.access(folder, os.W_OK) else None)


def _runs_folder(folder: Path) -> Path:
    return folder / RUNS if not index_path(folder).exists() and (folder / RUNS).is_dir() else folder


def keep_held_out_findings(outcome: Outcome, runs_folder: Path) -> None:
    """For `load_outcome`, which must give the same verdict, and must run nobody's simulator."""
    if outcome.scores:
        findings = list(map(asdict, outcome.held_out_findings))
        note = {"files": _hashes(outcome, runs_folder), "findings": findings}
        write_atomically(held_out_path(runs_folder), json.dumps(note, indent=2).encode())


def _recalled(outcome: Outcome, runs_folder: Path) -> list[Finding]:
    files = _hashes(outcome, runs_folder)
    try:
        note = json.loads(held_out_path(runs_folder).read_bytes())
        findings = [Finding(**each | {"gravity": Gravity(each["gravity"])}) for each in note["findings"]]
        return findings if note["files"] == files else [_UNTESTED]
    except (OSError, ValueError, KeyError, TypeError):
        return [_UNTESTED]


def _hashes(outcome: Outcome, folder: Path) -> dict[str, str]:
    runs = (
        run_path(folder, name, each.run.replicate) for name, own in outcome.stored.items() for each in own
    )
    with storage_errors(folder):
        return hashes_of([index_path(folder), *runs], folder)


def _read_replicates(folder: Path, model: IndexedModel) -> tuple[StoredRun, ...]:
    replicates = []
    for replicate, fingerprint in enumerate(model.fingerprints, start=1):
        path = run_path(folder, model.name, replicate)
        stored = read_run(path)
        if stored.fingerprint != fingerprint:
            raise InputError(
                f"{path} has been sampled again since the study was summarized. "
                "Let `abcsubsim run` finish, or run `abcsubsim summarize` again."
            )
        replicates.append(stored)
    return tuple(replicates)


def assemble_outcome(index: Index, finished: dict[str, tuple[StoredRun, ...]]) -> Outcome:
    # A run is reused when only the study's name or the weights change, so the index has the last word.
    weights = {model.name: model.prior_probability for model in index.models if model.failure is None}
    stored = {
        name: tuple(replace(each, study=index.study, prior_probability=weight) for each in finished[name])
        for name, weight in weights.items()
    }
    failures = {model.name: model.failure for model in index.models if model.failure is not None}
    return Outcome(
        study=index.study,
        stored=stored,
        failures=failures,
        comparison=_compare(stored, list(failures), index.common_tolerance) if stored else None,
        observations=next((replicates[0].observations for replicates in stored.values()), None),
    )


def _compare(
    stored: dict[str, tuple[StoredRun, ...]], failed: list[str], tolerance: float | None
) -> Comparison:
    """With the findings that need the study: its failures, the names of its events, and their kind."""
    runs = {name: [_with_worth(each) for each in replicates] for name, replicates in stored.items()}
    weights = {name: replicates[0].prior_probability for name, replicates in stored.items()}
    comparison = compare(runs, prior_probabilities=weights, tolerance=tolerance)
    every, events = [run for group in runs.values() for run in group], next(iter(stored.values()))[0].events
    titles, cyclic = tuple(event.title for event in events), _are_cyclic(events)
    findings = (
        *(about_cyclic_fit(every) if cyclic and not comparison.poor_fit else ()),
        *([LEFT_OUT.of(models=", ".join(failed))] if failed else ()),
        *(about_modes(comparison, stored) if events[0].is_of_modes else ()),
        *about_events(every, titles, cyclic),
        *comparison.findings,
    )
    return replace(comparison, findings=findings, event_titles=titles, is_cyclic=cyclic)


def _are_cyclic(events: Sequence[Event]) -> bool:
    return all(event.excitation.loading.quantity == DISPLACEMENT for event in events)


def _with_worth(stored: StoredRun) -> Run:
    """An older run holds only its best fit, which is enough if the residuals are white."""
    if stored.run.prior_share is not None:
        return stored.run
    event = stored.observations
    errors = error_model(stored.prediction_error, event.values, [channel.scale for channel in event.channels])
    worth = worth_of_fit(errors, stored.fit.response[None])
    if worth and not worth.white:
        worth = replace(worth, residual_count=math.nan)
    return replace(stored.run, worth=worth)
