"""Every simulation of an emulated run. The searches fill it, and the emulators are fitted to it."""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.forecast import in_words

_SECONDS_BETWEEN_LINES = 2.0


@dataclass
class Archive:
    latent: list[Floats] = field(default_factory=list)
    samples: list[Floats] = field(default_factory=list)
    """The parameters to the last digit, by which a simulation is recalled."""
    residuals: list[Floats] = field(default_factory=list)
    """Whitened, one event after another, each at its own level. Failed simulations are left out."""
    log_posteriors: list[float] = field(default_factory=list)
    places: dict[bytes, int] = field(default_factory=dict)
    """Of each latent draw in these lists."""
    inherited: int = 0
    """So many of the first were simulated under other priors."""
    best: int = -1
    response: Floats = field(default_factory=lambda: np.empty(0))
    """Of the best."""
    said: tuple[float, int] = field(default_factory=lambda: (time.monotonic(), 0))
    """The time and the simulations at the last line of progress."""

    def __len__(self) -> int:
        return len(self.latent)


@dataclass(frozen=True)
class Archiver(Evaluator[Model]):
    archive: Archive = field(default_factory=Archive)
    known: dict[bytes, Floats] | None = None
    """Responses by their parameters, that count against the budget but are not simulated again."""
    learns: bool = False
    """Whether it adds to `known`."""

    def residuals(self, latent: Floats) -> Floats:
        return self.model.errors.levelled(self.model.errors.split(self.by_event(latent)))

    def scores(self, latent: Floats) -> Floats:
        return self.misfits(latent)[:, 0]

    def misfits(self, latent: Floats) -> Floats:
        return misfits_of(self.model, self.by_event(latent))

    def by_event(self, latent: Floats) -> Floats:
        """NaN for a draw that fails, or that the constraint rules out."""
        model, archive = self.model, self.archive
        rows, new = np.full((len(latent), model.data_count), np.nan), self.model.admits(latent).copy()
        for row, point in enumerate(latent):
            if (place := archive.places.get(point.tobytes())) is not None:
                rows[row], new[row] = archive.residuals[place], False
        if new.any():
            samples = model.parameters(latent[new])
            rows[new] = self.take_in(latent[new], samples, self._responses(samples))
            self.budget.failures += int(np.isnan(rows[new, 0]).sum())
            self._say_how_far()
        return rows

    def take_in(self, latent: Floats, samples: Floats, responses: Floats) -> Floats:
        archive, rows = self.archive, np.hstack(self.model.errors.by_event(responses))
        scores = misfits_of(self.model, rows)[:, 0]
        self.require_noise(latent, scores)
        rows[np.isinf(scores)] = np.nan
        values = self.model.errors.log_likelihood(scores) + log_prior(latent)
        for row in np.flatnonzero(np.isfinite(values)):
            if not len(archive) or values[row] > archive.log_posteriors[archive.best]:
                archive.best, archive.response = len(archive), responses[[row]]
            archive.places[latent[row].tobytes()] = len(archive)
            archive.latent.append(latent[row].copy())
            archive.samples.append(samples[row].copy())
            archive.residuals.append(rows[row].copy())
            archive.log_posteriors.append(float(values[row]))
        return rows

    def _responses(self, samples: Floats) -> Floats:
        """Each is recalled by itself, since a larger budget has other batches."""
        keys = [bytes([self.halvings]) * self.halvings + each.tobytes() for each in samples]
        known, journal = self.known if self.known is not None else {}, self.checkpoint
        found = [known[key] if key in known else journal and journal.find(key) for key in keys]
        new = [row for row, each in enumerate(found) if each is None]
        self.budget.simulations += len(samples) - len(new)
        responses = replace(self, checkpoint=None).evaluate("responses", self.model.respond, samples[new], 1)
        for row, response in zip(new, responses, strict=True):
            found[row] = response
            if self.learns:
                known[keys[row]] = response.copy()
            if journal:
                journal.add(keys[row], response)
        return np.array([np.reshape(each, self.model.output_shape) for each in found])  # type: ignore[arg-type]

    def _say_how_far(self) -> None:
        (then, before), now, done = self.archive.said, time.monotonic(), self.budget.simulations
        if self.progress and len(self.archive) and now - then >= _SECONDS_BETWEEN_LINES:
            self.archive.said, errors = (now, done), self.model.errors
            left, size = (np.linalg.norm(errors.weighted(by * self.archive.response)) for by in (1, 0))
            most = self.budget.whole
            self.progress(
                f"{done:,} of {most:,.0f} runs; the best fit leaves {100 * left / (size or math.nan):.3g} % "
                f"of the data; at most {in_words((now - then) / max(done - before, 1) * (most - done))} to "
                "go"
            )


def misfits_of(model: Model, residuals: Floats) -> Floats:
    """As `Evaluator.misfits` gives them."""
    with np.errstate(over="ignore"):
        return from_squares(
            model, np.array([np.sum(each**2, axis=1) for each in model.errors.split(residuals)])
        )


def from_squares(model: Model, squares: Floats) -> Floats:
    """From each event's sum of squares, (events, draws)."""
    own = np.fmin(np.sqrt(squares.T / model.errors.counts), np.inf)
    if len(squares) == 1:
        return own
    with np.errstate(divide="ignore"):
        return np.column_stack([np.exp(np.log(own) @ model.errors.counts / model.data_count), own])
