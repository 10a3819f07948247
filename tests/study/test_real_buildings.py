"""Buildings as they are instrumented: few sensors, several earthquakes, any quantity, or no input at all."""

from pathlib import Path

import numpy as np
import pytest
from support import buildings
from support.buildings import DAMPING, STIFFNESS, keep_only, noise_driven, shaken, write
from support.runs import invoke, read_rows
from support.study_files import write_columns

from abcsubsim import run
from abcsubsim.study.loading import load_study
from abcsubsim.synthesis.ambient import DT, random_record


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fitted(model, parameter):
    rows = read_rows(Path("out/parameters.csv"))
    return next(float(row["mean"]) for row in rows if (row["model"], row["parameter"]) == (model, parameter))


@pytest.mark.parametrize(
    "quantity",
    ["displacement", *(pytest.param(each, marks=pytest.mark.slow) for each in ("velocity", "acceleration"))],
)
def test_two_floors_give_the_drift_of_every_story(quantity):
    motions = shaken(1)
    files = [
        "--ground",
        write("g.csv", motions, quantity, [0], 0),
        "--response",
        write("r.csv", motions, quantity, [1, 4]),
    ]
    said = invoke("init", *files, "--stories", 4, "--floors", "1,4").output
    assert ("less the ground's displacement" in said) == (quantity == "displacement")
    assert list(load_study("study.yaml").models) == ["linear", "uneven", "bilinear", "modal"]
    keep_only("linear", heights=[4, 3, 3, 3])
    invoke("run", "study.yaml", "--out", "out")
    assert fitted("linear", "stiffness") == pytest.approx(STIFFNESS, rel=0.01)
    rows, exact = read_rows(Path("out/drifts.csv")), np.abs(np.diff(motions["displacement"])).max(axis=0)
    assert [float(row["peak_drift"]) for row in rows] == pytest.approx(exact, rel=0.02)
    assert [float(row["drift_ratio"]) for row in rows] == pytest.approx(exact / [4, 3, 3, 3], rel=0.02)
    assert [row["measured"] for row in rows] == ["true", "false", "false", "false"]
    assert [row["seen"] for row in read_rows(Path("out/periods.csv"))] == ["true", "true", "false", "false"]
    assert "(not seen)" in Path("out/report.html").read_text()


@pytest.mark.slow
def test_uneven_stories_show_how_far_a_drift_depends_on_the_model():
    motions = shaken(1)
    ground, floors = (
        write(name, motions, "acceleration", own, noise)
        for name, own, noise in [("g.csv", [0], 0), ("r.csv", [1, 4], 0.2)]
    )
    invoke("init", "--ground", ground, "--response", floors, "--floors", "1,4")
    keep_only("linear", "uneven", heights=[4, 3, 3, 3])
    invoke("run", "study.yaml", "--out", "out", "--no-report")
    rows, exact = read_rows(Path("out/drifts.csv")), np.abs(np.diff(motions["displacement"])).max(axis=0)
    columns = ("peak_drift_low", "peak_drift", "peak_drift_high", "model_spread")
    even, (low, median, high, spread) = (
        np.array([[float(row[name]) for row in rows if row["model"] == model] for name in columns])
        for model in ("linear", "uneven")
    )
    assert np.all((low < exact) & (exact < high) & (high - low > 2 * (even[2] - even[0])))
    assert spread == pytest.approx(np.abs(even[1] / median - 1))
    invoke("predict", "out", ground, "--out", "new")
    first = next(row for row in read_rows(Path("new/peak_drift.csv")) if row["story"] == "1")
    assert float(first["ratio_median"]) == pytest.approx(float(first["median"]) / 4)


