"""A slow simulator's run is paid for once, through kills, larger budgets, wider priors and predictions."""

import signal
import time

import numpy as np
import pytest
import yaml
from support.runs import (
    DT,
    NOISE,
    evidence,
    exact_drift,
    invoke,
    read_rows,
    run_quietly,
    shaking,
    start,
    write_ground,
    write_study,
)
from support.slow_simulators import PRIORS, calls, function_study, log_evidence

from abcsubsim.store.run_file import read_run


def test_raising_the_budget_costs_the_difference_and_equals_a_fresh_run(tmp_path):
    run_quietly(function_study(tmp_path, 80), tmp_path / "out")
    assert calls(tmp_path) <= 80
    run_quietly(study := function_study(tmp_path, 120), tmp_path / "out")
    assert 40 <= calls(tmp_path) <= 50
    invoke("run", study, "--out", tmp_path / "fresh", "--cores", 2, "--no-report")
    assert evidence(tmp_path / "out") == evidence(tmp_path / "fresh") and 100 < calls(tmp_path) <= 120


def test_a_wider_prior_reuses_the_runs_and_pays_its_price(tmp_path):
    run_quietly(function_study(tmp_path, 80), out := tmp_path / "out")
    narrow, _ = log_evidence(evidence(out)), calls(tmp_path)
    wide = PRIORS | {"k": {"uniform": [10, 70]}}
    assert "reuses 80 runs" in run_quietly(function_study(tmp_path, 80, wide), out).output
    assert calls(tmp_path) <= 41
    assert log_evidence(evidence(out)) == pytest.approx(narrow - np.log(3), abs=0.1)
    run_quietly(function_study(tmp_path, 100, wide), out)
    assert calls(tmp_path) <= 30 and read_run(out / "runs/mine.h5").run.emulation.inherited == 80


@pytest.mark.slow
def test_an_edited_simulator_inherits_nothing(tmp_path):
    run_quietly(function_study(tmp_path, 40), out := tmp_path / "out")
    study, _ = function_study(tmp_path, 40, PRIORS | {"k": {"uniform": [25, 55]}}), calls(tmp_path)
    with (tmp_path / "tally.py").open("a") as file:
        file.write("# edited\n")
    assert "reuses" not in run_quietly(study, out).output and 35 <= calls(tmp_path) <= 40


@pytest.mark.slow
def test_a_kill_loses_only_the_call_under_way(tmp_path):
    study = function_study(tmp_path, 60, sleep=0.03, rivals={"rival": PRIORS | {"c": 1.2}})
    invoke("run", study, "--out", tmp_path / "whole", "--no-report")
    whole = calls(tmp_path)
    process = start("run", study, "--out", tmp_path / "out", "--cores", 1)
    while not (tmp_path / "tally").exists() or len((tmp_path / "tally").read_text().split()) < 0.8 * whole:
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    run_quietly(study, tmp_path / "out")
    assert calls(tmp_path) <= whole + 1 and evidence(tmp_path / "out") == evidence(tmp_path / "whole")


@pytest.mark.slow
def test_rivals_share_their_starts_but_one_model_can_be_sampled_alone(tmp_path):
    study = function_study(tmp_path, 60, rivals={"rival": PRIORS | {"c": 1.2}})
    invoke("run", study, "--out", tmp_path / "out")
    assert "rivals' best fits" in evidence(tmp_path / "out")["mine"]["notices"] and calls(tmp_path) <= 120
    assert "The runs on a small budget" in (tmp_path / "out/report.html").read_text()
    invoke("export", tmp_path / "out", "--out", tmp_path / "exported")
    for model in "mine", "rival":
        invoke("sample", study, "--model", model, "--runs", tmp_path / "jobs/runs")
    assert (
        "rivals'"
        not in invoke("summarize", study, "--runs", tmp_path / "jobs/runs", "--out", tmp_path / "jobs").output
    )
    assert log_evidence(evidence(tmp_path / "jobs")) == pytest.approx(
        log_evidence(evidence(tmp_path / "out")), abs=0.15
    )


