"""What a release stored opens whole, and gives the same numbers."""

import json
import math
import runpy
import shutil
from pathlib import Path

import h5netcdf
import h5py
import numpy as np
import pytest
from abcsubsim.store.outcome import load_outcome
from support.flawed_tests import bilinear
from support.runs import exact_drift, invoke, read_rows, shaking, write_ground

from abcsubsim import Settings, compare, load_run, run
from abcsubsim.store.run_file import read_run
from abcsubsim.store.trees import to_tree
from abcsubsim.study import simulators

HERE = Path(__file__).parent
SECOND = HERE / "34b13d9/stored"
# Each study file with its results folder.
STUDIES = {
    "first release": ("57a2a2d/stored", "study.yaml", "results"),
    "fit": ("34b13d9/stored/fit", "results/study.yaml", "results"),
    "campaign": ("34b13d9/stored/campaign", "results/weak/study.yaml", "results/weak"),
    "events": ("34b13d9/stored/events", "study.yaml", "results"),
    "robust": ("34b13d9/stored/robust", "study.yaml", "results"),
}
PROSE = {"warnings", "notices", "status"}
# Over several events, 34b13d9 gave a harmonic mean.
CORRECTED = {"events": {"relative_error"}}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(HERE / "57a2a2d/stored", tmp_path / "moved"))


@pytest.fixture(scope="module")
def summarized(tmp_path_factory):
    """From the name of a stored study: its released results, and those that today's code makes of it."""
    done = {}

    def summarize(name):
        if name not in done:
            source, study, results = STUDIES[name]
            moved = shutil.copytree(HERE / source, tmp_path_factory.mktemp("released") / "moved")
            invoke("summarize", moved / study, "--runs", moved / results / "runs", "--out", moved / "again")
            done[name] = moved / results, moved / "again"
        return done[name]

    return summarize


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


def leeway(row, column):
    """How far a number may move: a plain one not at all, and a robust one within its errors."""
    if column in ("robust_log_evidence", "robust_probability"):
        return 2 * float(row[f"{column}_se"]) + 1e-9
    if column in ("robust_log_evidence_se", "robust_probability_se"):
        return float(row[column]) + 1e-9
    # Three errors of a 2.5 % point, from 600 effective draws.
    return float(row["robust_sd"]) / 3 if column.startswith("robust_") else 0


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/stored/**/*.h5")), ids=lambda path: str(path.relative_to(HERE))
)
def test_a_run_file_loads_whole(path):
    with h5py.File(path, locking=False) as file:
        if "model" in file.attrs:
            assert_holds(to_tree(read_run(path)), file)
        else:
            assert_holds(to_tree(load_run(path)), file["run"])


def test_a_results_folder_loads_with_its_replicates(stored):
    outcome = load_outcome(stored / "results")
    assert {name: len(runs) for name, runs in outcome.stored.items()} == {"built_in": 2, "own": 2}


@pytest.mark.parametrize("table", ["evidence.csv", "parameters.csv"])
@pytest.mark.parametrize("study", STUDIES)
def test_summarize_gives_every_released_number_again(summarized, study, table):
    released, again = summarized(study)
    for old, new in zip(read_rows(released / table), read_rows(again / table), strict=True):
        assert old["model"] in (again / "report.html").read_text(encoding="utf-8")
        for column in old.keys() - PROSE - CORRECTED.get(study, set()):
            if new[column] != old[column]:
                assert float(new[column]) == pytest.approx(float(old[column]), 1e-6, leeway(old, column)), (
                    column
                )


@pytest.mark.parametrize(("change", "status"), [(1e-14, 0), (1e-3, 1)])
def test_another_processor_may_round_the_ranges_otherwise(tmp_path, monkeypatch, change, status):
    monkeypatch.setattr(simulators, "_STEP_RANGE", simulators._STEP_RANGE * (1 + change))
    monkeypatch.chdir(shutil.copytree(SECOND / "fit/results", tmp_path / "moved"))
    invoke("summarize", "study.yaml", "--runs", "runs", "--out", "again", "--no-report", status=status)


