"""One run of one model class. `_infer` is the whole pipeline, and docs/method.md explains each line of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim import __version__
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.findings import Finding
from abcsubsim.inference import tuning
from abcsubsim.inference.exploring import Streams, explore
from abcsubsim.inference.fixed import evaluate_fixed
from abcsubsim.inference.levels import planning
from abcsubsim.inference.models.likelihood import OutputLikelihoodModel
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.models.norms import LIKELIHOOD
from abcsubsim.inference.noise_size import with_sigma
from abcsubsim.inference.numerics.seeding import stream
from abcsubsim.inference.recording import Inference, from_levels, from_sample, record
from abcsubsim.inference.results import Run
from abcsubsim.inference.robust import adjustment
from abcsubsim.inference.sampler import stages
from abcsubsim.inference.sampler.targets import targets_of
from abcsubsim.inference.search import multistart
from abcsubsim.inference.settings import Settings
from abcsubsim.inference.simulation.checkpoint import Checkpoint
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator
from abcsubsim.inference.simulation.faults import Faults
from abcsubsim.inference.simulation.forecast import Forecast
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.inference.simulation.workers import Workers

_PROBES = 2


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
    settings, name = settings or Settings(), str(name)
    if model.norm == LIKELIHOOD and (settings.tolerance is not None or not settings.limit):
        raise InputError(
            "a LikelihoodModel, or a Model with sigma, has only an ε → 0 evidence: leave out the settings "
            "tolerance and limit"
        )
    streams = partial(stream, seed, name, replicate)
    say = progress or (lambda line: None)
    faults = Faults(say)
    if settings.simulation_seconds is not None:
        model = model.protected()
    path = None if checkpoint is None else Path(checkpoint).absolute()
    with (
        protection(settings.simulation_seconds, settings.max_seconds) as session,
        Workers(cores, model.compiled, model.batch_size) as workers,
    ):
        session.say, session.on_fault = say, faults.add
        budget = Budget(settings.max_simulations, settings.max_seconds)
        usual = planning.usual_simulations(settings, model.dimension, isinstance(model, Model))
        forecast = Forecast(usual, budget.max_simulations, budget.max_seconds, progress)
        evaluator: Evaluator = Evaluator(model, workers, budget, None, progress, forecast=forecast)
        probe = _probe(model, streams("probe"))
        if path is not None:
            identity = [__version__, fingerprint, seed, name, replicate, settings, settings.states_samples]
            journal = _open(path, repr([*identity, model.data_digest, model.priors, probe]), say)
            evaluator = replace(evaluator, checkpoint=journal)
            faults.keep_in(journal)
        try:
            inference = (_infer if model.dimension else evaluate_fixed)(evaluator, settings, streams)
        finally:
            if evaluator.checkpoint:
                evaluator.checkpoint.save()
        result = record(inference, settings, seed, replicate)
        if isinstance(model, OutputLikelihoodModel) and model.only_excludes(result.levels[0]):
            result = replace(result, failed_simulations=0, findings=_without_failures(result))
    if isinstance(model, Model):
        result = with_sigma(result, model, streams("sigma"))
    return replace(result, findings=result.findings + faults.findings)


def _infer(evaluator: Evaluator, settings: Settings, streams: Streams) -> Inference:
    model, budget, rng = evaluator.model, evaluator.budget, streams("sampler")
    with budget.limited_to(tuning.SHARES.all_sampling if model.has_residuals else 1.0):
        # The levels close in on the data, and a multistart search finds the posterior's modes.
        found = explore(evaluator, settings, streams)
        search, levels, fit, sampled = found.search, found.guide, None, None
        if search and levels and not budget.refusal(2 * tuning.LEAST_DRAWS):
            misfits = adjustment.misfits(search.evaluator, found.best)
            multistart.extend(search, rng, misfits)
            with stages.usual_share(budget, model.dimension, misfits):
                # The best fit's errors give the effective number of observations, and so the targets.
                with budget.limited_to(tuning.SHARES.counting):
                    fit = adjustment.adjusted(
                        search.evaluator, search.best.latent if search.ends else found.best
                    )

                # Each target gets a proposal: Laplace's, or one from SMC if that is poor.
                proposals = stages.fit_proposals(targets_of(model, fit), search, levels, rng)
                batches = stages.draw_targets(proposals, search, levels, settings, rng)

            # Fresh draws from all the proposals are one weighted sample.
            stages.redraw_if_few(proposals[0], batches, search, settings, rng)
            sampled = stages.weigh(proposals, batches, search, rng)

    # Every evidence is an estimate from that sample.
    if sampled is None:
        return from_levels(found, rng)
    return from_sample(found, sampled, fit, settings, rng)


def _without_failures(result: Run) -> tuple[Finding, ...]:
    return tuple(finding for finding in result.findings if finding.kind != "failed simulations")


def _probe(model: ModelClass, rng: np.random.Generator) -> list[float]:
    """The scores of a few draws. They are simulated twice, since every method here needs them to repeat."""
    latent = model.draw_prior(_PROBES, rng)
    first, second = model.scores(latent), model.scores(latent)
    if not np.allclose(first, second, rtol=1e-9, atol=0):
        raise SimulatorError(
            "the simulator gives different answers to the same parameters. It must draw no random numbers "
            "and keep no state of its own: a StochasticModel hands a simulator its noise"
        )
    return first.tolist()


def _open(path: Path, identity: str, say: Callable[[str], None]) -> Checkpoint:
    checkpoint = Checkpoint(path, identity)
    if checkpoint.resumable:
        say("resuming from the checkpoint")
    if checkpoint.outdated:
        say("starting afresh: the checkpoint is from other data, settings or code")
    return checkpoint
