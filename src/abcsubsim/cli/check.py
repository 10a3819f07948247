from pathlib import Path

import click

from abcsubsim.cli import _options


@click.command()
@_options.study_argument
@click.option("--no-trial", is_flag=True, help="Do not simulate each model once, at its priors' medians.")
def command(study_file: Path, no_trial: bool) -> None:
    """Validate a study and show what was read, without sampling.

    If the study names a Python simulator or a program, that is run.
    """
    from abcsubsim.study.overview import describe_study

    for line in describe_study(study_file, trial=not no_trial):
        click.echo(line)
