"""The tables, the report and the terminal all give a model's modes and drifts, which are worked out once."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.store.stored import StoredRun

_Value = TypeVar("_Value")


def once_a_model(
    work_out: Callable[[StoredRun, ModelResult], _Value],
) -> Callable[[StoredRun, ModelResult], _Value]:
    # By identity, since both hold arrays and so cannot be hashed.
    known: dict[tuple[int, int], _Value] = {}

    @wraps(work_out)
    def recall(stored: StoredRun, model: ModelResult) -> _Value:
        if (key := (id(stored), id(model))) not in known:
            known[key] = work_out(stored, model)
            for each in (stored, model):
                weakref.finalize(each, known.pop, key, None)
        return known[key]

    return recall
