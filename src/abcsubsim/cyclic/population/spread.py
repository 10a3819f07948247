"""One law's population, in its parameters' own units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.population.hierarchy import Hierarchy, infer, likelihood_of
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.inference.models.model import Model
from abcsubsim.prediction.results import QUANTILES

_POSTERIOR_DRAWS, _NODES, _NEW_SPECIMENS_A_DRAW = 2000, 21, 3


class Spread(NamedTuple):
    """The fields are columns of population.csv. Each interval holds 95 %."""

    parameter: str
    median: float
    median_low: float
    median_high: float
    cov: float
    """The coefficient of variation between specimens."""
    cov_low: float
    cov_high: float
    unit: str
    scatter_ratio: float
    """The standard deviation between specimens, over the usual error of one."""
    exceeds_errors: bool
    """Whether that ratio is above 1, with a probability of 95 %."""
    sample_cov: float
    """That of the fitted specimens' own estimates, which holds their errors too."""


@dataclass(frozen=True, eq=False)
class Population:
    model: Model
    """Of any specimen, for the prior that all share."""
    hierarchy: Hierarchy
    errors: Floats
    """The median of the specimens' posterior standard deviations, as normal scores."""
    specimens: Floats
    """Their posterior means, likewise."""

    @classmethod
    def behind(cls, results: Sequence[ModelResult], model: Model, rng: np.random.Generator) -> "Population":
        draws = [rng.permutation(each.robust_samples)[:_POSTERIOR_DRAWS] for each in results]
        every = model.joint_prior.to_normal(np.concatenate(draws))
        scores = [
            each[~np.isnan(each).any(axis=1)] for each in np.split(every, np.cumsum([*map(len, draws)])[:-1])
        ]
        return cls(
            model,
            infer([likelihood_of(each) for each in scores], rng),
            np.median([each.std(axis=0) for each in scores], axis=0),
            np.array([each.mean(axis=0) for each in scores]),
        )

    def typical(self) -> Floats:
        """The median specimen; or if the law's constraints rule that out, the nearest that they admit."""
        centre = np.median(self.hierarchy.centres, axis=0)
        points = np.vstack([centre, self.hierarchy.centres, self.specimens])
        distances = np.linalg.norm(points - centre, axis=1)
        return self.model.parameters(
            points[[np.where(self.model.admits(points), distances, np.inf).argmin()]]
        )[0]

    def new_specimens(self, rng: np.random.Generator) -> Floats:
        scores = np.vstack([self.hierarchy.new_specimens(rng) for _ in range(_NEW_SPECIMENS_A_DRAW)])
        return self.model.parameters(scores[self.model.admits(scores)][: len(self.hierarchy.centres)])

    @cached_property
    def spreads(self) -> list[Spread]:
        centres, spreads = self.hierarchy.centres, self.hierarchy.spreads
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        values = np.array([self.model.parameters(centres + node * spreads) for node in nodes])
        means = np.average(values, axis=0, weights=weights)
        covs = np.sqrt(np.average((values - means) ** 2, axis=0, weights=weights)) / np.abs(means)
        intervals = (np.quantile(each, QUANTILES, axis=0)[[1, 0, 2]] for each in (values[_NODES // 2], covs))
        ratios = spreads / self.errors
        fitted = self.model.parameters(self.specimens)
        columns = (
            self.model.names,
            *np.vstack([*intervals]).tolist(),
            self.model.units,
            np.median(ratios, axis=0).tolist(),
            (np.mean(ratios > 1, axis=0) > 0.95).tolist(),
            (fitted.std(axis=0, ddof=1) / np.abs(fitted.mean(axis=0))).tolist(),
        )
        return list(map(Spread._make, zip(*columns, strict=True)))
