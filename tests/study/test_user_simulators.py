"""A user's Python function as a model."""

import hashlib
import pickle
import subprocess
import sys

import numpy as np
import pytest
from support.runs import evidence, invoke
from support.study_files import GROUND, ROOT, STUDY, TIMES, edited, refusal, write_columns

from abcsubsim.study.events import Excitation
from abcsubsim.study.loading import load_study
from abcsubsim.study.simulators import build_simulator

ONE_DRAW = """\
import numpy as np

def simulate(parameters, ground, dt, times):
    ground *= parameters["stiffness"] / parameters["damping"]
    response = np.interp(times, dt * np.arange(len(ground)), ground)
    return np.column_stack([response, -response])
"""
BATCH = """\
import numpy as np

def many(parameters, times, ground, signs):
    ratio = parameters["stiffness"] / parameters["damping"]
    return ratio[:, None, None] * ground[: len(times), None] * np.array(signs)
"""
EXPECTED = np.array([2, 3])[:, None, None] * GROUND[:, None] * [1, -1]


def study_with(folder, code, keys="", *replacements):
    (folder / "mine.py").write_text(code)
    return edited(folder, "law: linear", f"simulator: {{file: mine.py{keys}}}", *replacements)


@pytest.mark.parametrize(
    ("code", "keys"),
    [(ONE_DRAW, ""), (BATCH, ", function: many, batched: true, options: {signs: [1, -1e0]}")],
)
def test_one_draw_at_a_time_or_batched(folder, code, keys):
    model = load_study(study_with(folder, code, keys)).models["M1"]
    assert model.law == "python"
    np.testing.assert_allclose(model.model.responses([[2e5], [3e5]]), EXPECTED, atol=1e-12)


def test_the_definition_rebuilds_it_for_another_record_unless_the_file_has_changed(folder):
    study = load_study(study_with(folder, ONE_DRAW))
    arguments = (
        study.models["M1"].definition,
        Excitation(np.array([0.0, 4]), 1),
        np.array([0.5]),
        study.observations.channels,
    )
    simulator = build_simulator(*arguments)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)({'stiffness': 1e5}).tolist())"

    def in_another_process():
        return subprocess.run(
            [sys.executable, "-c", code], input=pickle.dumps(simulator), capture_output=True
        )

    assert in_another_process().stdout.strip() == b"[[2.0, -2.0]]"
    (folder / "mine.py").write_text(f"{ONE_DRAW}# edited\n")
    assert b"mine.py has changed" in in_another_process().stderr


def test_its_source_its_neighbours_and_its_inputs_are_hashed(folder):
    (folder / "mesh.txt").write_text("1 2 3")
    (folder / "unused.py").write_text("")
    code = "from gain_helper import GAIN\ndef simulate(parameters): return [[GAIN, 0]] * 101"
    definitions = set()
    for gain in (1, 20):
        (folder / "gain_helper.py").write_text(f"GAIN = {gain}")
        study = load_study(study_with(folder, code, ", inputs: [mesh.txt]"))
        assert study.models["M1"].model.responses([1])[0, 0, 0] == gain
        definitions.add(study.models["M1"].definition)
    names = ["study.yaml", "ground.csv", "measured.csv", "mine.py", "gain_helper.py", "mesh.txt"]
    assert study.input_hashes == {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names
    }
    assert len(definitions) == 2


def test_it_needs_no_structure_and_may_give_any_quantity(folder):
    write_columns(folder / "measured.csv", {"time (s)": TIMES, "shear (kN)": GROUND})
    channels = STUDY[STUDY.index("    - {column: first") : STUDY.index("models")]
    edits = (
        "structure:\n  masses: [1e5, 8e4]\n",
        "",
        channels,
        "    - {quantity: response}\n",
        "1e7,",
        "-1,",
    )
    study = load_study(study_with(folder, "def simulate(parameters, times): return 2 * times", "", *edits))
    assert study.observations.channels[0].unit == "N"
    np.testing.assert_allclose(study.observations.values[:, 0], 1000 * GROUND)
    np.testing.assert_allclose(study.models["M1"].model.responses([0])[0, :, 0], 2 * TIMES)


@pytest.mark.parametrize(
    ("code", "keys", "expected"),
    [
        ("x = 1\ndef simulate(:", "", "mine.py, line 2: loading it raised SyntaxError"),
        ("x = 1\n\nimport not_installed", "", "mine.py, line 3: loading it raised ModuleNotFoundError"),
        ("raise SystemExit(3)", "", "mine.py, line 1: loading it raised SystemExit"),
        ("def simulated(parameters): ...", "", "Did you mean 'simulated'"),
        ("def simulate(parameters, motion): ...", "", "'motion'"),
        (ONE_DRAW, ", options: {mesh: 2}", "'mesh'"),
        (ONE_DRAW, ", options: {dt: 2}", "Rename the option"),
        (ONE_DRAW, ", inputs: [absent.txt]", "absent.txt cannot be read"),
    ],
)
def test_a_simulator_that_cannot_be_called_is_refused(folder, code, keys, expected):
    message = refusal(study_with(folder, code, keys))
    assert "line 13, models.M1.simulator" in message
    assert expected in message


def test_check_tries_the_simulator_once(folder):
    study = study_with(folder, "def simulate(parameters): return [1, 2, 3]")
    assert "shape (3,), where shape (101, 2)" in invoke("check", study, status=2).output
    assert "is valid" in invoke("check", study, "--no-trial").output


@pytest.fixture
def opensees_study(tmp_path):
    """The example, with the built-in bilinear law in the place of its second model."""
    pytest.importorskip(
        "openseespy.opensees", reason="needs the `opensees` extra", exc_type=(ImportError, RuntimeError)
    )
    example = ROOT / "examples/opensees"
    text = (example / "study.yaml").read_text().replace("../", f"{example.parent}/")
    second = (
        "Steel02:\n    simulator: {file: oscillator.py, options: {material: Steel02}}",
        "ours:\n    law: bilinear",
    )
    return edited(tmp_path, *second, "oscillator.py", str(example / "oscillator.py"), text=text)


def test_the_opensees_example_agrees_with_the_bilinear_law(opensees_study):
    draws = [[1, 0.1, 0.02], [1.7, 0.3, 0.006]]
    theirs, ours = (each.model.responses(draws) for each in load_study(opensees_study).models.values())
    assert np.abs(ours).max(axis=(1, 2)).min() > 0.02  # Both draws yield.
    assert np.sqrt(np.mean((theirs - ours) ** 2)) < 0.01 * 6.43e-4


@pytest.mark.slow
def test_opensees_on_two_cores_gives_the_evidence_of_the_bilinear_law(opensees_study, tmp_path):
    invoke("run", opensees_study, "--out", tmp_path / "out", "--cores", 2, "--no-report")
    rows = evidence(tmp_path / "out").values()
    gap = np.ptp([float(row["log_evidence"]) for row in rows])
    assert gap < 3 * np.hypot(*(float(row["log_evidence_se"]) for row in rows))
