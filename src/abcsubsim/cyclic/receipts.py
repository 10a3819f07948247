"""Whether the results in a test's folder are from its present study, by content and never by a date.

The job that writes them leaves a receipt: the hashes of our code, of what it read and of what it wrote.
"""

import json
from functools import cache
from pathlib import Path

from abcsubsim.cyclic import characteristics
from abcsubsim.cyclic.materials import FILES
from abcsubsim.store.code import hashes_of, package_files
from abcsubsim.store.fingerprint import fingerprint
from abcsubsim.store.layout import ANSWER, FIGURES, PRIVATE, RUNS, TABLES, index_path, run_path
from abcsubsim.store.output_folder import OutputFolder
from abcsubsim.store.run_file import read_run
from abcsubsim.store.storage import storage_errors, write_atomically
from abcsubsim.store.trees import tree_digest
from abcsubsim.store.versions import library_versions
from abcsubsim.study.loading import Study

RESULTS = (ANSWER, "evidence.csv", "parameters.csv", "report.html", *FILES, *characteristics.FILES)
_RECEIPT = f"{PRIVATE}/receipt.json"


def unsampled(study: Study, place: Path) -> list[str]:
    """The laws that have no run from the present data, study and code."""
    paths = {law: run_path(place / RUNS, law) for law in study.models}
    return [
        law
        for law, path in paths.items()
        if not path.exists() or read_run(path).fingerprint != fingerprint(study, law, 1)
    ]


def leave_receipt(study: Study, place: Path) -> None:
    runs = (run_path(place / RUNS, law) for law in study.models)
    written = filter(Path.exists, [*(place / name for name in RESULTS), index_path(place / RUNS), *runs])
    receipt = {"code": _code(), "files": study.input_hashes | hashes_of(written, place)}
    write_atomically(place / _RECEIPT, json.dumps(receipt, indent=2).encode())


def is_done(place: Path) -> bool:
    try:
        receipt = json.loads((place / _RECEIPT).read_bytes())
        files = hashes_of((place / name for name in receipt["files"]), place)
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return bool(receipt == {"code": _code(), "files": files})


def withdraw_results(folder: OutputFolder) -> None:
    """The runs stay, to be reused if they are asked for again. Without their index no command reads them."""
    for path in (folder.path / _RECEIPT, index_path(folder.path / RUNS)):
        with storage_errors(path):
            path.unlink(missing_ok=True)
    for name in (*RESULTS, FIGURES, TABLES):
        folder.remove_own(name)


@cache
def _code() -> str:
    return tree_digest({"files": hashes_of(package_files(".")), "versions": library_versions()})
