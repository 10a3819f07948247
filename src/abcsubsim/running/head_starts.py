"""What a study's runs on small budgets take from each other, and from their own earlier selves."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from shutil import rmtree

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference.emulation.conclusion import HeadStart
from abcsubsim.inference.emulation.schedule import Start, Unrepeatable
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
    if study.models[name].specification.key not in ("simulator", "program") or not path.exists():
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


@dataclass
class Scouts:
    """Each model on a small budget makes its first search before any goes on, so their order is no matter."""

    study: Study
    runs_folder: Path
    cores: int
    say: Callable[[tuple[str, int], str], None]
    _given: dict[tuple[str, int], HeadStart] = field(default_factory=dict)
    _starts: dict[tuple[str, int], Start] = field(default_factory=dict)

    def head_start(self, model: str, replicate: int) -> HeadStart:
        small = list(filter(self.study.has_small_budget, self.study.models))
        if model not in small or len(small) < 2:
            return alone(self.study, model, replicate, self.runs_folder)
        for name in (name for name in small if (name, replicate) not in self._given):
            self._scout(name, replicate)
        rivals = [
            self._starts[name, replicate]
            for name in small
            if name != model and (name, replicate) in self._starts
        ]
        return replace(self._given[model, replicate], rivals=rivals)

    def _scout(self, name: str, replicate: int) -> None:
        study, run = self.study, (name, replicate)
        given = self._given[run] = alone(study, *run, self.runs_folder)
        # A failure is left for the model's own run to report.
        with (
            suppress(SimulatorError, InputError, ArithmeticError, ValueError),
            keeping_runs(study, *run, self.runs_folder),
        ):
            self._starts[run] = scout(
                study.models[name].model,
                study.settings_of(name),
                given,
                seed=study.seed,
                name=name,
                replicate=replicate,
                cores=self.cores,
                progress=lambda line: self.say(run, line),
            )
