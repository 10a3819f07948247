"""Numbers in words and tables: as the verdict writes them, and in the forms that only tables need."""

import math

from abcsubsim.inference.comparing.wording import RESOLUTION, probability_text, rounded_text
from abcsubsim.inference.comparing.wording import listed as listed
from abcsubsim.inference.comparing.wording import nats_text as nats_text
from abcsubsim.inference.comparing.wording import percent_text as percent_text


def probability_range_text(low: float, high: float) -> str:
    """Rounded outwards, so that it is never narrower than the range itself."""
    if math.isnan(low) or math.isnan(high):
        return "unknown"
    if low > 1 - RESOLUTION or high < RESOLUTION:
        return probability_text(low)
    low, high = math.floor(low * 1000) / 1000, math.ceil(high * 1000) / 1000
    return f"{probability_text(low)} to {probability_text(high)}"


def measured_text(value: float, spread: float) -> str:
    """A value down to the second digit of its spread."""
    if not (math.isfinite(value) and 0 < spread < math.inf):
        return rounded_text(value, 6)
    last_place = math.floor(math.log10(spread)) - 1
    if -7 <= last_place <= 3 and abs(value) < 1e7:
        return f"{round(value, -last_place):z.{max(-last_place, 0)}f}".replace("-", "−")
    first_place = math.floor(math.log10(abs(value) or spread))
    return f"{value:.{min(max(first_place - last_place, 1), 15)}e}".replace("-", "−")


def interval_text(low: float, middle: float, high: float, unit: str = "") -> str:
    """To three digits, and without the interval if those do not show it."""
    first, value, last = map(rounded_text, (low, middle, high))
    return f"{value} {unit}".rstrip() + f" ({first} to {last})" * (first != last)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
