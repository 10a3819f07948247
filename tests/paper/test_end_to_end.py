"""The whole workflow at the paper's size. Each run takes a minute or more."""

import subprocess
import sys

import pytest
from support.slurm import local_slurm, needs_slurm
from support.workflows import (
    ROOT,
    cramped,
    environment,
    needs_original,
    planned,
    read_rows,
    reported,
    snakemake,
    tables_of,
    workflow_copy,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = workflow_copy(tmp_path_factory.mktemp("paper"))
    snakemake(folder, cores=2)
    return folder


def test_every_table_and_figure_is_made_and_nothing_is_left_to_do(finished):
    assert len(list(finished.glob("results/figures/fig*"))) == 14 * 2
    assert len(list(finished.glob("results/tables/table*"))) == 4 * 4
    assert (finished / "results/report.html").read_text().count("<img") == 14
    assert len(read_rows(finished / "results/reproduction.csv")) == 108
    assert planned(finished) == {}


def test_snakemakes_report_has_each_caption_of_the_notebooks(finished):
    found = reported(finished)
    for number in range(1, 15):
        assert f"Figure {number}" in found[f"results/figures/fig{number:02}.png"]["caption"]
    for number in range(1, 5):
        assert f"Table {number}" in found[f"results/tables/table{number}.html"]["caption"]


def test_ordinary_processes_on_a_cramped_machine_give_the_same_tables(finished, tmp_path):
    snakemake(workflow_copy(tmp_path), "--no-hooks", cores=2, **cramped(tmp_path))
    assert tables_of(tmp_path) == tables_of(finished)
    assert not any(path.read_text() for path in tmp_path.glob("results/logs/draw/*"))


@pytest.mark.parametrize("cores", [1, 4])
def test_the_tables_do_not_depend_on_the_cores(cores, finished, tmp_path):
    snakemake(workflow_copy(tmp_path), cores=cores)
    assert tables_of(tmp_path) == tables_of(finished)


@needs_slurm
def test_slurm_gives_the_same_tables(finished, tmp_path):
    options = ("--profile=profiles/slurm", "--slurm-status-command=squeue", "--slurm-no-account")
    with local_slurm() as wrapper:
        printed = snakemake(workflow_copy(tmp_path), *options, cores=2, wrapper=wrapper, **cramped(tmp_path))
    assert printed.count("has been submitted with SLURM jobid") >= 13 * 3
    assert tables_of(tmp_path) == tables_of(finished)


def test_the_stand_in_is_named_wherever_it_counts(tmp_path):
    assert "stand-in" in snakemake(
        workflow_copy(tmp_path),
        "--config",
        "replicates=1",
        "--",
        "results/report.html",
        cores=2,
        original=False,
    )
    results = tmp_path / "results"
    marked = {path.stem for path in results.glob("report_parts/*") if "stand-in" in path.read_text()}
    assert marked == {"table1", "table2", "fig02", "fig03", "fig04", "fig05", "fig06"}
    for path in results.glob("tables/*"):
        assert ("stand-in" in path.read_text()) == (path.stem in marked)
    for row in read_rows(results / "reproduction.csv"):
        assert (row["status"] == "not comparable") == ("el_centro" in row["item"])
    printed = snakemake(
        tmp_path, "results/records/el_centro.csv", "--config", "el_centro=original", original=False, status=1
    )
    assert "ABCSUBSIM_RECORDS" in printed


@needs_original
def test_four_of_five_other_seeds_reproduce_the_paper(tmp_path):
    unmet = {}
    for seed in (2, 3, 4, 5, 6):
        folder = workflow_copy(tmp_path / str(seed))
        snakemake(
            folder, "results/reproduction.csv", "--config", f"seed={seed}", "el_centro=original", cores=2
        )
        requirements = read_rows(folder / "results/requirements.csv")
        print(seed, *(f"{row['requirement']}: {row['found']}" for row in requirements), sep="\n  ")
        if failed := [(row["requirement"], row["found"]) for row in requirements if row["met"] != "true"]:
            unmet[seed] = failed
    assert len(unmet) <= 1, unmet


def test_the_baselines_agree_where_they_apply(finished):
    snakemake(finished, "baselines", cores=2)
    assert len(list(finished.glob("results/baselines/*.csv"))) == 4
    rows = [row for row in read_rows(finished / "results/baselines/el_centro_20.csv") if row["Model"] == "M3"]
    assert all(int(row["Simulations"]) > 0 for row in rows)
    found = [(row["Method"], row["ε (m)"], float(row["ln evidence"])) for row in rows if row["ln evidence"]]
    ours = {tolerance: value for method, tolerance, value in found if method == "ABC-SubSim"}
    others = {method: value - ours[tolerance] for method, tolerance, value in found if method != "ABC-SubSim"}
    assert abs(others["Laplace"]) < 1
    assert abs(others["Rejection (Algorithm 1)"]) < 1
    # Transitional MCMC states no error to be held to, so it need only choose the same model.
    assert [float(row["Probability"]) for row in rows if row["Method"] == "Transitional MCMC"] == [1]


def test_an_installed_wheel_runs_the_workflow(finished, tmp_path):
    site, out = tmp_path / "site", tmp_path / "my paper"
    install = [
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        f"--target={site}",
        str(ROOT),
    ]
    subprocess.run([sys.executable, "-m", *install], check=True)
    assert (site / "abcsubsim/workflow/files/Snakefile").is_file()
    command = [sys.executable, "-m", "abcsubsim", "reproduce", "--out", str(out), "--cores", "2"]
    subprocess.run(command, cwd=tmp_path, env=environment(tmp_path, PYTHONPATH=str(site)), check=True)
    assert tables_of(out) == tables_of(finished)
