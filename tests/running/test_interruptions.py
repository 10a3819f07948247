"""Real processes, stopped by real signals and by a real limit on file size."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import runs
from support.runs import run_quietly, start, visible_files, write_study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

STALLS = f"""\
while (HERE / "stall").exists() and (HERE / "out/runs/own.checkpoint").exists():
        print("stalled", flush=True)
        __import__("time").sleep(600)
    {runs.EXACT}"""


def finish(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0, output
    return output


def kill_and_resume(folder, kills, study, *options):
    """Kill each run a random while after a random line of its log, so that kills fall within the work."""

    def launch(out, cores):
        return start("run", study, "--out", folder / out, "--cores", cores, *options)

    undisturbed = launch("undisturbed", 1)
    moments = [time.monotonic() for _ in undisturbed.stdout]
    assert undisturbed.wait() == 0
    expected, rng, resumed = visible_files(folder / "undisturbed"), np.random.default_rng(2024), 0
    for trial, moment in enumerate(rng.uniform(moments[0], moments[-1], kills)):
        lines = int(np.searchsorted(moments, moment))
        victim = launch(str(trial), rng.integers(1, 4))
        for _ in range(lines):
            victim.stdout.readline()
        time.sleep(moment - moments[lines - 1])
        victim.kill()
        victim.communicate()
        said = finish(launch(str(trial), rng.integers(1, 4)))
        resumed += victim.returncode == -signal.SIGKILL and "resuming" in said
        assert visible_files(folder / str(trial)) == expected
    return resumed


@pytest.mark.slow
def test_two_kills_change_no_byte(tmp_path):
    study = write_study(tmp_path, {"own": runs.python_model(tmp_path, runs.EXACT)}, replicates=3)
    assert kill_and_resume(tmp_path, 2, study, "--no-report") >= 1


@pytest.mark.slow
def test_twenty_kills_change_no_byte(tmp_path):
    models = {
        "free": runs.DAMPED,
        "own": runs.python_model(tmp_path, runs.EXACT),
        "fixed": runs.FIXED_DAMPING,
    }
    study = write_study(tmp_path, models, replicates=2, sampler={"samples": 2000, "target_error": 0.01})
    assert kill_and_resume(tmp_path, 20, study, "--no-report") >= 12


def test_ctrl_c_stops_a_stalled_simulator_and_a_second_process_is_refused(tmp_path):
    study, out = write_study(tmp_path, {"own": runs.python_model(tmp_path, STALLS)}), tmp_path / "out"
    (tmp_path / "stall").touch()
    # A shell starts its background jobs with SIGINT ignored, and children inherit that.
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = start("run", study, "--out", out, "--cores", 1, **listening)
    try:
        assert "stalled\n" in process.stdout
        assert "in use by another abcsubsim process" in run_quietly(study, out, status=1).stderr
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=120)[0]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in output
    (tmp_path / "stall").unlink()
    assert "own: resuming" in run_quietly(study, out).stderr
    run_quietly(study, tmp_path / "undisturbed")
    assert visible_files(out) == visible_files(tmp_path / "undisturbed")


def test_a_full_disk_gets_one_message_and_spares_finished_results(tmp_path):
    import resource

    study, out = write_study(tmp_path, {"own": runs.python_model(tmp_path, runs.EXACT)}), tmp_path / "out"
    run_quietly(study, out)
    before = visible_files(out)
    room = len(before["runs/own.h5"]) // 2
    process = start(
        *("run", study, "--out", out, "--seed", 2),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 1 and "Free some space" in output and "Traceback" not in output
    assert {name: (out / name).read_bytes() for name in before} == before
    assert "own: resuming" in run_quietly(study, out, "--seed", 2).stderr


def test_a_terminal_gets_a_live_bar_and_names_stay_text(tmp_path):
    import pty

    study = write_study(tmp_path, {"[red]x[/b]": runs.python_model(tmp_path, runs.EXACT)})
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "abcsubsim", "run", study, "--out", tmp_path / "out", "--no-report"]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    with (
        os.fdopen(screen, "rb", buffering=0) as stream,
        contextlib.suppress(OSError),
    ):  # Linux ends a pty with EIO.
        while chunk := stream.read(4096):
            shown += chunk
    assert process.wait() == 0
    assert b"[red]x[/b]: finished" in shown and b"1/1" in shown
