"""The residuals about one mode, as a smooth function of the parameters.

They bend over two distances: that which the prior spans, and that which changes the response by as much as
its own size. So the kernel's metric has both. The emulated sum of squares is the expected one, which rises
away from the simulations, so that no mode is invented there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.inference import tuning
from abcsubsim.inference.models.model import Model
from abcsubsim.inference.numerics.kriging import Kernel, Kriging, compressed
from abcsubsim.inference.search.jacobian import likelihood_slope
from abcsubsim.inference.search.modes import Mode

# Of the data's size. A simulation whose response differs by more says little about this mode.
_FURTHEST_CHANGE = 0.7
# Whatever the kernel claims, a response that far from all simulations is off by this share of its square.
_STRAYING = 0.3
_INCREMENT, _BLOCK = 1e-3, 2000


@dataclass(frozen=True, eq=False)
class Emulator:
    model: Model
    centre: Floats
    base: Floats
    """The residuals of the simulation at the centre."""
    kriging: Kriging
    changes: Floats
    """Those of the others, less `base`."""
    sizes: Floats
    """Of each event's data."""
    judges: Floats
    """The weight of each point in choosing the kernel."""
    caution: float = 1.0
    """The share of its own variance that it adds to a sum of squares."""

    def squares(self, latent: Floats) -> Floats:
        """(events, draws)"""
        blocks = [self._squares(latent[at : at + _BLOCK]) for at in range(0, len(latent), _BLOCK)]
        return np.hstack(blocks)

    def _squares(self, latent: Floats) -> Floats:
        rows, variances = self.kriging.basis(latent - self.centre)
        strays = _STRAYING * self.kriging.remoteness(latent - self.centre) ** 2
        return np.outer(self.sizes**2, strays) + np.array(
            [
                np.sum((base + rows @ known) ** 2, axis=1) + self.caution * scale * variances
                for base, known, scale in self._events
            ]
        )

    @cached_property
    def _events(self) -> list[tuple[Floats, Floats, float]]:
        """For each: the base and the whitened changes in few columns, and the scale of the variance."""
        events = []
        for rows in map(compressed, self.model.errors.split(np.vstack([self.base, self.changes]))):
            errors, variances = self.kriging.left_out(rows[1:])
            scale = np.exp(
                np.average(np.log(np.sum(errors**2, axis=1) / variances + 1e-300), weights=self.judges)
            )
            events.append((rows[0], self.kriging.whitened(rows[1:]), float(scale)))
        return events

    def jacobian(self, latent: Floats) -> Floats:
        """(dimension, n)"""
        steps = _INCREMENT * np.eye(len(latent))
        ahead, behind = (self.kriging.basis(latent - self.centre + by * steps)[0] for by in (1, -1))
        return (ahead - behind) / (2 * _INCREMENT) @ self.kriging.whitened(self.changes)


def emulate(model: Model, latent: Floats, residuals: Floats, mode: Mode, kernel: Kernel) -> Emulator:
    """From all simulations so far. The choice of a kernel starts from this one."""
    dimension, errors = model.dimension, model.errors
    offsets, information = latent - mode.latent, mode.precision - np.eye(dimension)
    centre = int(np.argmin(np.einsum("ai,ij,aj->a", offsets, mode.precision, offsets)))
    at_rest = errors.by_event(np.zeros((1, *model.output_shape)))
    # A response that is lost in the noise still has the noise's scale.
    sizes = [
        max(np.linalg.norm(rest), np.linalg.norm(own))
        for rest, own in zip(at_rest, errors.split(residuals[[centre]]), strict=True)
    ]
    units = np.repeat(sizes, errors.counts) * np.sqrt(len(sizes))
    relative = np.sum((residuals[centre] / units) ** 2)
    metric = information * relative / likelihood_slope(model, np.array([mode.score]))[0]

    points, changes = latent - latent[centre], residuals - residuals[centre]
    apart = np.linalg.norm(changes / units, axis=1)
    distances = np.sqrt(apart**2 + np.sum(points**2, axis=1) / (4 * dimension))
    order = np.argsort(distances, kind="stable")[: tuning.MOST_EMULATED_POINTS]
    rows = order[(apart[order] < _FURTHEST_CHANGE) | (np.arange(len(order)) < 2 * dimension + 2)]
    kriging = Kriging(points[rows], metric, 0.1 * apart[rows] ** 8, kernel)

    # The kernel is judged where it is needed: on the best fits, but not on those that have a twin.
    scaled = compressed(np.vstack([residuals[centre], changes[rows]]) / units)
    excess = np.sum((scaled[0] + scaled[1:]) ** 2, axis=1)
    judges = (excess <= np.sort(excess)[max(2 * len(rows) // 3, min(dimension + 2, len(rows) - 1))]) * 1.0

    def loss(candidate: Kriging) -> float:
        missed = candidate.left_out(scaled[1:])[0]
        in_squares = (missed @ scaled[0]) ** 2 * model.data_count / relative
        return float(judges @ (np.sum(missed**2, axis=1) + in_squares / model.data_count**0.5) ** 0.25)

    return Emulator(
        model, latent[centre], residuals[centre], kriging.tuned(loss), changes[rows], np.array(sizes), judges
    )
