"""The samples of one level, in latent space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.arrays import Booleans, Floats, Integers

GENERATIONS = 3


@dataclass(frozen=True)
class Population:
    latent: Floats
    scores: Floats
    distances: Floats
    ancestors: Integers
    """(samples, GENERATIONS): the chains from which each sample descends, its own last."""

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Population":
        return Population(self.latent[rows], self.scores[rows], self.distances[rows], self.ancestors[rows])

    def start_chains(self, seeds: Integers) -> "Population":
        starts = self[seeds]
        return replace(starts, ancestors=np.column_stack([starts.ancestors[:, 1:], np.arange(len(seeds))]))

    @staticmethod
    def unrelated(latent: Floats, scores: Floats, distances: Floats) -> "Population":
        return Population(latent, scores, distances, np.tile(np.arange(len(scores))[:, None], GENERATIONS))

    @staticmethod
    def join(parts: Sequence["Population"]) -> "Population":
        return Population(
            np.concatenate([part.latent for part in parts]),
            np.concatenate([part.scores for part in parts]),
            np.concatenate([part.distances for part in parts]),
            np.concatenate([part.ancestors for part in parts]),
        )


@dataclass(frozen=True)
class Growth:
    """What a move makes of a level's seeds."""

    population: Population
    acceptance: float
    scale: float
    """The proposal scale at the end, with which the next level starts."""
