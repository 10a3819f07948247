"""The posterior draws of one model, run under the new record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from scipy.special import ndtri

from abcsubsim.arrays import Floats
from abcsubsim.prediction.results import ANY_STORY
from abcsubsim.prediction.shaker import Shaker
from abcsubsim.prediction.spool import Spool
from abcsubsim.study.events import Channel


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """Its draws are in random order, so the first few are a fair sample too."""

    outputs: tuple[Channel, ...]
    responses: Spool
    """Of the draws that did not blow up."""
    error_sds: dict[Channel, Floats]
    """The size of the prediction error at each instant."""
    errors: Floats
    """One standard normal value for each of those draws. Using it at every instant keeps the band smooth."""
    peaks: dict[int, Floats]
    """By story, for every draw; infinite where it blew up."""
    draws: int
    effective_draws: float
    """How many independent draws these are worth, given that the posterior is itself a finite sample."""

    @property
    def blown_up(self) -> int:
        return self.draws - self.responses.draws


def run_ensemble(
    shaker: Shaker,
    samples: Floats,
    posterior_size: float,
    scratch: BinaryIO,
    rng: np.random.Generator,
    say: Callable[[str], None],
) -> Ensemble:
    responses, peaks = Spool(scratch, len(shaker.ground) - 1), []
    size = min(shaker.batch_size, max(len(samples) // 4, shaker.cores))
    squares = np.zeros((len(shaker.ground) - 1, len(shaker.outputs)))
    for start in range(0, len(samples), size):
        batch, batch_peaks = shaker.shake(samples[start : start + size])
        finite = batch[np.isfinite(batch[:, 0, 0])]
        responses.append(finite)
        squares += np.einsum("dto,dto->to", finite, finite)
        peaks.append(np.nan_to_num(batch_peaks, nan=np.inf))
        if 4 * (done := start + len(batch)) // len(samples) > 4 * start // len(samples):
            say(f"{done:,} of {len(samples):,} draws")
    normal = rng.permutation(ndtri((np.arange(responses.draws) + 0.5) / responses.draws))
    return Ensemble(
        outputs=shaker.outputs,
        responses=responses,
        error_sds=_error_sds(shaker, np.sqrt(squares / max(responses.draws, 1))),
        errors=normal,
        peaks=_by_story(shaker.stories, np.concatenate(peaks)),
        draws=len(samples),
        effective_draws=1 / (1 / len(samples) + 1 / posterior_size),
    )


def _error_sds(shaker: Shaker, sizes: Floats) -> dict[Channel, Floats]:
    """Of the outputs that were measured. `sizes` is the RMS of the draws' responses."""
    growths = zip(shaker.outputs, map(shaker.lender.error_growth, shaker.outputs), sizes.T, strict=True)
    return {output: growth.sd(size, shaker.dt) for output, growth, size in growths if growth}


def _by_story(stories: tuple[int, ...], peaks: Floats) -> dict[int, Floats]:
    if not stories:
        return {}
    return {ANY_STORY: peaks.max(axis=1), **dict(zip(stories, peaks.T, strict=True))}
