"""What a study's models, priors and settings become."""

import dataclasses
import math
import subprocess
import sys

import numpy as np
import pytest
from support.study_files import ROOT, edited, refusal

from abcsubsim.inference.models.priors import LogNormal, LogUniform, TruncatedNormal, Uniform
from abcsubsim.inference.settings import Settings
from abcsubsim.structures.laws import LAWS
from abcsubsim.study.keys.study import read_study_file
from abcsubsim.study.loading import load_study

PRIOR = "{uniform: [1e7, 2.5e8]}"


@pytest.mark.parametrize(
    ("written", "prior"),
    [
        ("{uniform: {low: 0, high: 2e8}}", Uniform(0, 2e8)),
        ("{loguniform: [1e7, 2e8]}", LogUniform(1e7, 2e8)),
        ("{log_uniform: [1e7, 2e8]}", LogUniform(1e7, 2e8)),
        ("{lognormal: {median: 1e8, log_sd: 0.5}}", LogNormal(1e8, 0.5)),
        ("{truncated_normal: {mean: 1e8, sd: 9e7, low: 1e7}}", TruncatedNormal(1e8, 9e7, 1e7, math.inf)),
        ("{normal: {mean: 9e7, sd: 3e7}}", TruncatedNormal(9e7, 3e7, 0, math.inf)),
    ],
)
def test_each_prior(folder, written, prior):
    assert load_study(edited(folder, PRIOR, written)).models["M1"].model.priors == {"stiffness": prior}


@pytest.mark.parametrize("law", ["linear", "bilinear", "masing", "bouc_wen"])
def test_each_law_is_the_linear_one_until_it_yields(folder, law):
    stiff = {
        "post_yield_stiffness": 0,
        "yield_displacement": 1e3,
        "strength": 1e12,
        "exponent": 2,
        "beta": 0.5,
    }
    extra = "".join(f"\n      {name}: {stiff[name]}" for name in list(LAWS[law].parameters)[1:])
    linear = load_study(edited(folder)).models["M1"].model.responses([5e7])
    model = load_study(edited(folder, "linear", law, "damping: 1e5", f"damping: 1e5{extra}")).models["M1"]
    assert model.law == law
    np.testing.assert_allclose(model.model.responses([5e7]), linear, atol=1e-3 * np.abs(linear).max())


def test_a_prior_on_beta_must_stay_below_one(folder):
    others = "<<: {post_yield_stiffness: 0, yield_displacement: 1, exponent: 2, beta: {uniform: [0, 2]}}"
    assert "only those from 0 to 1" in refusal(edited(folder, "linear", "bouc_wen", "damping: 1e5", others))


def test_the_building_example_leaves_only_its_noise_at_the_true_parameters():
    study = load_study(ROOT / "examples/masing_building/study.yaml")
    response = study.models["M2"].model.responses([2.5e8] * 3 + [1.75e6] * 3 + [4, 0.293, 2.64e-4])[0]
    assert np.std(response - study.observations.values) == pytest.approx(3e-4, rel=0.06)


def test_per_story_priors_are_numbered_from_the_ground(folder):
    model = load_study(edited(folder, "2.5e8]", "2.5e8], per_story: yes")).models["M1"].model
    assert (model.names, model.units) == (("stiffness_1", "stiffness_2"), ("N/m", "N/m"))


def test_every_setting_can_be_given(folder):
    chosen = Settings(
        samples=400, level_probability=0.25, move="paper", tolerance=1e-3, max_seconds=9, limit=False
    )
    chosen = dataclasses.replace(chosen, simulation_seconds=5)
    lines = "\n  ".join(f"{name}: {value}" for name, value in dataclasses.asdict(chosen).items())
    assert read_study_file(edited(folder, "samples: 200", lines)).settings == chosen


def test_a_model_may_override_the_error_model_and_carry_a_weight(folder):
    keys = "law: linear, prediction_error: white, prior_probability: 3"
    second = f"  M2: {{{keys}, parameters: {{stiffness: {PRIOR}}}}}"
    edits = ("seed: 1", "prediction_error: AR1", "sampler", f"    prior_probability: 1\n{second}\nsampler")
    models = load_study(edited(folder, *edits)).models.values()
    assert [(each.model.residuals.error_model, each.prior_probability) for each in models] == [
        ("ar1", 1),
        ("white", 3),
    ]


def test_the_workflow_can_read_a_study_without_its_data_or_numba(tmp_path):
    code = (
        "import sys; from abcsubsim.study.keys.study import read_study_file as read;"
        "print(*(file.name for file in read(sys.argv[1]).input_files()), 'numba' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, edited(tmp_path)], text=True)
    assert printed.split() == ["ground.csv", "measured.csv", "False"]
