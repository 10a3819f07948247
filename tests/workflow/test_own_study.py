import json
import shutil

from support.workflows import ROOT, read_rows, snakemake, workflow_copy

from abcsubsim.store.layout import file_stem

STUDY = "pier's {A} $(touch ran); 1"
MODEL = '-M {x} `touch ran` "a/b"'


def add_awkward_study(folder):
    place = folder / "my $HOME's [data]; touch ran"
    shutil.copytree(ROOT / "examples/oscillator", place)
    study = {
        "seed": 7,
        "replicates": 2,
        "excitation": {"file": "ground.csv", "scale": 0.26},
        "structure": {"masses": [1]},
        "measurements": {
            "file": "measured.csv",
            "channels": [{"column": "displacement", "quantity": "drift"}],
        },
        "models": {
            MODEL: {"law": "linear", "parameters": {"stiffness": {"uniform": [0, 2]}, "damping": 0.2}}
        },
        "sampler": {"samples": 200},
    }
    (place / "study.yaml").write_text(json.dumps(study))
    (folder / "config/config.yaml").write_text(json.dumps({"studies": {STUDY: f"{place.name}/study.yaml"}}))


def test_a_study_named_in_the_config_is_run_and_its_names_stay_text(tmp_path):
    add_awkward_study(workflow_copy(tmp_path))
    snakemake(tmp_path, "studies")
    results = tmp_path / "results/studies" / file_stem(STUDY)
    (row,) = read_rows(results / "evidence.csv")
    assert row["model"] == f"'{MODEL}"
    assert float(row["log_evidence_se"]) < 0.1
    assert (results / "report.html").is_file()
    assert len(list(tmp_path.glob("results/runs/**/*.h5"))) == 2
    assert not list(tmp_path.rglob("ran"))


def test_a_misspelt_key_ends_snakemake_with_one_message(tmp_path):
    printed = snakemake(workflow_copy(tmp_path), "--config", "replicate=2", status=2)
    assert "Did you mean 'replicates'" in printed
    assert "Traceback" not in printed
