"""What a study's runs on small budgets take from each other, and from their own earlier selves."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree

from abcsubsim.arrays import Floats
from abcsubsim.inference.emulation.conclusion import HeadStart
from abcsubsim.inference.emulation.schedule import Start, Unrepeatable
from abcsubsim.inference.emulation.scouts import Scouts
from abcsubsim.inference.runner import scout
from abcsubsim.inference.simulation.protected.keeping import keeping
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.store.kept import KeptRuns
from abcsubsim.store.layout import run_path
from abcsubsim.store.run_file import read_run
from abcsubsim.study.loading import Study


@contextmanager
def keeping_runs(study: Study, model: str, replicate: int, runs_folder: Path) -> Iterator[None]:
    job = model if replicate == 1 else f"{model}-replicate-{replicate}"
    kept = KeptRuns(runs_folder, job, keeps_all=study.has_small_budget(model))
    try:
        with keeping(kept):
            yield
    except Unrepeatable:
        kept.forget_new()
        raise
    finally:
        rmtree(kept.calls, ignore_errors=True)  # With what an earlier kill left.


def alone(study: Study, model: str, replicate: int, runs_folder: Path) -> HeadStart:
    """All that does not come from a rival."""
    if not study.has_small_budget(model):
        return HeadStart()
    inherited = _inherited(study, model, replicate, runs_folder)
    return HeadStart(known={}, inherited=inherited, reserve=study.runs_for_held_out(model))


def _inherited(study: Study, name: str, replicate: int, runs_folder: Path) -> tuple[Floats, Floats] | None:
    """The simulations of the run that is being replaced, if it had other priors, as far as they were kept.

    Under the same priors a run finds its own again, and needs only what that one had inherited.
    """
    model, path = study.models[name].model, run_path(runs_folder, name, replicate)
    if study.models[name].specification.is_built_in or not path.exists():
        return None
    old = read_run(path).run
    if not old.emulation or set(old.names) != set(model.names) or old.seed != study.seed:
        return None
    samples = old.emulation.samples[:, [old.names.index(each) for each in model.names]]
    if (old.names, old.priors) == (model.names, tuple(map(str, model.priors.values()))):
        samples = samples[: old.emulation.inherited]
    if not len(samples):
        return None
    recalling = keeping(KeptRuns(runs_folder, name, keeps_all=False, only_recalls=True))
    with recalling, protection(study.settings.simulation_seconds):
        return samples, model.respond(samples)


def scouts_of(
    study: Study, runs_folder: Path, cores: int, say: Callable[[tuple[str, int], str], None]
) -> Scouts:
    def first_search(name: str, replicate: int, given: HeadStart) -> Start:
        with keeping_runs(study, name, replicate, runs_folder):
            return scout(
                study.models[name].model,
                study.settings_of(name),
                given,
                seed=study.seed,
                name=name,
                replicate=replicate,
                cores=cores,
                progress=lambda line: say((name, replicate), line),
            )

    small = list(filter(study.has_small_budget, study.models))
    return Scouts(small, lambda name, replicate: alone(study, name, replicate, runs_folder), first_search)
