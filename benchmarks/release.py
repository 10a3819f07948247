"""A whole `abcsubsim run`, report included, beside the same study in the first release."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.measuring import Finding, typical_ratio

RELEASE = "57a2a2d"
_ROOT = Path(__file__).parents[1]


def _run(source: Path, study: Path, cores: int) -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "abcsubsim", "run", str(study), "--out", out, "--cores", str(cores)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONPATH": str(source)})


def _studies(release: Path) -> Iterator[tuple[Path, Path]]:
    """Today's and the release's. The reference studies have since gained `physical: false`."""
    for name in ("oscillator", "masing_building"):
        yield _ROOT / "examples" / name / "study.yaml", release / "examples" / name / "study.yaml"
    records = Path(os.environ.get("ABCSUBSIM_SHARED", ""), "measured/painter_street/1992_main")
    if records.is_dir():
        folder = Path(shutil.copytree(records, release / "examples/painter_street", dirs_exist_ok=True))
        yield folder / "study.yaml", folder / "study.yaml"


def measure() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder)
        subprocess.run(["git", "-C", _ROOT, "archive", "-o", release / "all.tar", RELEASE], check=True)
        shutil.unpack_archive(release / "all.tar", release, filter="data")
        for (now, then), cores in product(_studies(release), (1, 2)):
            today = partial(_run, _ROOT / "src", now, cores)
            ratio = typical_ratio(today, partial(_run, release / "src", then, cores), 3)
            details = f"--cores {cores}; the release has no robust stage"
            yield Finding(f"Time of {now.parent.name} over that of {RELEASE}", ratio, details, most=1.3)
