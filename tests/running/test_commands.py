import os
import re
import shutil

import numpy as np
import pytest
from abcsubsim.store.outcome import load_outcome
from scipy.special import logsumexp
from support import runs
from support.runs import (
    DAMPED,
    FIXED_DAMPING,
    OVERDAMPED,
    evidence,
    invoke,
    run_quietly,
    visible_files,
    write_study,
)

from abcsubsim.store import fingerprint
from abcsubsim.store.layout import private_path
from abcsubsim.store.storage import exclusive
from abcsubsim.study.loading import load_study

RAISES = 'raise RuntimeError("no convergence")'


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return folder, run_quietly(write_study(folder), folder / "out")


@pytest.fixture
def folder(finished, tmp_path):
    """A study and its results, moved to where a test may change them."""
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_the_evidence_is_the_integral_and_is_printed(finished):
    folder, result = finished
    data = np.loadtxt(folder / "measured.csv", delimiter=",", skiprows=1)[:, 1]
    grid = np.linspace(38, 42, 201)
    variances = np.array([np.mean((runs.exact_drift(runs.shaking(1), each) - data) ** 2) for each in grid])
    exact = logsumexp(-len(data) / 2 * np.log(2 * np.pi * np.e * variances)) + np.log(0.02 / 40)
    row = evidence(folder / "out")["fixed"]
    assert float(row["log_evidence"]) == pytest.approx(exact, abs=4 * float(row["log_evidence_se"]))
    assert re.findall(r"^(\w+) +[\d.]+ ±", result.stdout, re.MULTILINE) == ["fixed", "free"]
    assert f"{float(row['log_evidence']):.2f} ±" in result.stdout
    assert "free: level 1" in result.stderr and "\x1b" not in result.output
    expected = {
        "answer.json",
        "evidence.csv",
        "parameters.csv",
        "periods.csv",
        "drifts.csv",
        "runs/free.h5",
        "runs/fixed.h5",
        "runs/abcsubsim-index.json",
    }
    assert set(visible_files(folder / "out")) == expected


def test_a_report_is_written_and_never_left_beside_newer_tables(folder):
    invoke("run", folder / "study.yaml", "--out", folder / "out")
    assert "fixed" in (folder / "out/report.html").read_text()
    run_quietly(folder / "study.yaml", folder / "out")
    assert not (folder / "out/report.html").exists()


def test_other_models_neither_change_a_result_nor_cause_sampling(folder):
    out = folder / "out"
    before, rows = visible_files(out), evidence(out)
    study = write_study(
        folder,
        {"new": OVERDAMPED | {"prior_probability": 1}, "fixed": FIXED_DAMPING | {"prior_probability": 3}},
    )
    result = run_quietly(study, out)
    assert "fixed: resuming with the finished run" in result.stderr and "fixed: level" not in result.stderr
    assert list(evidence(out)) == list(load_outcome(out).stored) == ["new", "fixed"]
    assert float(evidence(out)["fixed"]["prior_probability"]) == pytest.approx(0.75)
    assert all((out / name).read_bytes() == before[name] for name in ("runs/fixed.h5", "runs/free.h5"))
    run_quietly(study, folder / "afresh")
    assert evidence(folder / "afresh")["fixed"]["log_evidence"] == rows["fixed"]["log_evidence"]


def test_another_seed_replaces_the_runs(folder):
    before = evidence(folder / "out")
    result = run_quietly(folder / "study.yaml", folder / "out", "--seed", 0)
    assert "will be replaced" in result.stderr and "resuming" not in result.stderr
    assert evidence(folder / "out")["free"]["log_evidence"] != before["free"]["log_evidence"]
    assert load_outcome(folder / "out").stored["free"][0].run.seed == 0


@pytest.mark.parametrize(
    "change",
    [
        {"noise_seed": 1},
        {"seed": 2},
        {"sampler": {"samples": 200, "target_error": 0.2}},
        {"excitation": {"file": "ground.csv", "scale": 1.01}},
        {"structure": {"masses": [1.01]}},
        {"prediction_error": "ar1"},
        {"models": {"fixed": OVERDAMPED}},
        {"models": {"fixed": DAMPED}},
    ],
    ids=str,
)
def test_the_fingerprint_follows_the_study(tmp_path, change):
    before = fingerprint.fingerprint(load_study(write_study(tmp_path)), "fixed", 1)
    assert fingerprint.fingerprint(load_study(write_study(tmp_path / "same")), "fixed", 1) == before
    assert fingerprint.fingerprint(load_study(write_study(tmp_path, **change)), "fixed", 1) != before


def test_other_code_resamples_but_its_runs_can_still_be_summarized(folder, monkeypatch):
    code = fingerprint._sampling_code()
    assert {"inference/runner.py", "structures/building.py", "study/user_simulator.py"} <= set(code)
    monkeypatch.setattr(fingerprint, "_sampling_code", lambda: code | {"inference/runner.py": "edited"})
    invoke(
        "summarize",
        folder / "study.yaml",
        "--runs",
        folder / "out/runs",
        "--out",
        folder / "out",
        "--no-report",
    )
    assert run_quietly(folder / "study.yaml", folder / "out").stderr.count("will be replaced") == 2


