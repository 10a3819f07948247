"""ABC to a fixed tolerance beside pyABC, and the whole paper beside that one pyABC run."""

import logging
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pyabc

from abcsubsim import Model, Settings, run
from benchmarks import cases, scalar
from benchmarks.commands import abcsubsim
from benchmarks.measuring import Finding, on_one_core, typical_on_one_core


def beside_pyabc() -> Iterator[Finding]:
    model, tolerance, label = _problem()
    theirs, their_simulations = _pyabc_once()
    for move in ("paper", "fitted"):
        settings = Settings(level_probability=0.2, move=move, tolerance=tolerance, limit=False)
        ours, result = typical_on_one_core(lambda seed, settings=settings: run(model, settings, seed=seed), 9)
        details = (
            f"CPU time: ours {ours:.3f} s, {result.simulations:,} simulations; "
            f"pyABC {theirs:.0f} s, {their_simulations:,} simulations; ε = {tolerance:.3g} {label}"
        )
        yield Finding(f"Example 1, 20 %, M3, {move} move, beside pyABC", theirs / ours, details, least=1000)


@cache
def _problem() -> tuple[Model, float, str]:
    model, label = cases.example_1()
    # The stand-in has another noise floor, so the tolerance is set the same 4 % above it.
    tolerance = 1.04 * run(model, Settings(limit=False), seed=0).final_tolerance if label else 0.00117
    return model, tolerance, label


@cache
def _pyabc_once() -> tuple[float, int]:
    model, tolerance, _ = _problem()
    return on_one_core(lambda: _pyabc(model, tolerance))


def whole_paper() -> Iterator[Finding]:
    theirs, _ = _pyabc_once()
    for replicates, wording in (
        (1, "one run a model class, as printed"),
        (3, "the default three replicates"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            options = ("--cores", "2", "--", "--config", f"replicates={replicates}")
            paper = abcsubsim("reproduce", "--out", folder, *options)
        job = f"The whole paper with {wording}, as a share of that pyABC run"
        yield Finding(job, paper.seconds / theirs, f"{paper.seconds:.0f} s on two cores", most=0.4)
    details = "the largest process, notebooks and Snakemake included"
    yield Finding("Its peak memory", paper.megabytes, details, most=500, unit=" MB")


class _MedianDownTo(pyabc.MedianEpsilon):
    """Left alone, pyABC's last generation would go below the tolerance, and so do more than we do."""

    def __init__(self, tolerance: float) -> None:
        super().__init__()
        self._tolerance = tolerance

    def __call__(self, t: int) -> float:
        return max(super().__call__(t), self._tolerance)


def _pyabc(model: Model, tolerance: float, particles: int = 2000) -> int:
    """ABC-SMC with its default kernel and median schedule, on one core. It gets the scalar loop at one step a
    sample, draws the noise as one number as we do, and stores only the distance."""
    np.random.seed(0)  # noqa: NPY002  pyABC draws from NumPy's global generator.
    rng, count = np.random.default_rng(0), model.data_count

    def simulate(parameters: dict[str, float]) -> dict[str, float]:
        misfit = np.sqrt(np.mean((scalar.bilinear(model.simulator, parameters, 1) - model.data) ** 2))
        return {"distance": misfit * np.sqrt(rng.noncentral_chisquare(count, count) / count)}

    logging.getLogger("ABC").setLevel(logging.WARNING)
    priors = {name: pyabc.RV("uniform", *prior.bounds) for name, prior in model.priors.items()}
    sampler = pyabc.ABCSMC(
        simulate,
        pyabc.Distribution(**priors),
        lambda simulated, _: simulated["distance"],
        population_size=particles,
        eps=_MedianDownTo(tolerance),
        sampler=pyabc.sampler.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as folder:
        sampler.new(f"sqlite:///{Path(folder) / 'runs.db'}", {"distance": 0.0})
        return sampler.run(minimum_epsilon=tolerance).total_nr_simulations
