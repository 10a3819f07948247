from pathlib import Path

import click

from abcsubsim.cli import _options
from abcsubsim.cli._progress import show_progress
from abcsubsim.cli._results import publish_results, result_names


@click.command()
@_options.study_argument
@_options.out_option
@_options.seed_option
@_options.cores_option
@_options.scheduler_option
@_options.report_option
def command(study_file: Path, out: Path, seed: int | None, cores: int, no_report: bool) -> None:
    """Run a study and rank its models.

    Writes answer.json, evidence.csv, parameters.csv, report.html and runs/MODEL.h5 to DIR. Run the same
    command again to resume: finished models are reused, and the others go on from their last checkpoint.
    """
    from abcsubsim.running.runner import run_study
    from abcsubsim.store.layout import RUNS
    from abcsubsim.store.output_folder import claim_folder

    study = _options.load_seeded(study_file, seed)
    with claim_folder(out, result_names(no_report)) as folder:
        with show_progress(steps=len(study.models) * study.replicates) as progress:
            outcome = run_study(study, out / RUNS, cores=cores, progress=progress)
        publish_results(outcome, out / RUNS, folder, no_report, cores)
