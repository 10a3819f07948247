"""The tutorial's commands run, and the reference pages keep up with the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support.runs import evidence, invoke, read_rows
from support.study_files import ROOT

from abcsubsim.inference import settings
from abcsubsim.records.files import limits as record_limits
from abcsubsim.study import limits
from abcsubsim.study.keys import data as data_schema
from abcsubsim.study.keys import events as event_schema
from abcsubsim.study.keys import priors as parameter_schema
from abcsubsim.study.keys import study as schema


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize("with_draft", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_tutorial_goes_from_two_files_to_a_report(tmp_path, with_draft):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "".join(blocks("tutorial.md", "sh"))
    script = script if with_draft else script.replace("abcsubsim run first/", "# ")
    subprocess.run(["bash", "-e", "-c", script], cwd=tmp_path, env=environment, check=True)
    results = tmp_path / "tutorial/results"
    assert float(evidence(results)["bilinear"]["probability"]) > 0.999
    assert "correlated" in evidence(results)["linear"]["warnings"]
    assert "bilinear" in (results / "report.html").read_text(encoding="utf-8")
    assert (results.parent / "stronger/prediction.html").exists()
    assert len(read_rows(results / "validation.csv")) == 6
    if with_draft:
        assert float(evidence(results.parent / "first/results")["bilinear"]["robust_probability"]) > 0.99
    truth = dict(re.findall(r"\| `(\w+)` \| ([\d.e]+) \|", page("tutorial.md")))
    found = {
        row["parameter"]: row for row in read_rows(results / "parameters.csv") if row["model"] == "bilinear"
    }
    assert set(found) == set(truth)
    for name, row in found.items():
        assert abs(float(row["mean"]) - float(truth[name])) < 3 * float(row["sd"])


@pytest.mark.slow
def test_the_monitoring_page_goes_from_two_records_to_the_story(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    subprocess.run(
        ["bash", "-e", "-c", blocks("monitoring.md", "sh")[0]], cwd=tmp_path, env=environment, check=True
    )
    third = read_rows(tmp_path / "building/results/stories.csv")[2]
    assert float(third["probability"]) > 0.99 and float(third["loss"]) == pytest.approx(0.2, abs=0.03)


def test_the_examples_of_the_study_page_are_valid(tmp_path):
    invoke("init", tmp_path)
    whole, measurements, simulator = map(yaml.safe_load, blocks("study-file.md", "yaml"))
    (tmp_path / "rigid.py").write_text(*blocks("study-file.md", "python"))
    (tmp_path / "page.yaml").write_text(
        yaml.safe_dump(whole | {"models": whole["models"] | simulator["models"]})
    )
    assert "simulate in rigid.py" in invoke("check", tmp_path / "page.yaml").output
    (tmp_path / "page.yaml").write_text(yaml.safe_dump(whole | measurements))
    assert len(schema.read_study_file(tmp_path / "page.yaml").measurements.channels) == 2


def test_the_example_of_the_events_page_is_valid(tmp_path):
    (tmp_path / "page.yaml").write_text(*blocks("events.md", "yaml"))
    assert len(schema.read_study_file(tmp_path / "page.yaml").events) == 3


def test_the_study_page_names_every_key():
    sections = (
        *(schema.StudySpec, schema.FloorsSpec, schema.ModelSpec, schema.SimulatorSpec, schema.SamplerSpec),
        *(data_schema.ExcitationSpec, data_schema.MeasurementsSpec, data_schema.ChannelSpec),
        *(event_schema.EventSpec, event_schema.InputSpec, event_schema.SupportSpec),
        parameter_schema.PriorSpec,
    )
    keys = {key for section in sections for key in section.model_fields}
    assert {key for key in keys if not re.search(rf"`{{?{key}[`:]", page("study-file.md"))} == set()


@pytest.mark.parametrize("module", [limits, record_limits, settings])
def test_the_limits_page_states_every_limit(module):
    stated = re.findall(r"\| ([\d,]+) \|", page("limits.md") + page("events.md")) + re.findall(
        r"\b1e\d+", page("limits.md")
    )
    values = {
        name: value for name, value in vars(module).items() if name.startswith("MAX_") and name != "MAX_SEED"
    }
    assert values
    assert set(values.values()) <= {float(number.replace(",", "")) for number in stated}
