"""Many tests at once: a study for each, and one Snakemake job for each test and law."""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from abcsubsim.cyclic.materials import FILES
from abcsubsim.cyclic.planning import PATH, STUDY, plan_study, write_study
from abcsubsim.cyclic.reading import Choices
from abcsubsim.errors import AbcSubSimError, InputError
from abcsubsim.store.layout import PRIVATE, RUNS, file_stem, run_path
from abcsubsim.store.output_folder import claim_folder
from abcsubsim.store.storage import write_atomically

MARKS = f"{PRIVATE}/jobs"
_RESULTS = ("evidence.csv", "parameters.csv", "report.html", *FILES)


@dataclass(frozen=True)
class Entry:
    file: Path
    folder: str
    problem: str = ""
    """Why it has no study."""


def prepare(files: Sequence[Path], choices: Choices, laws: Sequence[str], out: Path) -> list[Entry]:
    entries = []
    for file, name in zip(files, folder_names(files), strict=True):
        try:
            texts = plan_study(file, choices, laws)
            with claim_folder(out / name, (STUDY, PATH, *_RESULTS)) as folder:
                write_study(texts, folder)
        except AbcSubSimError as error:
            entries.append(Entry(file, name, str(error)))
        else:
            _unmark_what_is_gone(out, name, laws)
            entries.append(Entry(file, name))
    return entries


def folder_names(files: Sequence[Path]) -> list[str]:
    """A file's stem, with its folder's name or its suffix where stems clash, in whatever order."""
    paths = [file.resolve() for file in files]
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise InputError(f"{twice[0]} is given twice. Give each test once")
    options = [
        [file_stem(each) for each in (path.stem, f"{path.parent.name}_{path.stem}", path.name, str(path))]
        for path in paths
    ]
    counts = Counter(name for own in options for name in {each.casefold() for each in own})
    return [next((name for name in own if counts[name.casefold()] == 1), own[-1]) for own in options]


def _unmark_what_is_gone(out: Path, name: str, laws: Sequence[str]) -> None:
    marks = out / MARKS / name
    gone = [f"{law}.sampled" for law in laws if not run_path(out / name / RUNS, law).exists()]
    if gone or not all((out / name / each).exists() for each in _RESULTS):
        for mark in (*gone, "summary.done"):
            (marks / mark).unlink(missing_ok=True)


def is_done(entry: Entry, out: Path) -> bool:
    return (out / MARKS / entry.folder / "summary.done").exists()


def run_jobs(entries: Sequence[Entry], laws: Sequence[str], out: Path, cores: int) -> None:
    """Snakemake takes a cluster's profile from SNAKEMAKE_PROFILE. A job that fails stops no other."""
    folders = [entry.folder for entry in entries if not entry.problem]
    if not folders:
        return
    config = (out / PRIVATE / "campaign.json").absolute()
    write_atomically(config, json.dumps({"folders": folders, "laws": laws, "marks": MARKS}).encode())
    places = ["--snakefile", Path(__file__).with_name("Snakefile"), "--directory", out.absolute()]
    # The caller holds the folder's own lock, which unlike Snakemake's does not outlive a kill.
    options = ["--keep-going", "--rerun-incomplete", "--nolock", "--scheduler=greedy", "--quiet=rules"]
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        *places,
        "--configfile",
        config,
        f"--cores={cores}",
        *options,
    ]
    with subprocess.Popen(list(map(str, command)), stdout=sys.__stderr__) as snakemake:
        try:
            snakemake.wait()
        except KeyboardInterrupt:
            snakemake.wait()  # Ctrl-C has reached it too, and it has jobs to cancel.
            raise
