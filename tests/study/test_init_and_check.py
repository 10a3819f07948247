"""`abcsubsim init` and `abcsubsim check`."""

import numpy as np
import pytest
from support.runs import evidence, invoke, run_quietly, visible_files
from support.study_files import bilinear_building, edited

from abcsubsim.study.loading import load_study


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter") / "new folder"
    assert f"check '{folder}/study.yaml'" in invoke("init", folder).output
    return folder / "study.yaml"


def test_the_starter_runs_as_it_is(starter, tmp_path):
    run_quietly(starter, tmp_path)
    assert float(evidence(tmp_path)["bilinear"]["probability"]) > 0.999


def test_the_starters_data_are_what_its_comment_says(starter):
    seen = load_study(starter).observations
    _, truth = bilinear_building(
        [1e5, 8e4], [6e7, 4e7], 6e6, 0.015, 2e5, seen.ground, seen.ground_dt, substeps=20
    )
    assert np.std(seen.values - truth) == pytest.approx(0.2, rel=0.06)


def test_the_starters_commented_keys_work(starter):
    text = starter.read_text()
    for key in ("replicates", "channel", "dt", "scale", "window", "smooth", "max_seconds"):
        text = text.replace(f"# {key}:", f"{key}:")
    (starter.parent / "all.yaml").write_text(text.replace("  #   ", "    "))
    study = load_study(starter.parent / "all.yaml")
    assert (study.replicates, list(study.models)) == (4, ["linear", "bilinear", "smooth"])


@pytest.mark.parametrize("name", ["study.yaml", "ground.csv", "measured.csv"])
def test_init_overwrites_nothing(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert f"{name} exists already" in invoke("init", tmp_path, status=2).stderr
    assert visible_files(tmp_path) == {name: b"mine"}


def test_init_takes_the_name_of_the_study_file(tmp_path):
    invoke("init", tmp_path / "pier.yml")
    assert load_study(tmp_path / "pier.yml").name == "pier"


def test_check_shows_what_was_read_and_writes_nothing(folder):
    study = edited(
        folder, "ground.csv", "ground.csv\n  scale: 2", "  channels", "  window: [0, 1]\n  channels"
    )
    before = visible_files(folder)
    output = invoke("check", study).output
    for fact in (
        "101 samples at 0.02 s, from 0 to 2 s; peak 3.84 m/s2, after scaling by 2",
        "second: drift of story 2, from measured.csv\n    51 samples at 0.02 s, from 0 to 1 s; peak 0.02 m",
        "stiffness: Uniform(low 1e+07, high 2.5e+08) N/m",
        "damping: fixed at 100000",
    ):
        assert fact in output
    assert "Warning" not in output
    assert visible_files(folder) == before


def test_check_warns_of_masses_in_tonnes(folder):
    said = invoke("check", edited(folder, "1e5, 8e4", "100, 80")).output
    assert "Check the units" in said and "see to the warnings" in said.splitlines()[-1]


def test_check_refuses_with_status_2_and_one_line(folder):
    result = invoke("check", edited(folder, "seed", "sead"), status=2)
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
