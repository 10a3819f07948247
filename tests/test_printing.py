import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.runs import FIXED_DAMPING, evidence, run_quietly, write_study


def abcsubsim(*arguments, encoding="utf-8", **streams):
    command = [sys.executable, "-m", "abcsubsim", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": encoding}, **streams)


def run(folder, name="M", **options):
    study = write_study(folder, {name: FIXED_DAMPING}, sampler={"samples": 200, "limit": False})
    return abcsubsim("run", study, "--out", folder / "out", "--cores", 1, "--no-report", **options)


def test_letters_that_cp1252_lacks_are_spelled_out_and_the_files_keep_them(tmp_path):
    done = run(tmp_path, "é模", encoding="cp1252")
    assert done.returncode == 0, done.stderr
    printed = done.stdout.decode("cp1252")
    assert "epsilon -> 0" in printed
    assert "é\\u6a21" in printed
    assert list(evidence(tmp_path / "out")) == ["é模"]


def test_a_run_outlives_the_reader_of_its_output(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        assert run(tmp_path, stdout=closed, stderr=closed).returncode == 0
    assert list(evidence(tmp_path / "out")) == ["M"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_lost_to_a_full_disk_is_one_error():
    with Path("/dev/full").open("wb") as full:
        done = abcsubsim("--help", stdout=full)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert b"could not be printed" in line


def test_results_are_written_before_anything_is_said_of_them(tmp_path, monkeypatch):
    monkeypatch.setattr("abcsubsim.reporting.printout.ranking_text", lambda outcome: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_quietly(write_study(tmp_path, {"M": FIXED_DAMPING}), tmp_path / "out")
    assert list(evidence(tmp_path / "out")) == ["M"]
