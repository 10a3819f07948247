"""Whether a stored run or a checkpoint still answers what a study asks.

A fingerprint is `QUESTION-METHOD`. The question is one model, its data and the settings; the method is the
seed, the replicate, our code and the numeric libraries. Work is reused only if both are the same. A table
needs only the same question, so stored runs can be summarized after an upgrade. Neither part depends on the
other models.
"""

import hashlib
import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from abcsubsim.store.trees import to_tree, tree_digest
from abcsubsim.store.versions import NUMERIC_LIBRARIES, library_versions

if TYPE_CHECKING:
    from abcsubsim.study.loading import Study

SAMPLING_CODE = (
    "inference/**/*.py",
    "structures/**/*.py",
    "study/*simulator*.py",
    "study/joint.py",
    "study/prior_text.py",
    "study/signals/*.py",
    "running/fit.py",
)
"""The files of this package that decide the numbers in a run file."""

_LENGTH = 32


def fingerprint(study: "Study", model: str, replicate: int) -> str:
    versions = library_versions()
    libraries = {name: versions[name] for name in NUMERIC_LIBRARIES}
    method = _hash(seed=study.seed, replicate=replicate, code=_sampling_code(), libraries=libraries)
    return f"{_question(study, model)}-{method}"


def answers(stored_fingerprint: str, study: "Study", model: str) -> bool:
    """Whether a run was made for this model, data and settings, with whatever seed and code."""
    return stored_fingerprint.partition("-")[0] == _question(study, model)


def answers_but_for_physics(stored_fingerprint: str, study: "Study", model: str) -> bool:
    """As `answers`, for a run from a release in which a law did not cut its prior."""
    return stored_fingerprint.partition("-")[0] == _question(study, model, ignored="physics")


def _question(study: "Study", name: str, ignored: str = "") -> str:
    """Events that are held out are no part of it: they change no run."""
    model = study.models[name]
    first, *further = (
        replace(event, notices=()) for event in study.events.values()
    )  # These may quote a path.
    return _hash(
        name=name,
        definition=_without_folders(model.definition, ignored),
        prediction_error=model.prediction_error,
        observations=first,
        further=further or None,
        settings=study.settings_of(name),
    )


def _without_folders(definition: str, ignored: str) -> str:
    """A user's simulator counts by its content, so that a study and its results can move."""
    content = json.loads(definition)
    content.pop(ignored, None)
    if code := content.get("simulator"):
        code["file"] = Path(code["file"]).name
        code["hashes"] = [(Path(path).name, digest) for path, digest in code["hashes"].items()]
    return json.dumps(content)


@cache
def _sampling_code() -> dict[str, str]:
    package = Path(__file__).parents[1]
    files = (path for pattern in SAMPLING_CODE for path in package.glob(pattern))
    return {
        path.relative_to(package).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }


def _hash(**parts: object) -> str:
    return tree_digest(to_tree(parts))[:_LENGTH]
