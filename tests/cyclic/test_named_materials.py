"""The materials that OpenSees simulates, by their names."""

import json

import numpy as np
import pytest
import yaml
from support.cyclic_tests import noisy, through, write_test
from support.opensees import forces_of, forces_of_scripts, needs_opensees, relative_errors
from support.runs import invoke, read_rows

from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.planning import plan_study
from abcsubsim.running.outcome import load_outcome
from abcsubsim.structures.law import Scales
from abcsubsim.structures.opensees import MATERIALS

CYCLES = (1, -1, 2, -2, 4, -4, 4, -4, 7, -7, 7, -7, 10, -10, 10, -10, 0)
_IMK = [20.0, *[4.0, 20.0, 200.0, 40.0, 1.2, 0.3] * 2]
# In OpenSees's own terms, and the places of those that the data must give back.
TRUTHS = {
    "Hysteretic": (
        [30, 1.5, 45, 5, 35, 12, -30, -1.5, -45, -5, -35, -12, 0.6, 0.4, 0.002, 0.02, 0.3],
        (0, 2, 3),
    ),
    "IMKPeakOriented": ([*_IMK, 300, 300, 500, 400, 1, 1, 1, 1, 1, 1], (0, 4, 5)),
    "IMKPinching": ([*_IMK, 300, 300, 500, 400, 1, 1, 1, 1, 1, 1, 0.4, 0.6], (0, 4, 5)),
    "IMKBilin": ([*_IMK, 300, 300, 400, 1, 1, 1, 1, 1], (0, 4, 5)),
    "UVCuniaxial": ([40, 35, 10, 0.05, 8, 0.5, 2, 12, 0.8, 1, 0.08], (0, 1)),
    "Concrete02": ([-40, -2, -10, -8, 0.15, 3, 4], (0, 1, 2, 3)),
    "BoucWen": ([0.05, 20, 2, 0.1, 0.15, 1, 0, 5e-5, 1e-4], (0, 1)),
}


@needs_opensees
@pytest.mark.parametrize("name", MATERIALS)
def test_any_corner_of_the_priors_is_a_material_with_the_backbone_that_was_asked_for(name):
    rng, material = np.random.default_rng(0), MATERIALS[name]
    ends = {key: next(iter(spec.values())) for key, spec in material.priors(Scales(20, 10, 45, 5000)).items()}
    corners = [{key: float(rng.choice(own)) for key, own in ends.items()} for _ in range(30)]
    path = np.append(-1e-4, through(CYCLES, step=0.1))
    forces = forces_of([(name, list(material.arguments(each).values())) for each in corners], path)
    assert np.isfinite(forces).all()
    assert forces[:, 0] / path[0] == pytest.approx([each["stiffness"] for each in corners], rel=0.01)


def test_without_opensees_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name, *_: None)
    said = invoke(
        "fit", write_test(tmp_path / "a.csv"), "--laws", "imkbilin", "--out", tmp_path, status=2
    ).output
    assert "IMKBilin needs OpenSeesPy" in said and 'pip install ".[opensees]"' in said


@needs_opensees
@pytest.mark.parametrize(
    "edit, words", [("type: BoucWen", "no such parameter"), ("type: Steel4", "`arguments`")]
)
def test_a_named_material_takes_its_own_parameters(edit, words, tmp_path):
    for name, text in plan_study(write_test(tmp_path / "a.csv"), Choices(), ["Hysteretic"]).items():
        (tmp_path / name).write_text(text.replace("type: Hysteretic", edit))
    assert words in invoke("check", tmp_path / "study.yaml", status=2).output


@pytest.mark.slow
@needs_opensees
@pytest.mark.parametrize("name, sign", [*((name, 1) for name in MATERIALS), ("Concrete02", -1)])
def test_each_recovers_its_own_data_and_its_export_is_exact(name, sign, tmp_path):
    (truth, known), concrete = TRUTHS[name], name == "Concrete02"
    x = through((-1, 0, -2.5, -0.5, -4, -1, -6, -2, -10, -5) if concrete else CYCLES, step=0.05)
    (forces,) = forces_of([(name, truth)], x, substeps=3)
    file = write_test(tmp_path / "a.csv", sign * x, sign * noisy(forces, 0.01))
    invoke("fit", file, "--laws", name, "--out", tmp_path)
    export = json.loads((tmp_path / "materials.json").read_text())[name]
    (again,) = forces_of([(name, export["arguments"])], x, substeps=3)
    print(f"\n{name}: {relative_errors(again, forces):.4f} from the truth", export["arguments"])
    assert relative_errors(again, forces) < 0.01 and export.get("mirrored", False) == (sign < 0)
    assert [export["arguments"][each] for each in known] == pytest.approx(
        [truth[each] for each in known], rel=0.1
    )

    path, measured = np.genfromtxt(tmp_path / "path.csv", delimiter=",", skip_header=1).T
    (theirs,) = forces_of_scripts([((tmp_path / "materials.py").read_text(), 1)], sign * path)
    ours = load_outcome(tmp_path).stored[name][0].fit.response[:, 0] / 1000
    assert relative_errors(sign * theirs[~np.isnan(measured)], ours) <= 1e-3
    budget = yaml.safe_load((tmp_path / "study.yaml").read_text())["models"][name]["max_simulations"]
    assert int(read_rows(tmp_path / "evidence.csv")[0]["simulations"]) <= budget
