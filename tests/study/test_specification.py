"""A model's specification writes the JSON that the releases wrote, and a faulty definition is refused."""

import json
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.runs import invoke
from support.shared import shared_path
from support.study_files import ROOT

from abcsubsim import InputError, load_study
from abcsubsim.store.run_file import read_run, write_run
from abcsubsim.study import simulators
from abcsubsim.study.joint import event_simulator
from abcsubsim.study.kinds.specification import Specification
from abcsubsim.study.simulators import specification_of

RELEASED = ROOT / "tests/released"
EXAMPLES, ROBUST = RELEASED / "34b13d9/studies", RELEASED / "34b13d9/stored/robust"
OWN = Path(__file__).parent / "definitions"
# Each study file, with the folder of its data. `written.json` has what release 34b13d9 made of them.
STUDIES = {
    EXAMPLES / "oscillator.yaml": "examples/oscillator",
    EXAMPLES / "masing_building.yaml": "examples/masing_building",
    EXAMPLES / "opensees.yaml": "examples/opensees",
    OWN / "modal.yaml": "examples/oscillator",
    OWN / "material.yaml": "examples/cyclic_test",
    EXAMPLES / "painter_street.yaml": "measured/painter_street",
    EXAMPLES / "silverbox.yaml": "measured/silverbox",
    EXAMPLES / "bouc_wen_benchmark.yaml": "measured/bouc_wen_benchmark",
}


def definitions_of(study, folder):
    """Without what depends on the machine: the folder, the hashes, and the last digits of a range."""
    data = STUDIES[study]
    if data.startswith("examples"):
        shutil.copytree(ROOT / "examples", folder / "examples")
    else:
        shutil.copytree(shared_path(data), folder / data, copy_function=shutil.copyfile).chmod(0o755)
    models = load_study(shutil.copy(study, folder / data)).models
    texts = (re.sub(r'"[^"]*[/\\](\w+\.py)"', r'"\1"', model.definition) for model in models.values())
    texts = (re.sub(r"[0-9a-f]{64}", "SHA-256", text) for text in texts)
    return [re.sub(r"\d+\.\d{9,}", lambda number: f"{float(number[0]):.8g}", text) for text in texts]


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
def test_a_study_is_defined_as_it_was(study, tmp_path):
    if study.stem in ("opensees", "material"):
        pytest.importorskip("openseespy")
    assert definitions_of(study, tmp_path) == json.loads((OWN / "written.json").read_text())[study.stem]


def test_every_released_definition_comes_out_byte_for_byte():
    kinds = set()
    for path in RELEASED.glob("*/stored/**/*.h5"):
        with h5py.File(path, locking=False) as file:
            if definition := file.attrs.get("definition", b"").decode():
                assert specification_of(definition).to_json() == definition, path
                kinds.add(specification_of(definition).key)
    assert kinds >= {"law", "specimen", "simulator"}


@pytest.fixture(scope="module")
def stored():
    return read_run(ROBUST / "results/runs/linear.h5")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"law":', '"law"', "it is not JSON"),
        ('"masses"', '"weights"', "`masses` is missing"),
        ('"law": "linear", ', "", "`law` is missing"),
        ('"linear"', '"rubber"', "the law 'rubber' is unknown"),
        ('"masses": [', '"masses": ["1", ', "`masses` has a wrong value"),
        ('"linear"', '"python", "oracle": {}', "`oracle` is unknown"),
        ('"linear"', '"python", "simulator": {"file": "a.py"}', "`simulator.function` is missing"),
    ],
)
def test_a_faulty_definition_is_refused_with_its_fault(stored, old, new, fault):
    faulty = replace(stored, definition=stored.definition.replace(old, new))
    with pytest.raises(InputError, match=f"stored model linear is damaged, or from a newer .*{fault}"):
        _ = faulty.specification


@pytest.mark.parametrize(("definition", "said"), [("[1", "is damaged"), ("{}", "does not say how to build")])
def test_predict_says_that_it_cannot_build_a_stored_model(stored, tmp_path, definition, said):
    results = shutil.copytree(ROBUST / "results", tmp_path / "results")
    write_run(replace(stored, definition=definition), results / "runs/linear.h5")
    ground = ROOT / "examples/oscillator/ground.csv"
    assert said in invoke("predict", results, ground, "--out", tmp_path / "new", status=2).output


def test_a_new_kind_is_one_class_and_one_line(stored, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Ramp(Specification):
        key = "slope"
        slope: float

        @classmethod
        def stated(cls, study, name):
            return 2.0

        def build(self, excitation, times, channels):
            ramp = self.slope * times[:, None] * np.ones(len(channels))
            return lambda draws: np.multiply.outer(draws["stiffness"], ramp)

    monkeypatch.setattr(simulators, "KINDS", (Ramp, *simulators.KINDS))
    definition = load_study(ROBUST / "study.yaml").models["linear"].definition
    assert definition.endswith(', "slope": 2.0}')
    simulator = event_simulator(definition, stored.observations)
    response = simulator(dict.fromkeys(stored.run.names, np.array([3.0])))
    np.testing.assert_allclose(response[0, :, 0], 6 * stored.observations.times)
