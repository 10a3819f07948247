"""One run of one model class: its levels, then its limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim import __version__
from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference import diagnostics
from abcsubsim.inference.levels.subset import Descent, descend
from abcsubsim.inference.limit.climbing import Peak, climb
from abcsubsim.inference.limit.estimate import estimate_limit
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.numerics.seeding import stream
from abcsubsim.inference.results import Ladder, Limit, Run
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.checkpoint import Checkpoint
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator
from abcsubsim.inference.simulation.time_step import COARSE, refine_step
from abcsubsim.inference.simulation.workers import Workers

Streams = Callable[..., np.random.Generator]

_CLIMBS = 32
_PROBES = 2


@dataclass(frozen=True)
class _Findings:
    evaluator: Evaluator
    descent: Descent
    level_simulations: int
    best: Floats
    step_error: float = math.nan
    limit: Limit | None = None
    ladder: Ladder | None = None
    warnings: tuple[str, ...] = ()


def run(
    model: ModelClass,
    settings: Settings | None = None,
    *,
    seed: int,
    name: str = "",
    replicate: int = 1,
    cores: int = 1,
    checkpoint: Path | str | None = None,
    fingerprint: str = "",
    progress: Callable[[str], None] | None = None,
) -> Run:
    """Sample one model class. The result depends on `seed`, `name` and `replicate`, and never on `cores`.

    With a `checkpoint` file, an interrupted call goes on where it was. The file is ignored if the data, the
    settings, the seed or the simulator's first answers have changed, or `fingerprint`: put in that a hash of
    the simulator's code.
    """
    settings = settings or Settings()
    if not model.dimension:
        raise InputError("a model class needs at least one parameter with a prior")
    streams = partial(stream, seed, name, replicate)
    with Workers(cores, model.compiled, model.batch_size) as workers:
        evaluator: Evaluator = Evaluator(
            model, workers, Budget(settings.max_simulations, settings.max_seconds), None, progress
        )
        probe = _probe(model, streams("probe"))
        if checkpoint is not None:
            identity = [
                __version__,
                fingerprint,
                seed,
                name,
                replicate,
                settings,
                model.data_digest,
                model.priors,
                probe,
            ]
            evaluator = replace(evaluator, checkpoint=_open(Path(checkpoint), repr(identity), progress))
        try:
            findings = (
                _explore(evaluator, settings, streams)
                if isinstance(model, Model)
                else _descend(evaluator, settings, streams)
            )
        finally:
            if evaluator.checkpoint:
                evaluator.checkpoint.save()
    return _record(findings, settings, seed, replicate)


def _probe(model: ModelClass, rng: np.random.Generator) -> list[float]:
    """The scores of a few draws. They are simulated twice, since every method here needs them to repeat."""
    latent = rng.standard_normal((_PROBES, model.dimension))
    first, second = model.scores(latent), model.scores(latent)
    if not np.allclose(first, second, rtol=1e-9, atol=0):
        raise SimulatorError(
            "the simulator gives different answers to the same parameters. It must draw no random numbers "
            "and keep no state of its own: a StochasticModel hands a simulator its noise"
        )
    return first.tolist()


def _open(path: Path, identity: str, progress: Callable[[str], None] | None) -> Checkpoint:
    checkpoint = Checkpoint(path, identity)
    if progress and checkpoint.resumable:
        progress("resuming from the checkpoint")
    if progress and checkpoint.outdated:
        progress("starting afresh: the checkpoint is from other data, settings or code")
    return checkpoint


def _descend(evaluator: Evaluator, settings: Settings, streams: Streams) -> _Findings:
    before = evaluator.budget.simulations
    descent = descend(evaluator, settings, streams("levels"))
    last = descent.levels[-1]
    best = descent.latents[-1][
        np.argmin(last.misfits if isinstance(evaluator.model, Model) else last.distances)
    ]
    return _Findings(evaluator, descent, evaluator.budget.simulations - before, best)


def _explore(evaluator: Evaluator[Model], settings: Settings, streams: Streams) -> _Findings:
    """The levels and the peaks, done again if the time step proves too coarse; then the limit."""
    while True:
        findings = _descend(evaluator, settings, streams)
        peaks = climb(evaluator, _climb_starts(findings, streams("starts"))) if settings.limit else []
        best = max(peaks, key=lambda peak: peak.log_posterior).latent if peaks else findings.best
        finer, step_error = refine_step(evaluator, best[None], COARSE)
        if finer is evaluator or evaluator.budget.refusal(2 * findings.level_simulations, 0.5):
            break
        evaluator = finer
    findings = replace(findings, evaluator=finer, best=best, step_error=step_error)
    return _add_limit(findings, peaks, settings, streams("limit")) if settings.limit else findings


def _climb_starts(findings: _Findings, rng: np.random.Generator) -> Floats:
    """The best fit, and samples from every level: the early ones still hold modes that the last has lost."""
    latents = findings.descent.latents
    levels = np.linspace(0, len(latents) - 1, _CLIMBS - 1).round().astype(int)
    return np.array([findings.best, *(rng.choice(latents[level]) for level in levels)])


def _guide(findings: _Findings, settings: Settings, rng: np.random.Generator) -> Descent | None:
    """The levels to which the proposals are fitted, or None if the budget has no room for good ones.

    The paper's move shrinks its levels onto a few ancestors. Proposals fitted to those miss part of the mass,
    and give a P(D(ε)) that is too low by more than its error. So the fitted move goes down once more.
    """
    evaluator = findings.evaluator
    if settings.move == "fitted":
        return findings.descent
    if evaluator.budget.refusal(findings.level_simulations, 0.5):
        return None
    descent = descend(replace(evaluator, progress=None), replace(settings, move="fitted"), rng)
    evaluator.report("limit: went down again with the fitted move")
    return descent


def _add_limit(
    findings: _Findings, peaks: list[Peak], settings: Settings, rng: np.random.Generator
) -> _Findings:
    guide = _guide(findings, settings, rng)
    outcome = estimate_limit(findings.evaluator, guide or findings.descent, peaks, settings, rng)
    if outcome is None:
        reason = findings.evaluator.budget.refusal(1000) or "no draw near the last level could be simulated"
        return replace(findings, warnings=(f"There is no ε → 0 evidence, because {reason}.",))
    return replace(
        findings,
        evaluator=outcome.evaluator,
        best=outcome.best,
        step_error=outcome.step_error,
        limit=outcome.limit,
        ladder=outcome.ladder,
        warnings=(*diagnostics.about_limit(outcome, settings), *(() if guide else (diagnostics.UNGUIDED,))),
    )


def _record(findings: _Findings, settings: Settings, seed: int, replicate: int) -> Run:
    model, budget, descent = findings.evaluator.model, findings.evaluator.budget, findings.descent
    posterior = (findings.limit or descent.levels[-1]).samples
    warnings = [
        *findings.warnings,
        *diagnostics.about_levels(model, descent.stop_reason, settings, budget),
        *diagnostics.about_step(findings.step_error),
        *diagnostics.about_priors(model, posterior),
    ]
    if hasattr(model.simulator, "warnings_about"):
        warnings += model.simulator.warnings_about(model.by_name(posterior))
    if isinstance(model, Model):
        warnings += diagnostics.about_residuals(model, model.whitened_residuals(findings.best[None])[0])
    return Run(
        names=model.names,
        units=model.units,
        priors=tuple(map(str, model.priors.values())),
        prior_bounds=np.array([prior.bounds for prior in model.priors.values()]).reshape(-1, 2),
        data_count=model.data_count,
        data_digest=model.data_digest,
        norm=model.norm,
        seed=seed,
        replicate=replicate,
        settings=settings,
        levels=descent.levels,
        stop_reason=descent.stop_reason,
        best=model.parameters(findings.best[None])[0],
        limit=findings.limit,
        ladder=findings.ladder,
        simulations=budget.simulations,
        level_simulations=findings.level_simulations,
        failed_simulations=budget.failures,
        time_step=float(getattr(model.simulator, "time_step", math.nan)),
        step_error=findings.step_error,
        warnings=tuple(warnings),
    )
