"""Any program as a simulator."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.opensees import needs_opensees
from support.problems import EXAMPLES
from support.runs import evidence, invoke, run_quietly, shaking, write_ground
from support.slow_simulators import PRIORS, calls, function_study, log_evidence, program_study

from abcsubsim.errors import SimulatorError
from abcsubsim.study.loading import load_study
from abcsubsim.study.programs.parameter_files import text_of
from abcsubsim.study.programs.results_file import CallFailed, read_results

AWKWARD = 'a"b} {c; [exec touch ran] $x \\ \' \n __import__("os") é'
TIMES = np.array([0.0, 0.1, 0.2, 0.3])


def test_a_program_gives_a_functions_evidence_from_any_folder_and_an_edit_samples_afresh(
    tmp_path, monkeypatch
):
    run_quietly(function_study(tmp_path / "function"), tmp_path / "function/out")
    program_study(folder := tmp_path / "a study")
    monkeypatch.chdir(folder / "parts")
    invoke("run", "../study.yaml", "--out", "../out", "--cores", 2, "--no-report")
    expected = log_evidence(evidence(tmp_path / "function/out"))
    assert log_evidence(evidence(folder / "out")) == pytest.approx(expected, abs=0.15)
    assert 30 < calls(folder) <= 40 and not list((folder / "out").glob("**/results.out"))

    monkeypatch.chdir(tmp_path)
    run_quietly("a study/study.yaml", folder / "out")
    assert calls(folder) == 0
    (folder / "parts/gain").write_text("1.2")
    run_quietly("a study/study.yaml", folder / "out")
    assert calls(folder) > 30 and log_evidence(evidence(folder / "out")) < expected - 5


@pytest.mark.slow
def test_a_moved_study_still_predicts(tmp_path):
    run_quietly(program_study(tmp_path / "old", budget=20), tmp_path / "old/out")
    (tmp_path / "old").rename(new := tmp_path / "new")
    (tmp_path / "old").mkdir()  # For the tally.
    said = invoke(
        "predict", new / "out", write_ground(new / "next.csv", shaking(3)), "--out", new / "next"
    ).output
    assert "time step of a program" in said


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("sys.exit('diverged')", "status 1 (its last words: 'diverged')"),
        ("sys.exit()", "wrote no results.out"),
    ],
)
def test_failed_calls_leave_their_output_and_a_few_folders_and_are_not_repeated(tmp_path, fault, words):
    study = program_study(tmp_path, f"if int(k * 1e9) % 6 == 1: {fault}", budget=60)
    assert words in run_quietly(study, tmp_path / "out").output
    failed = tmp_path / "out/runs/failed/mine"
    log = (failed / "failures.log").read_text()
    assert log.count("====") == log.count("solving") > 3
    assert sorted(each.parent.name for each in failed.glob("*/params.py")) == ["call-1", "call-2", "call-3"]
    before = evidence(tmp_path / "out")
    (tmp_path / "out/runs/mine.h5").unlink()
    run_quietly(study, tmp_path / "out")
    assert (failed / "failures.log").read_text() == log and evidence(tmp_path / "out") == before


@pytest.mark.slow
def test_a_call_that_hangs_is_ended_with_its_output_kept(tmp_path):
    hang = "if k > 41.5: print('iterating', flush=True); import time; time.sleep(60)"
    said = run_quietly(program_study(tmp_path, hang, seconds=1), tmp_path / "out").output
    assert "longer than simulation_seconds (1 s) (its last words: 'iterating')" in said


def test_a_program_that_never_runs_says_why_and_is_tried_again(tmp_path):
    study = program_study(tmp_path, f"open({str(tmp_path / 'licence')!r})", budget=500)
    assert "FileNotFoundError" in invoke("check", study).output
    run_quietly(study, tmp_path / "out", status=1)
    assert "FileNotFoundError" in evidence(tmp_path / "out")["mine"]["warnings"]
    (tmp_path / "licence").touch()
    study.write_text(study.read_text().replace("max_simulations: 500", "max_simulations: 20"))
    assert "failed" not in run_quietly(study, tmp_path / "out").output


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"command": "python solver.py > log"}, "in a list"),
        ({"command": ["no-such-solver"]}, "cannot be started"),
        ({"results_file": None}, "`results_file` is missing"),
        ({"results_file": "../results.out"}, "within the call's folder"),
        ({"results_file": "params.py"}, "name of its own"),
        ({"parameters_file": "params.inp"}, ".tcl, .py, .json"),
        ({"files": ["missing.tcl"]}, "missing.tcl cannot be read"),
        ({"files": ["."]}, "holds the study"),
        ({"file": "solver.py"}, "does not take this key"),
        ({"options": {"k": 1}}, "two values of k"),
        ({"priors": PRIORS | {"x; exit": 1}}, "cannot be a variable"),
        ({"priors": PRIORS | {"lambda": 1}}, "cannot be a variable"),
    ],
)
def test_a_faulty_program_is_refused(tmp_path, keys, words):
    assert words in invoke("check", program_study(tmp_path, **keys), status=2).output


def test_values_stay_text_in_python_and_json():
    values = {"a": AWKWARD, "b": 0.1 + 0.2, "c": [1, "x"], "d": 3}
    exec(text_of("p.py", values), {}, found := {})
    assert found == json.loads(text_of("p.json", values)) == values


@pytest.mark.skipif(not shutil.which("tclsh"), reason="needs tclsh")
def test_values_stay_text_in_tcl(tmp_path):
    show = "fconfigure stdout -encoding utf-8; puts -nonewline $a|$b|[lindex $c 1]|$d"
    (tmp_path / "p.tcl").write_text(
        text_of("p.tcl", {"a": AWKWARD, "b": 0.1 + 0.2, "c": [1, AWKWARD], "d": True}) + show
    )
    said = subprocess.run(
        ["tclsh", "p.tcl"], cwd=tmp_path, capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert said == f"{AWKWARD}|0.30000000000000004|{AWKWARD}|1" and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        "0 0\n1 -2\n2 -4\n3 -6\n",
        "a,b\r\n0,0\r\n1.0,-2.0\r\n2.0,-4.0\r\n3.0,-6.0\r\n",
        "0.0D0 0.0D0\n1.0D0 -2.0D0\n2.0D0 -4.0D0\n3.0D0 -6.0D0\n",
        "time a b\n0 0 0\n0.15 1.5 -3\n0.3 3 -6\n",
        "0.05 0.5 -1\n0.1 1 -2\n0.2 2 -4\n0.299999 3 -6\n",
    ],
)
def test_results_are_read_as_solvers_write_them(tmp_path, text):
    (tmp_path / "r").write_text(text)
    assert read_results(tmp_path / "r", TIMES, 2) == pytest.approx(np.outer(TIMES, [10, -20]))


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("0 0\n1 -2\n2 -4\n", CallFailed, "3 of the 4 rows"),
        ("0.1 1 -2\n", CallFailed, "stopped"),
        ("0 0 0\n0.1 1 -2\n0.2 2 -4\n", CallFailed, "stopped at 0.2 s"),
        ("error in line 3\n", CallFailed, "no table"),
        ("0 0 0 1 1\n1 2 3 4 5\n2 3 4 5 6\n3 4 5 6 7\n", SimulatorError, "4 rows of 5 columns"),
        ("0 0\n0.1 1\n0.2 2\n0.3 3\n", SimulatorError, "a channel is missing"),
        ("0.1 1\n0.2 2\n0.3 3\n0.4 4\n", SimulatorError, "a channel is missing"),
        ("0.2 2 -4\n0.25 2 -4\n0.3 3 -6\n", SimulatorError, "starts at 0.2 s"),
    ],
)
def test_results_that_fall_short_fail_their_draw_and_a_wrong_layout_the_model(tmp_path, text, kind, words):
    (tmp_path / "r").write_text(text)
    with pytest.raises(kind, match=words):
        read_results(tmp_path / "r", TIMES, 2)


def test_a_mode_at_one_hertz_is_not_taken_for_its_number(tmp_path):
    (tmp_path / "r").write_text("1.00001 0.5 1\n")
    assert read_results(tmp_path / "r", np.ones(1), 3).tolist() == [[1.00001, 0.5, 1]]


@needs_opensees
@pytest.mark.parametrize(
    "name",
    [
        "script",
        pytest.param(
            "tcl", marks=pytest.mark.skipif(not shutil.which("OpenSees"), reason="needs the OpenSees program")
        ),
    ],
)
def test_the_examples_programs_respond_as_its_function_does(name, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    function, program = (
        load_study(EXAMPLES / f"frame/{each}.yaml").models["spring"].model for each in ("study", name)
    )
    draw = function.parameters(np.full((1, 4), 0.3))
    assert program.responses(draw)[:, 1:] == pytest.approx(function.responses(draw)[:, 1:], abs=1e-6)


@needs_opensees
@pytest.mark.slow
def test_the_example_favours_the_springs(tmp_path):
    invoke("run", EXAMPLES / "frame/study.yaml", "--out", tmp_path)
    assert json.loads((tmp_path / "answer.json").read_text())["model"] == "spring"
