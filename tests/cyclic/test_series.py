"""Several tests: one material for all, one for each, and predictions of others."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.runs import evidence, invoke, read_rows, run_quietly
from support.shared import shared_path

from abcsubsim.cyclic.campaign import read_series
from abcsubsim.cyclic.candidates import parse_fixed
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.digits import argument_text, rounded
from abcsubsim.cyclic.twins import best_run
from abcsubsim.errors import InputError
from abcsubsim.inference.models.error_models import WhiteErrors
from abcsubsim.inference.models.event_errors import RelativeErrors, stacked
from abcsubsim.running.outcome import load_outcome

CASES = Path(__file__).parent / "cases"


def specimen(file, peaks=(1, -1, 3, -3, 6, -6, 10, -10, 0), noise=0.03, seed=0, **law):
    x = through(peaks)
    return write_test(file, x, noisy(bilinear_forces(x, **law), noise, seed))


def fit(*arguments, out, status=0):
    return invoke("fit", *arguments, "--laws", "Steel01", "--cores", 1, "--out", out, status=status).output


def materials(out):
    return json.loads((out / "materials.json").read_text())


@pytest.fixture(scope="module")
def together(tmp_path_factory):
    folder = tmp_path_factory.mktemp("together")
    clean, rough = specimen(folder / "clean.csv", noise=0.001, strength=38), folder / "rough.csv"
    x = through()
    forces = noisy(bilinear_forces(x, strength=42), 0.03, seed=1)
    write_test(rough, x / 1000, 1000 * forces, heading="displacement (m),force (N)")
    other = specimen(folder / "other.csv", (2, -4, 7, -9, 0), seed=2, strength=41.5)
    far = specimen(folder / "far.csv", (10, -10, 20, -20, 20, -20, 0), seed=3)
    return folder, fit(clean, rough, "--together", "--validate", other, "--validate", far, out=folder / "out")


def test_the_cleanest_test_does_not_rule(together):
    folder, said = together
    assert materials(folder / "out")["bilinear"]["arguments"][0] == pytest.approx(40, abs=0.5)
    assert "converted from m and N" in said
    study = folder / "out/apart.yaml"
    study.write_text((folder / "out/study.yaml").read_text().replace("error_level: relative", ""))
    run_quietly(study, folder / "apart")
    assert materials(folder / "apart")["bilinear"]["arguments"][0] == pytest.approx(38, abs=0.2)


def test_other_tests_are_scored_and_going_beyond_the_fit_is_a_warning(together):
    folder, _ = together
    other = read_rows(folder / "out/validation.csv")[0]
    assert float(other["coverage"]) > 0.9 and float(other["band_width"]) < 4 * float(other["relative_error"])
    warnings = " ".join(json.loads((folder / "out/answer.json").read_text())["warnings"])
    assert "far reaches 20 mm, but the fitted tests only 10 mm" in warnings and "far spends" in warnings
    assert "other reaches" not in warnings and "other spends" not in warnings


def test_tests_that_are_fitted_unequally_well_are_no_warning(tmp_path):
    files = specimen(tmp_path / "a.csv", noise=0.005), specimen(tmp_path / "b.csv", noise=0.05, seed=1)
    assert "Warning" not in fit(*files, "--together", out=tmp_path)


def test_the_report_names_each_test_and_draws_nothing_against_time(together):
    page = (together[0] / "out/report.html").read_text()
    assert "Each test, with the best fit of bilinear" in page and "<h2>Characteristics" in page
    assert "<h2>Spectra" not in page and "They leave out the law" in page
    assert {row["test"] for row in read_rows(together[0] / "out/cycles.csv")} == {
        "clean",
        "rough",
        "other",
        "far",
    }


def test_the_yield_point_is_of_the_tests_that_an_edited_study_still_fits(together, tmp_path):
    out = shutil.copytree(together[0] / "out", tmp_path / "out")
    study = yaml.safe_load((out / "study.yaml").read_text())
    study["events"] = {name: study["events"][name] for name in ("rough", "far")}
    del study["events"]["far"]["use"]
    (out / "edited.yaml").write_text(yaml.safe_dump(study))
    rows = [row for row in read_rows(out / "characteristics.csv") if row["test"] in study["events"]]
    low, high = (pick(float(row["yield_force"]) for row in rows) for pick in (min, max))
    assert f"yield point is {low:.1f} to {high:.1f} kN" in run_quietly(out / "edited.yaml", out).output


def test_a_preview_of_another_test_gives_a_fit_no_yield_point(tmp_path):
    out = tmp_path / "out"
    assert "yield point" in fit(specimen(tmp_path / "-a.csv"), out=out)
    fit(specimen(tmp_path / "b.csv", strength=80), "--preview", out=out)
    assert "yield point" not in run_quietly(out / "study.yaml", out).output


def test_the_exported_replicate_is_the_best_on_all_tests_and_not_on_the_first(together):
    (best,) = load_outcome(together[0] / "out").stored["bilinear"]
    worse = replace(best.run.worth, log_likelihood=best.run.worth.log_likelihood - 1)
    exact_on_the_first = replace(best.fit, response=best.observations.values)
    assert best_run([replace(best, fit=exact_on_the_first, run=replace(best.run, worth=worse)), best]) is best


def test_one_relative_level_has_its_exact_likelihood():
    rng = np.random.default_rng(0)
    data = [size * rng.standard_normal((count, 1)) for size, count in ((1, 30), (500, 50))]
    errors = RelativeErrors(stacked(data), [WhiteErrors(each, None) for each in data])
    responses = [each * rng.normal(1, 0.1, each.shape) for each in data]
    sizes = [np.sqrt(np.mean(each**2)) for each in data]
    shares = np.concatenate([(a - b) / size for a, b, size in zip(data, responses, sizes, strict=True)])
    exact = -40 * np.log(2 * np.pi * np.e * np.mean(shares**2)) - np.log(sizes) @ [30, 50]
    misfit = np.sqrt(np.mean(errors.whitened(stacked(responses)[None]) ** 2))
    squares = np.array([[np.sum((a - b) ** 2)] for a, b in zip(data, responses, strict=True)])
    assert errors.log_likelihood(np.array([misfit, *errors.level(squares)])) == pytest.approx([exact] * 2)


def test_each_specimen_gets_a_material_of_its_own(tmp_path):
    said = run_quietly(CASES / "specimens.yaml", tmp_path).output
    # Their corners are round, so each alone gives a bilinear law 3 % more than that.
    strengths = {name: each["arguments"][0] for name, each in materials(tmp_path).items()}
    assert strengths == pytest.approx({"bilinear/a": 80, "bilinear/b": 100, "bilinear/c": 125}, rel=0.05)
    assert "Materials 1 to 3 are for a, b and c" in said


def test_a_measured_value_is_held_in_the_tests_units(tmp_path):
    file = specimen(tmp_path / "a.csv")
    assert "stiffness is held at 19.5" in fit(file, "--fix", "E=19.5", out=tmp_path)
    assert materials(tmp_path)["bilinear"]["arguments"][1] == 19.5
    assert "#   Fy=" in (tmp_path / "materials.tcl").read_text()
    assert "does not suit the stiffness" in fit(file, "--fix", "E=19500", out=tmp_path, status=2)


def test_a_name_is_held_in_the_laws_that_have_it():
    found = parse_fixed(["E=2e5", "Fy = 500", "cR1=0.9"], ["menegotto_pinto", "pinching"])
    assert found["menegotto_pinto"] == {"stiffness": 2e5, "strength": 500, "sharpness_loss": 0.9}
    assert found["pinching"] == {"stiffness": 2e5}


@pytest.mark.parametrize(
    "options, words",
    [
        (["--together", "--population"], "Choose one"),
        (["--validate", "c.csv"], "Add --together or --population"),
        (["--fix", "E=200GPa"], "a name and a number"),
        (["--fix", "height=3"], "none of these laws has a parameter 'height'"),
        (["--fix", "E=1", "--fix", "stiffness=2"], "two values"),
        (["--together", "--validate", "a.csv"], "given twice"),
    ],
)
def test_flags_that_make_no_sense_are_refused(options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert words in fit("a.csv", "b.csv", *options, out=tmp_path / "out", status=2)


def test_tests_in_units_that_cannot_be_converted_are_refused(tmp_path):
    files = [specimen(tmp_path / "a.csv"), write_test(tmp_path / "b.csv", heading="displacement,force")]
    with pytest.raises(InputError, match="b.csv: it has a column without a unit"):
        read_series(files, Choices())


@pytest.mark.parametrize("file, force", [("", None), ("", "a.txt"), ("b.txt", "a.txt")])
def test_each_test_finds_its_force_in_its_own_folder(file, force, tmp_path, monkeypatch):
    for strength in (40, 60):
        (folder := tmp_path / f"S{strength}").mkdir()
        np.savetxt(folder / "b.txt", through()[None])
        np.savetxt(folder / "a.txt", bilinear_forces(through(), strength=strength, ratio=0)[None])
    monkeypatch.chdir(tmp_path / "S40")
    files = [tmp_path / name / file for name in ("S40", "S60")]
    tests = read_series(files, Choices(force=force, is_one_of_several=True))
    assert [each.path.scales.force for each in tests] == [40, 60]


def test_arguments_keep_four_digits_and_their_order():
    assert rounded([478.51234, 0.999999, 2, "energy"]) == [478.5, 0.999999, 2, "energy"]
    assert rounded([0.35, 0.349999]) == [0.35, 0.349999]
    assert list(map(argument_text, rounded([9754960950.0, 207386.2, 3]))) == ["9.755e9", "207400.0", "3"]


def scores_of(out):
    winner = max(evidence(out).values(), key=lambda row: float(row["robust_log_evidence"]))["model"]
    (row,) = (row for row in read_rows(out / "validation.csv") if row["model"] == winner)
    return [float(row[column]) for column in ("relative_error", "coverage", "band_width")]


@pytest.mark.slow
@pytest.mark.parametrize("bar", ["A6", "A7", "B6", "B7"])
def test_a_bars_coupons_predict_the_one_that_is_left_out(bar, tmp_path):
    coupons, scores = sorted(shared_path("cyclic/coupons").glob(f"{bar}?")), []
    for left in coupons:
        others, out = [each for each in coupons if each != left], tmp_path / left.name
        invoke("fit", *others, "--together", "--validate", left, "--laws", "Steel02", "--out", out)
        scores.append(scores_of(out))
    errors, held, widths = np.transpose(scores)
    print(f"\n{bar}: errors {errors.round(3)}, held {held.round(2)}, widths {(widths / errors).round(1)}")
    assert len(errors) == 6 and errors.max() <= 0.10 and (widths <= 3 * errors).all()
    assert held.min() >= 0.8 and np.median(held) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("pair", ["braces/PC750?.csv", "screws/*.json"])
def test_a_specimen_predicts_its_twin_or_says_that_it_failed(pair, order, tmp_path):
    one, other = sorted(shared_path("cyclic").glob(pair))[::order]
    invoke("fit", one, "--validate", other, "--out", tmp_path)
    warnings = json.loads((tmp_path / "answer.json").read_text())["warnings"]
    print(f"\n{other.name}: {scores_of(tmp_path)}", *warnings, sep="\n")
    assert scores_of(tmp_path)[1] >= 0.8 or any(
        "fails to predict" in each or "failed to" in each for each in warnings
    )
