"""Which columns of a file hold the ground's motion, and which the floors', from the lowest up."""

import math
import re
from collections.abc import Sequence

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.records import Table
from abcsubsim.records.conversion import stated_quantity
from abcsubsim.records.units import words_of

Choice = int | str | None
"""None for a file's only column."""

_MOST_COLUMNS = 12
# The plainer words first: beside `ground`, `base` may be the floor on an isolator.
_GROUND_WORDS = (
    re.compile(r"\b(ground(?! floor)|gnd|[au]g|input|excitation|free ?field|(shak\w+ ?)?table)\b"),
    re.compile(r"\b(base|basement|foundation|footing|ground)\b"),
)
_TOP = re.compile(r"\b(roof|top)\b")
_LEVEL = re.compile(r"\b(?:floor|stor(?:e?y)|level) ([0-9]{1,3})\b|\b([0-9]{1,3}) (?:st|nd|rd|th)\b")


def ground_column(table: Table, given: Choice, holds_responses: bool) -> Choice:
    """Of those that are named so, or else of all: the strongest, or the first if the rest are responses."""
    if len(table.channels) == 1:
        return None
    numbers = _holding(table, "acceleration") or table.candidates("acceleration")
    numbers = numbers or _holding(table, "velocity") or _holding(table, "displacement")
    if given is not None or not numbers:
        return given
    numbers = _named_ground(table, numbers) or [n for n in numbers if not _level(table, n)] or numbers
    strongest = max(numbers, key=lambda number: np.nanstd(table.channels[number - 1].values))
    return _choice(table, numbers[0] if holds_responses else strongest)


def response_columns(table: Table, given: Choice, of_ground: Choice, taken: Sequence[int]) -> list[Choice]:
    """The one that is named as in the ground's file, such as a direction; or else all that are no ground."""
    grounds = _named_ground(table, table.candidates(None))
    if not taken and len(table.channels) == 1:
        return [None]
    if not taken and given is not None:
        return [given]
    if not taken and of_ground in table.names and table.names.index(str(of_ground)) + 1 not in grounds:
        return [of_ground]
    kinds = (
        _holding(table, "acceleration"),
        _holding(table, "displacement"),
        _holding(table, "velocity"),
        table.candidates("acceleration"),
    )
    left = (
        [each for each in kind if each not in but] for but in ([*taken, *grounds], taken) for kind in kinds
    )
    numbers = next(filter(None, left), list(taken))
    if not 0 < len(numbers) <= _MOST_COLUMNS:
        cure = "choose the response with --response-column"
        raise InputError(f"{table.path}: {cure}. The file has: {table.listing()}.")
    levels = {number: _level(table, number) for number in numbers}
    numbered = all(levels.values())
    numbers.sort(key=lambda number: levels[number] if numbered else levels[number] == math.inf)
    return [_choice(table, number) for number in numbers]


def named_floor(name: str) -> float:
    """0 if the name does not say, and infinite for the roof."""
    words = " ".join(words_of(name))
    level = _LEVEL.search(words)
    return math.inf if _TOP.search(words) else int(level[1] or level[2]) if level else 0


def _words(table: Table, number: int) -> str:
    return " ".join(words_of(table.names[number - 1]))


def _named_ground(table: Table, numbers: list[int]) -> list[int]:
    """A word that all the names share, as in `table.x` and `table.y`, tells nothing."""
    for words in _GROUND_WORDS:
        named = [number for number in numbers if words.search(_words(table, number))]
        if 0 < len(named) < len(numbers):
            return named
    return []


def _level(table: Table, number: int) -> float:
    return named_floor(table.names[number - 1])


def _holding(table: Table, quantity: str) -> list[int]:
    return [number for number in table.candidates(quantity) if stated_quantity(table.channels[number - 1])]


def _choice(table: Table, number: int) -> int | str:
    name = table.names[number - 1]
    return name if name and table.names.count(name) == 1 else number
