import json
import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.workflows import ROOT

from abcsubsim import __version__
from abcsubsim.workflow.workspace import WORKFLOW_FILES

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]


def pins():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", line) for line in lines)
    return dict(line.split("==") for line in lines)


def test_the_conda_environment_has_each_dependency_at_its_pinned_version():
    *packages, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    names = [canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]]
    assert from_pip["pip"] == [f"{name}=={pins()[name]}" for name in names]
    assert f"python={PROJECT['requires-python'].removeprefix('>=')}" in packages


def test_every_requirement_has_a_pin_that_meets_it():
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins()[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_version_is_the_same_everywhere():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"] == __version__


def test_the_wheel_carries_every_workflow_file():
    included = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert set(included) == {pattern.split("/")[0] for pattern in WORKFLOW_FILES}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_stored_without_outputs(path):
    assert not any(cell.get("outputs") for cell in json.loads(path.read_text())["cells"])
