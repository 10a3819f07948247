"""What was written against a release, or stored by it, still works."""

import importlib
import inspect
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import click
import h5netcdf
import h5py
import numpy as np
import pytest
from support.runs import evidence, exact_drift, invoke, read_rows, shaking, write_ground
from support.study_files import ROOT

from abcsubsim.cli import main
from abcsubsim.store.outcome import load_outcome
from abcsubsim.store.trees import to_tree
from abcsubsim.study.keys.study import read_study_file

RELEASE = Path(__file__).parent / "57a2a2d"
NAMES = json.loads((RELEASE / "names.json").read_text())


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(RELEASE / "stored", tmp_path / "moved"))


def execute(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def lay_out_examples(folder):
    """Today's data files, under the release's study files."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name in ("oscillator", "masing_building"):
        shutil.copy(RELEASE / f"studies/{name}.yaml", folder / f"examples/{name}/study.yaml")


def assert_holds(tree, group):
    for name, value in group.attrs.items():
        if name not in ("format", "format_version", "digest"):
            text = np.asarray(value).dtype.kind == "S"
            np.testing.assert_array_equal(tree[name], np.char.decode(value, "utf-8") if text else value)
    for name, child in group.items():
        if isinstance(child, h5py.Group):
            assert_holds(tree[name], child)
        else:
            np.testing.assert_array_equal(tree[name], child[()])


def test_the_results_folder_loads_whole(stored):
    outcome = load_outcome(stored / "results")
    assert list(outcome.stored) == ["built_in", "own"]
    for name, replicates in outcome.stored.items():
        for folder, run in zip(("", "replicate-2"), replicates, strict=True):
            with h5py.File(stored / "results/runs" / folder / f"{name}.h5", locking=False) as file:
                assert_holds(to_tree(run), file)


@pytest.mark.parametrize("table", ["evidence.csv", "parameters.csv"])
def test_summarize_gives_every_released_number_again(stored, table):
    invoke("summarize", stored / "study.yaml", "--runs", stored / "results/runs", "--out", stored / "again")
    assert "built_in" in (stored / "again/report.html").read_text(encoding="utf-8")
    for old, new in zip(*(read_rows(stored / each / table) for each in ("results", "again")), strict=True):
        for column in old.keys() - {"warnings", "status"}:
            assert new[column] == old[column] or float(new[column]) == pytest.approx(float(old[column]))


def test_predict_runs_both_stored_models(stored):
    ground = shaking(seed=5)
    invoke("predict", stored / "results", write_ground(stored / "new.csv", ground), "--out", stored / "new")
    rows, truth = read_rows(stored / "new/prediction.csv"), exact_drift(ground)
    for model in ("built_in", "own"):
        median = [float(row["median"]) for row in rows if row["model"] == model]
        assert np.std(median - truth) < 0.05 * truth.std()


def test_predict_refuses_a_moved_simulator_that_has_changed(stored):
    with (stored / "simulator.py").open("a") as file:
        file.write("# edited\n")
    refusal = invoke("predict", stored / "results", stored / "ground.csv", "--out", stored / "new", status=2)
    assert "simulator.py" in refusal.output


def test_export_holds_both_replicates(stored):
    invoke("export", stored / "results", "--out", stored / "exported")
    with h5netcdf.File(stored / "exported/own.nc") as file:
        draws = file["posterior"]["k"][()]
    released = next(row for row in read_rows(stored / "results/parameters.csv") if row["model"] == "own")
    assert len(draws) == 2 and abs(draws.mean() - float(released["mean"])) < 0.2 * float(released["sd"])


@pytest.mark.parametrize("module", NAMES)
def test_names_and_arguments_stay(module):
    importlib.import_module(module)
    for name, arguments in NAMES[module].items():
        found = {}
        exec(f"from {module} import {name}", found)
        if arguments:
            now = inspect.signature(found[name]).parameters
            assert set(arguments) <= set(now)
            by_position = [each for each in arguments if now[each].kind is not now[each].KEYWORD_ONLY]
            assert list(now)[: len(by_position)] == by_position


def test_flags_stay():
    for name, flags in json.loads((RELEASE / "flags.json").read_text()).items():
        command = main.get_command(click.Context(main), name)
        assert set(flags) <= {flag for option in command.params for flag in option.opts}


@pytest.mark.parametrize("study", sorted(RELEASE.glob("studies/*.yaml")), ids=lambda path: path.stem)
def test_study_files_are_still_valid(study):
    assert read_study_file(study).models


@pytest.mark.parametrize("study", ["starter", "study_page"])
def test_study_files_still_find_their_data_and_simulator(study, tmp_path):
    invoke("init", tmp_path)
    for name in (f"{study}.yaml", "rigid.py"):
        shutil.copy(RELEASE / "studies" / name, tmp_path)
    assert "The study is valid" in invoke("check", tmp_path / f"{study}.yaml").output


@pytest.mark.parametrize(
    ("script", "printed"),
    [("readme", "damped"), ("python", "(3, 499, 1)"), ("records", "0.02"), ("run_file", "stiffness")],
)
def test_the_python_of_the_docs_runs(script, printed, tmp_path):
    lay_out_examples(tmp_path)
    (tmp_path / "out/runs").mkdir(parents=True)
    shutil.copy(RELEASE / "stored/results/runs/built_in.h5", tmp_path / "out/runs/M1.h5")
    assert printed in execute([sys.executable, RELEASE / f"python/{script}.py"], tmp_path)


@pytest.mark.parametrize(
    ("script", "results", "winner"),
    [
        ("readme", "mine/results", "bilinear"),
        pytest.param("tutorial", "tutorial/results", "bilinear", marks=pytest.mark.slow),
        pytest.param("running", "jobs", "M3", marks=pytest.mark.slow),
    ],
)
def test_the_commands_of_the_docs_run(script, results, winner, tmp_path):
    lay_out_examples(tmp_path)
    execute(["bash", "-e", RELEASE / f"commands/{script}.sh"], tmp_path)
    assert evidence(tmp_path / results)[winner]["rank"] == "1"


def test_the_command_that_makes_data_runs(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    invoke("step", "record", "sylmar", "original", tmp_path / "results/records/sylmar.csv")
    execute(["bash", "-e", RELEASE / "commands/reproduction.sh"], tmp_path)
    assert len(read_rows(tmp_path / "building/measured.csv")) == 500
