"""What the agencies' formats share: blocks of Fortran numbers, and headers that state a count and a peak."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.files.limits import MAX_CHANNELS, MAX_SAMPLES, check_size
from abcsubsim.records.files.refusal import Refusal, quoted

NUMBER = r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[EeDd][-+]?[0-9]{1,3})?"
AGAIN = "The file is damaged or was edited: download it again."
UNPROCESSED = (
    "the record is uncorrected. Prefer the processed one: a baseline error drives a yielding structure."
)
PEAK_AGREEMENT = 0.01
"""Agencies often take the peak before the last decimation or rounding."""
_NUMBER = re.compile(NUMBER)
_TOUCHING = re.compile(r"(?<=[0-9.])(?=[-+][0-9.])")


@dataclass(frozen=True)
class Found:
    """A match in a header line. `index` counts from 0, and `line` from 1."""

    index: int
    match: re.Match[str]

    @property
    def line(self) -> int:
        return self.index + 1

    def __getitem__(self, group: int | str) -> str:
        return self.match[group] or ""


def find_all(pattern: str, lines: list[str], start: int = 0, stop: int | None = None) -> Iterator[Found]:
    compiled = re.compile(pattern, re.IGNORECASE)
    for index in range(start, len(lines) if stop is None else min(stop, len(lines))):
        if match := compiled.search(lines[index], 0, 300):
            yield Found(index, match)


def find(pattern: str, lines: list[str], start: int = 0, stop: int | None = None) -> Found | None:
    return next(find_all(pattern, lines, start, stop), None)


def require(what: str, pattern: str, lines: list[str], start: int = 0, stop: int | None = None) -> Found:
    if found := find(pattern, lines, start, stop):
        return found
    raise Refusal(f"the header that starts here does not state {what}. {AGAIN}", start + 1)


def sections(pattern: str, lines: list[str]) -> list[tuple[int, int]]:
    """The start and stop of each part of a file, where each opens with a line like `pattern`."""
    starts = [found.index for found in find_all(pattern, lines)]
    if not starts:
        raise Refusal(f"no channel starts in this file. {AGAIN}")
    check_size(len(starts), MAX_CHANNELS, "channels")
    return list(zip(starts, [*starts[1:], len(lines)], strict=True))


def to_float(text: str) -> float:
    return float(text.upper().replace("D", "E"))


def line_numbers(line: str, width: int | None = None) -> list[float] | None:
    """The numbers of a line, in fields of `width` where they touch. None if it holds anything else."""
    line = line.rstrip()
    words = line.split()
    if width and len(line) % width == 0:
        fields = [line[at : at + width].strip() for at in range(0, len(line), width)]
        # A line that lost its alignment has fields that end in a space, or in the middle of a number.
        if all(map(_NUMBER.fullmatch, fields)) and " " not in line[width - 1 :: width]:
            return [to_float(field) for field in fields]
    if not all(map(_NUMBER.fullmatch, words)):
        words = _TOUCHING.sub(" ", line).split()
    return [to_float(word) for word in words] if all(map(_NUMBER.fullmatch, words)) else None


def read_block(lines: list[str], start: int, count: int, width: int | None = None) -> tuple[Floats, int]:
    """Exactly `count` numbers from `lines[start]` on, and the index of the line after them."""
    check_size(count, MAX_SAMPLES, "samples", start)
    values: list[float] = []
    index = start
    while len(values) < count and index < len(lines):
        numbers = line_numbers(lines[index], width)
        if numbers is None:
            problem = f"expected numbers, found {quoted(lines[index].strip())}"
            raise Refusal(
                f"{problem}, after {len(values):,} of the {count:,} that are stated. {AGAIN}", index + 1
            )
        values += numbers
        index += 1
    # Some writers fill the last line with zeros.
    if len(values) < count or any(values[count:]):
        raise Refusal(f"the header states {count:,} values, but there are {len(values):,}. {AGAIN}", index)
    if count == 0 or not all(map(math.isfinite, values)):
        raise Refusal(f"there are no values here, or one is infinite. {AGAIN}", start + 1)
    if index == len(lines):
        _check_last_number(lines)
    return np.array(values[:count]), index


def _check_last_number(lines: list[str]) -> None:
    """A file cut inside its last number has the right count, and `.336` for `.3362E-03` is a spike."""
    *earlier, last = _NUMBER.findall(" ".join(line[-300:] for line in lines[-20:]))
    digits = [len(re.split("[EeDd][-+]?", f"{number}E")[1]) for number in (*earlier[-20:], last)]
    if len(digits) > 3 and digits[-1] < min(digits[:-1]):
        raise Refusal(f"the last value, {last}, is cut short. {AGAIN}", len(lines))


def check_end(lines: list[str], index: int, count: int, width: int | None = None) -> None:
    """Text may follow the data, but no more numbers."""
    after = find(r"\S", lines, index)
    if after and line_numbers(lines[after.index], width):
        raise Refusal(f"the header states {count:,} values, but more follow. {AGAIN}", after.line)


def check_peak(values: Floats, stated: str, line: int) -> None:
    """The stated peak may be signed or not, and is only as exact as its last digit."""
    peak, size = float(np.abs(values).max(initial=0)), abs(to_float(stated))
    last_digit = 10.0 ** min(int(Decimal(stated.upper().replace("D", "E")).as_tuple().exponent), 30)
    if not math.isclose(peak, size, rel_tol=PEAK_AGREEMENT, abs_tol=last_digit):
        raise Refusal(f"the header states a peak of {size:g}, but the values reach {peak:g}. {AGAIN}", line)


def not_corrected(kind: str, instead: str) -> Refusal:
    return Refusal(f"this is {kind}, not a corrected acceleration record. Give the {instead} file.", 1)
