"""How the kernels are compiled and cached."""

import ast
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.registry import cpu_target

from abcsubsim.structures.law import Law

_STRUCTURES = Path(__file__).parents[1]


def _with_imported_laws(file: Path) -> set[Path]:
    imported = {
        name.removeprefix("abcsubsim.structures.laws.")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for name in (node.module or "", *(f"{node.module}.{each.name}" for each in node.names))
    }
    files = (path for path in _STRUCTURES.glob("laws/*.py") if path.stem in imported)
    return {file}.union(*map(_with_imported_laws, files))


def sources_of(*laws: Law) -> set[Path]:
    """The files that the kernels of these laws are compiled from."""
    shared = {*_STRUCTURES.glob("kernel/*.py"), _STRUCTURES / "lanes.py", _STRUCTURES / "law.py"}
    return shared.union(*(_with_imported_laws(Path(law.file)) for law in laws))


def prepare_for_forks() -> None:
    """Do once what Numba would do in each process before it loads a first kernel."""
    cpu_target.target_context.refresh()


def compile_cached(function: Callable[..., Any], *laws: Law, variant: str = "") -> Callable[..., Any]:
    """Compile a kernel, through Numba's disk cache wherever one can be written.

    Numba watches only the file that holds the function. Its cache files take the function's name, so a hash
    of all the sources in that name makes an edit to any part count. It also gives each law files of its own,
    which parallel jobs cannot mix up.
    """
    sources = b"".join(
        path.read_bytes() for path in sorted(sources_of(*laws) | {Path(inspect.getfile(function))})
    )
    names = (
        function.__name__ + variant,
        *(law.name for law in laws),
        hashlib.sha256(sources).hexdigest()[:12],
    )
    function.__qualname__ = "_".join(names)
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return njit(function, nogil=True, error_model="numpy")
