"""Where the paper's own El Centro file is. It has no licence to be shipped, so it is found or downloaded."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from abcsubsim.errors import InputError, StorageError
from abcsubsim.records.files.whole_file import write_whole

DOWNLOAD_TIMEOUT = 20
"""Seconds of silence from the server."""
_LARGEST = 10_000_000


@dataclass(frozen=True)
class Source:
    name: str
    url: str
    sha256: str

    def matches(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.sha256


ORIGINAL = Source(
    name="elcentro_NS.dat",
    url="https://raw.githubusercontent.com/nkatsinas/vibrationdata_matlab/"
    "5b1ce3ca556c75e4669ea991639d43dc95696fc6/elcentro_NS.dat",
    sha256="42d5786a9586c780cf7d54f0e0e3235d491c6580bdd472db5209105421cd2350",
)


class Unavailable(InputError):
    """The original is not at hand and cannot be downloaded."""


def find_original(cache: Path | None = None, source: Source = ORIGINAL) -> Path | None:
    """The file in ABCSUBSIM_RECORDS or among earlier downloads, if its SHA-256 is right. Never downloads.

    `cache` is the folder for downloads; by default the user's cache folder.
    """
    return next((path for path in _places(cache, source) if _holds(path, source)), None)


def fetch_original(cache: Path | None = None, source: Source = ORIGINAL) -> Path:
    """As `find_original`, then a download unless ABCSUBSIM_OFFLINE forbids it. Raises Unavailable."""
    if found := find_original(cache, source):
        return found
    places = _places(cache, source)
    reasons = [f"{path} has the wrong SHA-256" for path in places if os.path.isfile(path)]  # noqa: PTH113
    try:
        return _download(source, places[-1])
    except Unavailable as error:
        cure = f"Save {source.url} in a folder, and name that folder in ABCSUBSIM_RECORDS."
        why = "; ".join([*reasons, str(error)])
        raise Unavailable(
            f"The paper's El Centro record, {source.name}, is not at hand: {why}. {cure}"
        ) from None


def _places(cache: Path | None, source: Source) -> list[Path]:
    named = os.environ.get("ABCSUBSIM_RECORDS")
    folders = [Path(named).expanduser()] if named else []
    return [folder / source.name for folder in (*folders, cache or user_cache_path("abcsubsim"))]


def _holds(path: Path, source: Source) -> bool:
    try:
        return path.is_file() and path.stat().st_size <= _LARGEST and source.matches(path.read_bytes())
    except OSError:
        return False


def _download(source: Source, path: Path) -> Path:
    if os.environ.get("ABCSUBSIM_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        raise Unavailable("ABCSUBSIM_OFFLINE forbids the download")
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        with urlopen(source.url, timeout=DOWNLOAD_TIMEOUT) as response:
            data = response.read(_LARGEST)
    except (OSError, HTTPException) as error:
        raise Unavailable(f"the download failed ({error})") from None
    if not source.matches(data):
        raise Unavailable("the download has the wrong SHA-256")
    try:
        write_whole(path, data)
    except StorageError as error:
        raise Unavailable(str(error).removesuffix(".")) from None
    return path