def with_events(study, uses):
    content, folder = yaml.safe_load(study.read_text()), study.parent
    channels, content["events"] = content.pop("measurements")["channels"], {}
    del content["excitation"]
    for number, use in enumerate(uses):
        write_ground(folder / f"ground{number}.csv", ground := shaking(seed=number + 5))
        drift = exact_drift(ground) + np.random.default_rng(number).normal(0, NOISE * (1 + 2 * number), 200)
        rows = np.column_stack([DT * np.arange(1, 201), drift])
        np.savetxt(
            folder / f"drift{number}.csv", rows, delimiter=",", header="time (s),drift (m)", comments=""
        )
        content["events"][f"event{number}"] = {
            "excitation": {"file": f"ground{number}.csv"},
            "measurements": {"file": f"drift{number}.csv", "channels": channels},
            "use": use,
        }
    study.write_text(yaml.safe_dump(content))
    return study


def built_in_twin(folder):
    return write_study(
        folder, {"mine": {"law": "linear", "parameters": {"stiffness": PRIORS["k"], "damping": PRIORS["c"]}}}
    )


@pytest.mark.slow
def test_a_held_out_event_comes_out_of_the_budget_and_is_simulated_once(tmp_path):
    study = with_events(function_study(tmp_path, 70), ["fit", "validation"])
    run_quietly(study, tmp_path / "out")
    assert calls(tmp_path) <= 70
    run_quietly(study, tmp_path / "out")
    assert calls(tmp_path) == 0
    run_quietly(with_events(built_in_twin(tmp_path / "twin"), ["fit", "validation"]), tmp_path / "twin/out")
    ((ours,), (exact,)) = (
        read_rows(each / "validation.csv") for each in (tmp_path / "out", tmp_path / "twin/out")
    )
    for column in "relative_error", "band_width", "coverage":
        assert float(ours[column]) == pytest.approx(float(exact[column]), rel=0.05)


@pytest.mark.slow
def test_two_events_are_emulated_each_at_its_own_error_level(tmp_path):
    run_quietly(with_events(function_study(tmp_path, 80), ["fit", "fit"]), tmp_path / "out")
    run_quietly(with_events(built_in_twin(tmp_path / "twin"), ["fit", "fit"]), tmp_path / "twin/out")
    assert calls(tmp_path) <= 2 * 80
    assert log_evidence(evidence(tmp_path / "out")) == pytest.approx(
        log_evidence(evidence(tmp_path / "twin/out")), abs=0.25
    )


def test_a_prediction_takes_a_few_runs_once_and_gives_the_bands_of_every_draw(tmp_path):
    run_quietly(function_study(tmp_path, 60), tmp_path / "out")
    run_quietly(built_in_twin(tmp_path / "twin"), tmp_path / "twin/out")
    record, _ = write_ground(tmp_path / "new.csv", shaking(seed=9)), calls(tmp_path)

    def band(results):
        invoke("predict", results, record, "--out", results / "predicted")
        rows = [row for row in read_rows(results / "predicted/prediction.csv") if row["model"] == "mine"]
        return np.array([[float(row[edge]) for edge in ("low", "high")] for row in rows]).T

    ours, exact = band(tmp_path / "out"), band(tmp_path / "twin/out")
    assert 0 < calls(tmp_path) <= 10
    assert np.linalg.norm(ours - exact) < 0.15 * np.linalg.norm(exact[1] - exact[0])
    assert np.array_equal(band(tmp_path / "out"), ours) and calls(tmp_path) == 0


def test_check_states_the_least_budget_and_the_time(tmp_path):
    said = invoke("check", function_study(tmp_path, 600, sleep=0.25)).output
    assert "Budget: 600 runs. The least is 20, and 100 usually" in said and "minutes on one core" in said
    said = invoke("check", function_study(tmp_path, 15), status=2).output
    assert "sampler.max_simulations" in said and "at least 20" in said
