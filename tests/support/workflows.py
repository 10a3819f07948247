"""A copy of the workflow in a folder of its own, and Snakemake run there."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from abcsubsim.workflow.workspace import lay_out

ROOT = Path(__file__).parents[2]
ORIGINAL = Path(os.environ.get("ABCSUBSIM_RECORDS", ""), "elcentro_NS.dat").absolute()
needs_original = pytest.mark.skipif(not ORIGINAL.is_file(), reason="ABCSUBSIM_RECORDS has no elcentro_NS.dat")


def workflow_copy(folder):
    lay_out(folder, ROOT)
    return folder


def environment(folder, original=True, **variables):
    """Offline, and blind to a record that the user has downloaded."""
    records = ORIGINAL.parent if original else folder / "no-records"
    own = {
        "ABCSUBSIM_OFFLINE": "1",
        "ABCSUBSIM_RECORDS": str(records),
        "XDG_CACHE_HOME": str(folder / ".cache"),
    }
    return os.environ | own | variables


def cramped(folder):
    """The variables of a machine with a long TMPDIR, and a home in which not even root can write."""
    scratch, wall = folder / ("scratch-" * 20), folder / "a-file"
    scratch.mkdir()
    wall.touch()
    unset = dict.fromkeys(("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "MPLCONFIGDIR"), "")
    return {"TMPDIR": str(scratch), "HOME": str(wall / "home"), **unset}


def snakemake(folder, *arguments, cores=1, status=0, wrapper=(), **variables):
    """All that it printed. `status=None` accepts any."""
    done = subprocess.run(
        [*wrapper, sys.executable, "-m", "snakemake", f"--cores={cores}", *arguments],
        cwd=folder,
        env=environment(folder, **variables),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert status in (None, done.returncode), done.stdout[-6000:]
    return done.stdout


def planned(folder, *arguments, **variables):
    """The number of jobs of each rule that a call would run."""
    printed = snakemake(folder, "--dry-run", *arguments, **variables)
    counts = re.findall(r"(?m)^(\w+) +(\d+)$", printed)
    assert counts or "Nothing to be done" in printed, printed
    return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}


def reported(folder, **variables):
    """What `snakemake --report` holds, by path."""
    assert "downloading" not in snakemake(folder, "--report", "all.html", **variables)
    page = (folder / "all.html").read_text(encoding="utf-8")
    return json.JSONDecoder().raw_decode(page, re.search(r'var results = (?=\{")', page).end())[0]


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def read_rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def tables_of(folder):
    paths = [
        *folder.glob("results/tables/*"),
        *folder.glob("results/studies/*/*.csv"),
        folder / "results/reproduction.csv",
    ]
    return {path.relative_to(folder): path.read_text() for path in paths}
