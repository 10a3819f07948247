"""Events that are held out, and predictions and exports from studies of several events."""

from dataclasses import replace

import h5netcdf
import h5py
import numpy as np
import pytest
from support.event_studies import (
    LINEAR,
    NOISE,
    TIMES,
    drift,
    event,
    noisy,
    shaken,
    study,
    waves,
    with_parameters,
)
from support.runs import EXACT, invoke, python_model, read_rows, run_quietly, write_ground
from support.study_files import write_columns

from abcsubsim.prediction.validation import validated, validation_rows
from abcsubsim.running.outcome import load_outcome

PER_EVENT = with_parameters(stiffness={"uniform": [20, 80], "per_event": True})


def scores(out):
    return {(row["model"], row["event"]): row for row in read_rows(out / "validation.csv")}


def test_an_event_is_scored_without_entering_the_fit(tmp_path):
    out, events = tmp_path / "out", {"main": shaken(tmp_path, "main", 1)}
    run_quietly(study(tmp_path, events=events), out)
    before = (out / "parameters.csv").read_bytes()
    with h5py.File(out / "runs/linear.h5") as file:
        assert file.attrs["format_version"] == 1 and not (out / "validation.csv").exists()

    later = {"later": shaken(tmp_path, "later", 2, use="validation")}
    said = run_quietly(study(tmp_path, events=events | later), out).output
    assert "resuming with the finished run" in said and (out / "parameters.csv").read_bytes() == before
    assert "Warning" not in said
    row = scores(out)["linear", "later"]
    assert list(row) == [
        "model",
        "event",
        "channel",
        "relative_error",
        "coverage",
        "rmse",
        "band_width",
        "interval_score",
    ]
    measured = load_outcome(out).held_out[0].values[:, 0]
    residuals = measured - drift(waves(2)(TIMES), *load_outcome(out).stored["linear"][0].run.best)
    assert float(row["relative_error"]) == pytest.approx(
        np.linalg.norm(residuals) / np.linalg.norm(measured), rel=0.01
    )
    assert abs(float(row["coverage"]) - 0.95) < 0.045
    (found,) = validation_rows(validated(load_outcome(out)).scores[0])
    assert (float(row["rmse"]), float(row["band_width"])) == (found.rmse, found.band_width)
    assert found.rmse == pytest.approx(np.sqrt(np.mean(residuals**2)), rel=0.01)
    # The true model leaves the noise alone, whose size 300 values tell to 4 %.
    assert found.band_width == pytest.approx(1.96 * NOISE / np.sqrt(np.mean(measured**2)), rel=0.12)
    with h5py.File(out / "runs/linear.h5") as file:
        assert file.attrs["format_version"] == 2

    run_quietly(study(tmp_path, events=events), out)
    assert not (out / "validation.csv").exists()


@pytest.mark.slow
def test_a_winner_that_predicts_worse_is_warned_of(tmp_path):
    events = {
        "main": shaken(tmp_path, "main", 1),
        "later": shaken(tmp_path, "later", 2, 0.6, 50, use="validation"),
    }
    models = {"free": LINEAR, "stiff": with_parameters(stiffness=50)}
    said = run_quietly(study(tmp_path, models, events=events), tmp_path / "out").output
    assert "free comes first, but predicts later worse than stiff" in said
    assert float(scores(tmp_path / "out")["free", "later"]["coverage"]) < 0.3


