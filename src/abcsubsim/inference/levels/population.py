"""The samples of one level, in latent space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcsubsim.arrays import Booleans, Floats, Integers
from abcsubsim.inference.levels.islands import Islands


@dataclass(frozen=True)
class Population:
    latent: Floats
    scores: Floats
    distances: Floats

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Population":
        return Population(self.latent[rows], self.scores[rows], self.distances[rows])

    @staticmethod
    def join(parts: Sequence["Population"]) -> "Population":
        return Population(
            np.concatenate([part.latent for part in parts]),
            np.concatenate([part.scores for part in parts]),
            np.concatenate([part.distances for part in parts]),
        )


@dataclass(frozen=True)
class Seeding:
    """What a move starts from."""

    previous: Population
    seeds: Integers
    """Rows of `previous`, in random order."""
    islands: Islands
    tolerance: float
    scale: float


@dataclass(frozen=True)
class Growth:
    """What a move makes of a level's seeds."""

    population: Population
    acceptance: float
    scale: float
    """The proposal scale at the end, with which the next level starts."""
