"""How the kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

_INTERNAL: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# The parts of a kernel are merged into it by LLVM, which keeps vectors in registers.
part: Callable[[Callable[..., Any]], Any] = njit(forceinline=True, **_INTERNAL)
rare_part: Callable[[Callable[..., Any]], Any] = njit(**_INTERNAL)


def compile_cached(function: Callable[..., Any], variant: str) -> Callable[..., Any]:
    """Compile a kernel, through Numba's disk cache wherever one can be written.

    Numba watches only the file that holds the function. Its cache files take the function's name, so a hash
    of the whole folder in that name makes an edit to any part count. It also gives each variant files of its
    own, which parallel jobs cannot mix up.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ = f"{function.__name__}_{variant}_{hashlib.sha256(sources).hexdigest()[:12]}"
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return njit(function, nogil=True, error_model="numpy")
