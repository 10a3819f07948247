"""One run of one model class. `_infer` is the whole pipeline, and docs/method.md explains each line of it.

A budget that is too small for it goes to `emulation/`, which puts an emulator under the same sampler.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim import __version__
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.findings import Finding
from abcsubsim.inference import tuning
from abcsubsim.inference.emulation import conclusion
from abcsubsim.inference.emulation.budget import is_small, require_enough
from abcsubsim.inference.emulation.conclusion import HeadStart
from abcsubsim.inference.emulation.schedule import Start, opening_draws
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
from abcsubsim.inference.settings import LEAST_SIMULATIONS, Settings
from abcsubsim.inference.simulation.checkpoint import Checkpoint
from abcsubsim.inference.simulation.evaluator import Budget, Evaluator
from abcsubsim.inference.simulation.faults import Faults
from abcsubsim.inference.simulation.forecast import Forecast
from abcsubsim.inference.simulation.protected.keeping import afresh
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
    head_start: HeadStart | None = None,
) -> Run:
    """Sample one model class. The result depends on `seed`, `name` and `replicate`, and never on `cores`.

    With a `checkpoint` file, an interrupted call goes on where it was. The file is ignored if the data, the
    settings, the seed or the simulator's first answers have changed, or `fingerprint`: put in that a hash of
    the simulator's code. A small budget may be raised on the same file, and only it takes a `head_start`.
    """
    settings, name, given = settings or Settings(), str(name), head_start or HeadStart()
    if model.norm == LIKELIHOOD and (settings.tolerance is not None or not settings.limit):
        raise InputError(
            "a LikelihoodModel, or a Model with sigma, has only an ε → 0 evidence: leave out the settings "
            "tolerance and limit"
        )
    require_enough(model, settings)
    streams = partial(stream, seed, name, replicate)
    emulated = is_small(model, settings) and not given.needs_levels
    path = None if checkpoint is None else Path(checkpoint).absolute()
    with _simulating(model, settings, cores, progress, emulated) as (evaluator, faults):
        model, probe = evaluator.model, list[float]()
        if not emulated:
            probe = _probe(model, streams("probe"))
        elif path is not None and isinstance(model, Model):
            given, probe = _probe_once(model, given, streams("opening"))
        if path is not None:
            stated = replace(settings, max_simulations=LEAST_SIMULATIONS) if emulated else settings
            identity = [__version__, fingerprint, seed, name, replicate, stated, settings.states_samples]
            journal = _open(path, repr([*identity, model.data_digest, model.priors, probe]), faults.say)
            evaluator = replace(evaluator, checkpoint=journal)
            faults.keep_in(journal)
        try:
            if emulated:
                inference = conclusion.infer(evaluator, settings, streams, given)
            else:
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


def scout(
    model: ModelClass,
    settings: Settings,
    given: HeadStart,
    *,
    seed: int,
    name: str,
    replicate: int,
    cores: int,
    progress: Callable[[str], None] | None,
) -> Start:
    """The best fit of the first search of a run on a small budget, for its rivals to start from.

    The run itself repeats those simulations, from `given.known` or from a study's kept ones.
    """
    with _simulating(model, settings, cores, progress, emulated=True) as (evaluator, _):
        streams = partial(stream, seed, str(name), replicate)
        return conclusion.scouted(evaluator, settings, streams, given)


@contextmanager
def _simulating(
    model: ModelClass, settings: Settings, cores: int, progress: Callable[[str], None] | None, emulated: bool
) -> Iterator[tuple[Evaluator, Faults]]:
    faults = Faults(progress or (lambda line: None))
    if settings.simulation_seconds is not None:
        model = model.protected()
    with (
        protection(settings.simulation_seconds, settings.max_seconds) as session,
        Workers(cores, model.compiled, model.batch_size, frugal=emulated) as workers,
    ):
        session.say, session.on_fault = faults.say, faults.add
        budget = Budget(settings.max_simulations, settings.max_seconds)
        usual = planning.usual_simulations(settings, model.dimension, isinstance(model, Model))
        forecast = None if emulated else Forecast(usual, budget.max_simulations, budget.max_seconds, progress)
        try:
            yield Evaluator(model, workers, budget, None, progress, forecast=forecast), faults
        except SimulatorError as error:
            if emulated and budget.failures == budget.simulations and faults.findings:
                raise SimulatorError(f"{error}. {faults.findings[0]}") from error
            raise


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
    with afresh():
        first, second = model.scores(latent), model.scores(latent)
    if not np.allclose(first, second, rtol=1e-9, atol=0):
        raise SimulatorError(
            "the simulator gives different answers to the same parameters. It must draw no random numbers "
            "and keep no state of its own: a StochasticModel hands a simulator its noise"
        )
    return first.tolist()


def _probe_once(model: Model, given: HeadStart, rng: np.random.Generator) -> tuple[HeadStart, list[float]]:
    """With the draw that the run needs first, so that a new run pays nothing for it."""
    sample = model.parameters(opening_draws(model, rng)[:1])
    response = model.respond(sample)
    known = {**(given.known or {}), sample.tobytes(): response[0]}
    return replace(given, known=known), [float(np.nansum(response**2))]


def _open(path: Path, identity: str, say: Callable[[str], None]) -> Checkpoint:
    checkpoint = Checkpoint(path, identity)
    if checkpoint.resumable:
        say("resuming from the checkpoint")
    if checkpoint.outdated:
        say("starting afresh: the checkpoint is from other data, settings or code")
    return checkpoint
