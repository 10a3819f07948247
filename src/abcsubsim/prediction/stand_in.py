"""A slow simulator's response across its posterior, by kriging through a few of the draws."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.emulation.budget import prediction_runs
from abcsubsim.inference.numerics.kriging import Kriging, compressed

# A posterior spans only a part of the distance over which a response bends.
_SPAN = 0.25
_POOR_SHARE = 0.5

_POOR = Finding(
    "poor stand-in",
    Gravity.CAUTION,
    "Its predicted bands are interpolated between {count} runs, and are off by about {percent:.0f} % of "
    "their own width. A budget of 3,000 runs or more would simulate every draw.",
)
_FAILED = Finding(
    "failed predictions",
    Gravity.CAUTION,
    "{failed} of the {count} runs behind its prediction failed. The bands and probabilities leave those out.",
)


@dataclass(frozen=True, eq=False)
class StandIn:
    centre: Floats
    whitener: Floats
    kriging: Kriging | None
    """None if too few of the draws could be simulated."""
    mean: Floats
    changes: Floats
    """From the mean, whitened."""
    findings: tuple[Finding, ...]

    @classmethod
    def fitted(cls, samples: Floats, simulate: Callable[[Floats], Floats]) -> Self:
        """`samples` are in random order, and `simulate` gives an array for each row."""
        centre, count = samples.mean(axis=0), prediction_runs(samples.shape[1])
        sizes = np.where(np.ptp(samples, axis=0) > 0, samples.std(axis=0), 1.0)
        _, spreads, axes = np.linalg.svd(
            (samples - centre) / sizes / len(samples) ** 0.5, full_matrices=False
        )
        whitener = _SPAN * (axes.T / np.maximum(spreads, 1e-6) / sizes[:, None])
        chosen = samples[np.sort(np.unique(samples, axis=0, return_index=True)[1])[:count]]
        outputs = simulate(chosen)
        gaps = np.isnan(outputs).all(axis=0)
        ran = (np.isfinite(outputs) | gaps).reshape(len(chosen), -1).all(axis=1) & ~gaps.all()
        findings = [_FAILED.of(failed=int(np.sum(~ran)), count=len(chosen))] * (not ran.all())
        if ran.sum() < min(samples.shape[1] + 2, len(chosen)):
            return cls(centre, whitener, None, outputs[0] * np.nan, np.empty(0), tuple(findings))
        mean = outputs[ran].mean(axis=0)
        changes = np.nan_to_num(outputs[ran] - mean)
        # Each channel counts alike, whatever its unit.
        scales = np.sqrt(np.mean(changes**2, axis=(0, 1))) + 1e-300
        scaled = compressed((changes / scales).reshape(len(changes), -1))
        points = (chosen[ran] - centre) @ whitener
        kriging = Kriging(points, np.zeros((points.shape[1],) * 2), np.zeros(len(points)))
        kriging = kriging.tuned(lambda each: float(np.sum(each.left_out(scaled)[0] ** 2)))
        share = np.linalg.norm(kriging.left_out(scaled)[0]) / (np.linalg.norm(scaled) or 1.0)
        findings += [_POOR.of(count=len(points), percent=float(100 * share))] * bool(share > _POOR_SHARE)
        whitened = kriging.whitened(changes.reshape(len(changes), -1))
        return cls(centre, whitener, kriging, mean, whitened, tuple(findings))

    def __call__(self, samples: Floats) -> Floats:
        if self.kriging is None:
            return np.repeat(self.mean[None], len(samples), axis=0)
        rows = self.kriging.basis((samples - self.centre) @ self.whitener)[0]
        return self.mean + (rows @ self.changes).reshape(-1, *self.mean.shape)
