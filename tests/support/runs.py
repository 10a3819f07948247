"""A study that runs in a moment, with an exact response to any record, and ways to run commands on it."""

import csv
import subprocess
import sys

import numpy as np
import yaml
from click.testing import CliRunner
from scipy.linalg import expm

from abcsubsim.cli import main

DT, STIFFNESS, DAMPING, NOISE = 0.02, 40.0, 0.6, 2e-3

DAMPED = {"law": "linear", "parameters": {"stiffness": {"uniform": [20, 60]}, "damping": {"uniform": [0, 2]}}}
FIXED_DAMPING = {"law": "linear", "parameters": {"stiffness": {"uniform": [20, 60]}, "damping": DAMPING}}
OVERDAMPED = {"law": "linear", "parameters": {"stiffness": {"uniform": [20, 60]}, "damping": 1.5}}


def shaking(seed, samples=200):
    return np.concatenate([[0], np.random.default_rng(seed).normal(0, 2, samples)])


def exact_drift(ground, stiffness=STIFFNESS, damping=DAMPING, dt=DT):
    """Of an oscillator of unit mass from t = dt on, by the matrix exponential."""
    step = expm(dt * np.array([[0, 1, 0, 0], [-stiffness, -damping, -1, 0], [0, 0, 0, 1], [0, 0, 0, 0]]))[:2]
    state, drifts = np.zeros(2), []
    for level, slope in zip(ground, np.diff(ground) / dt, strict=False):
        state = step @ [*state, level, slope]
        drifts.append(state[0])
    return np.array(drifts)


def write_ground(path, ground, dt=DT):
    rows = np.column_stack([dt * np.arange(len(ground)), ground])
    np.savetxt(path, rows, delimiter=",", header="time (s),acceleration (m/s2)", comments="")
    return path


def write_study(folder, models=None, *, noise_seed=0, **keys):
    folder.mkdir(parents=True, exist_ok=True)
    ground = shaking(seed=1)
    write_ground(folder / "ground.csv", ground)
    drift = exact_drift(ground) + np.random.default_rng(noise_seed).normal(0, NOISE, len(ground) - 1)
    rows = np.column_stack([DT * np.arange(1, len(ground)), drift])
    np.savetxt(folder / "measured.csv", rows, delimiter=",", header="time (s),drift (m)", comments="")
    study = {
        "name": "small",
        "seed": 1,
        "excitation": {"file": "ground.csv"},
        "structure": {"masses": [1.0]},
        "measurements": {
            "file": "measured.csv",
            "channels": [{"column": "drift", "quantity": "drift", "story": 1}],
        },
        "models": models or {"free": DAMPED, "fixed": FIXED_DAMPING},
        "sampler": {"samples": 200, "target_error": 0.1},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | keys, sort_keys=False))
    return folder / "study.yaml"


def python_model(folder, body, name="simulator"):
    """A model whose simulator has this body. `drift(draws, ground, dt, times)` gives the exact response."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.py").write_text(_SIMULATOR.format(body=body))
    return {
        "simulator": {"file": f"{name}.py", "function": "simulate", "batched": True},
        "parameters": {"k": {"uniform": [20, 60]}},
    }


_SIMULATOR = """\
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def drift(draws, ground, dt, times):
    root = -0.3 + 1j * np.sqrt(draws["k"] - 0.09)
    decay = np.exp(root * dt)
    held, ramped = (decay - 1) / root, (decay - 1 - root * dt) / (root**2 * dt)
    mode, history = 0 * root, []
    for start, end in zip(ground, ground[1:]):
        mode = decay * mode - held * start - ramped * (end - start)
        history.append(mode.imag / root.imag)
    return np.array(history).T[:, : len(times)]


def simulate(draws, ground, dt, times):
    {body}
"""
EXACT = "return drift(draws, ground, dt, times)"


def invoke(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_quietly(study, out, *options, status=0):
    return invoke("run", study, "--out", out, "--cores", 1, "--no-report", *options, status=status)


def start(*arguments, **popen):
    command = [sys.executable, "-m", "abcsubsim", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **popen)


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def evidence(out):
    return {row["model"]: row for row in read_rows(out / "evidence.csv")}


def visible_files(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".abcsubsim" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
