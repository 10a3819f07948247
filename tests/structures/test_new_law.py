"""One file and one listing make a law, and an edit to a law reaches only its own kernels."""

import importlib
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.runs import invoke, read_rows
from support.study_files import GROUND, TIMES, bilinear_building, edited, write_columns, write_data

from abcsubsim.structures.kernel.compiling import compile_cached, sources_of
from abcsubsim.structures.laws import LAWS


def test_a_study_runs_a_law_from_one_new_file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    law = importlib.import_module("slip").LAW
    assert len(Path(law.file).read_text(encoding="utf-8").splitlines()) < 80
    monkeypatch.setitem(LAWS, law.name, law)

    write_data(tmp_path)
    drifts, _ = bilinear_building([1e5, 8e4], [5e7, 5e7], 0, 4e-3, 1e5, GROUND, 0.02, substeps=20)
    assert np.abs(drifts).max() > 8e-3
    first, second = (drifts + np.random.default_rng(0).normal(0, 1e-4, drifts.shape)).T
    write_columns(tmp_path / "measured.csv", {"time (s)": TIMES, "first (m)": first, "second (m)": second})
    study = edited(
        tmp_path, "linear", "slip", "{uniform: [1e7, 2.5e8]}", "5e7\n      strength: {uniform: [1e5, 4e5]}"
    )
    invoke("run", study, "--out", tmp_path / "results", "--cores", 1)
    (strength,) = read_rows(tmp_path / "results/parameters.csv")
    assert float(strength["mean"]) == pytest.approx(2e5, rel=0.01)


def test_a_kernel_depends_on_its_law_and_on_those_that_it_imports():
    def laws_behind(name):
        return {path.stem for path in sources_of(LAWS[name]) if path.parent.name == "laws"}

    assert laws_behind("masing") == {"masing"}
    assert laws_behind("bouc_wen") == {"bouc_wen", "bilinear"}


def test_an_edit_to_a_law_gives_its_kernel_another_cache(tmp_path):
    def cache_name(source):
        (tmp_path / "toy.py").write_text(source)
        law = replace(LAWS["linear"], file=str(tmp_path / "toy.py"))
        return compile_cached(lambda: None, law).py_func.__qualname__

    assert cache_name("slope = 1") == cache_name("slope = 1") != cache_name("slope = 2")


@pytest.mark.slow
def test_a_second_process_compiles_nothing():
    script = (
        "from abcsubsim.structures.hysteresis import trace; trace('linear', {'stiffness': 1}, [1]);"
        "from abcsubsim.structures.kernel.tracing import _kernel;"
        "from abcsubsim.structures.laws import LAWS; print(len(_kernel(LAWS['linear']).stats.cache_misses))"
    )
    runs = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert runs[1].strip() == "0"


def test_reading_a_study_file_needs_no_numba():
    script = "import sys, abcsubsim.study.keys.study; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
