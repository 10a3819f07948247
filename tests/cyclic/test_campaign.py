"""In a campaign, nothing stale passes for fresh."""

import json
import os
import resource
import shutil
import signal
from pathlib import Path

import pytest
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.processes import descendants, eventually, is_running
from support.runs import evidence, invoke, read_rows, start, visible_files
from support.workflows import cramped

from abcsubsim.cyclic import campaign, characteristics, receipts
from abcsubsim.store import fingerprint

FIT = ("fit", "a.csv", "b.csv", "--laws", "bilinear", "--out", "out", "--cores", 2)


def finish(*arguments, status=0, **popen):
    with start(*arguments, **popen) as process:
        said = process.communicate()[0]
    assert process.returncode == status, said
    return said


def write_tests(folder):
    for name in ("a.csv", "b.csv"):
        write_test(folder / name)


def strengthen(name):
    """With the date that it had."""
    before = Path(name).stat()
    write_test(Path(name), through(), noisy(bilinear_forces(through(), strength=60)))
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))


def strength(test):
    return json.loads(Path(f"out/{test}/materials.json").read_text())["bilinear"]["arguments"][0]


def failures():
    return [row["status"] == "failed" for row in read_rows(Path("out/summary.csv"))]


def assert_only_b_has_no_result():
    assert failures() == [False, True] and strength("a") == pytest.approx(40, rel=0.05)
    assert not read_rows(Path("out/summary.csv"))[1]["best_material"]
    left = {name for name in receipts.RESULTS if Path("out/b", name).exists()}
    assert left <= set(characteristics.FILES)
    if left:  # They need no fit, and are those of the present file.
        peak = float(read_rows(Path("out/b/characteristics.csv"))[0]["peak_force"])
        assert peak == pytest.approx(bilinear_forces(through(), strength=60).max(), rel=0.08)
    assert "no finished study" in invoke("export", "out/b", "--out", "exported", status=2).output


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A campaign that has run without a home folder, and what it said."""
    folder, machine = tmp_path_factory.mktemp("campaign"), tmp_path_factory.mktemp("machine")
    write_tests(folder)
    return folder, finish(*FIT, cwd=folder, env=os.environ | cramped(machine))


@pytest.fixture
def copy(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished[0], tmp_path / "copy"))


@pytest.fixture
def jobs(copy, monkeypatch):
    """Those that each command asks of a Snakemake which runs none, and reports success."""
    asked = []

    def idle(command, environment):
        asked.append(json.loads(Path("out/.abcsubsim/campaign.json").read_text())["to_sample"])
        return 0

    monkeypatch.setattr(campaign, "run_tethered", idle)
    return asked


@pytest.mark.slow
def test_it_runs_without_a_home_folder(finished):
    folder, said = finished
    assert [row["best_material"] for row in read_rows(folder / "out/summary.csv")] == ["Steel01"] * 2
    assert "Traceback" not in said and "MPLCONFIGDIR" not in said


def test_dates_and_marks_count_for_nothing(jobs):
    before = visible_files(Path("out"))
    shutil.rmtree("out/.abcsubsim/jobs")
    for name in ("a.csv", "out/a/study.yaml", "out/a/path.csv"):
        Path(name).touch()
    invoke(*FIT)
    assert jobs == [] and visible_files(Path("out")) == before
    strengthen("b.csv")
    invoke(*FIT, status=1)
    assert jobs == [{"b": ["bilinear"]}]
    assert_only_b_has_no_result()


def test_a_run_of_other_code_is_no_result(jobs, monkeypatch):
    monkeypatch.setattr(fingerprint, "_sampling_code", lambda: {"study/cuts.py": "edited"})
    monkeypatch.setattr(receipts, "_code", lambda: "edited")
    invoke(*FIT, status=1)
    assert jobs == [{"a": ["bilinear"], "b": ["bilinear"]}] and failures() == [True, True]


def test_a_refused_test_loses_its_results_but_not_its_runs_nor_a_file_of_the_user(jobs):
    Path("out/b/notes.txt").write_text("mine")
    write_test(Path("b.csv"), through(), heading="")
    invoke(*FIT, status=2)
    assert_only_b_has_no_result()
    write_test(Path("b.csv"))
    invoke(*FIT)
    assert jobs == [{"b": []}] and strength("b") == strength("a")
    assert Path("out/b/notes.txt").read_text() == "mine"


def test_an_edited_result_stays_and_the_stale_ones_go(jobs):
    Path("out/b/materials.py").write_text("mine")
    strengthen("b.csv")
    assert "edited since" in invoke(*FIT, status=2).output
    assert Path("out/b/materials.py").read_text() == "mine" and not Path("out/b/materials.json").exists()


def test_a_mistyped_profile_is_a_failure(copy, monkeypatch):
    strengthen("b.csv")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "no-such-profile")
    assert "no-such-profile by SNAKEMAKE_PROFILE" in invoke(*FIT, status=1).output
    assert_only_b_has_no_result()


@pytest.mark.slow
def test_results_of_another_study_in_a_tests_folder_are_replaced(jobs):
    truth = strength("b")
    strengthen("a.csv")
    invoke("fit", "a.csv", "--laws", "bilinear", "--out", "other", "--cores", 1)
    invoke("summarize", "other/study.yaml", "--runs", "other/runs", "--out", "out/b")
    assert strength("b") > 1.3 * truth
    write_test(Path("a.csv"))
    invoke(*FIT)
    assert strength("b") == truth


@pytest.mark.slow
def test_a_law_without_a_job_fails_and_the_others_are_still_compared(jobs):
    invoke(*FIT, "--laws", "bilinear,flag", status=1)
    assert jobs == [{"a": ["flag"], "b": ["flag"]}] and failures() == [True, True]
    assert "did not run" in str(evidence(Path("out/a"))["flag"]) and strength("a") == strength("b")


@pytest.mark.slow
def test_a_job_that_cannot_write_is_a_failure_until_there_is_room(copy):
    strengthen("b.csv")
    room = Path("out/b/runs/bilinear.h5").stat().st_size * 9 // 10
    said = finish(*FIT, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "cannot write b/runs/bilinear" in said and "File too large" in Path("out/summary.csv").read_text()
    assert_only_b_has_no_result()
    finish(*FIT)
    assert strength("b") == pytest.approx(60, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_campaign_takes_its_jobs_with_it(copy, blow, method, monkeypatch):
    monkeypatch.setenv("ABCSUBSIM_START_METHOD", method)
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with start(*FIT, "--laws", "bilinear,pinching,BWBN,Steel02", **listening) as process:
        try:
            eventually(lambda: list(Path("out").glob("*/runs/*.checkpoint")))
            family = descendants(process.pid)
            process.send_signal(blow)
            process.communicate(timeout=120)
        finally:
            process.kill()
    assert len(family) >= 4 and process.returncode == (130 if blow == signal.SIGINT else -blow)
    eventually(lambda: not any(map(is_running, family)))
    assert len(list(Path("out").glob("*/runs/*.h5"))) < 6
    assert not [*Path("out").glob("summary.*"), *Path("out").glob("*/materials.*")]


@pytest.mark.slow
def test_spawned_jobs_give_the_same_files(finished, tmp_path):
    write_tests(tmp_path)
    finish(*FIT, cwd=tmp_path, env=os.environ | {"ABCSUBSIM_START_METHOD": "spawn"})
    ours, theirs = (
        {name: content for name, content in visible_files(each / "out").items() if not name.startswith(".")}
        for each in (tmp_path, finished[0])
    )
    assert ours == theirs
