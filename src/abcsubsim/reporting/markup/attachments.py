"""A page's figures as SVG and its tables as CSV, saved beside it.

While `attaching`, each travels as a comment in the markup that shows it, which brings it back from whichever
process drew it. No user's text can pass for one, since that is escaped.
"""

import base64
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from markupsafe import Markup

from abcsubsim.store.layout import FIGURES, TABLES
from abcsubsim.store.storage import storage_errors

_FOLDERS = {"svg": FIGURES, "csv": TABLES}
_COMMENT = re.compile(r"<!--attached (\w*)\.(svg|csv) ([A-Za-z0-9+/=]*)-->")
_is_attaching = ContextVar("is_attaching", default=False)


@contextmanager
def attaching() -> Iterator[None]:
    token = _is_attaching.set(True)
    try:
        yield
    finally:
        _is_attaching.reset(token)


def attached(title: str, suffix: str, content: Callable[[], bytes]) -> Markup:
    if not _is_attaching.get():
        return Markup()
    stem = "_".join(re.findall("[a-z0-9]+", title.lower())[:6])[:48]
    return Markup(f"<!--attached {stem}.{suffix} {base64.b64encode(content()).decode()}-->")


def detached(page: str, folder: Path) -> str:
    """The page without them. They go to the folder, numbered in its order."""
    counts = Counter[str]()

    def save(found: re.Match[str]) -> str:
        stem, suffix, content = found.groups()
        counts[suffix] += 1
        with storage_errors(path := folder / _FOLDERS[suffix] / f"{counts[suffix]:02}_{stem}.{suffix}"):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(base64.b64decode(content))
        return ""

    return _COMMENT.sub(save, page)