def test_a_simulator_counts_by_its_content_and_not_by_its_place(tmp_path):
    first, moved = tmp_path / "first", tmp_path / "moved"
    run_quietly(write_study(first, {"own": runs.python_model(first, runs.EXACT)}), first / "out")
    first.rename(moved)
    assert "resuming with the finished" in run_quietly(moved / "study.yaml", moved / "out").stderr
    invoke("predict", moved / "out", moved / "ground.csv", "--out", moved / "again", "--draws", 40)
    runs.python_model(moved, runs.EXACT + " * 1.01")
    assert "will be replaced" in run_quietly(moved / "study.yaml", moved / "out").stderr


def test_jobs_and_a_summary_equal_one_run(tmp_path):
    study = write_study(tmp_path, {"a/b": FIXED_DAMPING, "c": OVERDAMPED}, replicates=2)
    run_quietly(study, tmp_path / "whole")
    for model, replicate in [("c", 2), ("a/b", 2), ("a/b", 1), ("c", 1)]:
        invoke("sample", study, "--model", model, "--replicate", replicate, "--runs", tmp_path / "jobs/runs")
    invoke("summarize", study, "--runs", tmp_path / "jobs/runs", "--out", tmp_path / "jobs", "--no-report")
    assert visible_files(tmp_path / "jobs") == visible_files(tmp_path / "whole")
    first, second = (
        stored.run.limit.log_evidence for stored in load_outcome(tmp_path / "jobs").stored["a/b"]
    )
    assert first != second


def test_jobs_lock_their_own_file_alone(folder):
    path = folder / "out/runs/free.h5"
    job = ("sample", folder / "study.yaml", "--runs", path.parent, "--model")
    with exclusive(private_path(path, "lock"), path):
        invoke(*job, "fixed")
        assert "free.h5 is in use" in invoke(*job, "free", status=1).stderr
    assert "one of: free, fixed" in invoke(*job, "other", status=2).stderr


def test_a_summary_takes_no_run_of_an_edited_model(folder):
    study = write_study(folder, {"free": DAMPED, "fixed": OVERDAMPED, "unsampled": DAMPED})
    invoke(
        "summarize", study, "--runs", folder / "out/runs", "--out", folder / "out", "--no-report", status=1
    )
    rows = evidence(folder / "out")
    assert [row["status"] == "failed" for row in rows.values()] == [False, True, True]
    assert rows["fixed"]["log_evidence"] == "" and "is missing" in rows["unsampled"]["warnings"]


def test_a_failed_model_stays_in_the_table_and_spares_the_others(folder):
    before, out = evidence(folder / "out"), folder / "out"
    study = write_study(folder, {"free": runs.python_model(folder, RAISES), "fixed": FIXED_DAMPING})
    for arguments in (("run",), ("summarize", "--runs", out / "runs")):
        result = invoke(*arguments, study, "--out", out, "--no-report", status=1)
        rows = evidence(out)
        assert rows["fixed"]["log_evidence"] == before["fixed"]["log_evidence"]
        assert (rows["free"]["status"], rows["free"]["log_evidence"]) == ("failed", "")
        assert "no convergence" in rows["free"]["warnings"] and "k = " in rows["free"]["warnings"]
        assert "free" in rows["fixed"]["warnings"] and "leaving out free" in result.stdout


def test_a_study_in_which_every_model_fails(tmp_path):
    study = write_study(tmp_path, {"bad": runs.python_model(tmp_path, RAISES)})
    assert "nothing to compare" in invoke("run", study, "--out", tmp_path / "out", status=1).stderr
    assert evidence(tmp_path / "out")["bad"]["status"] == "failed"
    assert "no model" in invoke("export", tmp_path / "out", "--out", tmp_path / "out", status=2).stderr


@pytest.mark.parametrize("name", ["evidence.csv", "runs/fixed.h5", "runs/abcsubsim-index.json"])
def test_a_file_in_the_way_stops_the_run_before_any_sampling(folder, name):
    os.truncate(folder / "out" / name, 100)
    before = visible_files(folder / "out")
    result = run_quietly(folder / "study.yaml", folder / "out", "--seed", 5, status=2)
    assert name in result.stderr and len(result.stderr.splitlines()) == 1
    assert visible_files(folder / "out") == before


def test_a_users_file_with_a_checkpoints_name_is_kept(folder):
    (folder / "out/runs/free.checkpoint").write_text("mine")
    run_quietly(folder / "study.yaml", folder / "out")
    assert (
        "free.checkpoint" in run_quietly(folder / "study.yaml", folder / "out", "--seed", 5, status=1).stderr
    )
    assert (folder / "out/runs/free.checkpoint").read_text() == "mine"


def test_a_half_resampled_folder_is_not_read_as_one_study(folder):
    invoke("sample", folder / "study.yaml", "--model", "fixed", "--runs", folder / "out/runs", "--seed", 9)
    assert (
        "fixed.h5 has been sampled again"
        in invoke("export", folder / "out", "--out", folder, status=2).stderr
    )


def test_the_printed_ranking_carries_a_budgets_warning(tmp_path):
    study = write_study(tmp_path, sampler={"samples": 200, "max_simulations": 1000, "target_error": 0.001})
    result = run_quietly(study, tmp_path / "out")
    (warning, *_) = load_outcome(tmp_path / "out").comparison["free"].warnings
    assert f"free: {warning}" in result.stdout and result.stdout.count(warning) == 1
