"""What Snakemake would redo after an edit. The outputs are empty files, marked as finished."""

import shutil
from contextlib import contextmanager
from os import utime
from pathlib import Path

import pytest
from support.workflows import ROOT, edit, needs_original, planned, reported, snakemake, workflow_copy

from abcsubsim.paper.captions import as_rst, caption_path

ENDING = {"report": 1, "check": 1}
BOTH_NOTEBOOKS = {"draw_example1": 1, "draw_example2": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = workflow_copy(tmp_path_factory.mktemp("finished"))
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
    variables = {"original": False, "PYTHONPATH": str(folder / "src")}
    for line in snakemake(folder, "--summary", **variables).splitlines():
        if line.startswith("results/"):
            path = folder / line.split("\t")[0]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
    snakemake(folder, "--touch", "--forceall", cores=16, **variables)
    return folder


def jobs(folder, original=False):
    return planned(folder, original=original, PYTHONPATH=str(folder / "src"))


@contextmanager
def edited(path, old, new):
    content, status = path.read_bytes(), path.stat()
    edit(path, old, new)
    try:
        yield
    finally:
        path.write_bytes(content)
        utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.slow
def test_snakemakes_report_takes_every_table_and_figure_with_the_caption_left_for_it(folder):
    names = [
        *(f"figures/fig{k:02}.png" for k in range(1, 15)),
        *(f"tables/table{k}.html" for k in range(1, 5)),
    ]
    caption = "Item 1. *k_1* {{ 2 * 3 }} of `{}` as ε → 0. More."
    for name in names:
        path = caption_path(folder / "results", Path(name).stem)
        status = path.stat()
        path.write_text(as_rst(caption + name), encoding="utf-8")
        utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    found = reported(folder, original=False, PYTHONPATH=str(folder / "src"))
    for name in names:
        assert found[f"results/{name}"]["caption"].strip() == f"<p>{caption}{name}</p>"
        assert found[f"results/{name}"]["labels"]["Title"].endswith("as ε → 0")


def test_a_notebook_is_redrawn_without_sampling(folder):
    with edited(folder / "notebooks/example2.ipynb", "The noisy story drifts", "The story drifts"):
        assert jobs(folder) == {"draw_example2": 1, **ENDING}


def test_a_plot_is_redrawn_without_sampling(folder):
    with edited(folder / "src/abcsubsim/reporting/plots/levels.py", "\n", "\n\n"):
        assert jobs(folder) == {**BOTH_NOTEBOOKS, **ENDING}


def test_a_prior_reruns_only_its_own_model(folder):
    with edited(
        folder / "config/studies/el_centro_15.yaml",
        "damping: {uniform: [0, 0.5]}",
        "damping: {uniform: [0, 1]}",
    ):
        assert jobs(folder) == {
            "sample": 3,
            "evidence": 1,
            "draw_example1": 1,
            "compare_with_paper": 1,
            **ENDING,
        }


def test_the_sampler_reruns_every_run_but_not_the_data(folder):
    with edited(folder / "src/abcsubsim/inference/levels/subset.py", "\n", "\n\n"):
        assert jobs(folder) == {
            "sample": 39,
            "evidence": 4,
            "compare_with_paper": 1,
            **BOTH_NOTEBOOKS,
            **ENDING,
        }


def test_a_law_reruns_the_sampling(folder):
    with edited(folder / "src/abcsubsim/structures/laws/masing.py", "\n", "\n\n"):
        assert jobs(folder)["sample"] == 39


@needs_original
def test_example_1_is_redone_once_the_original_record_turns_up(folder):
    expected = {"record": 1, "synthesize": 3, "sample": 27, "evidence": 3, "draw_example1": 1}
    assert jobs(folder, original=True) == {**expected, "compare_with_paper": 1, **ENDING}
