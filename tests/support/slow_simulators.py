"""Studies whose simulators count their own calls, as a function and as a program."""

import sys

import numpy as np
from support.runs import write_study

TALLY = """\
import os
import time

import numpy as np


def simulate(p, ground, dt, times, tally, sleep=0):
    with open(tally, "a") as file:
        file.write(f"{os.getpid()}\\n")
    time.sleep(sleep)
    root = -p["c"] / 2 + 1j * np.sqrt(p["k"] - p["c"] ** 2 / 4)
    decay = np.exp(root * dt)
    held, ramped = (decay - 1) / root, (decay - 1 - root * dt) / (root**2 * dt)
    mode, history = 0, [0]
    for start, end in zip(ground, ground[1:]):
        mode = decay * mode - held * start - ramped * (end - start)
        history.append(mode.imag / root.imag)
    return np.interp(times, dt * np.arange(len(history)), history)
"""
# Without NumPy, so that it starts quickly.
PROGRAM = """\
import cmath, sys
exec(open("params.py").read())
print("solving", k, c)
{fault}
root, dt = -c / 2 + 1j * (k - c * c / 4) ** 0.5, ground_dt
decay, ground = cmath.exp(root * dt), [float(line) for line in open("ground.txt")]
held, ramped, mode = (decay - 1) / root, (decay - 1 - root * dt) / (root**2 * dt), 0
gain = float(open("parts/gain").read())
with open("results.out", "x") as file:
    for step, (start, end) in enumerate(zip(ground, ground[1:]), 1):
        mode = decay * mode - held * start - ramped * (end - start)
        print(f"{{step * dt:.6g}} {{gain * mode.imag / root.imag:.8g}}", file=file)
open(tally, "a").write("call\\n")
"""
PRIORS = {"k": {"uniform": [30, 50]}, "c": {"uniform": [0.1, 2]}}


def calls(folder):
    """Since this was last asked."""
    path = folder / "tally"
    count = len(path.read_text().splitlines()) if path.exists() else 0
    path.unlink(missing_ok=True)
    return count


def function_study(folder, budget=60, priors=PRIORS, sleep=0, rivals=None, **keys):
    folder.mkdir(exist_ok=True)
    (folder / "tally.py").write_text(TALLY)
    simulator = {"file": "tally.py", "options": {"tally": str(folder / "tally"), "sleep": sleep}}
    models = {
        name: {"simulator": simulator, "parameters": own}
        for name, own in ({"mine": priors} | (rivals or {})).items()
    }
    return write_study(folder, models, sampler={"max_simulations": budget}, **keys)


def program_study(folder, fault="", budget=40, priors=PRIORS, seconds=None, **own):
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    (folder / "solver.py").write_text(PROGRAM.format(fault=fault))
    if not (folder / "parts/gain").exists():
        (folder / "parts/gain").write_text("1")
    simulator = {
        "command": [sys.executable, "-S", "solver.py"],
        "files": ["solver.py", "parts"],
        "parameters_file": "params.py",
        "excitation_file": "ground.txt",
        "results_file": "results.out",
        "options": {"tally": str(folder / "tally")},
    }
    simulator = {key: value for key, value in (simulator | own).items() if value is not None}
    sampler = {"max_simulations": budget} | ({"simulation_seconds": seconds} if seconds else {})
    return write_study(folder, {"mine": {"simulator": simulator, "parameters": priors}}, sampler=sampler)


def log_evidence(table):
    return np.array([float(row["log_evidence"]) for row in table.values()])
