"""Where the jobs keep downloads, fonts and compiled code when the home folder cannot be written."""

import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_dir, user_config_dir


def use_writable_caches(spare: Path) -> None:
    """Point this process and its jobs at `spare`, for each usual place that is closed to them."""
    if not _writable(cache := Path(user_cache_dir())):
        os.environ["XDG_CACHE_HOME"] = str(spare.absolute())
        # A record that was downloaded while the folder was open still counts.
        os.environ.setdefault("ABCSUBSIM_RECORDS", str(cache / "abcsubsim"))
    if not _writable(Path(os.environ.get("MPLCONFIGDIR") or user_config_dir())):
        os.environ["MPLCONFIGDIR"] = str(spare.absolute() / "matplotlib")


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
