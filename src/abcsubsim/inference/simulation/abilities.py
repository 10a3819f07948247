"""What a simulator may offer beside its responses. A run uses each of these that it finds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, Self, runtime_checkable

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding

Draws = Mapping[str, Floats]


@runtime_checkable
class SumsSquares(Protocol):
    def sum_of_squares(self, parameters: Draws, data: Floats, weights: Floats) -> Floats:
        """Σ (weights·(response − data))² of each draw, without storing any response."""


@runtime_checkable
class Informative(Protocol):
    """A log-likelihood that knows its derivatives, which spares a search its second differences."""

    def gradients_and_information(self, parameters: Draws) -> tuple[Floats, Floats]:
        """(draws, parameters), and Fisher's information as (draws, parameters, parameters)."""


@runtime_checkable
class Refinable(Protocol):
    def refined(self) -> Self | None:
        """The same simulator with half the time step. None if it has none to halve."""


@runtime_checkable
class Stepped(Protocol):
    @property
    def time_step(self) -> float:
        """In seconds."""


@runtime_checkable
class Threaded(Protocol):
    @property
    def releases_gil(self) -> bool:
        """Whether it runs in threads, and gives a draw the same result in any batch."""


@runtime_checkable
class Driven(Protocol):
    """A structure that is shaken or forced, and so may also have been by what no sensor recorded."""

    def drives(self) -> Sequence[tuple[Floats, float]]:
        """For each event, the input as (samples,) or (samples, supports), and its step. Empty if none."""

    def driven_by(self, inputs: Sequence[Floats]) -> Self:
        """The same simulator under other inputs of those shapes."""


@runtime_checkable
class Dampable(Protocol):
    def with_free_damping(self, draw: Draws) -> tuple[Self, dict[str, float]] | None:
        """The same simulator without its fixed damping, and the parameters that then give it one: each with
        the value that damps this draw's first mode critically. None if the draw sets a damping itself."""


@runtime_checkable
class Guarded(Protocol):
    @property
    def is_protected(self) -> bool:
        """Whether it runs the user's code in worker processes by itself."""


@runtime_checkable
class Doubting(Protocol):
    def findings_about(self, parameters: Draws) -> Sequence[Finding]:
        """What a user should know before trusting the responses to these draws."""


@runtime_checkable
class DoubtingInWords(Protocol):
    def warnings_about(self, parameters: Draws) -> Sequence[str]:
        """The same, as sentences."""


def is_protected(simulator: object) -> bool:
    return isinstance(simulator, Guarded) and simulator.is_protected


def releases_gil(simulator: object) -> bool:
    return isinstance(simulator, Threaded) and simulator.releases_gil


def refinement_of(simulator: object) -> Any:
    return simulator.refined() if isinstance(simulator, Refinable) else None


def time_step_of(simulator: object) -> float:
    return float(simulator.time_step) if isinstance(simulator, Stepped) else math.nan


def doubts_of(simulator: object, draws: Draws) -> Sequence[Finding]:
    if isinstance(simulator, Doubting):
        return simulator.findings_about(draws)
    sentences = simulator.warnings_about(draws) if isinstance(simulator, DoubtingInWords) else ()
    return [Finding.from_sentence(sentence) for sentence in sentences]


class Wrapper(ABC):
    """A simulator around another, with all of that one's abilities. A new ability is forwarded here.

    Where the inner one lacks an ability, the answer is that ability's "none". `SumsSquares` is left out,
    as is `Informative`, since they would go round whatever the wrapper does to a call.
    """

    @property
    @abstractmethod
    def inner(self) -> Any: ...

    @abstractmethod
    def around(self, inner: Any) -> Self:
        """The same wrapper around another simulator."""

    def values(self, draws: Draws) -> Draws:
        """The draws as the inner simulator takes them."""
        return draws

    @property
    def releases_gil(self) -> bool:
        return releases_gil(self.inner)

    @property
    def is_protected(self) -> bool:
        return is_protected(self.inner)

    @property
    def time_step(self) -> float:
        return time_step_of(self.inner)

    def refined(self) -> Self | None:
        finer = refinement_of(self.inner)
        return None if finer is None else self.around(finer)

    def drives(self) -> Sequence[tuple[Floats, float]]:
        return self.inner.drives() if isinstance(self.inner, Driven) else []

    def driven_by(self, inputs: Sequence[Floats]) -> Self:
        return self.around(self.inner.driven_by(inputs))

    def with_free_damping(self, draw: Draws) -> tuple[Self, dict[str, float]] | None:
        freed = self.inner.with_free_damping(self.values(draw)) if isinstance(self.inner, Dampable) else None
        return None if freed is None else (self.around(freed[0]), freed[1])

    def findings_about(self, parameters: Draws) -> Sequence[Finding]:
        return doubts_of(self.inner, self.values(parameters))
