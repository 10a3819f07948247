"""The one way from a sampler to a simulator. It counts, keeps the budget, and writes the checkpoint."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, Protocol, TypeVar, cast

import numpy as np

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference.models.event_errors import EventErrors
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.simulation.calling import describe
from abcsubsim.inference.simulation.checkpoint import Checkpoint
from abcsubsim.inference.simulation.forecast import Forecast
from abcsubsim.inference.simulation.workers import Task, Workers

M = TypeVar("M", bound=ModelClass, covariant=True)

# Draws between two chances to save the checkpoint, or to notice Ctrl-C.
_COMPILED_PIECE, _PYTHON_PIECE = 1024, 400
_FIRST_PIECE = 16
# A misfit this far below the size of the data is rounding error.
_PERFECT_FIT = 1e-12


class OfEvents(Protocol):
    """A model class that is fitted to several events, each with an error level of its own."""

    def events_alone(self) -> Sequence[Model]:
        """For each, the model with that one's data only."""

    def event_scores(self, latent: Floats) -> Floats:
        """(draws, events)"""

    def joined(self, event_scores: Floats) -> Floats:
        """The scores that those amount to."""


def of_events(model: ModelClass) -> OfEvents | None:
    several = isinstance(model.errors, EventErrors) and len(model.errors.counts) > 1
    return cast(OfEvents, model) if several else None


