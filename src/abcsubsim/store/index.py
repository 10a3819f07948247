"""The index of a runs folder: which run files make up the comparison, and how to weigh them.

Readers go by the index and never list the folder, so the file of a model that has left the study is ignored.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from abcsubsim.errors import InputError
from abcsubsim.store.layout import index_path
from abcsubsim.store.storage import write_atomically

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class IndexedModel:
    name: str
    prior_probability: float
    fingerprints: list[str]
    """One for each replicate; none for a model that failed."""
    failure: str | None


@dataclass(frozen=True, kw_only=True)
class Index:
    study: str
    common_tolerance: float | None
    models: list[IndexedModel]


def write_index(index: Index, runs_folder: Path) -> None:
    content = {"format_version": FORMAT_VERSION, **asdict(index)}
    write_atomically(index_path(runs_folder), json.dumps(content, indent=2).encode())


def read_index(runs_folder: Path) -> Index:
    path = index_path(runs_folder)
    if not path.is_file():
        raise InputError(
            f"{runs_folder} holds no finished study: {path.name} is missing. "
            "Give the folder that `abcsubsim run` wrote, or run `abcsubsim summarize` on it first."
        )
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] <= FORMAT_VERSION:
            models = [IndexedModel(**model) for model in content["models"]]
            return Index(study=content["study"], common_tolerance=content["common_tolerance"], models=models)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged, or not an index of runs. Move it away and run the study again: "
            "finished runs are reused."
        ) from error
    raise InputError(f"{path} has a newer format than this abcsubsim reads. Upgrade abcsubsim.")
