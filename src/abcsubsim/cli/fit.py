from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from abcsubsim.cli import _options
from abcsubsim.cli._progress import show_progress
from abcsubsim.cli._results import publish_results, result_names
from abcsubsim.errors import AbcSubSimError, InputError, SimulatorError

if TYPE_CHECKING:
    from abcsubsim.cyclic.campaign import Entry
    from abcsubsim.cyclic.overview import Verdict
    from abcsubsim.cyclic.reading import Choices

_COLUMN = "Its column, by name or number; or a file that holds only it. By default it is looked for."


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_options.PATH)
@_options.out_option
@click.option("--displacement", metavar="COLUMN", help=_COLUMN)
@click.option("--force", metavar="COLUMN", help="Likewise.")
@click.option("--units", metavar="mm,kN", help="Those of displacement and force, if the file has none.")
@click.option("--laws", metavar="A,B", help="The laws to compare, such as Steel02,pinching (default: five).")
@_options.cores_option
def command(
    files: tuple[Path, ...],
    out: Path,
    displacement: str | None,
    force: str | None,
    units: str | None,
    laws: str | None,
    cores: int,
) -> None:
    """Fit hysteretic laws to cyclic tests, for OpenSees.

    For one FILE, DIR gets what `run` writes, the study.yaml that was run, and materials.json, .py and .tcl.
    For several, DIR gets such a folder for each, and summary.csv and summary.html. Run the same command again
    to resume.
    """
    from abcsubsim.cyclic.planning import parse_laws
    from abcsubsim.cyclic.reading import Choices, parse_units

    choices = Choices(displacement, force, None if units is None else parse_units(units))
    if len(files) == 1:
        _fit_one(files[0], choices, parse_laws(laws), out, cores)
    else:
        _fit_many(files, choices, parse_laws(laws), out, cores)


def _fit_one(file: Path, choices: "Choices", laws: tuple[str, ...], out: Path, cores: int) -> None:
    from abcsubsim.cyclic.materials import FILES
    from abcsubsim.cyclic.planning import plan_study, write_study
    from abcsubsim.running.runner import run_study
    from abcsubsim.store.layout import RUNS
    from abcsubsim.store.output_folder import claim_folder
    from abcsubsim.study.loading import load_study

    texts = plan_study(file, choices, laws)
    with claim_folder(out, (*texts, *result_names(no_report=False), *FILES)) as folder:
        study = load_study(write_study(texts, folder))
        with show_progress(steps=len(laws)) as progress:
            outcome = run_study(study, out / RUNS, cores=cores, progress=progress)
        publish_results(outcome, folder, no_report=False, cores=cores)


def _fit_many(
    files: tuple[Path, ...], choices: "Choices", laws: tuple[str, ...], out: Path, cores: int
) -> None:
    from abcsubsim.cyclic import campaign, overview
    from abcsubsim.store.output_folder import claim_folder

    with claim_folder(out, overview.FILES) as folder:
        entries = campaign.prepare(files, choices, laws, out)
        for entry in entries:
            if entry.problem:
                click.echo(f"Left out: {entry.problem}", err=True)
        campaign.run_jobs(entries, laws, out, cores)
        verdicts = [_verdict(entry, out) for entry in entries]
        with folder.publishing() as staging:
            overview.write_overview(verdicts, laws, staging)
    for verdict in verdicts:
        click.echo(f"{verdict.entry.folder}: {verdict}")
    click.echo(f"\n{overview.tally(verdicts)}\nWrote {', '.join(overview.FILES)} in {out}")
    if failed := [verdict.entry for verdict in verdicts if verdict.problem]:
        kind = InputError if all(entry.problem for entry in failed) else SimulatorError
        raise kind(
            f"no whole result for {', '.join(entry.folder for entry in failed)}. The summary says why."
        )


def _verdict(entry: "Entry", out: Path) -> "Verdict":
    """Where a job has failed, the test's other laws are still compared."""
    from abcsubsim.cyclic.campaign import MARKS, is_done
    from abcsubsim.cyclic.overview import Verdict, read_verdict
    from abcsubsim.cyclic.planning import STUDY
    from abcsubsim.running.runner import gather_study
    from abcsubsim.store.layout import RUNS
    from abcsubsim.store.output_folder import claim_folder
    from abcsubsim.study.loading import load_study

    if entry.problem:
        return Verdict(entry, entry.problem)
    try:
        if not is_done(entry, out):
            with claim_folder(out / entry.folder, ()) as folder, suppress(SimulatorError):
                outcome = gather_study(load_study(folder.path / STUDY), folder.path / RUNS)
                publish_results(outcome, folder, no_report=False)
        return read_verdict(entry, out)
    except (AbcSubSimError, OSError) as error:
        return Verdict(entry, f"{error} The jobs' logs are in {out / MARKS / entry.folder}")
