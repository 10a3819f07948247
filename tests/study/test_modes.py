"""Tables of modes as measurements, and which story changed."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import yaml
from scipy.stats import binom, multivariate_normal
from support.runs import invoke, read_rows
from support.shared import shared_path

from abcsubsim import LikelihoodModel, LogNormal, compare, run
from abcsubsim.inference.models import repeated_errors
from abcsubsim.records import write_table
from abcsubsim.structures.building_modes import BuildingModes
from abcsubsim.study.loading import load_study
from abcsubsim.study.reading.mode_tables import read_mode_table
from abcsubsim.synthesis.ambient import DT, SAMPLES, ModalStructure

EVEN = ModalStructure.of_stories(np.ones(5), np.full(5, 1000.0), 0.01)
SIMULATOR = """
import numpy as np

def simulate(p):
    stiffness = p["k"] * (2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1) - np.diag([0, 0, 0, 0, 1]))
    squares, shapes = np.linalg.eigh(stiffness)
    return np.c_[np.sqrt(squares) / (2 * np.pi), shapes.T][::-1]
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_modes(name, building, floors, rng, modes=(0, 1, 2)):
    """Frequencies to 0.2 %, and shapes to 0.01."""
    lines = [
        ",".join(["frequency,frequency_sd", *(f"shape_{at + 1}" for at in range(len(floors))), "shape_sd"])
    ]
    for mode in modes:
        shape, hertz = building.shapes[np.array(floors, dtype=int) - 1, mode], building.frequencies[mode]
        shape = rng.choice([-1, 1]) * shape / np.abs(shape).max(initial=1e-9) + rng.normal(
            0, 0.01, len(shape)
        )
        lines.append(",".join(map(str, [hertz * rng.normal(1, 0.002), 0.002 * hertz, *shape, 0.01])))
    Path(name).write_text("\n".join(lines))
    return name


def before_and_after(rng, losses, stories=5):
    """Masses are off by up to 15 %, the base rocks, and the weather scales all stiffness by ± 1.5 %."""
    masses, stiffnesses = rng.uniform(0.85, 1.15, stories), 1000 * rng.uniform(0.8, 1.2, stories)
    rocking, ratios = rng.uniform(0.05, 0.15) * stories / 1000, rng.uniform(0.01, 0.025, stories)
    kept = np.array([1 - losses.get(story, 0) for story in range(1, stories + 1)])
    weathers = rng.normal(1, 0.015, 2)
    return [
        ModalStructure.of_stories(masses, stiffnesses * own * weather, ratios, rocking / weather)
        for own, weather in zip((1, kept), weathers, strict=True)
    ]


def answer(files, floors, stories=5):
    sensors = ["--floors", ",".join(map(str, floors))] * bool(floors)
    invoke("init", "--modes", *files, "--stories", stories, *sensors)
    said = invoke("run", "study.yaml", "--out", "out", "--cores", 1, "--no-report").stdout
    Path("study.yaml").unlink()
    rows = [
        {key: row[key] if key == "model" else float(row[key]) for key in row}
        for row in read_rows(Path("out/stories.csv"))
    ]
    return json.loads(Path("out/answer.json").read_text()), rows, said


def from_tables(seed, losses, floors, stories=5, modes=(0, 1, 2)):
    rng = np.random.default_rng([25, seed])
    buildings = zip(("a.csv", "b.csv"), before_and_after(rng, losses, stories), strict=True)
    return answer([write_modes(name, each, floors, rng, modes) for name, each in buildings], floors, stories)


def from_records(seed, losses, floors):
    rng = np.random.default_rng([26, seed])
    for name, building in zip(("a.csv", "b.csv"), before_and_after(rng, losses), strict=True):
        values = building.accelerations(SAMPLES, DT, rng, 3, 0.1)
        write_table(Path(name), {f"floor_{floor}": values[:, floor - 1] for floor in floors}, dt=DT)
    invoke("modes", "a.csv", "b.csv", "--out", "modes")
    return answer(["modes/a/modes.csv", "modes/b/modes.csv"], floors)


def test_the_story_that_changed_is_named_with_its_loss():
    verdict, rows, said = from_tables(0, {2: 0.25}, [1, 2, 3], stories=3)
    assert verdict == {"verdict": "favoured", "model": "story_2", "warnings": []}
    assert rows[1]["probability"] > 0.9 and rows[1]["loss_low"] < 0.25 < rows[1]["loss_high"] < 0.35
    assert "Story 2 has lost" in said


