from functools import partial
from pathlib import Path

import click

from abcsubsim.cli import _options
from abcsubsim.cli._progress import show_progress
from abcsubsim.errors import InputError


@click.command()
@_options.study_argument
@click.option("--model", required=True, metavar="NAME", help="A model of the study.")
@click.option(
    "--replicate", type=click.IntRange(min=1), default=1, metavar="K", help="Counts from 1 (default)."
)
@_options.runs_option
@_options.seed_option
@_options.cores_option
@_options.scheduler_option
def command(study_file: Path, model: str, replicate: int, runs: Path, seed: int | None, cores: int) -> None:
    """Make one run file, as one job of a workflow.

    Many such jobs may share a runs folder. `abcsubsim summarize` then compares their files.
    """
    from abcsubsim.running.runner import run_label
    from abcsubsim.running.sampling import sample_run

    study = _options.load_seeded(study_file, seed)
    if model not in study.models:
        raise InputError(
            f"{study_file} has no model {model!r}. Give --model one of: {', '.join(study.models)}."
        )
    label = run_label(study, model, replicate)
    if study.observations.label:
        label += f" ({study.observations.label})"
    with show_progress(steps=1) as progress:
        stored = sample_run(study, model, replicate, runs, cores=cores, say=partial(progress.say, label))
        for warning in stored.run.warnings:
            progress.say(label, f"warning: {warning}")
