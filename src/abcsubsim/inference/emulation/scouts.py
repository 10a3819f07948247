"""Rivals on small budgets share the best fits of their first searches."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference.emulation.conclusion import HeadStart
from abcsubsim.inference.emulation.schedule import Start


@dataclass
class Scouts:
    """Each model makes its first search before any goes on, so their order is no matter."""

    small: Sequence[str]
    """The models on a small budget."""
    alone: Callable[[str, int], HeadStart]
    """All that a model's replicate does not get from a rival."""
    scout: Callable[[str, int, HeadStart], Start]
    _given: dict[tuple[str, int], HeadStart] = field(default_factory=dict)
    _starts: dict[int, dict[str, Start]] = field(default_factory=dict)

    def head_start(self, model: str, replicate: int) -> HeadStart:
        """Once for each run, since it holds that run's responses."""
        if model not in self.small or len(self.small) < 2:
            return self.alone(model, replicate)
        if replicate not in self._starts:
            starts = self._starts[replicate] = {}
            for name in self.small:
                given = self._given[name, replicate] = self.alone(name, replicate)
                # A failure is left for the model's own run to report.
                with suppress(SimulatorError, InputError, ArithmeticError, ValueError):
                    starts[name] = self.scout(name, replicate, given)
        rivals = [start for name, start in self._starts[replicate].items() if name != model]
        return replace(self._given.pop((model, replicate)), rivals=rivals)
