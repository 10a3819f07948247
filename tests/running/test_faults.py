"""A study's simulator that crashes, exits, hangs or litters, on one core and on two."""

import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from support import runs
from support.processes import eventually, is_running
from support.runs import evidence, invoke, start, visible_files, write_study

from abcsubsim import load_run, load_study
from abcsubsim.inference.simulation.protected.session import protection

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")

EDGE = 59.3
FAULTS = {
    "segfault": ("__import__('ctypes').string_at(0)", "crashed (Segmentation fault"),
    "exit": ("__import__('ctypes').CDLL(None).exit(0)", "ended its process (status 0)"),
    # This C call keeps the GIL, so no thread of the worker could stop it.
    "hang": ("__import__('ctypes').PyDLL(None).sleep(600)", "took longer than simulation_seconds (1 s)"),
}
SAMPLER = {"samples": 200, "target_error": 0.1}
# A response that is linear in k costs next to nothing. The pause makes it worth a second core.
PREAMBLE = f"""\
import os, time
from pathlib import Path
import numpy as np

HERE = Path(__file__).parent
SHAPE = np.load(HERE / "shape.npy")

def respond(k):
    with (HERE / "workers").open("a") as file:
        print(os.getpid(), os.getppid(), os.getcwd(), file=file)
    time.sleep(0.006 * np.size(k) * (HERE / "slow").exists() * (np.ptp(k) > 30))
    return np.multiply.outer(k / {runs.STIFFNESS}, SHAPE)
"""


def study_of(folder, body, *, batched=True, top="", **sampler):
    folder.mkdir(exist_ok=True)
    np.save(folder / "shape.npy", runs.exact_drift(runs.shaking(seed=1)))
    (folder / "own.py").write_text(
        f"{PREAMBLE}\n{top}\ndef simulate(draws):\n    k = draws['k']\n    {body}\n"
    )
    model = {"simulator": {"file": "own.py", "batched": batched}, "parameters": {"k": {"uniform": [20, 60]}}}
    return write_study(folder, {"own": model}, sampler=SAMPLER | sampler)


def faulty(fault):
    return f"if np.any(k > {EDGE}): {FAULTS[fault][0]}\n    return respond(k)"


def finish(study, cores, name=None):
    out = study.parent / (name or f"out{cores}")
    (study.parent / "workers").unlink(missing_ok=True)
    if cores > 1:
        (study.parent / "slow").touch()
    said = invoke("run", study, "--out", out, "--cores", cores, "--no-report").stderr
    return load_run(out / "runs/own.h5"), said


def workers(folder):
    """The process, its keeper and its folder, for each worker that has answered."""
    return {tuple(line.split(" ", 2)) for line in (folder / "workers").read_text().splitlines()}


