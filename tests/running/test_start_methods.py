"""Processes that are spawned, as on a Mac, give the numbers of those that are forked."""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import event_studies, runs
from support.cyclic_tests import write_test
from support.opensees import needs_opensees
from support.runs import invoke, run_quietly, visible_files, write_study
from support.workflows import ROOT

from abcsubsim import InputError, Model, Settings, Uniform, load_study, select
from abcsubsim.inference.simulation import start_method as starting
from abcsubsim.inference.simulation.protected.simulator import Protected
from abcsubsim.inference.simulation.start_method import VARIABLE, start_method

# It has no `if __name__ == "__main__"`.
SCRIPT = """
import multiprocessing, sys
from dataclasses import replace
from pathlib import Path
from abcsubsim import load_study
from abcsubsim.running.runner import run_study

class Silence:
    def say(self, subject, line): pass
    def advance(self): pass

multiprocessing.set_start_method("spawn")
print("started")
study = replace(load_study("study.yaml"), seed=7)
assert not run_study(study, Path("spawned"), cores=2, progress=Silence()).failures
assert "multiprocessing.popen_spawn_posix" in sys.modules
"""


@pytest.fixture(autouse=True)
def unchosen(tmp_path, monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.chdir(tmp_path)


def assert_same_when_spawned(monkeypatch, folder, *command):
    for method, cores in (("fork", 1), ("spawn", 2)):
        monkeypatch.setenv(VARIABLE, method)
        invoke(*command, "--out", folder / method, "--cores", cores)
    assert visible_files(folder / "spawn") == visible_files(folder / "fork")


@pytest.mark.parametrize(
    ("platform", "variable", "in_python", "method"),
    [
        ("linux", "", None, "fork"),
        ("linux", "", "spawn", "spawn"),
        ("linux", "", "forkserver", "spawn"),
        ("linux", "spawn", "fork", "spawn"),
        ("darwin", "", None, "spawn"),
        ("darwin", "fork", "fork", "spawn"),
    ],
)
def test_the_choice_of_a_method(platform, variable, in_python, method, monkeypatch):
    monkeypatch.setattr(starting, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: in_python)
    monkeypatch.setenv(VARIABLE, variable)
    assert start_method() == method


def test_a_mistyped_method_is_refused(monkeypatch):
    monkeypatch.setenv(VARIABLE, "spwan")
    with pytest.raises(InputError, match="fork or spawn"):
        start_method()


def test_a_script_that_changes_its_study_runs_once_and_to_the_same_files(tmp_path):
    run_quietly(write_study(tmp_path), tmp_path / "here", "--seed", 7)
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "signal.py").write_text("raise SystemExit('a file of the user')")
    done = subprocess.run([sys.executable, "-P", "script.py"], capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == ("started\n", "")
    assert visible_files(tmp_path / "spawned") == visible_files(tmp_path / "here/runs")


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_protected_worker_is_started_by_the_chosen_method_in_a_group_of_its_own(method, monkeypatch):
    def about(draw):
        return ["abcsubsim.inference.simulation.protected.keeper" in sys.modules, os.getpgrp() == os.getpid()]

    monkeypatch.setenv(VARIABLE, method)
    assert Protected(about, batched=False)({}).tolist() == [method == "fork", True]


def test_a_spawned_worker_that_crashes_costs_one_draw(tmp_path, monkeypatch):
    body = f"if 30 in draws['k']: __import__('ctypes').string_at(0)\n    {runs.EXACT}"
    monkeypatch.setenv(VARIABLE, "spawn")
    model = load_study(write_study(tmp_path, {"own": runs.python_model(tmp_path, body)})).models["own"].model
    lost, sound = model.responses([[30], [runs.STIFFNESS]])[:, :, 0]
    assert (lost != lost).all() and sound == pytest.approx(runs.exact_drift(runs.shaking(seed=1)))


@pytest.mark.slow
def test_the_readme_gives_the_same_files_and_words(tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    commands = re.findall(
        r"(?m)^(?:abcsubsim|python) .*", "".join(re.findall(r"(?s)```sh\n(.*?)```", readme))
    )
    commands = [each for each in commands if "opensees" not in each or find_spec("openseespy")]
    programs = re.findall(r"(?s)```python\n(.*?)```", readme)
    assert {"fit", "init", "run"} <= {command.split()[1] for command in commands} and programs
    path, said = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", {}
    folder = tmp_path / "work"  # The same for both, since a run file records where its simulator is.
    for method in ("fork", "spawn"):
        shutil.copytree(ROOT / "examples", folder / "examples")
        where = {"cwd": folder, "env": os.environ | {"PATH": path, VARIABLE: method}}
        calls = [["bash", "-ec", "\n".join(commands)], *([sys.executable, "-c", each] for each in programs)]
        said[method] = [subprocess.check_output(call, **where) for call in calls]
        folder.rename(tmp_path / method)
    assert said["spawn"] == said["fork"]
    assert visible_files(tmp_path / "spawn") == visible_files(tmp_path / "fork")


@pytest.mark.slow
def test_the_python_interface_on_two_cores(monkeypatch):
    def line(draws):
        time.sleep(0.02)  # Worth a second core.
        return np.outer(draws["slope"], np.arange(20))

    data = np.arange(20) + np.random.default_rng(0).normal(size=20)
    models = {"line": Model({"slope": Uniform(0, 2)}, line, data)}
    alone = select(models, Settings(samples=500), seed=1)["line"].log_evidence
    monkeypatch.setenv(VARIABLE, "spawn")
    said = []
    for seconds in (None, 600):
        settings = Settings(samples=500, simulation_seconds=seconds)
        spread = select(models, settings, seed=1, cores=2, progress=lambda *words: said.append(words))
        assert spread["line"].log_evidence == alone and "one core" not in str(said)


@pytest.mark.slow
def test_several_events_with_sensors_constraints_and_a_python_simulator(tmp_path, monkeypatch):
    late = {"delay": {"uniform": [-0.02, 0.02]}, "gain": "solve"}
    events = {
        "first": event_studies.shaken(tmp_path, "first", 1, channel=late),
        "second": event_studies.shaken(tmp_path, "second", 2, measurements={"band_pass": [0.2, 5]}),
        "later": event_studies.shaken(tmp_path, "later", 3, use="validation"),
    }
    softened = event_studies.with_parameters(stiffness={"uniform": [20, 80], "per_event": True})
    body = "return np.pad(drift(draws, ground, dt, times), [(0, 0), (1, 0)])[:, : len(times)]"
    models = {
        "shared": event_studies.LINEAR,
        "softened": softened | {"constraints": ["stiffness > 30 * damping"]},
        "own": runs.python_model(tmp_path, body),
    }
    study = event_studies.study(tmp_path, models, events=events)
    assert_same_when_spawned(monkeypatch, tmp_path, "run", study)


@needs_opensees
@pytest.mark.slow
def test_a_fit_and_an_opensees_material(tmp_path, monkeypatch):
    assert_same_when_spawned(
        monkeypatch, tmp_path, "fit", write_test(tmp_path / "t.csv"), "--laws=Steel01,flag"
    )
    head = (tmp_path / "fork/study.yaml").read_text().partition("models:")[0]
    material = "material: {type: Steel01, arguments: [fy, 20, 0.05]}, parameters: {fy: {uniform: [10, 100]}}"
    study = tmp_path / "fork/mine.yaml"
    study.write_text(f"{head}sampler: {{samples: 200, target_error: 0.1}}\nmodels:\n  steel: {{{material}}}")
    assert_same_when_spawned(monkeypatch, tmp_path / "material", "run", study)
