"""The settings of a run. A study file gives them under `sampler:`, by the same names."""

import math
from dataclasses import dataclass, replace
from numbers import Integral

from abcsubsim.errors import InputError

MOVES = ("fitted", "paper")
MAX_SAMPLES = 1_000_000
MAX_LEVELS = 1_000
MIN_SEEDS = 10
LEAST_SIMULATIONS = 200


class _Default(int):
    """A default that can be told from the same number, given by a user."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a run samples, and its budget. A study file gives the same names under `sampler`."""

    samples: int = _Default(2000)
    """N, the samples of each level. If neither it nor `tolerance` is given, a run may take fewer."""
    level_probability: float = 0.1
    """P₀, the share of a level that seeds the next."""
    move: str = "fitted"
    """`fitted`, or `paper` for the self-regulating Modified Metropolis move."""
    adaptation_probability: float = 0.1
    """Pₐ, the share of the chains that the paper's move runs between two updates of its scale."""
    target_acceptance: float = 0.5
    """The acceptance rate at which the paper's move aims."""
    stop_acceptance: float = 0.15
    """The levels end when acceptance falls below this at the noise floor."""
    tolerance: float | None = None
    """If given, the levels go on to this tolerance and end there."""
    max_levels: int = 60
    max_simulations: int = 500_000
    """The budget of one run: its levels and its limit together."""
    max_seconds: float | None = None
    simulation_seconds: float | None = None
    """The longest that one call of a user's simulator may take. A draw that needs longer has failed."""
    limit: bool = True
    """Whether to go on from the last level to the ε → 0 evidence."""
    target_error: float = 0.03
    """The Monte Carlo standard error of the log evidence at which the run ends, in nats."""
    step_tolerance: float = 0.05
    """The time step is refined until halving it moves the best log-likelihood by less, in nats."""

    def __post_init__(self) -> None:
        self._require_whole("samples", 2 * MIN_SEEDS, MAX_SAMPLES)
        self._require_whole("max_levels", 1, MAX_LEVELS)
        least = MIN_SEEDS if self.limit else self.samples
        self._require_whole("max_simulations", least, 10**12)
        for name in ("level_probability", "target_acceptance", "stop_acceptance"):
            if not 0 < getattr(self, name) < 1:
                raise InputError(f"{name} must lie between 0 and 1, not {getattr(self, name)}")
        if not 0 < self.adaptation_probability <= 1:
            raise InputError(
                f"adaptation_probability must be above 0 and at most 1, not {self.adaptation_probability}"
            )
        for name in ("tolerance", "max_seconds", "simulation_seconds", "target_error", "step_tolerance"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a finite number above 0, not {value}")
        if self.move not in MOVES:
            raise InputError(f"move must be {' or '.join(MOVES)}, not {self.move!r}")
        self._require_division()

    @property
    def states_samples(self) -> bool:
        return not isinstance(self.samples, _Default)

    @property
    def may_take_fewer_samples(self) -> bool:
        """Levels that nobody asked for only have to give the search its starts."""
        return self.limit and self.move == "fitted" and not (self.states_samples or self.tolerance)

    def with_full_levels(self) -> "Settings":
        """For a comparison at a tolerance, which rests on the levels."""
        return replace(self, samples=int(self.samples))

    @property
    def chain_length(self) -> int:
        return round(1 / self.level_probability)

    @property
    def seeds(self) -> int:
        return self.samples // self.chain_length

    @property
    def group_size(self) -> int:
        return round(self.adaptation_probability * self.seeds)

    def _require_whole(self, name: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if not isinstance(value, Integral) or not least <= int(value) <= most:
            raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value}")

    def _require_division(self) -> None:
        if self.level_probability * self.samples < MIN_SEEDS - 1e-6:
            raise InputError(f"samples × level_probability must be at least {MIN_SEEDS}: raise samples")
        if self.chain_length < 2 or abs(self.chain_length * self.level_probability - 1) > 1e-3:
            raise InputError(
                f"level_probability must be 1 over a whole number, such as 0.1, 0.2 or 0.25, "
                f"not {self.level_probability}"
            )
        if self.samples % self.chain_length:
            raise InputError(
                f"samples × level_probability must be a whole number: make samples ({self.samples}) "
                f"a multiple of {self.chain_length}"
            )
        groups_divide = (
            self.group_size > 0
            and math.isclose(self.group_size, self.adaptation_probability * self.seeds, rel_tol=1e-3)
            and self.seeds % self.group_size == 0
        )
        if self.move == "paper" and not groups_divide:
            raise InputError(
                f"adaptation_probability ({self.adaptation_probability}) must split the {self.seeds} seeds "
                "(samples × level_probability) into equal groups: change it, or samples"
            )
