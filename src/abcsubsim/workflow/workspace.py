"""A folder in which an installed package runs the paper's workflow."""

import hashlib
import json
from pathlib import Path

from abcsubsim.errors import InputError
from abcsubsim.store.layout import PRIVATE
from abcsubsim.store.storage import storage_errors, write_atomically

WORKFLOW_FILES = (
    "Snakefile",
    "environment.yml",
    "rules/*.smk",
    "rules/captions/*.rst",
    "config/**/*.yaml",
    "profiles/*/*.yaml",
    "notebooks/*.ipynb",
)


def workflow_folder() -> Path:
    """A wheel carries the workflow inside the package. An editable install uses its checkout's."""
    packaged = Path(__file__).parent / "files"
    return packaged if packaged.is_dir() else Path(__file__).parents[3]


def lay_out(folder: Path, source: Path) -> list[Path]:
    """Copy the workflow in, or update an earlier copy. Files that the user edited stay, and are returned."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder. Give another --out.")
    shipped = {
        path.relative_to(source).as_posix(): path.read_bytes()
        for pattern in WORKFLOW_FILES
        for path in source.glob(pattern)
    }
    ledger_path = folder / PRIVATE / "workflow.json"
    with storage_errors(folder):
        ledger = _read_ledger(ledger_path)
        present = {name: _hash((folder / name).read_bytes()) for name in shipped if (folder / name).exists()}
        changed = [
            name for name, found in present.items() if found not in (_hash(shipped[name]), ledger.get(name))
        ]
        _require_ours(
            folder, [name for name in changed if name not in ledger], "Snakefile" in ledger | present
        )
        for name in shipped.keys() - changed:
            ledger[name] = _hash(shipped[name])
            if present.get(name) != ledger[name]:
                write_atomically(folder / name, shipped[name])
        write_atomically(ledger_path, json.dumps(ledger, indent=2, sort_keys=True).encode())
    return [folder / name for name in changed]


def _require_ours(folder: Path, foreign: list[str], used_before: bool) -> None:
    if not used_before:
        foreign += [f"results/{path.name}" for path in (folder / "results").glob("*")]
    if foreign:
        raise InputError(
            f"{folder / foreign[0]} was not written by `abcsubsim reproduce`, and is in its way. "
            "Move it away, or give another --out."
        )


def _read_ledger(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