def test_the_error_over_stored_events_is_the_pooled_one():
    outcome = load_outcome(SECOND / "events/results")
    for model in outcome.comparison.models:
        fits = outcome.stored[model.name][0].fits
        left = sum(np.sum((event.values - fit.response) ** 2) for event, fit in fits)
        whole = sum(np.sum(event.values**2) for event, _ in fits)
        assert model.relative_error == pytest.approx(math.sqrt(left / whole), rel=1e-3)


def test_a_held_out_event_is_scored_as_it_was(summarized):
    for old, new in zip(*(read_rows(each / "validation.csv") for each in summarized("events")), strict=True):
        assert (new["model"], new["event"]) == (old["model"], old["event"])
        assert float(new["relative_error"]) == pytest.approx(float(old["relative_error"]))
        share = float(old["coverage"])
        assert abs(float(new["coverage"]) - share) <= 2 * math.sqrt(share * (1 - share) / 301)


@pytest.mark.parametrize("study", ["fit", "campaign"])
def test_the_materials_are_those_that_were_exported(summarized, study):
    old, new = (json.loads((each / "materials.json").read_text()) for each in summarized(study))
    assert list(new) == list(old)
    for law, material in old.items():
        assert new[law]["type"] == material["type"]
        assert new[law]["arguments"] == pytest.approx(material["arguments"], rel=1e-3)


def test_a_released_campaign_is_taken_up_again(tmp_path, monkeypatch):
    def exported(test):
        return json.loads(Path("results", test, "materials.json").read_text())["bilinear"]["arguments"]

    monkeypatch.chdir(shutil.copytree(SECOND / "campaign", tmp_path / "moved"))
    released = read_rows(Path("results/summary.csv"))
    materials = {name: exported(name) for name in ("weak", "strong")}
    invoke("fit", "weak.csv", "strong.csv", "--laws", "bilinear", "--out", "results")
    for old, new in zip(released, read_rows(Path("results/summary.csv")), strict=True):
        assert old.keys() <= new.keys() and (new["test"], new["winner"]) == (old["test"], old["winner"])
        assert exported(new["test"]) == pytest.approx(materials[new["test"]], rel=0.01)
        # 34b13d9 interpolated the forces, which averaged some noise away. So the file's rows are the measure.
        x, forces = np.loadtxt(new["file"], delimiter=",", skiprows=1, unpack=True)
        error = np.linalg.norm(bilinear(x, *materials[new["test"]]) - forces) / np.linalg.norm(forces)
        assert float(new["relative_error"]) == pytest.approx(error, rel=0.01)


def test_runs_with_a_stated_likelihood_compare_as_they_did():
    released = json.loads((SECOND / "likelihood/numbers.json").read_text())
    runs = {name: load_run(SECOND / f"likelihood/{name}.h5") for name in released}
    comparison = compare(runs)
    for name, numbers in released.items():
        assert [each.mean for each in comparison[name].parameters] == pytest.approx(numbers.pop("means"))
        assert {column: getattr(comparison[name], column) for column in numbers} == pytest.approx(numbers)


@pytest.mark.parametrize("name", ["heavy_tailed", "uncertain"])
def test_a_new_run_compares_with_a_released_one(name):
    model = runpy.run_path(SECOND / "likelihood/models.py")["MODELS"][name]
    new = run(model, Settings(samples=200, target_error=0.1), seed=2)
    old, new = compare({"old": load_run(SECOND / f"likelihood/{name}.h5"), "new": new}).models
    assert abs(new.log_evidence - old.log_evidence) < 3 * math.hypot(old.log_evidence_se, new.log_evidence_se)


def test_results_keep_their_attributes():
    outcome = load_outcome(SECOND / "robust/results")
    for holder, names in json.loads((HERE / "34b13d9/attributes.json").read_text()).items():
        found = eval(holder, {"outcome": outcome})
        assert [name for name in names if not hasattr(found, name)] == [], holder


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
