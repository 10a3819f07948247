"""The manual's walk-throughs run as they are typed, and find the truth that made their data."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.opensees import needs_opensees
from support.runs import evidence, read_rows
from support.study_files import ROOT

TUTORIAL = "tutorial.md"


def walkthrough(page):
    """The text of that section. The tutorial is one from end to end."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return text if page == TUTORIAL else text.split("\n## Walk-through\n")[1].split("\n## ")[0]


def follow(text, folder):
    """Run the text's `sh` blocks in one shell, beside a copy of the examples."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=environment, check=True)


def favoured(results):
    return json.loads((results / "answer.json").read_text(encoding="utf-8"))["model"]


def parameters(results, model, file="parameters.csv"):
    return {row["parameter"]: row for row in read_rows(results / file) if row["model"] == model}


def require_truth(results, model, truth):
    assert favoured(results) == model
    found = parameters(results, model)
    for name, value in truth.items():
        assert abs(float(found[name]["robust_mean"]) - value) < 3 * float(found[name]["robust_sd"]), name


def the_written_study_yields(folder):
    results = folder / "tutorial/results"
    assert float(evidence(results)["bilinear"]["probability"]) > 0.999
    assert "correlated" in evidence(results)["linear"]["warnings"]
    assert "bilinear" in (results / "report.html").read_text(encoding="utf-8")
    assert (results.parent / "stronger/prediction.html").exists()
    assert len(read_rows(results / "validation.csv")) == 6
    truth = dict(re.findall(r"\| `(\w+)` \| ([\d.e]+) \|", walkthrough(TUTORIAL)))
    assert set(parameters(results, "bilinear")) == set(truth)
    require_truth(results, "bilinear", {name: float(value) for name, value in truth.items()})


def both_studies_yield(folder):
    the_written_study_yields(folder)
    assert float(evidence(folder / "tutorial/first/results")["bilinear"]["robust_probability"]) > 0.99


def the_wall_pinches(folder):
    require_truth(folder / "wall", "pinching", {"stiffness": 30e6, "strength": 210e3, "pinch_force": 0.35})
    assert "Pinching4" in (folder / "wall/materials.tcl").read_text(encoding="utf-8")
    assert (folder / "look/preview.png").exists()


def the_braces_scatter_in_strength(folder):
    together, population = folder / "braces/together", folder / "braces/population"
    require_truth(together, "menegotto_pinto", {"stiffness": 100e6, "strength": 400e3})
    strength = parameters(population, "menegotto_pinto", "population.csv")["strength"]
    assert float(strength["median_low"]) < 400e3 < float(strength["median_high"])
    assert float(strength["cov_low"]) < 0.08 < float(strength["cov_high"])
    assert strength["exceeds_errors"] == "true"
    (held_out,) = read_rows(population / "validation.csv")
    assert float(held_out["coverage"]) > 0.9


def the_office_softens_by_2023(folder):
    results, stiffnesses = folder / "office/results", {2011: 1200, 2016: 1200, 2023: 960}
    require_truth(results, "changed", {f"stiffness_1_ground_{year}": k for year, k in stiffnesses.items()})
    assert "as if the building were 20 % softer" in (results / "report.html").read_text(encoding="utf-8")
    assert not json.loads((results / "answer.json").read_text(encoding="utf-8"))["warnings"]


def story_3_loses_a_fifth(folder):
    third = read_rows(folder / "building/results/stories.csv")[2]
    assert float(third["probability"]) > 0.99 and float(third["loss"]) == pytest.approx(0.2, abs=0.03)


def the_frame_stands_on_springs(folder):
    require_truth(folder / "frame", "spring", {"I_col": 4e-4, "I_beam": 5e-4, "a0": 0.5, "k_base": 8e7})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "check"),
    [
        (TUTORIAL, both_studies_yield),
        ("cyclic.md", the_wall_pinches),
        ("series.md", the_braces_scatter_in_strength),
        ("events.md", the_office_softens_by_2023),
        ("monitoring.md", story_3_loses_a_fifth),
        pytest.param("slow-models.md", the_frame_stands_on_springs, marks=needs_opensees),
    ],
)
def test_a_walkthrough_finds_the_truth(page, check, tmp_path):
    follow(walkthrough(page), tmp_path)
    check(tmp_path)


def test_the_tutorial_without_its_draft_goes_from_two_files_to_a_report(tmp_path):
    follow(walkthrough(TUTORIAL).replace("abcsubsim run first/", "# "), tmp_path)
    the_written_study_yields(tmp_path)
