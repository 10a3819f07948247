"""Made-up ambient vibration of a linear structure, with its true modes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from abcsubsim.arrays import Floats

DT, SAMPLES = 0.02, 30_000
"""Of a `random_record`."""


@dataclass(frozen=True, kw_only=True)
class ModalStructure:
    frequencies: Floats
    damping_ratios: Floats
    shapes: Floats
    """(floors, modes)"""

    @classmethod
    def of_stories(
        cls, masses: Floats, stiffnesses: Floats, damping_ratios: Floats, rocking: float = 0.0
    ) -> "ModalStructure":
        """A shear building. `rocking` is how far its base lets the roof move under a unit force there."""
        below, heights = np.tri(len(masses)), np.arange(1, len(masses) + 1) / len(masses)
        flexibility = below / stiffnesses @ below.T + rocking * np.outer(heights, heights)
        inverses, vectors = np.linalg.eigh(flexibility * np.sqrt(np.outer(masses, masses)))
        return cls(
            frequencies=inverses[::-1] ** -0.5 / (2 * np.pi),
            damping_ratios=damping_ratios,
            shapes=vectors[:, ::-1] / np.sqrt(masses)[:, None],
        )

    def found_among(self, frequencies: Sequence[float]) -> dict[int, int]:
        """For each of its modes that has one of these within 3 %, the place of that. Any other is false."""
        gaps = np.abs(np.log(np.reshape(frequencies, (1, -1)) / self.frequencies[:, None]))
        nearest = {mode: int(own.argmin()) for mode, own in enumerate(gaps) if own.size and own.min() < 0.03}
        return {mode: place for mode, place in nearest.items() if gaps[:, place].argmin() == mode}

    def accelerations(
        self, samples: int, dt: float, rng: np.random.Generator, corner: float, noise: float, sources: int = 0
    ) -> Floats:
        """(samples, floors), under random forces that fall off above `corner` Hz.

        Each floor has a force of its own, unless a few `sources` push them all. `noise` is the sensors', as
        a share of the RMS response.
        """
        floors, length = len(self.shapes), 2 * samples  # Half of a period, so that the record leaks.
        hertz = rfftfreq(length, dt)[:, None]
        pattern = rng.standard_normal((sources, floors)) if sources else np.eye(floors)
        forces = rfft(rng.standard_normal((length, len(pattern))), axis=0) / (1 + 1j * hertz / corner)
        ratios = hertz / self.frequencies
        modal = (
            forces @ pattern @ self.shapes * ratios**2 / (ratios**2 - 1 - 2j * self.damping_ratios * ratios)
        )
        motion = irfft(modal @ self.shapes.T, length, axis=0)[:samples]
        return motion + noise * motion.std() * rng.standard_normal(motion.shape)


def random_record(seed: int) -> tuple[ModalStructure, Floats]:
    """Of three to five stories, under forces of any colour, which in every third record have two sources."""
    rng = np.random.default_rng([23, seed])
    floors = rng.integers(3, 6)
    masses, stiffnesses = rng.uniform(0.8, 1.2, (2, floors))
    stiffnesses *= (2 * rng.uniform(1.0, 2.2) * (2 * floors + 1)) ** 2
    truth = ModalStructure.of_stories(masses, stiffnesses, rng.uniform(0.005, 0.03, floors))
    corner, noise = np.exp(rng.uniform(np.log([1, 0.02]), np.log([10, 0.2])))
    return truth, truth.accelerations(SAMPLES, DT, rng, corner, noise, sources=2 * (seed % 3 == 0))
