"""OpenSeesPy as an oracle, in a process of its own, since a bad material can end that."""

import importlib.util
import json
import subprocess
import sys

import numpy as np
import pytest

from abcsubsim.store.outcome import load_outcome

_DRIVE = """
import json, sys
import openseespy.opensees as ops
scripts, path = json.load(sys.stdin)
forces = []
for script, tag in scripts:
    ops.wipe()
    exec(script)
    ops.testUniaxialMaterial(tag)
    forces.append([(ops.setStrain(x), ops.getStress())[1] for x in path])
print(json.dumps(forces))
"""

needs_opensees = pytest.mark.skipif(not importlib.util.find_spec("openseespy"), reason="needs OpenSeesPy")


def forces_of_scripts(scripts, path, substeps=1):
    """(scripts, points), for pairs of Python source and the tag of a material that it defines."""
    path = np.append(0.0, path)
    fine = np.interp(np.arange(1, (len(path) - 1) * substeps + 1) / substeps, np.arange(len(path)), path)
    task = json.dumps([scripts, fine.tolist()])
    done = subprocess.run(
        [sys.executable, "-c", _DRIVE], input=task, text=True, capture_output=True, check=True
    )
    return np.array(json.loads(done.stdout.splitlines()[0]))[:, substeps - 1 :: substeps]


def forces_of(materials, path, substeps=1):
    scripts = [(f"ops.uniaxialMaterial({kind!r}, 1, *{json.dumps(values)})", 1) for kind, values in materials]
    return forces_of_scripts(scripts, path, substeps)


def relative_errors(forces, truth):
    return np.linalg.norm(forces - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def require_true_exports(out):
    outcome, script = load_outcome(out), (out / "materials.py").read_text()
    names = list(json.loads((out / "materials.json").read_text()))
    assert len(names) == 4
    path, measured = np.genfromtxt(out / "path.csv", delimiter=",", skip_header=1).T
    theirs = forces_of_scripts([(script, tag) for tag in range(1, 5)], path)[:, ~np.isnan(measured)]
    factor = np.nanmax(outcome.observations.values) / np.nanmax(measured)
    ours = np.array([outcome.stored[name][0].fit.response[:, 0] / factor for name in names])
    assert relative_errors(theirs, ours).max() < 0.01, (out, names)
