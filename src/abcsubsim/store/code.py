"""The package's own files, and which of them decide the numbers of a run. The Snakefile imports this."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

AROUND_SAMPLING = (
    "ambient",
    "cli",
    "cyclic",
    "paper",
    "prediction",
    "reporting",
    "starter",
    "synthesis",
    "workflow",
)
AFTER_SAMPLING = (
    "inference/baselines",
    "inference/comparing",
    "store/export.py",
    "running/outcome.py",
    "running/stories.py",
)
"""Sampling loads nothing of these two lists. Any other file counts, so a new one is never missed."""


def package_files(*places: str, without: Iterable[str] = ()) -> set[Path]:
    """Those at or under these paths in the package, without caches and an editor's leavings."""
    found = set()
    for place in map(PACKAGE.joinpath, places):
        if not place.exists():
            raise FileNotFoundError(f"{place} has been moved or renamed. Update the list that names it")
        found |= {path for path in (place, *place.rglob("*")) if _is_source(path)}
    return found - package_files(*without) if without else found


def _is_source(path: Path) -> bool:
    litter = path.parent.name == "__pycache__" or path.name.startswith((".", "#")) or path.name.endswith("~")
    return not litter and path.is_file()


def sampling_files() -> set[Path]:
    return package_files(".", without=(*AROUND_SAMPLING, *AFTER_SAMPLING))


def hashes_of(files: Iterable[Path], folder: Path | None = None) -> dict[str, str]:
    """The SHA-256 of each, by its path from the folder, which by default is the package."""
    return {path.relative_to(folder or PACKAGE).as_posix(): sha256_of(path) for path in sorted(files)}


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
