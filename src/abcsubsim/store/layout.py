"""Where things lie in a results folder. The Snakefile imports this, so it imports nothing heavy."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from abcsubsim.errors import InputError

RUNS, ANSWER = "runs", "answer.json"
FIGURES, TABLES = "figures", "tables"
"""Those of the report."""
KEPT, FAILED = "kept", "failed"
"""Within the runs folder: the answers of slow simulators, and what a program's failed calls left."""
PRIVATE = ".abcsubsim"
"""A hidden folder for locks and notes, beside the files that they are about."""

_PLAIN_NAME = re.compile(r"\w([\w .+-]{0,48}[\w+-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def file_stem(name: str) -> str:
    """The name itself where it is safe as a file name, or else its safe characters and a hash of it."""
    if _PLAIN_NAME.fullmatch(name) and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    readable = re.sub(r"\W+", "_", name).strip("_")[:40] or "model"
    return f"{readable}-{hashlib.sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"


def folder_names(files: Sequence[Path]) -> list[str]:
    """A file's stem, with its folder's name or its suffix where stems clash, in whatever order."""
    paths = [file.resolve() for file in files]
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise InputError(f"{twice[0]} is given twice. Give each file once")
    options = [
        [
            file_stem(each)
            for each in (
                path.name if path.is_dir() else path.stem,
                f"{path.parent.name}_{path.stem}",
                path.name,
                str(path),
            )
        ]
        for path in paths
    ]
    counts = Counter(name for own in options for name in {each.casefold() for each in own})
    return [next((name for name in own if counts[name.casefold()] == 1), own[-1]) for own in options]


def run_path(runs_folder: str | Path, model: str, replicate: int = 1) -> Path:
    folder = Path(runs_folder) if replicate == 1 else Path(runs_folder, f"replicate-{replicate}")
    return folder / f"{file_stem(model)}.h5"


def checkpoint_path(run_file: Path) -> Path:
    return run_file.with_suffix(".checkpoint")


def index_path(runs_folder: str | Path) -> Path:
    return Path(runs_folder, "abcsubsim-index.json")


def held_out_path(runs_folder: str | Path) -> Path:
    """What the predictions of the held-out events showed."""
    return Path(runs_folder, PRIVATE, "held-out.json")


def private_path(path: Path, kind: str) -> Path:
    """The hidden file of this kind, such as `lock`, that goes with `path`."""
    return path.parent / PRIVATE / f"{path.name}.{kind}"
