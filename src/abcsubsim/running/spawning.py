"""Starting a fresh interpreter that runs none of the user's code by accident."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

_SAFE_PATH = "PYTHONSAFEPATH"


@contextmanager
def user_code_hidden() -> Iterator[None]:
    """A spawned Python would run the user's script again, and take a signal.py in its folder for its own."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    was_safe = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = was_safe or "1"
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        if not was_safe:
            del os.environ[_SAFE_PATH]
