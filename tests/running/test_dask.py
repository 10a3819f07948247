"""`--scheduler`, on a cluster of local processes."""

import os
import signal
import socket
import time

import pytest
from support.runs import evidence, invoke, run_quietly, start
from support.slow_simulators import calls, function_study, program_study

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    options = {"n_workers": 3, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as local:
        yield local


@pytest.mark.slow
def test_a_lost_worker_loses_only_its_call(tmp_path, cluster):
    study = function_study(tmp_path, 80, sleep=0.1)
    run_quietly(study, tmp_path / "here")
    here = calls(tmp_path)
    process = start(
        "run", study, "--out", tmp_path / "there", "--no-report", "--scheduler", cluster.scheduler_address
    )
    while not (tmp_path / "tally").exists() or len((tmp_path / "tally").read_text().split()) < here / 2:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    os.kill(cluster.workers[0].pid, signal.SIGKILL)
    assert process.communicate() and process.returncode == 0
    assert len(set((tmp_path / "tally").read_text().split())) >= 3
    assert here <= calls(tmp_path) <= here + 2 and evidence(tmp_path / "there") == evidence(tmp_path / "here")


@pytest.mark.slow
def test_a_program_fails_and_hangs_there_as_it_does_here(tmp_path, cluster):
    fault = "if int(k * 1e9) % 9 == 1: sys.exit('diverged')\nif k > 41.5: import time; time.sleep(60)"
    study = program_study(tmp_path, fault, seconds=2)
    run_quietly(study, tmp_path / "here")
    said = run_quietly(study, tmp_path / "there", "--scheduler", cluster.scheduler_address).output
    assert "diverged" in said and "simulation_seconds" in said
    assert evidence(tmp_path / "there") == evidence(tmp_path / "here")


@pytest.mark.slow
def test_max_seconds_ends_a_hang_there(tmp_path, cluster):
    study = program_study(tmp_path, "if k > 41.5: import time; time.sleep(600)")
    study.write_text(
        study.read_text().replace("max_simulations: 40", "max_simulations: 40\n  max_seconds: 8")
    )
    process = start(
        "run", study, "--out", tmp_path / "out", "--no-report", "--scheduler", cluster.scheduler_address
    )
    assert "still running after max_seconds" in process.communicate(timeout=200)[0]


def test_an_address_with_no_scheduler_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("abcsubsim.inference.simulation.protected.dask_cluster._CONNECTING_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        said = invoke(
            "run", function_study(tmp_path), "--out", tmp_path / "out", "--scheduler", address, status=2
        )
    assert "no Dask scheduler answers" in said.output and calls(tmp_path) == 0
