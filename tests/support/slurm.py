"""A real Slurm on this machine."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec

import pytest
from support.workflows import ROOT

needs_slurm = pytest.mark.skipif(
    not (shutil.which("slurmd", path="/usr/sbin") and find_spec("snakemake_executor_plugin_slurm"))
    or os.geteuid() != 0,
    reason="needs Slurm's packages, the slurm extra and root",
)


@contextmanager
def local_slurm():
    """Gives the words to put before a command that is to reach it."""
    script = str(ROOT / "scripts/local_slurm.sh")
    with tempfile.TemporaryDirectory() as cluster:
        subprocess.run([script, "start", cluster], check=True)
        try:
            yield script, "run", cluster
        finally:
            subprocess.run([script, "stop", cluster], check=True)
