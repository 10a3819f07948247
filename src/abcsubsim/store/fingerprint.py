"""Whether a stored run or a checkpoint still answers what a study asks.

A fingerprint is `QUESTION-METHOD`. The question is one model, its data and the settings; the method is the
seed, the replicate, our code and the numeric libraries. Work is reused only if both are the same. A table
needs only the same question, so stored runs can be summarized after an upgrade. Neither part depends on the
other models.
"""

import json
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from abcsubsim.store.code import hashes_of, sampling_files
from abcsubsim.store.trees import to_tree, tree_digest
from abcsubsim.store.versions import NUMERIC_LIBRARIES, installed

if TYPE_CHECKING:
    from abcsubsim.inference.settings import Settings
    from abcsubsim.store.stored import StoredRun
    from abcsubsim.study.events import Event
    from abcsubsim.study.kinds.specification import Specification
    from abcsubsim.study.loading import Study

_LENGTH = 32


def fingerprint(study: "Study", model: str, replicate: int) -> str:
    names = (*NUMERIC_LIBRARIES, *study.models[model].specification.libraries)
    libraries = {name: installed(name) for name in names}
    method = _hash(
        seed=study.seed,
        replicate=replicate,
        states_samples=study.settings.states_samples,
        code=_sampling_code(),
        libraries=libraries,
    )
    return f"{_question(study, model)}-{method}"


def answers(stored_fingerprint: str, study: "Study", model: str) -> bool:
    """Whether this was made for this model, data and settings, with whatever seed and code."""
    return stored_fingerprint.partition("-")[0] == _question(study, model)


def is_run_of(stored: "StoredRun", study: "Study", model: str, ignored: str = "") -> bool:
    """As `answers`, but by what the run holds, since earlier releases hashed the question in other ways.

    `ignored` is a key of the model's definition.
    """
    if not stored.is_defined:
        return False
    definition = _essentials(stored.specification, ignored)
    asked = _asking(stored.model, definition, stored.prediction_error, stored.events, stored.run.settings)
    return asked == _question(study, model, ignored) and np.allclose(
        _ranges(stored.specification), _ranges(study.models[model].specification), rtol=1e-12, atol=0
    )


def _ranges(specification: "Specification") -> list[tuple[float, float]]:
    return list(specification.ranges.values())


def _question(study: "Study", name: str, ignored: str = "") -> str:
    model, events = study.models[name], list(study.events.values())
    definition = _essentials(model.specification, ignored)
    return _asking(name, definition, model.prediction_error, events, study.settings_of(name))


def _asking(name: str, definition: str, errors: str, fitted: list["Event"], settings: "Settings") -> str:
    """Notices change no run. Nor does an event's name, unless others are fitted with it."""
    events = [replace(each, notices=(), name=each.name if len(fitted) > 1 else None) for each in fitted]
    return _hash(name=name, definition=definition, errors=errors, events=events, settings=settings)


def _essentials(specification: "Specification", ignored: str) -> str:
    return json.dumps({key: value for key, value in specification.essentials().items() if key != ignored})


@cache
def _sampling_code() -> dict[str, str]:
    return hashes_of(sampling_files())


def _hash(**parts: object) -> str:
    return tree_digest(to_tree(parts))[:_LENGTH]
