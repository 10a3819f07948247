import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from abcsubsim.cli import _options, record
from abcsubsim.cli._progress import show_progress
from abcsubsim.errors import InputError

if TYPE_CHECKING:
    from abcsubsim.records import Record

FILES = ("prediction.csv", "peak_drift.csv", "prediction.html")
_LEAST_SAMPLES = 10
_READING = ("channel", "units", "dt", "sheet", "layout", "decimal", "encoding")


def _positive(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter("give a finite number above 0.")
    return value


@click.command()
@_options.results_argument
@click.argument("record_files", metavar="RECORD...", type=_options.PATH, nargs=-1, required=True)
@_options.out_option
@click.option("--drift-limit", type=float, callback=_positive, metavar="M", help="A story drift, in metres.")
@click.option("--scale", type=float, default=1.0, metavar="F", help="Multiply the record by this.")
@click.option("--duration", type=float, callback=_positive, metavar="S", help="Use only the first seconds.")
@click.option(
    "--draws", type=click.IntRange(40, 100_000), default=1000, help="Of each model (default: 1000)."
)
@click.option("--seed", type=click.IntRange(min=0), default=1, metavar="S", help="Picks the draws.")
@click.option("--like", metavar="EVENT", help="The fitted event whose per_event values are taken.")
@_options.cores_option
@_options.scheduler_option
def command(
    results: Path,
    record_files: tuple[Path, ...],
    out: Path,
    scale: float,
    duration: float | None,
    **options: Any,
) -> None:
    """Predict the response to another ground motion.

    RESULTS is the folder that `abcsubsim run` wrote. Gives bands for each model and for their average, and
    the probability that the peak drift exceeds --drift-limit. A study's own simulator is run again.

    RECORD takes the place of the study's excitation. For several supports, give one record for each, in the
    order in which the study's fitted events first name them.
    """
    from abcsubsim.prediction.forecast import event_to_follow, predict
    from abcsubsim.prediction.relocation import with_simulators_near
    from abcsubsim.reporting.prediction import headline, write_prediction
    from abcsubsim.running.outcome import keeping_predictions, load_outcome
    from abcsubsim.store.output_folder import claim_folder
    from abcsubsim.study.events import OTHER_INPUT

    outcome = with_simulators_near(load_outcome(results), results)
    outcome.require_comparison()
    reading = {name: options.pop(name) for name in _READING}
    quantity = event_to_follow(outcome, options["like"]).excitation.loading.quantity
    reading["quantity"] = None if quantity == OTHER_INPUT else quantity
    ground = [_read_ground(path, scale, duration, **reading) for path in record_files]
    with claim_folder(out, FILES) as folder, folder.publishing() as staging:
        with show_progress(steps=len(outcome.stored)) as progress, keeping_predictions(outcome, results):
            prediction = predict(outcome, ground, progress=progress, scratch=staging, **options)
        write_prediction(prediction, staging)
    click.echo(f"{prediction.title}: {prediction.record}\n\n{headline(prediction)}\n")
    for warning in prediction.warnings:
        click.echo(f"Warning: {warning}")
    click.echo(f"Wrote {', '.join(FILES)} in {out}")


command.params += [option for option in record.command.params if option.name in _READING]


def _read_ground(
    path: Path, scale: float, duration: float | None, channel: str | None, **reading: Any
) -> "Record":
    from abcsubsim.records import read_record
    from abcsubsim.study.limits import MAX_MAGNITUDE
    from abcsubsim.study.reading.observations import from_rest

    if not 0 < abs(scale) < MAX_MAGNITUDE:
        raise InputError(f"--scale is {scale:g}: give a finite number other than 0.")
    chosen = int(channel) if channel and channel.isdecimal() else channel
    whole = from_rest(read_record(path, channel=chosen, **reading))
    kept = whole.values[whole.times - whole.start <= (duration or math.inf) + 1e-3 * whole.dt]
    if len(kept) < _LEAST_SAMPLES or not kept.any():
        raise InputError(
            f"{path}: a prediction needs at least {_LEAST_SAMPLES} samples, not all 0, and this gives "
            f"{len(kept):,} with a peak of {abs(kept).max():g}. Check --channel and --duration."
        )
    ground = replace(whole, values=kept * scale)
    unit = ground.unit.replace("s2", "s²")
    words = (path.name, whole.label, whole.name, f"scaled by {scale:g}", f"peak {ground.peak:.4g} {unit}")
    return replace(ground, description=", ".join(filter(None, words)).rstrip())
