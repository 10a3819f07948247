"""How `fit` runs several tests, and what it says of them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from abcsubsim.cli._preview import PAGES, preview_names
from abcsubsim.cli._results import publish_results
from abcsubsim.errors import AbcSubSimError, InputError, SimulatorError

if TYPE_CHECKING:
    from abcsubsim.cyclic.campaign import Entry
    from abcsubsim.cyclic.candidates import Fixed
    from abcsubsim.cyclic.columns import Choices
    from abcsubsim.cyclic.overview import Result
    from abcsubsim.cyclic.planning import NamedTest
    from abcsubsim.store.output_folder import OutputFolder


def fit_many(
    files: tuple[Path, ...],
    choices: "Choices",
    laws: tuple[str, ...],
    out: Path,
    cores: int,
    fixed: "Fixed | None" = None,
) -> None:
    _use_own_caches(out)
    with _campaign(files, choices, laws, fixed, out, cores):
        pass


def fit_population(
    files: tuple[Path, ...],
    held_out: tuple[Path, ...],
    choices: "Choices",
    laws: tuple[str, ...],
    fixed: "Fixed",
    out: Path,
    cores: int,
) -> None:
    _use_own_caches(out)

    from abcsubsim.cyclic.campaign import read_series
    from abcsubsim.cyclic.population import publishing
    from abcsubsim.cyclic.population.folder import load_population, note_members
    from abcsubsim.cyclic.publishing import CyclicResults
    from abcsubsim.reporting.markup.attachments import attaching
    from abcsubsim.reporting.printout import ranking_text

    tests = read_series(files, choices, held_out, strictly=False)
    fitted = tests[: len(tests) - len(held_out)]
    with _campaign(files, choices, laws, fixed, out, cores, fitted, publishing.FILES) as (folder, results):
        members = [each.entry.folder for each in results if each.winner]
        if len(members) < 2:
            click.echo("There is no population, since fewer than two specimens have a result.", err=True)
            return
        note_members(
            out, members, [each.entry.folder for each in results if not each.winner], tests[len(fitted) :]
        )
        series = load_population(out, cores)
        cyclic, best = CyclicResults.of(series.outcome, out), series.outcome.require_comparison().best
        assert cyclic
        with folder.publishing() as staging, attaching():
            publishing.write_population(series, cyclic, staging)
            written = [name for name in publishing.FILES if (staging / name).exists()]
        for name in set(publishing.FILES).difference(written):
            folder.remove_own(name)
        scatter = publishing.about_scatter(series.populations[best], best)
        click.echo("\n".join(["", ranking_text(series.outcome), "", scatter, *cyclic.advice]))
        click.echo(f"\nWrote {', '.join(written)} in {out}")


def _use_own_caches(out: Path) -> None:
    """Before any library looks for its own."""
    from abcsubsim.store.layout import PRIVATE
    from abcsubsim.workflow.caches import use_writable_caches

    use_writable_caches(out / PRIVATE / "cache")


@contextmanager
def _campaign(
    files: tuple[Path, ...],
    choices: "Choices",
    laws: tuple[str, ...],
    fixed: "Fixed | None",
    out: Path,
    cores: int,
    series: Sequence["NamedTest"] = (),
    further_files: tuple[str, ...] = (),
) -> Iterator[tuple["OutputFolder", list["Result"]]]:
    """A test that failed is an error only after the others' results have been used."""
    from abcsubsim.cyclic import campaign, characteristics, overview
    from abcsubsim.store.output_folder import claim_folder

    names = (*overview.FILES, *characteristics.FILES)
    is_a_step = bool(series)  # To a population, which gives the answer. This is then only progress.
    with claim_folder(out, (*names, *further_files)) as folder:
        withdraw_overviews(folder, files)
        entries = campaign.prepare(files, choices, laws, out, fixed, series)
        for entry in entries:
            if entry.problem:
                click.echo(f"Left out: {entry.problem}", err=True)
        say_sources({entry.folder: entry.source for entry in entries})
        status = campaign.run_jobs(entries, out, cores)
        results = [_result(entry, out) for entry in entries]
        for result in results:
            click.echo(f"{result.entry.folder}: {result}", err=is_a_step and not result.problem)
        with folder.publishing() as staging:
            overview.write_overview(results, laws, staging)
            characteristics.write_tables(
                [each.characteristics for each in entries if each.characteristics], staging
            )
        click.echo(f"\n{overview.tally(results)}\nWrote {', '.join(names)} in {out}", err=is_a_step)
        yield folder, results
    _require_success([result.entry for result in results if result.problem], status)


def say_sources(sources: Mapping[str, str]) -> None:
    """Which columns were taken, once for all the tests that have the same."""
    from abcsubsim.reporting.markup.escaping import one_line

    for source in dict.fromkeys(filter(None, sources.values())):
        names = ", ".join(name for name, own in sources.items() if own == source)
        click.echo(one_line(f"{names}: {source}" if len(sources) > 1 else source))


def withdraw_overviews(folder: "OutputFolder", files: tuple[Path, ...]) -> None:
    """An earlier command's would pass for this one's, above all if this one does not end."""
    from abcsubsim.cyclic import overview
    from abcsubsim.cyclic.population import publishing
    from abcsubsim.cyclic.population.folder import forget_members, is_population
    from abcsubsim.store.layout import FIGURES, TABLES

    for name in (
        *overview.FILES,
        *preview_names(files),
        PAGES,
        *(*publishing.FILES, FIGURES, TABLES) * is_population(folder.path),
    ):
        folder.remove_own(name)
    forget_members(folder.path)


def _require_success(failed: list["Entry"], status: int) -> None:
    names = ", ".join(entry.folder for entry in failed)
    sentences = [f"no whole result for {names}. The summary says why."] if failed else []
    if status:
        sentences.append(f"Snakemake ended with status {status}; its own messages are above.")
        if profile := os.environ.get("SNAKEMAKE_PROFILE"):
            sentences.append(f"It was given the profile {profile} by SNAKEMAKE_PROFILE.")
    if sentences:
        kind = InputError if not status and all(entry.problem for entry in failed) else SimulatorError
        raise kind(" ".join(sentences))


def conclude(place: Path) -> None:
    """Write one test's results. Where a job has failed, the other laws are still compared."""
    from abcsubsim.cyclic.campaign import why_unsampled
    from abcsubsim.cyclic.planning import STUDY
    from abcsubsim.cyclic.receipts import leave_receipt, unsampled
    from abcsubsim.running.runner import gather_study
    from abcsubsim.store.layout import RUNS
    from abcsubsim.store.output_folder import claim_folder
    from abcsubsim.study.loading import load_study

    with claim_folder(place, ()) as folder:
        study = load_study(place / STUDY)
        failed = {law: why_unsampled(law, place) for law in unsampled(study, place)}
        if len(failed) == len(study.models):
            raise SimulatorError(f"no law has a result: {' '.join(dict.fromkeys(failed.values()))}")
        with suppress(SimulatorError):  # The tables and the report say which laws failed.
            publish_results(gather_study(study, place / RUNS, failed), place / RUNS, folder, no_report=False)
            leave_receipt(study, place)


def _result(entry: "Entry", out: Path) -> "Result":
    from abcsubsim.cyclic.overview import Result, read_result
    from abcsubsim.cyclic.receipts import is_done

    if entry.problem:
        return Result(entry, entry.problem)
    try:
        if not is_done(out / entry.folder):
            conclude(out / entry.folder)
        return read_result(entry, out)
    except (AbcSubSimError, OSError) as error:
        return Result(entry, str(error))
