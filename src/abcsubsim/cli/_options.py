"""Arguments and options that several commands share."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

if TYPE_CHECKING:
    from abcsubsim.study.loading import Study

PATH = click.Path(path_type=Path)
_Command = TypeVar("_Command", bound=Callable[..., object])


def _usable_cores() -> int:
    # The affinity mask is what a batch system has granted, which may be less than the machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _advise_own_flags(context: click.Context, parameter: click.Parameter, value: object) -> object:
    """On a parameter of each command that reads records, so that their messages name only its flags."""
    from abcsubsim.records.files.advice import advising

    flags = {flag for each in context.command.params for flag in each.opts}
    context.find_root().with_resource(advising(flags))
    return value


def _connect(context: click.Context, parameter: click.Parameter, address: str | None) -> None:
    if address is not None:
        from abcsubsim.inference.simulation.protected.dask_cluster import on_cluster

        context.find_root().with_resource(on_cluster(address, lambda line: click.echo(line, err=True)))


study_argument = click.argument("study_file", metavar="STUDY", type=PATH, callback=_advise_own_flags)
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
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    callback=_connect,
    expose_value=False,
    help="Of a Dask cluster, on which your own simulators then run.",
)


def reading_options(command: _Command) -> _Command:
    """For a file that is ambiguous. They reach the command as `sheet`, `layout`, `decimal` and `encoding`."""
    options = [
        click.option(
            "--sheet",
            metavar="NAME",
            callback=_advise_own_flags,
            help="A workbook's sheet, if several hold numbers.",
        ),
        click.option(
            "--layout", type=click.Choice(["columns", "rows"]), help="A channel a column, or one record."
        ),
        click.option(
            "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if it is ambiguous."
        ),
        click.option("--encoding", metavar="NAME", help="Of text that is neither Unicode nor Windows-1252."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def column_choice(column: str) -> int | str:
    digits = column.removeprefix("-")
    return int(column) if digits.isdecimal() and len(digits) < 10 else column


def load_seeded(study_file: Path, seed: int | None) -> "Study":
    from abcsubsim.study.loading import load_study

    study = load_study(study_file)
    return study if seed is None else replace(study, seed=seed)