@pytest.fixture(scope="module")
def bridge(tmp_path_factory):
    """Two supports in either order, a late sensor, and a stiffness of 40 if strong and of 60 if weak."""
    folder = tmp_path_factory.mktemp("bridge")

    def on_supports(name, seed, size, stiffness, **keys):
        grounds = {"east": waves(seed, size)(TIMES), "west": waves(seed + 10, size)(TIMES)}
        grounds = grounds if name == "strong" else dict(reversed(grounds.items()))
        late = np.append(0, drift(0.7 * grounds["east"] + 0.3 * grounds["west"], stiffness)[:-1])
        channel = {"delay": {"uniform": [0, 0.05]}, "offset": "solve", "name": keys.pop("channel", "deck")}
        return event(folder, name, grounds, noisy(late + seed, seed, NOISE * size), channel, **keys)

    events = {
        "strong": on_supports("strong", 1, 1.0, 40),
        "weak": on_supports("weak", 2, 0.01, 60),
        "small": on_supports("small", 3, 0.01, 60, use="validation", channel="renamed"),
        "damaged": on_supports("damaged", 4, 0.01, 40, use="validation", like="strong"),
    }
    run_quietly(study(folder, {"each": PER_EVENT, "shared": LINEAR}, events=events), folder / "out")
    return folder


def test_a_held_out_event_follows_the_one_nearest_in_size_or_that_which_it_names(bridge):
    found = scores(bridge / "out")
    assert (
        float(found["each", "small"]["relative_error"])
        < 0.1
        > float(found["each", "damaged"]["relative_error"])
    )
    assert max(float(found["shared", name]["relative_error"]) for name in ("small", "damaged")) > 0.5


def test_a_row_gives_the_error_and_the_band_where_its_channel_was_measured(bridge):
    score, nan = validated(load_outcome(bridge / "out")).scores[0], np.nan
    values = np.array([[3.0, 10.0], [nan, 10.0], [-3.0, -10.0]])
    event = replace(score.event, values=values, channels=score.event.channels * 2)
    half_widths = np.array([[1.0, nan], [99.0, nan], [7.0, nan]])
    response = np.array([[5.0, nan], [99.0, nan], [11.0, nan]])
    by_channel = {"relative_errors": np.array([10 / 3, np.inf]), "coverages": np.array([0.0, nan])}
    edges = {"low": response - half_widths, "high": response + half_widths}
    gappy, failed = validation_rows(replace(score, event=event, response=response, **edges, **by_channel))
    assert (gappy.relative_error, gappy.coverage) == (10 / 3, 0)
    assert (gappy.rmse, gappy.band_width) == pytest.approx((10, 5 / 3))
    assert failed.rmse == np.inf and np.isnan(failed.band_width)


@pytest.mark.parametrize(
    ("size", "options", "stiffness"), [(0.6, (), 40), (0.01, (), 60), (0.6, ("--like", "weak"), 60)]
)
def test_predict_takes_a_record_for_each_support_in_one_order(bridge, tmp_path, size, options, stiffness):
    east, west = waves(7, size)(TIMES), waves(8, size)(TIMES)
    records = write_ground(tmp_path / "1.csv", east), write_ground(tmp_path / "2.csv", west)
    options += ("--out", tmp_path / "new", "--draws", 40, "--cores", 1)
    said = invoke("predict", bridge / "out", *records, *options).output
    assert "support east takes 1.csv" in said and "support west takes 2.csv" in said
    median = [
        float(row["median"]) for row in read_rows(tmp_path / "new/prediction.csv") if row["model"] == "each"
    ]
    exact = drift(0.7 * east + 0.3 * west, stiffness)[1:]
    assert np.std(median - exact) < 0.03 * exact.std()


def test_predict_refuses_the_wrong_number_of_records_and_an_unknown_event(bridge, tmp_path):
    record = write_ground(tmp_path / "one.csv", waves(7)(TIMES))
    command = ("predict", bridge / "out", "--out", tmp_path / "new", record)
    assert "in the order east, west" in invoke(*command, record, record, status=2).output
    assert "not a fitted event" in invoke(*command, "--like", "small", status=2).output


def test_export_holds_each_fitted_event(bridge, tmp_path):
    invoke("export", bridge / "out", "--out", tmp_path)
    with h5netcdf.File(tmp_path / "each.nc") as file:
        assert set(file["observed_data"].variables) == {
            "time_strong",
            "deck_strong",
            "time_weak",
            "deck_weak",
        }
        assert abs(file["posterior"]["weight_east"][()].mean() - 0.7) < 0.01


