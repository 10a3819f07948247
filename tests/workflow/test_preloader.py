"""The launcher and the preloader, with a job that runs the Python it is given."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from abcsubsim import __version__
from abcsubsim.workflow import launcher
from abcsubsim.workflow.sockets import socket_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are preloaded on Linux only")

PRELOADER = """
import os, signal, sys, time, numpy.random
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background shell would leave it ignored.
from abcsubsim.workflow import preloader
preloader._source_dates = lambda: {"edited": os.path.exists("edited")}
exec(preloader.await_job(int(sys.argv[1]), lambda: None)[0])
"""
SLEEP = "print(os.getpid(), flush=True); time.sleep(120)"


@pytest.fixture
def preloader(tmp_path, monkeypatch):
    address = socket_folder() / "jobs"
    monkeypatch.setenv(launcher.ADDRESS, str(address))
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(address))
        listener.listen()
        command = [sys.executable, "-c", PRELOADER, str(listener.fileno())]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], cwd=tmp_path)
    with process:
        yield process
    assert not address.parent.exists()


def launch(argument, folder=None, **variables):
    command = [sys.executable, "-I", "-S", launcher.__file__, argument]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, cwd=folder, env=os.environ | variables, text=True, **pipes)


def output(*arguments, **variables):
    return launch(*arguments, **variables).communicate(timeout=60)[0].strip()


def test_a_job_has_its_launchers_folder_environment_streams_and_status(preloader):
    job = launch("print(os.getcwd(), os.environ['WORD'], input()); sys.exit('wrong')", "/usr", WORD="ε")
    assert job.communicate("typed\n") == ("/usr ε typed\n", "wrong\n")
    assert job.returncode == 1


def test_jobs_share_no_state_and_no_random_numbers(preloader):
    code = "print(hasattr(sys, 'seen'), numpy.random.random()); sys.seen = 1"
    first, second = output(code).split(), output(code).split()
    assert first[0] == second[0] == "False"
    assert first[1] != second[1]


def test_a_crash_fails_its_own_job_only(preloader):
    job = launch("os.kill(os.getpid(), 9)")
    assert "Killed" in job.communicate()[1]
    assert job.returncode == 128 + signal.SIGKILL
    assert output("print('alive')") == "alive"


def test_a_job_ends_with_its_launcher_and_the_preloader_with_its_last_job(preloader):
    with launch(SLEEP) as job:
        process = Path("/proc", job.stdout.readline().strip())
        preloader.stdin.close()
        time.sleep(0.1)
        assert process.exists() and preloader.poll() is None
        job.kill()
    assert preloader.wait(60) == 0
    assert not process.exists()


def test_a_job_can_be_interrupted(preloader):
    job = launch(SLEEP)
    os.kill(int(job.stdout.readline()), signal.SIGINT)
    assert "KeyboardInterrupt" in job.communicate(timeout=60)[1]


def test_a_job_that_would_load_otherwise_runs_as_an_ordinary_command(preloader, tmp_path):
    assert output("--version") == ""  # To this preloader it is bad Python.
    assert __version__ in output("--version", OMP_NUM_THREADS="7")
    assert __version__ in output("--version", **{launcher.ADDRESS: str(tmp_path / "gone")})
    (tmp_path / "edited").touch()
    assert __version__ in output("--version")
