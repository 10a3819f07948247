"""A whole `abcsubsim run`, start-up and report included, in units of scalar responses."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchmarks import cases, scalar
from benchmarks.measuring import Finding, typical_seconds

# A process inherits the peak memory of the one that forked it, so a small one stands between.
_MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def abcsubsim(*arguments: str) -> Cost:
    command = [sys.executable, "-c", _MEASURED, sys.executable, "-m", "abcsubsim", *arguments]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "OMP_NUM_THREADS": "1"})
    if done.returncode:
        raise RuntimeError(done.stderr[-3000:])
    return Cost(time.perf_counter() - started, int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3))


def measure() -> Iterator[Finding]:
    case = cases.building()
    case.building.loops(case.truth)  # Numba compiles once for an installation, not once a run.
    response = typical_seconds(lambda: scalar.masing(case.building, case.truth, 25), 1001)
    with tempfile.TemporaryDirectory() as folder:
        study = Path(shutil.copytree(cases.BUILDING_STUDY.parent, Path(folder) / "study")) / "study.yaml"
        content = yaml.safe_load(study.read_text())
        content["models"] = {name: content["models"][name] for name in ("M2", "M4")}
        study.write_text(yaml.safe_dump(content, sort_keys=False))
        costs = [abcsubsim("run", str(study), "--out", f"{folder}/{k}", "--cores", "1") for k in range(5)]
    cost = sorted(costs, key=lambda cost: cost.seconds)[2]
    details = f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB; one response at dt/25: {response * 1e6:.0f} µs"
    yield Finding(
        "A whole run of M2 and M4", cost.seconds / response, details, most=25_000, unit=" scalar responses"
    )
