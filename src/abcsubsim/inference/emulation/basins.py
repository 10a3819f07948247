"""The modes that an emulated run has found, and whether it has looked for long enough.

A search is finished once independent starts keep ending where others have ended (Boender and Rinnooy Kan,
1987, Math. Program. 37, 59).
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation.archive import Archiver
from abcsubsim.inference.emulation.emulator import Emulator, emulate
from abcsubsim.inference.emulation.integration import Emulated
from abcsubsim.inference.numerics.kriging import Kernel
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.search import modes
from abcsubsim.inference.search.levenberg_marquardt import maximise
from abcsubsim.inference.search.modes import Mode
from abcsubsim.inference.search.symmetry import Symmetry

# One step leads to a mode if its Jacobian explains all but this share of the change in the residuals, and
# what it leaves is at most so many times the mode's own.
_NEARLY_LINEAR, _NEARLY_FITTING = 0.35, 2.0
# A hop is the best of so many free draws. It keeps directions that change the response by over half its size.
_VALLEY_DRAWS, _VALLEY_STIFFNESS = 4, 5.0
_WEIGHTY_SHARE = 0.05
_OPTIMISING_DRAWS, _BOLD = 4000, 0.01


@dataclass(eq=False)
class Basin:
    mode: Mode
    emulator: Emulator
    jacobian: Floats


@dataclass
class Basins:
    real: Archiver
    trades: Symmetry = field(default_factory=Symmetry)
    symmetry: Symmetry = field(default_factory=Symmetry)
    found: list[Basin] = field(default_factory=list)
    """Those that may hold mass, the greatest evidence first."""
    lesser: list[Mode] = field(default_factory=list)
    """As good, but too many to emulate."""
    starts: int = 0
    """Those that have ended."""
    power: float = 1.0
    """Of the flattest target, which may give weight to a mode that the plain one has no use for."""

    @property
    def modes(self) -> list[Mode]:
        return [basin.mode for basin in self.found]

    @property
    def emulators(self) -> list[Emulator]:
        return [basin.emulator for basin in self.found]

    @property
    def bold_emulators(self) -> list[Emulator]:
        """They go on where the simulations end, as a ridge may."""
        return [replace(each, caution=_BOLD) for each in self.emulators]

    def owners(self, latent: Floats) -> np.ndarray:
        """For each of these simulated points, the basin that it lies in, or −1."""
        residuals, owners = self.real.by_event(latent), np.full(len(latent), -1)
        for place, basin in reversed(list(enumerate(self.found))):
            base = basin.emulator.base
            predicted = (self.symmetry.folded(latent) - basin.emulator.centre) @ basin.jacobian
            missed, size = (
                np.linalg.norm(each, axis=1) for each in (residuals - base - predicted, predicted)
            )
            owners[missed <= np.minimum(_NEARLY_LINEAR * size, _NEARLY_FITTING * np.linalg.norm(base))] = (
                place
            )
        return owners

    def hold(self, latent: Floats) -> Booleans:
        return self.owners(latent) >= 0

    def along_the_valley(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the prior that keep what the data fix best, far from where searches have been.

        A false mode is often right in its first frequency, say, and wrong only in the second.
        """
        model, emulator = self.real.model, self.found[0].emulator
        values, axes = emulator.kriging.spectrum
        points = model.draw_prior(_VALLEY_DRAWS * count, rng)
        kept = _VALLEY_STIFFNESS * values
        points -= (points - emulator.centre) @ (axes * (kept / (1 + kept))) @ axes.T
        points = points[model.admits(points)]
        near = cdist(points, emulator.centre + emulator.kriging.points).min(axis=1)
        return points[np.argsort(-np.minimum(near, 1.0), kind="stable")[:count]]

    def add(self, end: Mode, is_hop: bool) -> None:
        """Where a search ended. It is no visit if the budget cut it short, or if it began at a known mode."""
        owner = self.owners(end.latent[None])[0]
        has_ended = end.converged or owner >= 0
        self.starts += int(has_ended)
        visits = int(has_ended and not is_hop)
        if owner >= 0:
            self.found[owner].mode = replace(old := self.found[owner].mode, visits=old.visits + visits)
        elif end.log_posterior > self._least_worth_emulating(self.modes):
            self.symmetry = self.trades.suited_to(
                max([*self.modes, end], key=lambda mode: mode.log_posterior)
            )
            self.refit(replace(end, visits=visits))

    def _least_worth_emulating(self, known: list[Mode]) -> float:
        top = max((mode.log_posterior for mode in known), default=-math.inf)
        return top - (modes.NEGLIGIBLE_NATS + self.real.model.dimension) / self.power

    def refit(self, *new: Mode) -> None:
        """Emulate each mode from all simulations so far, and move it to its emulator's optimum."""
        archive, symmetry = self.real.archive, self.symmetry
        latent, residuals = symmetry.folded(np.array(archive.latent)), np.array(archive.residuals)
        kernel = self.found[0].emulator.kriging.kernel if self.found else Kernel()
        every = [each.permuted(symmetry.orders(each.latent[None])[0]) for each in (*self.modes, *new)]
        every = sorted(modes.merged(every), key=lambda mode: -mode.log_posterior)
        every = [mode for mode in every if mode.log_posterior > self._least_worth_emulating(every)]
        self.lesser += every[tuning.MOST_EMULATED_MODES :]
        fitted = {}
        for mode in every[: tuning.MOST_EMULATED_MODES]:
            emulator = emulate(self.real.model, latent, residuals, mode, kernel)
            moved = self._optimum(emulator, mode)
            fitted[moved.latent.tobytes()] = moved, emulator
        self.found = []
        for mode in modes.merged([mode for mode, _ in fitted.values()]):
            emulator = fitted[mode.latent.tobytes()][1]
            self.found.append(Basin(mode, emulator, emulator.jacobian(emulator.centre)))

    def _optimum(self, emulator: Emulator, mode: Mode) -> Mode:
        evaluator = Emulated.of(
            self.real, [emulator], Symmetry(), _OPTIMISING_DRAWS * (1 + len(mode.latent) / 4)
        )
        (end,) = maximise(evaluator, emulator.centre[None], evaluator.budget.allowance(1.0))
        if end is None:
            return mode
        # Gauss-Newton's shape, since second differences of an emulator are rough between its points.
        errors, slopes = self.real.model.errors, emulator.jacobian(end.latent)
        parts = zip(errors.split(slopes), errors.split(emulator.base[None]), errors.counts, strict=True)
        information = np.sum([count * own @ own.T / np.sum(base**2) for own, base, count in parts], axis=0)
        return replace(
            modes.from_information(self.real.model, end.latent, end.score, information), visits=mode.visits
        )

    @property
    def shares(self) -> Floats:
        """Of the flattest target's mass: in each basin, and then in each lesser mode."""
        every = self.modes + self.lesser
        values = self.power * self.real.model.errors.log_likelihood(np.array([mode.score for mode in every]))
        return normalised(
            np.array([mode.log_evidence for mode in modes.as_seen_at(every, self.power, values)])
        )

    @property
    def unseen(self) -> float:
        """The mass that may lie in modes not found or not emulated, as a share (Good, 1953)."""
        visits = np.array([mode.visits for mode in self.modes] + [0] * len(self.lesser))
        return float(self.shares[visits < 2].sum())

    def starts_needed(self, fits_to_noise: bool) -> int:
        """How many more, at a guess. Only a fit that leaves more than noise can be bettered by much."""
        weighty = self.shares[: len(self.found)] > _WEIGHTY_SHARE
        visits = np.array([mode.visits for mode in self.modes])[weighty]
        if not len(visits):
            return tuning.ENOUGH_AT_MISFIT
        lacking = max(2 * len(visits) - visits.sum(), self.unseen > _WEIGHTY_SHARE)
        by_chance = math.ceil(lacking * (self.starts + 1) / (visits.sum() + 1))
        enough = tuning.ENOUGH_AT_NOISE if fits_to_noise else tuning.ENOUGH_AT_MISFIT
        return max(by_chance, math.ceil((enough - self.starts - visits.min()) / 2), 0)
