"""OpenSeesPy as an oracle, in a process of its own, since a bad material can end that."""

import importlib.util
import json
import subprocess
import sys

import numpy as np
import pytest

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
