import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from abcsubsim.cli import _options, record
from abcsubsim.cli._progress import show_progress
from abcsubsim.errors import InputError

if TYPE_CHECKING:
    from abcsubsim.prediction.results import Prediction
    from abcsubsim.records import Record
    from abcsubsim.running.outcome import Outcome
    from abcsubsim.study.specimens import SpecimenUnits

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
@click.option(
    "--mass", type=float, callback=_positive, metavar="KG", help="Shake a specimen under this mass."
)
@click.option(
    "--period", type=float, callback=_positive, metavar="S", help="Or under the mass that has this."
)
@click.option(
    "--damping", type=click.FloatRange(0, 0.5), metavar="RATIO", help="Of that oscillator (default: 0.05)."
)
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

    For a specimen, RECORD is a path of displacements in its test's units; or with --mass or --period, a
    ground motion.
    """
    from abcsubsim.cyclic.population.folder import is_population, load_population
    from abcsubsim.prediction.relocation import with_simulators_near
    from abcsubsim.reporting.prediction import by_model, headline, write_prediction
    from abcsubsim.running.outcome import keeping_predictions, load_outcome
    from abcsubsim.store.output_folder import claim_folder

    outcome = load_population(results).outcome if is_population(results) else load_outcome(results)
    outcome = with_simulators_near(outcome, results)
    outcome.require_comparison()
    reading = {name: options.pop(name) for name in _READING} | {"scale": scale, "duration": duration}
    carried = [options.pop(name, None) for name in ("mass", "period", "damping")]
    make = _predictor(outcome, record_files, reading, carried, options["like"])
    with claim_folder(out, FILES) as folder, folder.publishing() as staging:
        with show_progress(steps=len(outcome.stored)) as progress, keeping_predictions(outcome, results):
            prediction = make(progress=progress, scratch=staging, **options)
        write_prediction(prediction, staging)
    click.echo(
        "\n".join(
            [f"{prediction.title}: {prediction.record}\n", headline(prediction), *by_model(prediction), ""]
        )
    )
    for warning in prediction.warnings:
        click.echo(f"Warning: {warning}")
    click.echo(f"Wrote {', '.join(FILES)} in {out}")


command.params += [option for option in record.command.params if option.name in _READING]


def _predictor(
    outcome: "Outcome",
    files: tuple[Path, ...],
    reading: dict[str, Any],
    carried: list[float | None],
    like: str | None,
) -> Callable[..., "Prediction"]:
    """It has read the records, and takes the other options."""
    from abcsubsim.cyclic.earthquake import Oscillator, shake
    from abcsubsim.cyclic.new_path import in_the_tests_units
    from abcsubsim.prediction.forecast import event_to_follow, predict
    from abcsubsim.study.events import ACCELERATION, OTHER_INPUT

    if outcome.is_cyclic and len(files) > 1:
        raise InputError(f"{len(files)} records were given, and a specimen takes one.")
    if carried != [None] * 3:
        oscillator = Oscillator.of(outcome, *carried)
        return partial(shake, outcome, _read_ground(files[0], quantity=ACCELERATION, **reading), oscillator)
    quantity = event_to_follow(outcome, like).excitation.loading.quantity
    units = next(iter(outcome.stored.values()))[0].specification.specimen
    ground = [
        _read_ground(each, units, quantity=None if quantity == OTHER_INPUT else quantity, **reading)
        for each in files
    ]
    if units and not ground[0].unit:
        return lambda **options: in_the_tests_units(predict(outcome, ground, **options))
    return partial(predict, outcome, ground)


def _read(path: Path, test: "SpecimenUnits | None", **reading: Any) -> "Record":
    """A specimen's path that has times and a unit of length is read as any record is, in SI."""
    from abcsubsim.cyclic.new_path import read_new_path
    from abcsubsim.records import read_record
    from abcsubsim.study.reading.observations import from_rest
    from abcsubsim.study.specimens import are_length_and_force

    with suppress(*[InputError] if test else []):
        if not test or are_length_and_force(test.units):
            return from_rest(read_record(path, **reading))
    assert test
    return read_new_path(
        path, test, **{key: each for key, each in reading.items() if key not in ("dt", "quantity")}
    )


def _read_ground(
    path: Path,
    test: "SpecimenUnits | None" = None,
    *,
    scale: float,
    duration: float | None,
    channel: str | None,
    **reading: Any,
) -> "Record":
    from abcsubsim.study.limits import MAX_MAGNITUDE

    if not 0 < abs(scale) < MAX_MAGNITUDE:
        raise InputError(f"--scale is {scale:g}: give a finite number other than 0.")
    whole = _read(path, test, channel=channel and _options.column_choice(channel), **reading)
    kept = whole.values[whole.times - whole.start <= (duration or math.inf) + 1e-3 * whole.dt]
    least = 2 if test else _LEAST_SAMPLES
    if len(kept) < least or not kept.any():
        raise InputError(
            f"{path}: a prediction needs at least {least} samples, not all 0, and this gives "
            f"{len(kept):,} with a peak of {abs(kept).max():g}. Check --channel and --duration."
        )
    ground = replace(whole, values=kept * scale)
    peak, unit = ground.peak, ground.unit.replace("s2", "s²")
    if test and not unit:
        peak, unit = peak / test.factors[0], test.units[0]
    words = (path.name, whole.label, whole.name, f"scaled by {scale:g}", f"peak {peak:.4g} {unit}")
    return replace(ground, description=", ".join(filter(None, words)).rstrip())
