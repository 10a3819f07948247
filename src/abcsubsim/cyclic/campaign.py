"""Many tests at once: a study for each, and one Snakemake job for each test and law."""

import json
import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from abcsubsim.cyclic.candidates import Fixed
from abcsubsim.cyclic.characteristics import Tables
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.planning import NamedTest, lone_name, read_path, series_texts, write_study
from abcsubsim.cyclic.receipts import RESULTS, is_done, unsampled, withdraw_results
from abcsubsim.errors import AbcSubSimError
from abcsubsim.inference.simulation.start_method import VARIABLE, start_method
from abcsubsim.store.layout import PRIVATE
from abcsubsim.store.layout import folder_names as folder_names
from abcsubsim.store.output_folder import claim_folder
from abcsubsim.store.storage import write_atomically
from abcsubsim.study.loading import load_study
from abcsubsim.workflow.tether import run_tethered

MARKS = f"{PRIVATE}/jobs"


@dataclass(frozen=True)
class Entry:
    file: Path
    folder: str
    problem: str = ""
    """Why it has no study."""
    to_sample: list[str] | None = None
    """The laws that need a job before it can be summarized. None if it needs no job at all."""
    source: str = ""
    """Which columns were taken."""
    characteristics: Tables | None = None


def prepare(
    files: Sequence[Path],
    choices: Choices,
    laws: Sequence[str],
    out: Path,
    fixed: Fixed | None = None,
    series: Sequence[NamedTest] = (),
) -> list[Entry]:
    """With a `series`, all the studies have its units, and priors that are scaled to all of it."""
    entries = []
    for file, name in zip(files, folder_names(files), strict=True):
        try:
            entries.append(_prepare(file, choices, laws, out / name, fixed, series))
        except AbcSubSimError as error:
            entries.append(Entry(file, name, str(error)))
    return entries


def _prepare(
    file: Path,
    choices: Choices,
    laws: Sequence[str],
    place: Path,
    fixed: Fixed | None,
    series: Sequence[NamedTest],
) -> Entry:
    """Old results go before a new study comes, so that no kill or failure can leave the two together."""
    try:
        test = NamedTest(place.name, *read_path(file, choices, series[0].test if series else None))
        texts = series_texts([test], laws, fixed, scaled_to=series)
    except AbcSubSimError:
        if (place / PRIVATE).is_dir():
            with claim_folder(place, ()) as folder:
                withdraw_results(folder)
        raise
    entry = Entry(file, place.name, source=test.test.source, characteristics=test.characteristics)
    with claim_folder(place, ()) as folder:
        if not all(folder.holds(name, text.encode()) for name, text in texts.items()):
            withdraw_results(folder)
        folder.require_free((*texts, *RESULTS))
        if is_done(place):
            return entry
        withdraw_results(folder)
        return replace(entry, to_sample=unsampled(load_study(write_study(texts, folder)), place))


def read_series(
    files: Sequence[Path], choices: Choices, held_out: Sequence[Path] = (), *, strictly: bool = True
) -> list[NamedTest]:
    """In the units of the first. Those that are held out come last, and are read whole.

    Unless `strictly`, a bad one among `files` is left out. A bad one that is held out is always refused.
    """
    tests: list[NamedTest] = []
    names = names_of([*files, *held_out])
    for place, (file, name) in enumerate(zip([*files, *held_out], names, strict=True)):
        own = choices if place < len(files) else replace(choices, rows=())
        try:
            tests.append(NamedTest(name, *read_path(file, own, tests[0].test if tests else None)))
        except AbcSubSimError:
            if strictly or place >= len(files):
                raise
    return tests


def names_of(files: Sequence[Path]) -> list[str]:
    return folder_names(files) if len(files) > 1 else [lone_name(files[0])]


def run_jobs(entries: Sequence[Entry], out: Path, cores: int) -> int:
    """Gives Snakemake's exit status. It takes a cluster's profile from SNAKEMAKE_PROFILE."""
    jobs = {entry.folder: entry.to_sample for entry in entries if entry.to_sample is not None}
    if not jobs:
        return 0
    for folder in jobs:
        shutil.rmtree(out / MARKS / folder, ignore_errors=True)
    config = (out / PRIVATE / "campaign.json").absolute()
    write_atomically(config, json.dumps({"to_sample": jobs, "marks": MARKS}).encode())
    places = ["--snakefile", Path(__file__).with_name("Snakefile"), "--directory", out.absolute()]
    # The caller holds the folder's own lock, which unlike Snakemake's does not outlive a kill.
    options = ["--keep-going", "--rerun-incomplete", "--nolock", "--scheduler=greedy", "--quiet=rules"]
    arguments = [*map(str, places), "--configfile", str(config), f"--cores={cores}", *options]
    command = [sys.executable, "-P", "-m", "snakemake", *arguments]
    return run_tethered(command, os.environ | {VARIABLE: start_method()})


def why_unsampled(law: str, place: Path) -> str:
    """From its job's log, which is never an earlier campaign's."""
    log = place.parent / MARKS / place.name / f"{law}.log"
    if not log.is_file():
        return "Snakemake did not run the job."
    lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
    errors = [line.removeprefix("Error: ") for line in lines if line.startswith("Error: ")]
    return errors[-1] if errors else f"the job ended without a result. Its log is {log}."