@pytest.mark.slow
@pytest.mark.parametrize("is_damaged", [False, True])
@pytest.mark.parametrize(("source", "count", "least"), [(from_tables, 30, 26), (from_records, 10, 8)])
def test_damage_is_found_and_no_other_change_is(source, count, least, is_damaged):
    right, held, alarms = 0, 0, 0
    for seed in range(count):
        story, floors = 1 + seed % 5, [[1, 2, 3, 4, 5], [1, 3, 5]][seed % 2]
        verdict, rows, _ = source(seed + 100 * is_damaged, {story: 0.2 * is_damaged}, floors)
        own = rows[story - 1]
        right += own["probability"] > 0.9 and verdict["model"] == own["model"]
        held += own["loss_low"] < 0.2 * is_damaged < own["loss_high"]
        alarms += sum(row["probability"] for row in rows) > 0.5 or verdict["verdict"] == "no model fits"
    print(f"\nOf {count}: {alarms} alarms, {right} with the right story, {held} intervals hold its loss")
    assert right >= least if is_damaged else alarms <= 1
    if is_damaged:
        # True 95 % intervals would do worse less than once in 100 trials.
        assert held >= binom.ppf(0.01, count, 0.95)


@pytest.mark.slow
def test_it_says_when_two_stories_changed_or_cannot_be_told_apart():
    verdict, _, said = from_tables(1, {1: 0.25, 4: 0.25}, [1, 2, 3, 4, 5])
    assert (
        verdict["verdict"] == "no model fits"
        and "Stories 1 and 4 together" in said
        and "has lost" not in said
    )
    verdict, _, said = from_tables(1, dict.fromkeys(range(1, 6), 0.2), [1, 2, 3, 4, 5])
    assert verdict["verdict"] == "no model fits" and "too much for the weather" in said
    verdict, rows, said = from_tables(1, {2: 0.4}, [], modes=[0, 1])
    assert verdict["verdict"] == "too close to call" and "cannot tell stories" in said
    assert 0.05 < rows[1]["probability"] < 0.9


