"""The versions of the software behind a run."""

import platform
from functools import cache
from importlib import metadata

from abcsubsim import __version__

NUMERIC_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


@cache
def installed(library: str) -> str:
    """Empty for one that was put on the path by hand."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return ""


def library_versions(*others: str) -> dict[str, str]:
    libraries = {name: installed(name) for name in (*NUMERIC_LIBRARIES, "h5py", *others)}
    return {"abcsubsim": __version__, "python": platform.python_version(), **libraries}
