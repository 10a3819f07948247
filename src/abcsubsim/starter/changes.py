"""A study of tables of modes: the stiffness of each story, and from two tables, which story changed."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from abcsubsim.errors import InputError
from abcsubsim.starter.models import STORY_SCATTER, uniform_stiffness
from abcsubsim.starter.sources import Hints, placed
from abcsubsim.starter.yaml_text import OPENING, flow, path_from
from abcsubsim.study.reading.mode_tables import read_mode_table


def draft_of_modes(folder: Path, files: Sequence[Path], hints: Hints) -> tuple[str, list[str]]:
    """The text of a study that is to lie in `folder`, and what the user should check in it."""
    if len(files) > 2:
        raise InputError(f"--modes takes one file, or two: before and after. It has {len(files)}")
    tables = [read_mode_table(file, **hints.reading) for file in files]
    if len({each.sensors for each in tables} - {0}) > 1:
        raise InputError(
            f"the shapes are of unequal length: {files[0]} has {tables[0].sensors} values, and {files[1]} "
            f"has {tables[1].sensors}. Give the same sensors, or write each file's `floors` in the study"
        )
    sensors = [f"shape_{at + 1}" for at in range(max(each.sensors for each in tables))]
    floors, stories = placed(sensors, hints)
    if not stories:
        raise InputError(f"{files[0]} has no shapes to show how many stories there are. Give --stories")
    if len(set(floors)) < len(floors):
        raise InputError("a floor is listed twice in --floors. Keep one sensor a floor, all in one direction")
    for file, table in zip(files, tables, strict=True):
        if len(table.rows) > stories:
            raise InputError(
                f"{file} has {len(table.rows)} modes, more than {stories} stories can have. Give --stories, "
                "or delete the rows of modes that twist, or that sway the other way"
            )
    keys = [
        {
            "file": path_from(folder, file),
            **({"floors": list(floors)} if table.sensors else {}),
            **hints.reading,
        }
        for file, table in zip(files, tables, strict=True)
    ]
    lowest = min(float(each.rows[0, 0]) for each in tables)
    stiffness = uniform_stiffness(lowest, stories)
    lines = [
        OPENING,
        "",
        "structure:",
        "  # Put in the masses, in kg, if they differ much, and multiply the median stiffness by their mean.",
        f"  masses: {flow([1] * stories)}",
        "",
        *([f"modes: {flow(keys[0])}"] if len(keys) == 1 else _events(*keys)),
        "",
        "models:",
        f"  # Stories of {stiffness:.3g} N/m would give a first mode at {lowest:.3g} Hz.",
        *(_one_set(stiffness, stories) if len(keys) == 1 else _two_sets(stiffness, stories)),
        "",
        "sampler:",
        "  target_error: 0.1",
    ]
    said = [
        f"{file}: modes at {', '.join(f'{each:.3g}' for each in table.rows[:, 0])} Hz"
        for file, table in zip(files, tables, strict=True)
    ]
    said.append(
        f"stories: {stories}" + f", with sensors on floors {', '.join(map(str, floors))}" * bool(sensors)
    )
    notices = dict.fromkeys(notice for table in tables for notice in table.notices)
    return "\n".join(lines) + "\n", [*said, *(f"Notice: {notice}" for notice in notices)]


def _events(before: object, after: object) -> list[str]:
    return ["events:", f"  before: {{modes: {flow(before)}}}", f"  after: {{modes: {flow(after)}}}"]


def _stiffness(median: float, per_story: bool) -> str:
    prior = {"lognormal": {"median": median, "log_sd": STORY_SCATTER}}
    return f"      stiffness: {flow(prior | ({'per_story': True} if per_story else {}))}"


def _one_set(stiffness: float, stories: int) -> Iterator[str]:
    for name in ("uniform", "uneven")[:stories]:
        yield f"  {name}:\n    law: linear\n    parameters:"
        yield _stiffness(stiffness, name == "uneven")


def _two_sets(stiffness: float, stories: int) -> Iterator[str]:
    yield f"  unchanged:\n    law: linear\n    prior_probability: {stories}   # as all others together"
    yield "    parameters: &building"
    yield _stiffness(stiffness, True)
    yield "      # Afterwards all stories are this many times as stiff: frequencies move by about 2 %."
    yield "      weather: {lognormal: {median: 1, log_sd: 0.04}}"
    yield "  # Each of these stories has lost a share of its stiffness. A gain is negative."
    for story in range(1, stories + 1):
        yield f"  story_{story}:\n    law: linear\n    prior_probability: 1\n    parameters:"
        yield f"      <<: *building\n      loss_{story}: {{uniform: [-0.5, 0.9]}}"
