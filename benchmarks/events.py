"""The CPU time of a whole run at ten events, against that at one."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from abcsubsim import Sensor, ShearBuilding, run
from abcsubsim.records import write_table
from abcsubsim.study.loading import load_study
from benchmarks.measuring import Finding, typical_on_one_core

_DT, _SAMPLES, _STORIES = 0.02, 1000, 3
_LINEAR = 12.0
_PARAMETERS = {"stiffness": {"loguniform": [300, 3000], "per_story": True}, "damping": {"uniform": [0, 10]}}


def measure() -> Iterator[Finding]:
    for sensors, settings in (
        ("ideal sensors", {}),
        ("a delay and an offset", {"delay": 0.01, "offset": "solve"}),
    ):
        with tempfile.TemporaryDirectory() as folder:
            (one, few), (ten, many) = (_whole_run(Path(folder), count, settings) for count in (1, 10))
        details = f"{one:.2f} s for {few:,} simulations, and {ten:.2f} s for {many:,}"
        yield Finding(f"Time at ten events, with {sensors}", ten / one, details, most=_LINEAR)


def _whole_run(folder: Path, count: int, sensor: dict[str, object]) -> tuple[float, int]:
    study = {
        "structure": {"masses": [1] * _STORIES},
        "events": {f"event_{seed}": _event(folder, seed, sensor) for seed in range(count)},
        "models": {"m": {"law": "linear", "parameters": _PARAMETERS}},
        # Ten times the data would ask for a finer step, which is no cost of the events.
        "sampler": {"step_tolerance": 100},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    loaded = load_study(folder / "study.yaml")
    seconds, result = typical_on_one_core(
        lambda seed: run(loaded.models["m"].model, loaded.settings, seed=seed), 1
    )
    return seconds, result.simulations


def _event(folder: Path, seed: int, sensor: dict[str, object]) -> dict[str, object]:
    rng, times = np.random.default_rng(seed), _DT * np.arange(_SAMPLES)
    ground, stories = rng.normal(0, 1 + seed, _SAMPLES), range(1, _STORIES + 1)
    building = ShearBuilding(
        masses=[1] * _STORIES,
        law="linear",
        ground=ground,
        dt=_DT,
        sensors=[Sensor("drift", story) for story in stories],
        times=np.maximum(times - (0.01 if sensor else 0), 0),
        substeps=64,
    )
    drifts = building({"stiffness": [1000.0], "damping": [5.0]})[0]
    drifts += 0.3 * drifts.std() * rng.standard_normal(drifts.shape)
    columns = {"ground (m/s2)": ground} | {f"story_{story} (m)": drifts[:, story - 1] for story in stories}
    write_table(folder / (file := f"{seed}.csv"), columns, dt=_DT)
    channels = [
        {"column": f"story_{story}", "quantity": "drift", "story": story, **sensor} for story in stories
    ]
    return {
        "excitation": {"file": file, "column": "ground"},
        "measurements": {"file": file, "channels": channels},
    }
