"""The schema of the run file: the names that each class is stored under. docs/run-file.md explains them.

A stored name never changes. To rename an attribute, give its line the new name as a second argument. To add
one, add a line with `optional`, since earlier files lack it. A value's type is its attribute's annotation.
"""

import dataclasses
from functools import cache
from types import NoneType
from typing import Any, NamedTuple, get_args, get_type_hints

from abcsubsim.findings import Finding
from abcsubsim.inference.results import Emulation, Ladder, Level, Limit, Run
from abcsubsim.inference.robust.worth import Cause, Draws, Worth
from abcsubsim.inference.settings import Settings
from abcsubsim.store.stored import Fit, FittedEvent, StoredRun
from abcsubsim.study.events import Channel, Event, Filtering, Loading, Setting


class SchemaError(Exception):
    """The code and the schema disagree. No file is at fault."""


class Field(NamedTuple):
    name: str
    attribute: str
    is_required: bool


def required(name: str, attribute: str = "") -> Field:
    """Every file has it. One that does not is refused."""
    return Field(name, attribute or name, True)


def optional(name: str, attribute: str = "") -> Field:
    """Where a file lacks it, the attribute is None, or has its default if it cannot be None."""
    return Field(name, attribute or name, False)


SCHEMA: dict[type, tuple[Field, ...]] = {
    StoredRun: (
        required("study"),
        required("model"),
        required("law"),
        required("prediction_error"),
        required("prior_probability"),
        required("definition"),
        required("run"),
        required("observations"),
        required("fit"),
        required("input_hashes"),
        required("versions"),
        required("fingerprint"),
        optional("further"),
        optional("held_out"),
    ),
    Run: (
        required("names"),
        required("units"),
        required("priors"),
        required("prior_bounds"),
        required("data_count"),
        required("data_digest"),
        required("norm"),
        required("seed"),
        required("replicate"),
        required("settings"),
        required("levels"),
        required("stop_reason"),
        required("best"),
        optional("limit"),
        optional("ladder"),
        required("simulations"),
        required("level_simulations"),
        required("failed_simulations"),
        required("time_step"),
        required("step_error"),
        optional("worth"),
        optional("prior_share"),
        optional("emulation"),
        optional("findings"),
        required("warnings"),
    ),
    Emulation: (
        required("samples"),
        required("inherited"),
        required("starts"),
        required("scatter"),
    ),
    Settings: (
        required("samples"),
        required("level_probability"),
        required("move"),
        required("adaptation_probability"),
        required("target_acceptance"),
        required("stop_acceptance"),
        optional("tolerance"),
        required("max_levels"),
        required("max_simulations"),
        optional("max_seconds"),
        optional("simulation_seconds"),
        required("limit"),
        required("target_error"),
        required("step_tolerance"),
    ),
    Finding: (
        required("kind"),
        required("gravity"),
        required("wording"),
        required("figures"),
        required("lead"),
        optional("scope"),
    ),
    Level: (
        required("samples"),
        required("distances"),
        required("misfits"),
        required("tolerance"),
        required("log_probability"),
        required("acceptance"),
        required("proposal_scale"),
    ),
    Limit: (
        required("log_evidence"),
        required("standard_error"),
        required("data_fit"),
        required("information_gain"),
        required("samples"),
        required("misfits"),
        required("mean"),
        required("sd"),
        required("effective_samples"),
        required("pareto_shape"),
        required("start_log_evidences"),
        required("stop_reason"),
    ),
    Ladder: (
        required("misfits"),
        required("log_weights"),
        optional("doubt"),
    ),
    Worth: (
        required("misfit"),
        required("log_likelihood"),
        required("null_misfit"),
        required("relative_error"),
        required("white"),
        optional("may_hide_misfit"),
        required("residual_count"),
        optional("shaking_count"),
        optional("cautious_count"),
        optional("bias_count"),
        optional("damped"),
        optional("damping_ratio"),
        optional("draws"),
        required("causes"),
        optional("cured_error"),
        optional("spread"),
        optional("events"),
        optional("parts"),
        optional("stated_errors"),
        optional("log_likelihood_error"),
        optional("count_error"),
    ),
    Cause: (
        required("kind"),
        required("channel"),
        required("size"),
    ),
    Draws: (
        required("samples"),
        required("misfits"),
        required("log_weights"),
        optional("event_misfits"),
        optional("doubt"),
    ),
    FittedEvent: (
        required("observations"),
        required("fit"),
    ),
    Fit: (
        required("response"),
        optional("loop_drifts"),
        optional("loop_forces"),
        required("error_correlation"),
        optional("solved"),
    ),
    Event: (
        required("ground"),
        required("ground_dt"),
        required("times"),
        required("values"),
        required("channels"),
        required("notices"),
        required("label"),
        optional("name"),
        optional("loading"),
        optional("band_pass"),
        optional("filtering"),
        optional("like"),
        optional("stated_errors"),
    ),
    Channel: (
        required("name"),
        required("quantity"),
        required("story"),
        required("unit"),
        required("scale"),
        optional("delay"),
        optional("gain"),
        optional("offset"),
    ),
    Setting: (
        optional("value"),
        optional("prior"),
        required("solved"),
        required("per_event"),
    ),
    Loading: (
        required("quantity"),
        optional("unit"),
        optional("story"),
        optional("supports"),
        optional("motions"),
        required("band_limited"),
        optional("run_in"),
        optional("is_later"),
    ),
    Filtering: (
        required("times"),
        required("seen"),
        required("first"),
        required("mirrored"),
    ),
}

annotations_of = cache(get_type_hints)


def admits_none(annotation: Any) -> bool:
    return NoneType in get_args(annotation)


def fields_of(kind: type) -> tuple[Field, ...]:
    if kind not in SCHEMA:
        raise SchemaError(f"{kind.__name__} cannot be stored: list it and its fields in store/schema.py")
    return SCHEMA[kind]


def check(kind: type) -> None:
    """Raises unless the class's fields are just those of its schema, so that none is lost on the way."""
    fields, own = fields_of(kind), {each.name: each for each in dataclasses.fields(kind)}
    place = f"store/schema.py, under {kind.__name__}"
    for field in fields:
        if field.attribute not in own:
            raise SchemaError(
                f"{place}: the class has no field {field.attribute}. If that was renamed, keep "
                f'"{field.name}" and give the new name as a second argument'
            )
        if sum(other.name == field.name or other.attribute == field.attribute for other in fields) > 1:
            raise SchemaError(f'{place}: "{field.name}" or its attribute is listed twice')
        declared = own.pop(field.attribute)
        may_be_none = admits_none(annotations_of(kind)[field.attribute])
        if field.is_required and may_be_none:
            raise SchemaError(f'{place}: "{field.name}" may be None, which is not stored. Make it optional')
        has_default = not (declared.default is declared.default_factory is dataclasses.MISSING)
        if not (field.is_required or may_be_none or has_default):
            raise SchemaError(f'{place}: "{field.name}" is optional, so give its attribute a default')
    for name in own:
        raise SchemaError(f'{place}: the field {name} would not be stored. Add the line optional("{name}")')


# On import, so that a mismatch shows before a long run and not when its file is written.
for _kind in SCHEMA:
    check(_kind)
