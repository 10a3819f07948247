"""The versions of the software behind a run."""

import platform
from functools import cache
from importlib import metadata

from abcsubsim import __version__

NUMERIC_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")

_installed = cache(metadata.version)


def library_versions() -> dict[str, str]:
    libraries = {name: _installed(name) for name in (*NUMERIC_LIBRARIES, "h5py")}
    return {"abcsubsim": __version__, "python": platform.python_version(), **libraries}
