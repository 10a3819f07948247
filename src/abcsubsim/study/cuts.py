"""What cuts a model's prior, from its definition: the physics of its laws, and the user's constraints."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.structures.laws import LAWS
from abcsubsim.study.document.fields import Refusal
from abcsubsim.study.document.source import Key, Source
from abcsubsim.study.keys.constraints import Condition, Conditions
from abcsubsim.study.keys.layouts import MODAL


@dataclass(frozen=True)
class InEachEvent:
    """In turn, each event's own `stiffness_main` also answers to `stiffness`."""

    conditions: Conditions
    renamed: Sequence[Mapping[str, str]]

    def __call__(self, draws: Mapping[str, Floats]) -> Booleans:
        # A parameter that an event lacks, such as another's sensor, stands as that other event has it.
        anywhere = {own: draws[name] for names in self.renamed for own, name in names.items()}
        views = (
            {**draws, **anywhere, **{own: draws[name] for own, name in names.items()}}
            for names in self.renamed
        )
        return np.asarray(reduce(np.logical_and, map(self.conditions, views)))


def physics_of(model: dict[str, Any]) -> list[Condition]:
    """Each law's own constraints in its stories. Modes are numbered by rising frequency."""
    if model["law"] == MODAL:
        return [
            Condition(f"frequency_{mode} <= frequency_{mode + 1}", 0) for mode in range(1, model["modes"])
        ]
    return [
        Condition(constraint.expression, story)
        for story, law in _laws_by_story(model).items()
        for constraint in LAWS[law].constraints
    ]


def constraint_of(definition: str) -> Conditions | InEachEvent | None:
    model = json.loads(definition)
    physics = physics_of(model) if "physics" in model else []
    own = [
        each for expression in model.get("constraints", ()) for each in _where_it_applies(model, expression)
    ]
    return _constraint(model, physics + own) if physics or own else None


def require_readable(definition: str, source: Source, key: Key) -> None:
    model = json.loads(definition)
    for index, expression in enumerate(model.get("constraints", ())):
        try:
            _where_it_applies(model, expression)
        except Refusal as refusal:
            raise source.error((*key, index), str(refusal)) from refusal


def _where_it_applies(model: dict[str, Any], expression: str) -> list[Condition]:
    """In each story that has the parameters which it names."""
    conditions, refusals = [], []
    for story in range(1, _rows(model) + 1) or [0]:
        try:
            _constraint(model, [Condition(expression, story)])(dict.fromkeys(model["priors"], np.ones(1)))
            conditions.append(Condition(expression, story))
        except Refusal as refusal:
            refusals.append(refusal)
    if not conditions:
        raise refusals[0]
    return conditions


def _constraint(model: dict[str, Any], conditions: list[Condition]) -> Conditions | InEachEvent:
    defaults = {
        f"{name}_{story}" if story and kind.per_story else name: kind.default
        for story, law in _laws_by_story(model).items()
        for name, kind in LAWS[law].all_parameters.items()
        if kind.default is not None and name not in (*model["fixed"], *model["ranges"])
    }
    fixed = {
        name: tuple(value) if isinstance(value, list) else value for name, value in model["fixed"].items()
    }
    once = Conditions(tuple(conditions), defaults | fixed, _rows(model))
    return InEachEvent(once, tuple(model["per_event"].values())) if "per_event" in model else once


def _rows(model: dict[str, Any]) -> int:
    return model.get("modes", len(model["masses"]))


def _laws_by_story(model: dict[str, Any]) -> dict[int, str]:
    """A specimen is story 0."""
    law = model["law"]
    if not isinstance(law, str):
        return dict(enumerate(law, 1))
    return dict.fromkeys(range(1, len(model["masses"]) + 1) or [0], law) if law in LAWS else {}
