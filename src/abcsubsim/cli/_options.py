"""Arguments and options that several commands share."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from abcsubsim.study.loading import Study

PATH = click.Path(path_type=Path)


def _usable_cores() -> int:
    # The affinity mask is what a batch system has granted, which may be less than the machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


study_argument = click.argument("study_file", metavar="STUDY", type=PATH)
results_argument = click.argument("results", type=PATH)
out_option = click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write to.")
runs_option = click.option("--runs", type=PATH, required=True, metavar="DIR", help="The folder of run files.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), metavar="S", help="Use this seed, not the study's."
)
report_option = click.option("--no-report", is_flag=True, help="Write the tables, but not report.html.")
cores_option = click.option(
    "--cores",
    type=click.IntRange(min=1),
    default=_usable_cores,
    metavar="N",
    help="The cores to use (default: all). The results do not depend on it.",
)


def load_seeded(study_file: Path, seed: int | None) -> "Study":
    from abcsubsim.study.loading import load_study

    study = load_study(study_file)
    return study if seed is None else replace(study, seed=seed)
