import numpy as np
import pytest
from support.runs import invoke, write_study

from abcsubsim import load_study

BILINEAR = {
    "stiffness": {"uniform": [0, 100], "per_story": True},
    "post_yield_stiffness": {"uniform": [0, 100]},
    "yield_displacement": [0.01, 0.02],
}


def study(folder, model=None, **keys):
    models = {"m": {"law": "bilinear", "parameters": BILINEAR, **(model or {})}}
    return write_study(folder, models, structure={"masses": [1, 1]}, **keys)


@pytest.mark.parametrize(
    ("model", "keys", "share"),
    [
        ({}, {}, 1 / 3),
        ({}, {"physical": False}, 1),
        ({"physical": True}, {"physical": False}, 1 / 3),
        ({"constraints": ["stiffness_1 < stiffness_2"]}, {}, 1 / 6),
        ({"physical": False, "constraints": ["10 < stiffness <= 3000 * yield_displacement"]}, {}, 0.2 * 0.5),
        ({"physical": False, "constraints": ["not sqrt(stiffness_1) > 5 or damping > 1"]}, {}, 0.25),
    ],
)
def test_the_share_that_is_left(model, keys, share, tmp_path):
    found = load_study(study(tmp_path, model, **keys)).models["m"].model
    assert found.prior_share.value == pytest.approx(share, rel=0.015)
    drawn = found.draw_prior(500, np.random.default_rng(0))
    assert found.admits(drawn).all()


def test_check_gives_the_share_that_is_removed(tmp_path):
    assert "Constraints remove 66." in invoke("check", study(tmp_path), "--no-trial").output


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("stifness_1 < 3", "Did you mean 'stiffness_1'"),
        ("stiffness_3 < 3", "no parameter 'stiffness_3'"),
        ("stiffness_1 == 3", "not an inequality"),
        ("stiffness_1 <", "cannot be read"),
        ("open('marker', 'w') < 1", "not allowed"),
        ("stiffness.real < 1", "not allowed"),
        ("1" + " + 1" * 200 + " < 2", "limit of 300"),
        ("stiffness_1 > 9**9**9", "almost none of the prior"),
    ],
)
def test_a_wrong_constraint_is_refused_with_its_line(expression, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refusal = invoke("check", study(tmp_path, {"constraints": [expression]}), status=2).output
    assert message in refusal and "line" in refusal and "models.m.constraints" in refusal
    assert not (tmp_path / "marker").exists()
