import shutil
import subprocess
import sys

import pytest
from support.workflows import ROOT

from abcsubsim.errors import InputError
from abcsubsim.paper.plan import Plan


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sede": 2}, "sede: unknown key. Did you mean 'seed'"),
        ({"seed": -1}, "seed: -1 is outside the limits"),
        ({"seed": True}, "seed: expected a finite number"),
        ({"replicates": 0}, "replicates: 0 is outside the limits"),
        ({"replicates": 1.5}, "replicates: expected a whole number"),
        ({"el_centro": "orignal"}, "Did you mean 'original'"),
        ({"studies": ["a.yaml"]}, "studies: this has the wrong form"),
        ({"studies": {"mine": "nowhere.yaml"}}, "nowhere.yaml"),
        (
            {"studies": {"El_Centro_10": "examples/oscillator/study.yaml"}},
            "another study already has this name",
        ),
    ],
)
def test_a_wrong_config_is_refused(config, message, monkeypatch):
    monkeypatch.chdir(ROOT)
    with pytest.raises(InputError, match=message):
        Plan(config, warn=print)


@pytest.mark.parametrize(
    ("folder", "message"), [("{a}", "braces"), ("a", "ground.csv, which does not exist")]
)
def test_a_study_whose_files_snakemake_cannot_follow_is_refused(folder, message, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / folder).mkdir()
    study = shutil.copy("examples/oscillator/study.yaml", tmp_path / folder)
    with pytest.raises(InputError, match=message):
        Plan({"studies": {"mine": study}}, warn=print)


def test_planning_imports_nothing_heavy():
    code = (
        "import sys; from abcsubsim.workflow import plan, sources; plan.Plan({}, print);"
        "print(*{'numba', 'matplotlib', 'h5py', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == ""
