"""Model class selection in one call."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.comparison import Comparison, compare, prior_weights, require_same_footing
from abcsubsim.inference.emulation.budget import is_small
from abcsubsim.inference.emulation.conclusion import HeadStart
from abcsubsim.inference.emulation.scouts import Scouts
from abcsubsim.inference.models.model import Model, ModelClass
from abcsubsim.inference.results import Run
from abcsubsim.inference.runner import run, scout
from abcsubsim.inference.settings import Settings

# Without a limit, the scatter of replicates is the only error bar.
_REPLICATES_WITHOUT_LIMIT = 8

FAILED = Finding(
    "failed model", Gravity.SERIOUS, "The probabilities leave out {model}, which failed: {reason}."
)


def select(
    models: Mapping[str, ModelClass],
    settings: Settings | None = None,
    *,
    seed: int = 0,
    replicates: int | None = None,
    prior_probabilities: Mapping[str, float] | None = None,
    tolerance: float | None = None,
    cores: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Run each model class and compare them.

    `tolerance` is the common one, to which the levels of a model with no limit are then taken. `replicates`
    is 1 by default if every model has a limit, and 8 otherwise. A model whose simulator fails is left out,
    with a warning; if all fail, the first error is raised. On a small budget, each model's search also starts
    from its rivals' best fits.
    """
    settings = settings or Settings()
    if not models or (replicates is not None and replicates < 1):
        raise InputError("select needs at least one model and at least one replicate")
    prior_weights(list(models), prior_probabilities)
    require_same_footing([(model.norm, isinstance(model, Model)) for model in models.values()])
    has_limit = {name: settings.limit and isinstance(model, Model) for name, model in models.items()}
    count = replicates or (1 if all(has_limit.values()) else _REPLICATES_WITHOUT_LIMIT)
    if tolerance is not None or not all(has_limit.values()):
        settings = settings.with_full_levels()
    to_tolerance = replace(settings, tolerance=settings.tolerance if tolerance is None else tolerance)

    def lines_of(name: str, replicate: int) -> Callable[[str], None] | None:
        return (lambda line: progress(f"{name}, run {replicate}: {line}")) if progress else None

    def options_of(name: str, replicate: int) -> dict[str, Any]:
        lines = lines_of(name, replicate)
        return {"seed": seed, "name": name, "replicate": replicate, "cores": cores, "progress": lines}

    needs_levels = not all(has_limit.values())
    small = [name for name, model in models.items() if is_small(model, settings) and not needs_levels]
    scouts = Scouts(
        small,
        lambda *_: HeadStart(known={}, needs_levels=needs_levels),
        lambda name, replicate, given: scout(models[name], settings, given, **options_of(name, replicate)),
    )

    def run_of(name: str, replicate: int) -> Run:
        head_start = scouts.head_start(name, replicate)
        chosen = settings if has_limit[name] else to_tolerance
        return run(models[name], chosen, head_start=head_start, **options_of(name, replicate))

    runs, errors = {}, {}
    for name in models:
        try:
            runs[name] = [run_of(name, each) for each in range(1, count + 1)]
        except SimulatorError as error:
            errors[name] = error
    if not runs:
        raise next(iter(errors.values()))
    comparison = compare(runs, prior_probabilities=prior_probabilities, tolerance=tolerance)
    failures = {name: str(error) for name, error in errors.items()}
    omissions = (FAILED.of(model=str(name), reason=reason) for name, reason in failures.items())
    return replace(comparison, failures=failures, findings=(*omissions, *comparison.findings))
