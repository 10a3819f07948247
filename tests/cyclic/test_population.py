"""The distribution behind a series of specimens, against quadrature and known truths."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.runs import invoke, read_rows
from support.shared import shared_path

from abcsubsim import compare, run
from abcsubsim.cyclic.campaign import read_series
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.planning import series_texts
from abcsubsim.cyclic.population.hierarchy import infer, likelihood_of
from abcsubsim.cyclic.population.spread import Population
from abcsubsim.structures.specimen import Specimen
from abcsubsim.study.loading import load_study


def forces_in(file):
    return np.loadtxt(file, delimiter=",", skiprows=1)[:, 1]


def measured(values, errors):
    """The likelihoods of values that have independent Gaussian errors."""
    return [(np.diag(each**-2.0), value / each**2) for value, each in zip(values, errors, strict=True)]


@pytest.mark.parametrize("scatter", [0.0, 0.3])
def test_the_spread_has_the_posterior_that_quadrature_gives(scatter):
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.05, 0.2, (6, 1))
    values = 0.4 + rng.normal(0, np.hypot(errors, scatter))
    grid = np.geomspace(1e-5, 10, 600)

    def quantiles(own):
        density = [
            stats.multivariate_normal(cov=1 + np.diag(own**2 + each**2)).pdf(values[:, 0]) for each in grid
        ]
        mass = np.cumsum(density * stats.t(2).pdf(grid) * grid)
        return np.interp([0.1, 0.5, 0.9], mass / mass[-1], grid)

    spreads = infer(measured(values, errors), rng).spreads[:, 0]

    def shares(own):
        return (spreads[:, None] < quantiles(own)).mean(axis=0)

    assert shares(errors[:, 0]) == pytest.approx([0.1, 0.5, 0.9], abs=0.04)
    assert shares(0.1 * errors[:, 0]) != pytest.approx([0.1, 0.5, 0.9], abs=0.04)


def test_with_no_data_it_gives_its_prior():
    found = infer([(np.zeros((3, 3)), np.zeros(3))] * 2, np.random.default_rng(0))
    assert np.mean(found.spreads < stats.t(2).ppf(0.75)) == pytest.approx(0.5, abs=0.04)
    assert np.mean(np.abs(found.correlations[:, 0, 1]) < 0.5) == pytest.approx(0.5, abs=0.05)


def test_a_correlation_is_found_and_new_specimens_have_it():
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal([0, 1], [[0.04, 0.016], [0.016, 0.01]], 60)
    found = infer(measured(values, np.full((60, 2), 0.005)), rng)
    assert np.cov(found.new_specimens(rng).T) == pytest.approx(np.cov(values.T), rel=0.2)


def test_a_likelihood_is_a_posterior_without_its_prior():
    variance = 1 / (1 + 0.5**-2)
    draws = np.random.default_rng(0).normal(variance * 1.2 / 0.25, variance**0.5, (100_000, 1))
    precision, shift = likelihood_of(draws)
    assert (precision[0, 0] ** -0.5, shift[0] / precision[0, 0]) == pytest.approx((0.5, 1.2), rel=0.02)


@pytest.mark.slow
def test_three_specimens_give_a_population_that_resumes_and_predicts(tmp_path):
    x, out = through(), tmp_path / "out"
    files = [
        write_test(
            tmp_path / f"{strength}.csv", x, noisy(bilinear_forces(x, strength=strength), 0.01, strength)
        )
        for strength in (34, 40, 46, 43)
    ]
    (tmp_path / "bad.csv").write_text("no test")
    options = ["--population", "--validate", files[3], "--laws", "Steel01,elastic", "--out", out]
    said = invoke("fit", *files[:3], *options).output
    assert "3 specimens say little" in said and "in brackets: yield_displacement, 15 % (" in said
    median = json.loads((out / "materials.json").read_text())["bilinear"]["arguments"]
    own = bilinear_forces(x, median[1], median[0], median[2])
    errors = [np.linalg.norm(own - f) / np.linalg.norm(f) for f in map(forces_in, files[:3])]
    stated = re.search(r"an error of ([\d.]+) % to ([\d.]+) % on the tests", said).groups()
    assert list(map(float, stated)) == pytest.approx([100 * min(errors), 100 * max(errors)], abs=1)
    rows = {row["parameter"]: row for row in read_rows(out / "population.csv") if row["model"] == "bilinear"}
    assert float(rows["yield_displacement"]["median"]) == pytest.approx(0.002, rel=0.05)
    assert rows["stiffness"]["exceeds_errors"] == "false"
    draws = json.loads((out / "material_draws.json").read_text())["bilinear"]["arguments"]
    assert 0.6 < np.mean([28 < each[0] < 52 for each in draws]) < 0.95
    assert float(read_rows(out / "validation.csv")[0]["coverage"]) > 0.9
    invoke("predict", out, files[3], "--out", tmp_path / "new")
    assert read_rows(tmp_path / "new/prediction.csv")[0]["unit"] == "kN"

    before, table = (out / "34/runs/bilinear.h5").stat().st_mtime_ns, (out / "population.csv").read_bytes()
    said = invoke("fit", *files[:3], tmp_path / "bad.csv", *options, status=2).output
    assert "The population leaves out bad" in said and (out / "population.csv").read_bytes() == table
    assert (out / "34/runs/bilinear.h5").stat().st_mtime_ns == before
    invoke("fit", *files[:2], "--laws", "elastic", "--out", out)
    assert not (out / "population.csv").exists() and not (out / "materials.py").exists()


@pytest.mark.slow
def test_the_interval_of_the_strengths_cov_holds_the_truth(tmp_path):
    x, law, cov, found = through(), "menegotto_pinto", 0.08, []
    for series in range(30):
        rng, files = np.random.default_rng(series), []
        for number in range(8):
            strength, stiffness = (size * rng.lognormal(0, each) for size, each in ((40, cov), (20, 0.04)))
            values = {"strength": strength, "stiffness": stiffness, "hardening_ratio": 0.03}
            forces = Specimen(law=law, path=x)(values).ravel()
            files.append(write_test(tmp_path / f"{number}.csv", x, noisy(forces, 0.03, [series, number])))
        tests, results = read_series(files, Choices()), []
        for test in tests:
            for name, text in series_texts([test], [law], scaled_to=tests).items():
                (tmp_path / name).write_text(text)
            study = load_study(tmp_path / "study.yaml")
            model = study.models[law].model
            results.append(compare({law: run(model, study.settings_of(law), seed=1)})[law])
        spreads = Population.behind(results, model, np.random.default_rng(0)).spreads
        found += [(each.cov_low, each.cov_high) for each in spreads if each.parameter == "strength"]
    low, high = np.transpose(found)
    held, control = (int(np.sum((low < each) & (each < high))) for each in (cov, cov / 3))
    print(f"\n{held} of 30 hold the truth, and {control} a third of it")
    assert held >= 26 and control < 15


@pytest.mark.slow
@pytest.mark.parametrize("bar", ["A6", "A7", "B6", "B7"])
def test_three_bars_predict_the_fourth(bar, tmp_path):
    coupons = sorted(shared_path("cyclic/coupons").iterdir())
    left = [each for each in coupons if each.name.startswith(bar)]
    options = [word for each in left for word in ("--validate", each)]
    others = [each for each in coupons if each not in left]
    invoke("fit", *others, "--population", *options, "--laws", "Steel02", "--out", tmp_path)
    columns = ("relative_error", "coverage", "band_width")
    errors, held, widths = np.transpose(
        [[float(row[each]) for each in columns] for row in read_rows(tmp_path / "validation.csv")]
    )
    print(f"\n{bar}: errors {errors.round(3)}, held {held.round(2)}, widths {(widths / errors).round(1)}")
    assert len(errors) == 6 and held.mean() >= 0.85 and widths.mean() <= 3 * errors.mean()