@pytest.mark.parametrize("own_simulator", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_modes_are_paired_by_shape_though_one_was_missed(own_simulator):
    write_modes("a.csv", EVEN, range(1, 6), np.random.default_rng(0), modes=[3, 0, 2])
    Path("frame.py").write_text(SIMULATOR)
    prior = {"loguniform": [100, 10_000]}
    model = {"law": "linear", "parameters": {"stiffness": prior}}
    if own_simulator:
        model = {"simulator": {"file": "frame.py"}, "modes": 5, "parameters": {"k": prior}}
    study = {"structure": {"masses": [1] * 5}, "modes": "a.csv", "models": {"frame": model}}
    Path("study.yaml").write_text(yaml.safe_dump(study | {"sampler": {"target_error": 0.1}}))
    invoke("run", "study.yaml", "--out", "out", *["--no-report"] * own_simulator)
    (row,) = read_rows(Path("out/parameters.csv"))
    assert float(row["low"]) < 1000 < float(row["high"]) < 1.06 * float(row["low"])
    assert "no excitation" in invoke("predict", "out", "a.csv", "--out", "new", status=2).output


@pytest.mark.parametrize(("loss", "is_noted"), [(0.2, False), (0.8, True)])
def test_a_mode_that_changed_too_much_to_be_matched_gets_a_notice(loss, is_noted):
    rng = np.random.default_rng(0)
    buildings = zip(("a.csv", "b.csv"), before_and_after(rng, {1: loss}), strict=True)
    invoke("init", "--modes", *(write_modes(name, each, range(1, 6), rng) for name, each in buildings))
    notices = load_study("study.yaml").events["after"].notices
    assert any("count as different modes" in each for each in notices) == is_noted


def test_a_program_takes_two_tables_though_it_has_no_excitation():
    Path("a.csv").write_text("frequency\n1\n3\n")
    Path("b.csv").write_text("frequency\n0.9\n2.7\n")
    Path("frame.py").write_text("from params import f\nopen('out', 'w').write(f'{2 * f}\\n{6 * f}\\n')")
    files = {"files": ["frame.py"], "parameters_file": "params.py", "results_file": "out"}
    model = {
        "simulator": {"command": [sys.executable, "frame.py"], **files},
        "parameters": {"f": {"uniform": [0.4, 0.8], "per_event": True}},
    }
    study = {"events": {"before": {"modes": "a.csv"}, "after": {"modes": "b.csv"}}, "models": {"own": model}}
    Path("study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    assert "the first frequency is 1.2 times" in invoke("check", "study.yaml").output


def test_check_warns_of_a_simulator_whose_modes_are_not_numbers():
    Path("a.csv").write_text("frequency\n1\n3\n")
    Path("frame.py").write_text("def simulate(p):\n    return [[p['f']], [float('nan')]]")
    model = {"simulator": {"file": "frame.py"}, "parameters": {"f": {"uniform": [0.5, 2]}}}
    Path("study.yaml").write_text(yaml.safe_dump({"modes": "a.csv", "models": {"own": model}}))
    assert "the response is not finite" in invoke("check", "study.yaml").output


def test_a_sensor_that_points_the_wrong_way_fits_no_model():
    turned = ModalStructure(**vars(EVEN) | {"shapes": EVEN.shapes * [[1], [1], [1], [-1], [1]]})
    invoke("init", "--modes", write_modes("a.csv", turned, range(1, 6), np.random.default_rng(0)))
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace(", per_story: true", ""))
    said = invoke("run", "study.yaml", "--out", "out", "--no-report").stdout
    assert "No model fits" in said and "each points the same way" in said


def test_shapes_under_other_names_are_not_dropped_in_silence():
    Path("a.csv").write_text("mode,Frequency (rad/s),damping,roof\n1,6.283,0.02,1\n2,18.85,0.02,1\n")
    said = invoke("init", "--modes", "a.csv", "--stories", 3).output
    assert "modes at 1, 3 Hz" in said and "a.csv: roof is not read" in said


def test_a_shape_whose_name_begins_with_mode_is_not_taken_for_its_number():
    Path("a.csv").write_text("Mode no.,frequency,mode_shape_1\n1,1,0.5\n2,3,1\n")
    assert "a.csv: mode_shape_1 is not read" in invoke("init", "--modes", "a.csv", "--stories", 3).output


@pytest.mark.parametrize(("unit", "hertz"), [("", 0.1 / (2 * math.pi)), (" (Hz)", 0.1)])
def test_an_error_with_no_unit_has_that_of_its_frequency(unit, hertz):
    Path("a.csv").write_text(f"frequency (rad/s),frequency_sd{unit}\n6,0.1\n18,0.1\n")
    assert read_mode_table(Path("a.csv")).errors[:, 0] == pytest.approx(hertz)


def test_the_errors_likelihood_is_that_of_its_covariance():
    owners, sizes = np.array([7, 3, 7, 3, 9]), np.array([0.01, 0.02, 0.03, 0.02, 0.01])
    errors = repeated_errors.RepeatedErrors(list(zip(owners, sizes, strict=True)), (0.01, 0.1))
    residuals, shared = np.array([0.05, -0.02, 0.08, 0.01, 0.03]), np.equal.outer(owners, owners)
    chances = np.exp(repeated_errors._LOG_CHANCES)
    exact = sum(
        chance / 14 * multivariate_normal(cov=level**2 * shared + np.diag(factor * sizes) ** 2).pdf(residuals)
        for factor, chance in zip(repeated_errors._FACTORS, chances, strict=True)
        for level in np.geomspace(0.01, 0.1, 14)
    )
    assert chances.sum() == pytest.approx(1)
    assert repeated_errors.over_factors(errors.by_factor(residuals[None]))[0] == pytest.approx(
        math.log(exact)
    )


def test_beck_and_aus_frame_has_its_evidence_and_both_its_modes():
    frame = BuildingModes(masses=[16_500, 16_100], floors=[], fixed={}, is_later=False)

    def log_likelihood(draws):
        hertz = frame({f"stiffness_{story}": 29.7e6 * draws[str(story)] for story in (1, 2)})[..., 0]
        return -128 * np.sum((hertz**2 / np.square([3.13, 9.83]) - 1) ** 2, axis=1)

    # Each has a standard deviation of 1, and these modes.
    priors = {}
    for name, mode in {"1": 1.3, "2": 0.8}.items():
        growth = max(np.roots([1, -1, 0, 0, -1 / mode**2]).real)
        priors[name] = LogNormal(mode * growth, math.sqrt(math.log(growth)))
    result = run(LikelihoodModel(priors, log_likelihood), seed=1)
    assert math.exp(result.limit.log_evidence) == pytest.approx(1.5095e-3, rel=0.05)
    first = compare({"frame": result})["frame"].parameters[0]
    assert (first.mean, first.sd) == pytest.approx((1.117, 0.662), abs=0.05)
    assert 0.4 < np.mean(result.limit.samples[:, 0] < 1) < 0.65


def test_the_four_story_frames_published_changes_lie_in_the_intervals():
    content = scipy.io.loadmat(shared_path("monitoring/FourStoryStructure.mat"))
    rows = np.c_[content["test_frequency"][:2], content["test_mode"][:3, :2].T]
    np.savetxt("a.csv", rows, delimiter=",", header="frequency,shape_1,shape_2,shape_3", comments="")
    stiffness = {"uniform": [0.01 * 1751, 2 * 1751], "per_story": True}
    study = {
        "structure": {"masses": [5.47] * 4},
        "modes": {"file": "a.csv", "floors": [1, 2, 3]},
        "models": {"frame": {"law": "linear", "parameters": {"stiffness": stiffness}}},
    }
    Path("study.yaml").write_text(yaml.safe_dump(study))
    invoke("run", "study.yaml", "--out", "out", "--no-report")
    low, high = np.array(
        [
            [float(row[end]) / 1751 - 1 for row in read_rows(Path("out/parameters.csv"))]
            for end in ("low", "high")
        ]
    )
    published = np.array([-0.248, -0.269, -0.119, 0.578])
    print(f"\n{low.round(2)} to {high.round(2)}")
    assert np.all((low < published) & (published < high)) and high[0] < 0 < low[3]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("frequency,shape_1,shape_2\n1,0.5,1\n3,1,\n", [], "unequal length"),
        (
            "frequency,shape_1,shape_2\n1,0.5,1\n",
            ["--stories", 3, "--floors", "1,4"],
            "floor 4 does not exist",
        ),
        ("frequency,shape_1,shape_2\n1,0.5,1\n", ["--floors", "1,2,3"], "Give one floor each"),
        ("frequency,shape_1,shape_2\n1,0.5,1\n", ["--stories", 4], "--floors"),
        ("frequency,shape_1,shape_3\n1,0.5,1\n", [], "no column shape_2"),
        ("frequency,shape_1,shape_2\n1,0,0\n", [], "is 0"),
        ("frequency\n1\n3\n", [], "--stories"),
        ("frequency\n1\n3\n5\n", ["--stories", 2], "more than 2 stories"),
        ("frequency\n1\n-3\n", ["--stories", 2], "no frequency above 0"),
        ("frequency,frequency_sd\n1,-1\n", ["--stories", 2], "negative"),
        ("frequency,shape_1 (mm),shape_2 (m)\n1,500,1\n", [], "shape_2 is in m, but shape_1 is not"),
        ("frequency,shape_1,shape_2,shape_sd (%)\n1,0.5,1,2\n", [], "shape_sd is in %"),
        ("frequency,probability\n1,99\n3,30\n", ["--stories", 2], "not in per cent"),
        ("period\n1\n3\n", ["--stories", 2], "no column named `frequency`"),
    ],
)
def test_a_bad_table_is_refused_and_no_study_is_written(table, options, words):
    Path("a.csv").write_text(table)
    assert words in invoke("init", "--modes", "a.csv", *options, status=2).output
    assert not Path("study.yaml").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("floors: [1, 3]", "floors: [1, 6]", "floor 6 does not exist"),
        ("floors: [1, 3]", "floors: [1, 2, 3]", "the shapes have 2 values"),
        ("law: linear", "law: bilinear", "Write `law: linear`"),
        ("per_story: true}", "per_story: true}\n      damping: 1", "`stiffness` and `mass` alone"),
        ("per_story: true}", "per_story: true}\n      loss_1: 0.1", "Give a second"),
    ],
)
def test_a_bad_study_of_modes_is_refused(old, new, words):
    table = write_modes("a.csv", EVEN, [1, 3], np.random.default_rng(0))
    invoke("init", "--modes", table, "--stories", 5, "--floors", "1,3")
    assert load_study("study.yaml").observations.values.shape == (3, 3)
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace(old, new))
    assert words in invoke("check", "study.yaml", status=2).output
