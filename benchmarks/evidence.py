"""The evidence of the building's M2 beside dynesty."""

from collections.abc import Iterator
from functools import partial

import dynesty
import numpy as np
from scipy.special import ndtri

from abcsubsim import Model, Settings, run
from abcsubsim.arrays import Floats
from benchmarks import cases, scalar
from benchmarks.measuring import Finding, timed, typical_seconds


def measure() -> Iterator[Finding]:
    model = cases.building_model("M2")
    theirs, nested = timed(lambda: _dynesty(model))
    for samples in (Settings().samples, 1000):
        work = partial(run, model, Settings(samples=samples), seed=0)
        ours, result = typical_seconds(work, 5), work()
        assert result.limit is not None
        details = (
            f"ours {ours:.1f} s, {result.limit.log_evidence:.2f} ± {result.limit.standard_error:.2f}, "
            f"{result.simulations:,} simulations; dynesty {theirs:.0f} s, {nested.logz[-1]:.2f} ± "
            f"{nested.logzerr[-1]:.2f}, {nested.ncall.sum():,} simulations"
        )
        job = f"The log evidence of the building's M2, {samples} samples a level, beside dynesty"
        yield Finding(job, theirs / ours, details, least=60)


def _dynesty(model: Model) -> dynesty.results.Results:
    """Random walks with 500 live points, given the scalar loop at dt/10: cheaper and coarser than ours."""

    def log_likelihood(sample: Floats) -> float:
        response = scalar.masing(model.simulator, dict(zip(model.names, sample, strict=True)), 10)
        misfit = np.sqrt(np.mean((response - model.data) ** 2))
        return float(model.errors.log_likelihood(misfit)) if np.isfinite(misfit) else -1e300

    sampler = dynesty.NestedSampler(
        log_likelihood,
        lambda cube: model.parameters(ndtri(cube)[None])[0],
        model.dimension,
        nlive=500,
        sample="rwalk",
        rstate=np.random.default_rng(0),
    )
    sampler.run_nested(print_progress=False)
    return sampler.results
