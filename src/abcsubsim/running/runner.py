"""All the runs of a study: made here, or gathered from the jobs that made them."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from abcsubsim.errors import SimulatorError
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.simulation.start_method import FORK, start_method
from abcsubsim.running.head_starts import scouts_of
from abcsubsim.running.outcome import Outcome, assemble_outcome
from abcsubsim.running.progress import Progress
from abcsubsim.running.sampling import brought_up_to_date, noted_failure, sample_run
from abcsubsim.running.side_by_side import side_by_side
from abcsubsim.store.fingerprint import answers, is_run_of
from abcsubsim.store.index import Index, IndexedModel, read_index, write_index
from abcsubsim.store.layout import index_path, run_path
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
    """Sample whatever is not finished: the built-in models side by side, and then the others in turn."""
    _require_replaceable(study, runs_folder)

    def say(run: tuple[str, int], line: str) -> None:
        progress.say(run_label(study, *run), line)

    def close(run: tuple[str, int], result: StoredRun | SimulatorError) -> None:
        results[run] = result
        if isinstance(result, SimulatorError):
            say(run, f"failed: {result}")
        progress.advance()

    def obtain(model: str, replicate: int) -> StoredRun:
        if (run := (model, replicate)) not in results:
            try:
                close(
                    run,
                    sample_run(study, *run, runs_folder, cores=cores, say=partial(say, run), scouts=scouts),
                )
            except SimulatorError as error:
                close(run, error)
        if isinstance(result := results[run], SimulatorError):
            raise _NoResult(result) from result
        return result

    scouts = scouts_of(study, runs_folder, cores, say)
    results: dict[tuple[str, int], StoredRun | SimulatorError] = {}
    jobs = {run: partial(_sample, study, *run, runs_folder, cores) for run in _built_in_runs(study)}
    if cores > 1 and len(jobs) > 1:
        if start_method() == FORK:
            from abcsubsim.structures.kernel.compiling import prepare_for_forks  # Numba

            prepare_for_forks()
        # Waiting for a turn would count against a run's max_seconds.
        with closing(side_by_side(jobs, cores, say, take_turns=not study.settings.max_seconds)) as ended:
            for run, result in ended:
                close(run, result)
    return _conclude(study, runs_folder, obtain)


def _built_in_runs(study: Study) -> list[tuple[str, int]]:
    """The longest first, as far as can be told. Two runs of a user's code might share its files."""
    models = [
        each
        for each in study.models.values()
        if each.model.compiled and not study.has_small_budget(each.name)
    ]
    models.sort(key=lambda each: -each.model.dimension)
    return [(each.name, replicate) for each in models for replicate in range(1, study.replicates + 1)]


def _sample(
    study: Study, model: str, replicate: int, runs_folder: Path, cores: int, say: Callable[[str], None]
) -> StoredRun:
    return sample_run(study, model, replicate, runs_folder, cores=cores, say=say)


def gather_study(study: Study, runs_folder: Path, failed: Mapping[str, str] | None = None) -> Outcome:
    """Compare the stored runs. A model fails if its file is missing or out of date, or `failed` says why."""

    def obtain(model: str, replicate: int) -> StoredRun:
        if failed and model in failed:
            raise _NoResult(failed[model])
        return _stored_run(study, runs_folder, model, replicate)

    _require_own_index(runs_folder)
    return _conclude(study, runs_folder, obtain)


def _stored_run(study: Study, runs_folder: Path, model: str, replicate: int) -> StoredRun:
    path = run_path(runs_folder, model, replicate)
    stored = read_run(path) if path.exists() else None
    if stored is not None and is_run_of(stored, study, model) and stored.run.replicate == replicate:
        return brought_up_to_date(stored, study)
    older = stored is not None and stored.run.prior_share is None and stored.run.replicate == replicate
    if stored is not None and older and is_run_of(stored, study, model, ignored="physics"):
        removed = 1 - study.models[model].model.prior_share.value
        findings = (*stored.run.findings, *[_UNCUT.of(percent=100 * removed)] * (removed > 0))
        return brought_up_to_date(replace(stored, run=replace(stored.run, findings=findings)), study)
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
