"""How the rules' commands are run, on whatever machine Snakemake finds itself."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

from abcsubsim.workflow import launcher
from abcsubsim.workflow.caches import use_writable_caches
from abcsubsim.workflow.preloader import start_preloader

Workflow = Any
"""The `workflow` of a Snakefile."""

_SCRATCH = Path(".snakemake/abcsubsim")


def prepare_shell(workflow: Workflow) -> str:
    """Gives the prefix of every command."""
    use_writable_caches(_SCRATCH / "cache")
    return _conda_prefix() if "CONDA" in _deployment(workflow) else command_prefix()


def preload_local_jobs(workflow: Workflow) -> None:
    """A cluster's job must stay in its allocation, and a deployed one in its environment."""
    if not workflow.non_local_exec and not _deployment(workflow):
        start_preloader()


def command_prefix() -> str:
    """Make `abcsubsim` in a rule mean this interpreter's, whatever is on the PATH."""
    return _defining(shlex.join([sys.executable, "-I", "-S", launcher.__file__]))


def _conda_prefix() -> str:
    """The environment's Python and libraries, with the very package whose sources Snakemake watches.

    The folder that holds the package stays off the path, or its libraries would hide the environment's.
    """
    package, link = Path(__file__).parents[1], _SCRATCH.absolute() / "path/abcsubsim"
    if link.resolve() != package.resolve():
        link.parent.mkdir(parents=True, exist_ok=True)
        fresh = link.with_suffix(f".{os.getpid()}")
        fresh.symlink_to(package)
        fresh.replace(link)
    return _defining(f"PYTHONPATH={shlex.quote(str(link.parent))} python -P -m abcsubsim")


def _defining(command: str) -> str:
    prefix = f'set -euo pipefail; abcsubsim() {{ {command} "$@"; }}; '
    return prefix.replace("{", "{{").replace("}", "}}")


def _deployment(workflow: Workflow) -> set[str]:
    return {method.name for method in workflow.deployment_settings.deployment_method}