@pytest.mark.slow
def test_the_report_shows_every_part(bridge, tmp_path):
    invoke("summarize", bridge / "study.yaml", "--runs", bridge / "out/runs", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (
        "Spectra",
        "Validation",
        "Periods and damping",
        "survives priors three times",
        "each in weak",
        "offset_deck",
    ):
        assert words in page


def pushed(folder):
    ground = waves(1)(TIMES)
    keys = event(folder, "a", ground, noisy(drift(-ground), 1))
    for name, values in (("force", ground), ("new", waves(7)(TIMES))):
        write_columns(folder / f"{name}.csv", {"time (s)": TIMES, "force (N)": values})
    return keys | {"excitation": {"file": "force.csv", "quantity": "force"}}, LINEAR, -1


def modal(folder):
    parameters = {"frequency": {"uniform": [0.5, 2]}, "damping_ratio": {"uniform": [0, 0.2]}, "shape": 1}
    return shaken(folder, "a", 1), {"law": "modal", "parameters": parameters}, 1


def set_moving(folder):
    """It is fitted from an initial velocity, and must predict from rest."""
    ground, turning = waves(1)(TIMES), np.sqrt(40 - 0.09)
    free = 0.5 / turning * np.exp(-0.3 * TIMES) * np.sin(turning * TIMES)
    model = with_parameters(initial_velocity={"uniform": [-1, 1]})
    return event(folder, "a", ground, noisy(drift(ground) + free, 1)), model, 1


def own_simulator(folder):
    events = {
        name: shaken(folder, name, seed, measurements={"window": [0.02, 6]})
        for seed, name in enumerate("abc")
    }
    events["c"]["use"] = "validation"
    return {"events": events}, python_model(folder, EXACT), 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", [pushed, modal, set_moving, own_simulator])
def test_each_kind_of_study_is_reported_and_predicts(tmp_path, kind):
    write_ground(tmp_path / "new.csv", waves(7)(TIMES))
    keys, model, sign = kind(tmp_path)
    said = invoke(
        "run", study(tmp_path, {"m": model}, **keys), "--out", tmp_path / "out", "--cores", 1
    ).stdout
    assert "Warning" not in said
    invoke(
        "predict",
        tmp_path / "out",
        tmp_path / "new.csv",
        "--out",
        tmp_path / "new",
        "--draws",
        40,
        "--cores",
        1,
    )
    median = [
        float(row["median"]) for row in read_rows(tmp_path / "new/prediction.csv") if row["model"] == "m"
    ]
    exact = drift(sign * waves(7)(TIMES))[1:]
    assert np.std(median - exact) < 0.02 * exact.std()


@pytest.mark.slow
def test_a_specimen_predicts_only_where_its_units_are_known(tmp_path):
    path = TIMES * np.sin(5 * TIMES)
    keys = {
        "structure": None,
        "excitation": {"file": "test.csv", "column": "d", "quantity": "displacement"},
        "measurements": {"file": "test.csv", "channels": [{"column": "f", "quantity": "force"}]},
    }
    models = {"m": {"law": "linear", "parameters": {"stiffness": {"uniform": [20, 80]}}}}
    new = write_columns(tmp_path / "new.csv", {"time (s)": TIMES, "d (mm)": path})
    for out, headings, status in (("own", ("d", "f"), 2), ("si", ("d (m)", "f (N)"), 0)):
        write_columns(tmp_path / "test.csv", dict(zip(headings, (path, noisy(40 * path, 1)), strict=True)))
        run_quietly(study(tmp_path, models, **keys), tmp_path / out)
        said = invoke("predict", tmp_path / out, new, "--out", tmp_path / "new", "--cores", 1, status=status)
        assert ("own units" in said.output) == bool(status)
    median = [
        float(row["median"]) for row in read_rows(tmp_path / "new/prediction.csv") if row["model"] == "m"
    ]
    np.testing.assert_allclose(median, 0.04 * path[1:], rtol=1e-3, atol=1e-9)
