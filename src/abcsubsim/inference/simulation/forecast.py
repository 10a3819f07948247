"""Saying early how long a run will take. It reads the clock, and changes no result."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

# The pace is judged after this long. A run is announced if it is longer than that, or ten times as long if no
# one follows its progress.
_TIMING_SECONDS, _LONG_SECONDS = 2.0, 60.0
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


@dataclass
class Forecast:
    usual: float
    """The simulations that such a run usually takes."""
    most: float
    max_seconds: float | None
    say: Callable[[str], None] | None
    seconds: float = 0.0
    timed: int = 0
    announced: float = 0.0
    """The seconds a simulation on which the last word rested."""

    def note(self, simulations: int, seconds: float, done: int) -> None:
        """That many took so long, and bring the run to `done`. It speaks again if the pace changes much."""
        self.seconds, self.timed = self.seconds + seconds, self.timed + simulations
        pace = self.seconds / self.timed
        if self.seconds < _TIMING_SECONDS or self.announced / 3 < pace < 3 * self.announced:
            return
        usual, most = (pace * (count - done) for count in (min(self.usual, self.most), self.most))
        if usual < _LONG_SECONDS * (1 if self.say else 10):
            return
        self.announced = pace
        line = f"expect about {in_words(usual)} more, at {pace:.2g} s a simulation"
        if self.max_seconds is not None and self.max_seconds < usual:
            fitting = max(self.max_seconds / pace, 1)
            line += (
                f"; max_seconds will cut that short, so set max_simulations to {fitting:,.0f} to plan for it"
            )
        elif most > 1.5 * usual:
            line += f", and at most {in_words(most)}; a lower max_simulations shortens it"
        (self.say or logging.getLogger("abcsubsim").warning)(line)


def in_words(seconds: float) -> str:
    name, size = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), _UNITS[-1])
    return f"{seconds / size:,.0f} {name}" if seconds >= 1.5 else "a second"
