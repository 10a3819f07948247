"""From files to answers, on a synthetic building and on a measured bridge."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.runs import evidence, invoke, read_rows, run_quietly
from support.study_files import ROOT, bilinear_building, edited, write_columns

from abcsubsim.records.shipped import el_centro_peer, sylmar
from abcsubsim.store.run_file import read_run

pytestmark = pytest.mark.slow

STIFFNESSES = [2.0e8, 1.8e8, 1.6e8, 1.3e8, 1.0e8]
SHARED = {"post_yield_stiffness": 3e7, "yield_displacement": 0.012, "damping": 6e5}
TRUTH = {f"stiffness_{story}": value for story, value in enumerate(STIFFNESSES, 1)} | SHARED
FIVE_STORIES = """\
seed: 1
excitation: {file: ground.csv}
structure: {masses: [1e5, 1e5, 1e5, 1e5, 8e4]}
measurements:
  channels:
    - {file: second.csv, quantity: acceleration, story: 2, scale: 0.1}
    - {file: roof.csv, quantity: acceleration, story: 5, scale: 0.2}
models:
  linear:
    law: linear
    parameters: &elastic
      stiffness: {lognormal: {median: 1.5e8, log_sd: 0.3}, per_story: true}
      damping: {loguniform: [1e5, 5e6]}
  bilinear:
    law: bilinear
    parameters:
      <<: *elastic
      post_yield_stiffness: {uniform: [0, 6e7]}
      yield_displacement: {uniform: [0.004, 0.03]}
  masing:
    law: masing
    parameters:
      <<: *elastic
      strength: {lognormal: {median: 3e6, log_sd: 0.5}}
      exponent: {lognormal: {median: 3, log_sd: 0.5}}
"""


def true_response(ground, dt):
    return bilinear_building([1e5] * 4 + [8e4], STIFFNESSES, *SHARED.values(), ground, dt, round(dt / 1e-4))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


@pytest.fixture(scope="module")
def five_stories(tmp_path_factory):
    """The results. The two sensors differ in file, units, rate and noise."""
    folder, rng = tmp_path_factory.mktemp("five"), np.random.default_rng(1)
    ground, times = sylmar().values[:601], 0.01 * np.arange(1201)
    drifts, accelerations = true_response(np.interp(times, times[::2], ground), 0.01)
    assert np.abs(drifts).max() > 2 * SHARED["yield_displacement"]
    second, roof = rng.normal(accelerations[:, [1, 4]], [0.1, 0.2]).T
    write_columns(folder / "ground.csv", {"time (s)": times[::2], "ground (m/s2)": ground})
    write_columns(folder / "second.csv", {"time (s)": times, "second (cm/s2)": 100 * second})
    write_columns(folder / "roof.csv", {"time (s)": times[1::2], "roof (g)": roof[1::2] / 9.80665})
    run_quietly(edited(folder, text=FIVE_STORIES), folder / "out")
    return folder / "out"


def test_two_accelerometers_give_back_the_five_story_building(five_stories):
    assert float(evidence(five_stories)["bilinear"]["probability"]) > 0.99
    rows = [row for row in read_rows(five_stories / "parameters.csv") if row["model"] == "bilinear"]
    truth = np.array([TRUTH[row["parameter"]] for row in rows])
    assert len(truth) == len(TRUTH)
    # Honest 95 % intervals miss more than two of eight about once in 200 times.
    assert np.sum((column(rows, "low") <= truth) & (truth <= column(rows, "high"))) >= 6
    assert np.all(np.abs(column(rows, "mean") - truth) < 3.5 * column(rows, "sd"))
    assert np.all(column(rows, "sd") < 0.05 * truth)


def test_the_predicted_band_covers_the_response_to_a_second_record(five_stories, tmp_path):
    ground = 1.5 * el_centro_peer().values[:1501]
    record = write_columns(
        tmp_path / "next.csv", {"time (s)": 0.01 * np.arange(1501), "ground (m/s2)": ground}
    )
    invoke("predict", five_stories, record, "--out", tmp_path / "out", "--cores", 1)
    drifts, accelerations = true_response(ground, 0.01)
    truth = {"drift": drifts, "acceleration": accelerations}
    rows = read_rows(tmp_path / "out/prediction.csv")

    def covered(model):
        own = [row for row in rows if row["model"] == model]
        true = [
            truth[row["quantity"]][round(float(row["time"]) / 0.01), int(row["story"]) - 1] for row in own
        ]
        return np.mean((column(own, "low") <= true) & (true <= column(own, "high")))

    # Misses come in long stretches, since one error in the parameters lasts the whole record.
    assert covered("model average") > 0.8
    assert covered("linear") < 0.5


@pytest.fixture
def painter_street(tmp_path):
    if "ABCSUBSIM_FORMATS" not in os.environ:
        pytest.skip("ABCSUBSIM_FORMATS does not name the folder with the Painter Street records")
    for name in ("CHAN3.V2", "CHAN7.V2"):
        shutil.copyfile(Path(os.environ["ABCSUBSIM_FORMATS"], "painter_street", name), tmp_path / name)
    return (ROOT / "tests/study/one_support.yaml").read_text(encoding="utf-8")


def test_painter_street_with_white_errors(painter_street, tmp_path):
    invoke("run", edited(tmp_path, text=painter_street), "--out", tmp_path / "out", "--cores", 1)
    rows = read_rows(tmp_path / "out/parameters.csv")
    stiffness = next(row for row in rows if (row["model"], row["parameter"]) == ("linear", "stiffness"))
    assert float(stiffness["mean"]) == pytest.approx(201, abs=1)
    for model, rms in {"linear": 0.92, "bilinear": 0.82, "masing": 0.80}.items():
        stored = read_run(tmp_path / f"out/runs/{model}.h5")
        residuals = stored.fit.response - stored.observations.values
        assert np.sqrt(np.mean(residuals**2)) == pytest.approx(rms, abs=0.01)
    assert "residuals are correlated" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_painter_street_with_ar1_errors(painter_street, tmp_path):
    run_quietly(edited(tmp_path, "error: white", "error: ar1", text=painter_street), tmp_path / "out")
    best_white = -1001 / 2 * np.log(2 * np.pi * np.e * 0.80**2)
    for model, row in evidence(tmp_path / "out").items():
        assert float(row["log_evidence"]) > best_white + 500
        assert 0.9 < read_run(tmp_path / f"out/runs/{model}.h5").fit.error_correlation < 1
