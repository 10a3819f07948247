"""Third-party files that cannot be in the repository."""

import os
from pathlib import Path

import pytest


def shared_path(name):
    """A file or folder under ABCSUBSIM_SHARED. The test is skipped if it is not there."""
    folder = os.environ.get("ABCSUBSIM_SHARED")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"ABCSUBSIM_SHARED does not hold {name}")
    return Path(folder, name)
