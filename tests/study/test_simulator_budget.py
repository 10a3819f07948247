"""What the robust stage asks of a user's simulator, counted by the simulator itself."""

import numpy as np
import pytest
from scipy import signal
from support.runs import invoke
from support.study_files import write_columns

from abcsubsim.store.run_file import read_run

COUNTING = """\
from scipy import signal

def simulate(parameters, ground, tally):
    with open(tally, "a") as file:
        file.write(".")
    return parameters["gain"] * signal.lfilter([1], [1, -parameters["tuning"], 0.96], ground)[:, None]
"""
STUDY = """\
excitation: {{file: ground.csv}}
measurements: {{file: measured.csv, channels: [{{column: drift, quantity: drift, story: 1}}]}}
models:
  mine:
    simulator: {{file: mine.py, options: {{tally: '{tally}'}}}}
    parameters: {{gain: {{uniform: [0.5, 2]}}, tuning: {{uniform: [1.7, 1.9]}}}}
sampler: {{max_simulations: {budget}}}
"""
# Any run checks that the simulator repeats itself, and simulates its best fit for the run file.
CHECKS = 10


@pytest.mark.parametrize("budget", [1500, 4000])
def test_the_simulations_for_unrecorded_shaking_come_out_of_the_budget(tmp_path, budget):
    times, (ground, unrecorded, noise) = 0.02 * np.arange(600), np.random.default_rng(0).normal(size=(3, 600))
    drift = signal.lfilter([1], [1, -1.8, 0.96], ground + 0.3 * unrecorded) + 0.3 * noise
    write_columns(tmp_path / "ground.csv", {"time (s)": times, "acceleration (m/s2)": ground})
    write_columns(tmp_path / "measured.csv", {"time (s)": times, "drift (m)": drift})
    (tmp_path / "mine.py").write_text(COUNTING)
    (tmp_path / "study.yaml").write_text(STUDY.format(tally=tmp_path / "tally", budget=budget))
    invoke("run", tmp_path / "study.yaml", "--out", tmp_path / "out", "--cores", "1", "--no-report")
    run, calls = read_run(tmp_path / "out/runs/mine.h5").run, (tmp_path / "tally").stat().st_size
    assert run.worth.shaking_count < 150 and run.worth.draws
    assert run.simulations <= budget
    assert 0 <= calls - run.simulations <= CHECKS