@pytest.fixture(autouse=True)
def in_a_small_folder(tmp_path, monkeypatch):
    """Each worker copies the working folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def with_nan(tmp_path_factory):
    """The run of a simulator that fails at the same draws, but politely."""
    body = f"return np.where(k[:, None] > {EDGE}, np.nan, respond(k))"
    return finish(study_of(tmp_path_factory.mktemp("nan"), body), 1)[0]


def assert_same(run, other):
    assert (run.simulations, run.failed_simulations) == (other.simulations, other.failed_simulations)
    assert run.limit.log_evidence == other.limit.log_evidence


def test_each_fault_costs_one_draw(tmp_path):
    body = f"""if 1 in k: {FAULTS["segfault"][0]}
    if 2 in k: {FAULTS["exit"][0]}
    Path("out.txt").write_text(Path("input.txt").read_text())
    os.chdir("/")
    BUFFER[: len(k)] = k[:, None]
    return np.ma.masked_equal(BUFFER[: len(k)], 3, copy=False)"""
    (tmp_path / "input.txt").touch()
    model = load_study(study_of(tmp_path, body, top="BUFFER = np.empty((100, 200))")).models["own"].model
    said = []
    with protection() as session:
        session.on_fault = said.append
        responses = model.responses([[0], [1], [2], [3], [4]])
    np.testing.assert_array_equal(responses[:, 0, 0], [0, np.nan, np.nan, np.nan, 4])
    assert said[0].startswith(FAULTS["segfault"][1]) and said[1] == f"{FAULTS['exit'][1]} at k = 2.0"
    assert Path.cwd() == tmp_path and not (tmp_path / "out.txt").exists()


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_lost_draw_counts_as_failed_and_is_named(tmp_path, with_nan, fault, cores):
    limit = {"simulation_seconds": 1} if fault == "hang" else {}
    result, said = finish(study_of(tmp_path, faulty(fault), **limit), cores)
    assert result.failed_simulations > 0
    assert_same(result, with_nan)
    (warning,) = (each for each in result.warnings if FAULTS[fault][1] in each)
    assert min(map(float, re.findall(r"k = (\d+\.\d+)", warning))) > EDGE
    assert FAULTS[fault][1] in said
    assert not any(is_running(process) or Path(folder).exists() for process, _, folder in workers(tmp_path))


@pytest.mark.slow
def test_lost_draws_of_a_simulator_of_single_draws_do_not_depend_on_the_cores(tmp_path, with_nan):
    study = study_of(tmp_path, "time.sleep(0.001)\n    " + faulty("segfault"), batched=False)
    assert_same(finish(study, 1)[0], with_nan)
    finish(study, 2)
    assert len({keeper for _, keeper, _ in workers(tmp_path)}) == 2
    assert visible_files(tmp_path / "out1") == visible_files(tmp_path / "out2")


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
def test_a_hang_does_not_outlast_max_seconds(tmp_path, cores):
    result, _ = finish(study_of(tmp_path, faulty("hang"), max_seconds=5), cores)
    assert any("still running after max_seconds at k = " in each for each in result.warnings)


@pytest.mark.slow
def test_a_simulator_that_always_crashes_fails_its_model(tmp_path):
    invoke(
        "run", study_of(tmp_path, FAULTS["segfault"][0]), "--out", tmp_path / "out", "--no-report", status=1
    )
    assert "ran none of its first 50 draws: it crashed" in str(evidence(tmp_path / "out")["own"])


def test_a_file_that_ends_its_process_when_loaded_is_refused(tmp_path):
    study = study_of(tmp_path, "return respond(k)", top=FAULTS["exit"][0])
    assert "own.py ended its process (status 0) while it was being" in invoke("check", study, status=2).output


THROUGH_A_FILE = """np.savetxt({path}, k)
    response = respond(k) * float(Path("input/one.txt").read_text()) * float(Path("../one.txt").read_text())
    k, read = np.loadtxt({path}, ndmin=1), k
    os.chdir("/")
    return response if np.array_equal(k, read) else 2 * response"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "top", "cores", "shared"),
    [
        ("'out.txt'", "", 1, False),
        ("'out.txt'", "", 2, False),
        ("'input/out.txt'", "os.chdir(HERE)", 2, False),
        ("HERE / 'shared.txt'", "", 2, True),
    ],
)
def test_relative_files_are_found_and_never_shared(tmp_path, monkeypatch, path, top, cores, shared):
    folder = tmp_path / "study"
    (folder / "input").mkdir(parents=True)
    for name in ("input/one.txt", "../one.txt", "out.txt", "input/out.txt"):
        (folder / name).write_text("1")
    monkeypatch.chdir(tmp_path if top else folder)
    expected, _ = finish(study_of(folder, "return respond(k)", samples=600), 1, "clean")
    study = study_of(folder, THROUGH_A_FILE.format(path=path), top=top, samples=600)
    result, said = finish(Path(os.path.relpath(study)), cores)
    assert_same(result, expected)
    assert ("going on with one core" in said) == shared
    assert len({keeper for _, keeper, _ in workers(folder)}) == cores
    assert (folder / "out.txt").read_text() == (folder / "input/out.txt").read_text() == "1"


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
def test_a_reused_buffer_and_a_mask_are_read_rightly(tmp_path, with_nan, cores):
    body = f"""BUFFER[: len(k)] = respond(k)
    return np.ma.array(BUFFER[: len(k)], mask=np.outer(k > {EDGE}, np.ones(len(SHAPE))))"""
    assert_same(finish(study_of(tmp_path, body, top="BUFFER = np.empty((100, 200))"), cores)[0], with_nan)


@pytest.mark.parametrize("cores", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return respond(k) + 0j", "complex numbers"),
        pytest.param("return respond(k)[:, None]", "the other way round", marks=pytest.mark.slow),
        pytest.param("return respond(k) + np.random.random()", "different answers", marks=pytest.mark.slow),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, body, message, cores):
    invoke(
        "run", study_of(tmp_path, body), "--out", tmp_path / "out", "--cores", cores, "--no-report", status=1
    )
    assert message in str(evidence(tmp_path / "out")["own"])


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_run_leaves_no_worker_and_resumes_with_its_lost_draws(tmp_path, cores, blow):
    stall = f"""if (HERE / "stall").exists() and (HERE / "out/runs/own.checkpoint").exists():
        solver = __import__("subprocess").Popen(["sleep", "600"])
        (HERE / f"solver-{{solver.pid}}").touch()
        {FAULTS["hang"][0]}
    """
    study = study_of(tmp_path, stall + faulty("segfault"), samples=600)
    for name in ("stall", "slow"):
        (tmp_path / name).touch()
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = start("run", study, "--out", tmp_path / "out", "--cores", cores, "--no-report", **listening)
    try:
        eventually(lambda: list(tmp_path.glob("solver-*")))
        process.send_signal(blow)
        assert "Traceback" not in process.communicate(timeout=120)[0]
    finally:
        process.kill()
    solvers = [path.name.removeprefix("solver-") for path in tmp_path.glob("solver-*")]
    started = [*solvers, *(each for worker in workers(tmp_path) for each in worker[:2])]
    eventually(lambda: not any(map(is_running, started)))
    assert not any(Path(folder).exists() for _, _, folder in workers(tmp_path))
    for name in ("stall", "slow"):
        (tmp_path / name).unlink()
    assert "resuming" in finish(study, 3 - cores, "out")[1]
    finish(study, 1, "undisturbed")
    assert visible_files(tmp_path / "out") == visible_files(tmp_path / "undisturbed")