def test_several_earthquakes_are_events_that_share_their_sensors():
    events = {name: shaken(seed) for seed, name in enumerate(("north", "south"))}
    grounds = [write(f"{name}.csv", each, "acceleration", [0], 0) for name, each in events.items()]
    floors = [write(f"{name}_floors.csv", each, "acceleration", [2, 4]) for name, each in events.items()]
    files = ["--ground", *grounds, "--response", *floors]
    assert (
        "floor 5 does not exist" in invoke("init", *files, "--stories", 4, "--floors", "2,5", status=2).output
    )
    assert "Give their --floors" in invoke("init", *files, "--stories", 6, status=2).output
    invoke("init", *files, "--floors", "2,4")
    study = load_study("study.yaml")
    assert list(study.events) == list(events) and study.models["linear"].specification.masses == (1,) * 4
    assert [channel.story for channel in study.events["south"].channels] == [2, 4]
    assert {"delay_floor_2", "delay_floor_4"} < set(study.models["linear"].model.names)
    assert {"stiffness_3_north", "stiffness_3_south"} < set(study.models["changed"].model.names)
    assert {"frequency_1_north", "frequency_1_south"} < set(study.models["modal_changed"].model.names)
    changed = study.models["changed"].model
    assert [[changed.names[at] for at in columns] for columns in changed.per_event_columns] == [
        [f"stiffness_{story}_{name}" for name in events] for story in range(1, 5)
    ]


@pytest.mark.parametrize(
    ("stories", "quantity"), [(1, "displacement"), pytest.param(2, "acceleration", marks=pytest.mark.slow)]
)
def test_a_free_decay_needs_no_excitation(stories, quantity):
    motions = {
        name: each[np.arange(-100, len(each) - 100).clip(0)]
        for name, each in shaken(None, 0.01, stories).items()
    }
    motions["acceleration"][:100] = 0  # It is held for a second, and let go.
    said = invoke("init", "--response", write("r.csv", motions, quantity, [*range(1, stories + 1)])).output
    assert "a free decay from 1." in said
    keep_only("linear", "modal")
    invoke("run", "study.yaml", "--out", "out")
    assert fitted("linear", "stiffness" + "_1" * (stories > 1)) == pytest.approx(STIFFNESS, rel=0.01)
    assert fitted("linear", "damping") == pytest.approx(DAMPING, rel=0.1)
    first = np.sqrt(STIFFNESS) * np.sin(np.pi / (4 * stories + 2)) / np.pi
    assert fitted("modal", "frequency_1") == pytest.approx(first, rel=0.005)


def test_ambient_vibration_is_sent_to_modes():
    values = random_record(0)[1][:5000, -1]
    path = write_columns(Path("r.csv"), {"time (s)": DT * np.arange(5000), "a (m/s2)": values})
    assert "`abcsubsim modes`" in invoke("init", "--response", path, status=2).output


@pytest.mark.slow
def test_a_yielding_law_raises_no_doubt_about_a_building_that_stayed_elastic():
    """Its best fit lies on the kink where it would begin to yield, and searches stall there."""
    grounds, floors = zip(*(noise_driven(seed) for seed in range(3)), strict=True)
    invoke("init", "--ground", *grounds, "--response", *floors, "--floors", "1,2,3")
    keep_only("linear", "bilinear")
    said = invoke("run", "study.yaml", "--out", "out", "--no-report").stdout
    assert "linear comes first, but by too little" in said and "Warning" not in said


@pytest.mark.slow
def test_the_searches_of_ten_events_agree_on_each_stiffness(monkeypatch):
    truths = STIFFNESS * np.random.default_rng(0).uniform(0.6, 1, 10)
    grounds, floors = [], []
    for at, stiffness in enumerate(truths):
        monkeypatch.setattr(buildings, "STIFFNESS", stiffness)
        motions = shaken(40 + at, drag=0.3)
        grounds.append(write(f"quake_{at}.csv", motions, "acceleration", [0], 0))
        floors.append(write(f"floors_{at}.csv", motions, "acceleration", [2, 4], 0.1, at))
    invoke("init", "--ground", *grounds, "--response", *floors, "--floors", "2,4")
    keep_only("changed")
    invoke("run", "study.yaml", "--out", "out", "--no-report")
    assert [fitted("changed", f"stiffness_quake_{at}") for at in range(10)] == pytest.approx(truths, rel=0.01)
    assert float(read_rows(Path("out/evidence.csv"))[0]["robust_log_evidence_se"]) < 1

    study = load_study("study.yaml")
    untied = study.models["changed"].model
    untied.per_event_columns = ()
    assert run(untied, study.settings_of("changed"), seed=1).worth.log_likelihood_error > 100
