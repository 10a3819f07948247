"""The reference pages keep up with the code."""

import re

import pytest
import yaml
from support.runs import invoke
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