@dataclass
class Budget:
    max_simulations: float = np.inf
    max_seconds: float | None = None
    simulations: int = 0
    failures: int = 0
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        self.whole = self.max_simulations
        """As it was given, whatever part of it a step is limited to."""

    def refusal(self, simulations: int, share: float = 1.0) -> str:
        """Why this many more simulations do not fit in that share of the budget; empty if they do."""
        if self.simulations + simulations > share * self.max_simulations:
            return "the simulation budget was spent"
        if self.max_seconds is not None and time.monotonic() - self.started > share * self.max_seconds:
            return "the time budget was spent"
        return ""

    @property
    def left(self) -> float:
        return self.max_simulations - self.simulations

    def allowance(self, share: float) -> "Allowance":
        """That share of what is left, for one step of a run."""
        spent = time.monotonic() - self.started
        seconds = None if self.max_seconds is None else spent + share * (self.max_seconds - spent)
        return Allowance(self, self.simulations + share * self.left, seconds)

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Within it, that share of what is left passes for all."""
        whole, part = (self.max_simulations, self.max_seconds), self.allowance(share)
        self.max_simulations, self.max_seconds = float(np.ceil(part.max_simulations)), part.max_seconds
        try:
            yield
        finally:
            self.max_simulations, self.max_seconds = whole


@dataclass(frozen=True)
class Allowance:
    budget: Budget
    max_simulations: float
    max_seconds: float | None

    @property
    def left(self) -> float:
        late = self.max_seconds is not None and time.monotonic() - self.budget.started > self.max_seconds
        return 0 if late else self.max_simulations - self.budget.simulations


@dataclass(frozen=True)
class Evaluator(Generic[M]):
    model: M
    workers: Workers
    budget: Budget = field(default_factory=Budget)
    checkpoint: Checkpoint | None = None
    progress: Callable[[str], None] | None = None
    halvings: int = 0
    region: Callable[[Floats], Booleans] | None = None
    """If given, only the draws within it are simulated."""
    forecast: Forecast | None = None
    label: str = ""
    """Tells its questions from those about another model on the same checkpoint."""

    def scores(self, latent: Floats) -> Floats:
        """Infinite for a draw that fails, or that the model's constraint rules out."""
        return self._rows("scores", self.model.scores, latent, 1)[:, 0]

    def misfits(self, latent: Floats) -> Floats:
        """A row a draw: its score, and then that of each event, if there are several."""
        if (model := of_events(self.model)) is None:
            return self.scores(latent)[:, None]
        columns = 1 + len(cast(EventErrors, self.model.errors).parts)
        return self._rows("event scores", partial(_with_joined, model), latent, columns)

    def residuals(self: "Evaluator[Model]", latent: Floats) -> Floats:
        """Whitened, and NaN where `scores` is infinite. They would swell the journal, so it has none."""
        admitted, unjournalled = self.model.admits(latent), replace(self, checkpoint=None)
        found = unjournalled.evaluate("residuals", self.model.whitened_residuals, latent[admitted], unit=1)
        self.budget.failures += int(np.count_nonzero(~np.isfinite(found.sum(axis=1))))
        if admitted.all():
            return found
        rows = np.full((len(latent), self.model.data_count), np.nan)
        rows[admitted] = found
        return rows

    def _rows(self, kind: str, task: Task, latent: Floats, columns: int) -> Floats:
        admitted, rows = self.model.admits(latent), np.full((len(latent), columns), np.inf)
        if self.region:
            admitted = admitted & self.region(latent)
        rows[admitted] = self.evaluate(kind, task, latent[admitted], unit=1)
        scores = rows[:, 0]
        self.budget.failures += int(np.count_nonzero(scores[admitted] == np.inf))
        self.require_noise(latent, scores)
        return rows

    def require_noise(self, latent: Floats, scores: Floats) -> None:
        if (
            isinstance(self.model, Model)
            and len(scores)
            and scores.min() <= _PERFECT_FIT * self.model.data_size
        ):
            best = self.model.parameters(latent[[scores.argmin()]])[0]
            raise SimulatorError(
                f"the model fits the data perfectly, at {describe(self.model.names, best)}, so its noise "
                "variance is 0 and its evidence has no finite value: give measurements that have noise"
            )

    def evaluate(self, kind: str, task: Task, rows: Floats, unit: int) -> Floats:
        """One row of results for each of these rows, which take `unit` simulations each."""
        if not len(rows):
            return np.empty((0, 1))
        size = max((_COMPILED_PIECE if self.model.compiled else _PYTHON_PIECE) // unit, 1)
        cuts = list(range(size, len(rows), size))
        if not self.budget.simulations and not self.model.compiled:
            # A short first piece, of whole batches, lets a slow run say early how long it will take.
            cuts = sorted({*cuts, min(max(self.model.batch_size, _FIRST_PIECE), size)})
        pieces = [self._piece(kind, task, piece, unit) for piece in np.split(rows, cuts) if len(piece)]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def report(self, line: str) -> None:
        """Close a level or a round: save the checkpoint, and say so."""
        if self.checkpoint:
            self.checkpoint.save()
        if self.progress:
            self.progress(f"{line}; {self.budget.simulations:,} simulations")

    def _piece(self, kind: str, task: Task, rows: Floats, unit: int) -> Floats:
        self.budget.simulations += len(rows) * unit
        compute = partial(self._simulate, task, rows, unit)
        if self.checkpoint is None:
            return compute().reshape(len(rows), -1)
        question = f"{self.label}{kind} {self.halvings} ".encode() + rows.tobytes()
        return self.checkpoint.recall(question, compute).reshape(len(rows), -1)

    def _simulate(self, task: Task, rows: Floats, unit: int) -> Floats:
        started = time.monotonic()
        results = self.workers.map(task, rows, unit)
        if self.forecast:
            self.forecast.note(len(rows) * unit, time.monotonic() - started, self.budget.simulations)
        return results


def _with_joined(model: OfEvents, latent: Floats) -> Floats:
    by_event = model.event_scores(latent)
    return np.column_stack([model.joined(by_event), by_event])


def refined(evaluator: Evaluator[Model]) -> Evaluator[Model] | None:
    """An evaluator at half the time step, on the same budget and checkpoint."""
    finer = evaluator.model.refined()
    return replace(evaluator, model=finer, halvings=evaluator.halvings + 1) if finer else None
