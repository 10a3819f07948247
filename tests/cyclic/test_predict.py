"""A fitted specimen along a new path, and in an earthquake."""

import numpy as np
import pytest
import yaml
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.opensees import needs_opensees
from support.runs import invoke, read_rows, run_quietly, write_ground

from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.planning import plan_study

PERIOD, DT = 0.5, 0.01
MASS = 20e6 * (PERIOD / (2 * np.pi)) ** 2
GROUND = 0.3 * np.sin(2 * np.pi * np.arange(61) * DT / 0.6) * np.linspace(2, 0, 61)


def fitted(folder, heading="displacement (mm),force (kN)", model=None):
    file = write_test(folder / "a.csv", through(), noisy(bilinear_forces(through()), 0.002), heading=heading)
    for name, text in plan_study(file, Choices(), ["bilinear"]).items():
        (folder / name).write_text(text)
    if model:
        study = yaml.safe_load((folder / "study.yaml").read_text()) | {"models": {"bilinear": model}}
        (folder / "study.yaml").write_text(yaml.safe_dump(study))
    run_quietly(folder / "study.yaml", folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("specimen"))


def exact_peak_and_residual(step=1e-4):
    """In m, of the spring of `bilinear_forces` with 5 % damping."""
    x = velocity = elastic = peak = 0.0
    for ground in np.interp(np.arange(0, 15, step), DT * np.arange(len(GROUND)), GROUND, right=0).tolist():
        force = 20e6 * (0.05 * x + 0.95 * elastic)
        velocity -= step * (ground + force / MASS + 0.1 * (2 * np.pi / PERIOD) * velocity)
        x, elastic = x + step * velocity, min(max(elastic + step * velocity, -0.002), 0.002)
        peak = max(peak, abs(x))
    return peak, abs(x)


def shaken(results, folder, *options, status=0):
    record = write_ground(folder / "ground.csv", GROUND, DT)
    return invoke("predict", results, record, "--draws", 40, "--out", folder / "new", *options, status=status)


def require_exact(folder):
    row, (peak, residual) = read_rows(folder / "new/peak_drift.csv")[0], exact_peak_and_residual()
    assert peak > 0.004 and residual > 0.0005
    assert float(row["median"]) == pytest.approx(peak, rel=0.02)
    assert float(row["residual_median"]) == pytest.approx(residual, abs=0.02 * peak)


@pytest.mark.parametrize("option", [("--period", PERIOD), ("--mass", MASS)])
def test_an_earthquake_gives_the_peak_and_the_residual(results, option, tmp_path):
    said = shaken(results, tmp_path, *option).output
    require_exact(tmp_path)
    assert "bilinear: peak" in said and "Warning" not in said


@needs_opensees
@pytest.mark.slow
def test_a_material_of_opensees_is_shaken_alike(tmp_path):
    priors = {"fy": {"uniform": [20, 60]}, "E": {"uniform": [10, 30]}}
    model = {"material": {"type": "Steel01", "arguments": ["fy", "E", 0.05]}, "parameters": priors}
    shaken(fitted(tmp_path, model=model | {"max_simulations": 300}), tmp_path, "--period", PERIOD)
    require_exact(tmp_path)


def test_an_earthquake_beyond_the_test_is_a_warning(results, tmp_path):
    assert "but the fitted tests only" in shaken(results, tmp_path, "--period", 0.5, "--scale", 6).output


@pytest.mark.parametrize(
    "options, words",
    [
        ((), "give --mass or --period"),
        (("--mass", 1e5, "--period", 1), "either --mass or --period"),
        (("--mass", 10), "Give a --mass in kg"),
    ],
)
def test_an_earthquake_needs_one_sensible_mass(results, options, words, tmp_path):
    assert words in shaken(results, tmp_path, *options, status=2).output


def require_forces(results, folder, heading, factor=1):
    x = through((4, -7, 2))[1:]
    np.savetxt(folder / "new.csv", factor * x, header=heading, comments="")
    said = invoke("predict", results, folder / "new.csv", "--draws", 40, "--out", folder / "new").output
    rows = [row for row in read_rows(folder / "new/prediction.csv") if row["model"] == "bilinear"]
    assert [float(row["displacement"]) for row in rows] == pytest.approx(x) and "Warning" not in said
    assert [float(row["median"]) for row in rows] == pytest.approx(bilinear_forces(x), abs=0.3)


@pytest.mark.parametrize("heading, factor", [("", 1), ("displacement (cm)", 0.1)])
def test_a_path_is_in_the_tests_own_units(results, heading, factor, tmp_path):
    require_forces(results, tmp_path, heading, factor)


def test_a_path_may_have_fewer_points_than_the_law_has_parameters(results, tmp_path):
    (tmp_path / "new.csv").write_text("displacement (mm)\n1\n4\n-7\n")
    invoke("predict", results, tmp_path / "new.csv", "--draws", 40, "--out", tmp_path / "new")
    rows = [row for row in read_rows(tmp_path / "new/prediction.csv") if row["model"] == "bilinear"]
    assert [float(row["median"]) for row in rows] == pytest.approx(bilinear_forces([1, 4, -7]), abs=0.3)


def test_a_path_leaves_out_labelled_rows(results, tmp_path):
    x = through((4, -7, 2))[1:]
    lines = ["note,displacement (mm)", "Max,4", "Min,-7", *(f",{each}" for each in x)]
    (tmp_path / "new.csv").write_text("\n".join(lines) + "\n")
    invoke("predict", results, tmp_path / "new.csv", "--draws", 40, "--out", tmp_path / "new")
    rows = [row for row in read_rows(tmp_path / "new/prediction.csv") if row["model"] == "bilinear"]
    assert [float(row["displacement"]) for row in rows] == pytest.approx(x)


def test_a_test_without_units_takes_a_path_but_no_mass(tmp_path):
    results = fitted(tmp_path, heading="strain,stress")
    require_forces(results, tmp_path, "strain")
    assert "can carry no mass" in shaken(results, tmp_path, "--period", 1, status=2).output
