"""One replicate of one model class, from a study to its run file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from abcsubsim.errors import InputError, SimulatorError, StorageError
from abcsubsim.inference.emulation.conclusion import HeadStart
from abcsubsim.inference.emulation.scouts import Scouts
from abcsubsim.inference.runner import run
from abcsubsim.inference.simulation.checkpoint import MAGIC
from abcsubsim.running.fit import best_fits
from abcsubsim.running.head_starts import alone, keeping_runs
from abcsubsim.running.law_limits import findings_within_the_law
from abcsubsim.store.fingerprint import fingerprint
from abcsubsim.store.layout import checkpoint_path, private_path, run_path
from abcsubsim.store.run_file import read_run, write_run
from abcsubsim.store.storage import exclusive, remove_partials, storage_errors, write_atomically
from abcsubsim.store.stored import FittedEvent, StoredRun
from abcsubsim.store.trees import to_tree, tree_digest
from abcsubsim.store.versions import library_versions
from abcsubsim.study.loading import Study

Say = Callable[[str], None]


def sample_run(
    study: Study,
    model: str,
    replicate: int,
    runs_folder: Path,
    *,
    cores: int,
    say: Say,
    scouts: Scouts | None = None,
) -> StoredRun:
    """Reuse the finished run file, or else resume or start the run. A failure raises SimulatorError."""
    path = run_path(runs_folder, model, replicate)
    with exclusive(private_path(path, "lock"), path):
        remove_partials(path)
        stored = read_run(path) if path.exists() else None
        if stored is not None and stored.fingerprint == fingerprint(study, model, replicate):
            say(f"resuming with the finished run in {path}")
            current = brought_up_to_date(stored, study)
            if tree_digest(to_tree(current)) != tree_digest(to_tree(stored)):
                write_run(stored := current, path)
        else:
            if stored is not None:
                say(
                    f"{path} is from other data, settings, seed or code, and will be replaced. Kept "
                    "simulations that still hold are used again"
                )
            given = (
                scouts.head_start(model, replicate) if scouts else alone(study, model, replicate, runs_folder)
            )
            with (
                keeping_runs(study, model, replicate, runs_folder),
                _noting_failure(study, model, replicate, path),
            ):
                stored = _sample(study, model, replicate, checkpoint_path(path), cores, say, given)
            write_run(stored, path)
            say(f"finished after {stored.run.simulations:,} simulations; wrote {path}")
        _tidy(path)
    return stored


def brought_up_to_date(stored: StoredRun, study: Study) -> StoredRun:
    """With what may change while the run stays valid.

    That is where its simulator lies, the notices on the data, a lone event's name and the events held out.
    """
    first, *others = study.events.values()
    further = zip(stored.further or (), others, strict=True)
    return replace(
        stored,
        definition=study.models[stored.model].definition,
        observations=first,
        further=tuple(replace(each, observations=event) for each, event in further) or None,
        held_out=tuple(study.held_out.values()) or None,
    )


def noted_failure(run_file: Path) -> tuple[str, str]:
    """The fingerprint and the message of the last failure to make this file; both empty if there was none."""
    note = private_path(run_file, "failure")
    text = note.read_text(encoding="utf-8", errors="replace") if note.exists() else ""
    failed_fingerprint, _, message = text.partition("\n")
    return failed_fingerprint, message


@contextmanager
def _noting_failure(study: Study, model: str, replicate: int, path: Path) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except (SimulatorError, InputError, ArithmeticError, ValueError, MemoryError) as error:
        ours = isinstance(error, SimulatorError | InputError)
        message = str(error) if ours else f"{type(error).__name__}: {error}"
        note = f"{fingerprint(study, model, replicate)}\n{message}"
        write_atomically(private_path(path, "failure"), note.encode(errors="backslashreplace"))
        raise (type(error) if isinstance(error, SimulatorError) else SimulatorError)(message) from error


def _sample(
    study: Study, name: str, replicate: int, checkpoint: Path, cores: int, say: Say, given: HeadStart
) -> StoredRun:
    model, mark = study.models[name], fingerprint(study, name, replicate)
    result = run(
        model.model,
        study.settings_of(name),
        seed=study.seed,
        name=name,
        replicate=replicate,
        cores=cores,
        checkpoint=None if study.has_small_budget(name) else checkpoint,  # Its kept runs serve for one.
        fingerprint=mark,
        progress=say,
        head_start=given,
    )
    events = list(study.events.values())
    fits, findings = best_fits(model, events, result)
    further = (
        FittedEvent(observations=event, fit=fit) for event, fit in zip(events[1:], fits[1:], strict=True)
    )
    return StoredRun(
        study=study.name,
        model=name,
        law=model.law,
        prediction_error=model.prediction_error,
        prior_probability=model.prior_probability,
        definition=model.definition,
        run=replace(result, findings=(*findings_within_the_law(model, result), *findings)),
        observations=study.observations,
        fit=fits[0],
        further=tuple(further) or None,
        held_out=tuple(study.held_out.values()) or None,
        # In the order in which they are read back, so that a resumed study gives the same report.
        input_hashes=dict(sorted(study.input_hashes.items())),
        versions=dict(sorted(library_versions(*model.specification.libraries).items())),
        fingerprint=mark,
    )


def _tidy(path: Path) -> None:
    with storage_errors(path):
        private_path(path, "failure").unlink(missing_ok=True)
        if _is_checkpoint(checkpoint := checkpoint_path(path)):
            checkpoint.unlink()


def _is_checkpoint(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC
