"""All the runs of a study: made one after another, or gathered from the jobs that made them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from abcsubsim.errors import SimulatorError
from abcsubsim.findings import Finding, Gravity
from abcsubsim.running.progress import Progress
from abcsubsim.running.sampling import noted_failure, sample_run
from abcsubsim.store.fingerprint import answers, answers_but_for_physics
from abcsubsim.store.index import Index, IndexedModel, read_index, write_index
from abcsubsim.store.layout import index_path, run_path
from abcsubsim.store.outcome import Outcome, assemble_outcome
from abcsubsim.store.run_file import read_run
from abcsubsim.store.storage import remove_partials
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.loading import Study

_UNCUT = Finding(
    "uncut prior",
    Gravity.SERIOUS,
    "This run kept the {percent:.3g} % of its prior in which the law is not physical. Run it again, or set "
    "physical: false.",
)


class _NoResult(Exception):
    """Why a replicate cannot enter the comparison."""


def run_label(study: Study, model: str, replicate: int) -> str:
    return model if study.replicates == replicate == 1 else f"{model}, replicate {replicate}"


def run_study(study: Study, runs_folder: Path, *, cores: int, progress: Progress) -> Outcome:
    """Sample whatever is not finished. Each run gets all the cores."""
    _require_replaceable(study, runs_folder)

    def sample(model: str, replicate: int) -> StoredRun:
        say = partial(progress.say, run_label(study, model, replicate))
        try:
            return sample_run(study, model, replicate, runs_folder, cores=cores, say=say)
        except SimulatorError as error:
            say(f"failed: {error}")
            raise _NoResult(error) from error
        finally:
            progress.advance()

    return _conclude(study, runs_folder, sample)


def gather_study(study: Study, runs_folder: Path) -> Outcome:
    """Compare the stored runs. A model whose file is missing or out of date counts as failed."""
    _require_own_index(runs_folder)
    return _conclude(study, runs_folder, partial(_stored_run, study, runs_folder))


def _stored_run(study: Study, runs_folder: Path, model: str, replicate: int) -> StoredRun:
    path = run_path(runs_folder, model, replicate)
    stored = read_run(path) if path.exists() else None
    if stored is not None and answers(stored.fingerprint, study, model) and stored.run.replicate == replicate:
        return stored
    older = stored is not None and stored.run.prior_share is None and stored.run.replicate == replicate
    if stored is not None and older and answers_but_for_physics(stored.fingerprint, study, model):
        removed = 1 - study.models[model].model.prior_share.value
        findings = (*stored.run.findings, *[_UNCUT.of(percent=100 * removed)] * (removed > 0))
        return replace(stored, run=replace(stored.run, findings=findings))
    failed_fingerprint, message = noted_failure(path)
    if answers(failed_fingerprint, study, model):
        raise _NoResult(message)
    problem = "is missing" if stored is None else "is from another model, replicate, data or settings"
    raise _NoResult(f"{path} {problem}: sample this model again")


def _conclude(study: Study, runs_folder: Path, obtain: Callable[[str, int], StoredRun]) -> Outcome:
    finished: dict[str, tuple[StoredRun, ...]] = {}
    failures = {}
    for name in study.models:
        try:
            finished[name] = tuple(obtain(name, replicate) for replicate in range(1, study.replicates + 1))
        except _NoResult as reason:
            failures[name] = str(reason)
    models = [
        IndexedModel(
            name=name,
            prior_probability=model.prior_probability,
            fingerprints=[stored.fingerprint for stored in finished.get(name, ())],
            failure=failures.get(name),
        )
        for name, model in study.models.items()
    ]
    index = Index(study=study.name, common_tolerance=study.common_tolerance, models=models)
    remove_partials(index_path(runs_folder))
    write_index(index, runs_folder)
    return assemble_outcome(index, finished)


def _require_replaceable(study: Study, runs_folder: Path) -> None:
    """Refuse a damaged or foreign file now, and not hours later when its model's turn comes."""
    _require_own_index(runs_folder)
    for model in study.models:
        for replicate in range(1, study.replicates + 1):
            if (path := run_path(runs_folder, model, replicate)).exists():
                read_run(path)


def _require_own_index(runs_folder: Path) -> None:
    if index_path(runs_folder).exists():
        read_index(runs_folder)
