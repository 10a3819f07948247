"""Model classes: a prior, a simulator, and the data that it is to explain.

The samplers see each draw through one number, its score. For a `Model` that is the RMS residual, which is
sufficient for Gaussian output errors. `likelihood` has the model classes for which it is not.
"""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding
from abcsubsim.inference.models import cut
from abcsubsim.inference.models.error_models import WhiteErrors, error_model
from abcsubsim.inference.models.joint_prior import JointPrior
from abcsubsim.inference.models.measured import about_layout, checked_data
from abcsubsim.inference.models.norms import LIKELIHOOD, distance
from abcsubsim.inference.models.output_noise import Likelihood, OutputNoise
from abcsubsim.inference.models.priors import Prior
from abcsubsim.inference.models.stated_noise import UncertainErrors, stated_errors
from abcsubsim.inference.simulation.abilities import SumsSquares, is_protected, refinement_of, releases_gil
from abcsubsim.inference.simulation.calling import Shape, call_batch, call_each, real_array
from abcsubsim.inference.simulation.protected.simulator import Protected
from abcsubsim.inference.simulation.workers import Workers

# No batch of responses holds more values than this, so memory does not grow as samples × record length.
MAX_BATCH_VALUES = 2_000_000


class ModelClass(ABC):
    """What the samplers need. They work on latent vectors that are standard normal under the prior."""

    errors: OutputNoise
    norm = "euclidean"
    batched = True
    has_residuals = False
    findings: tuple[Finding, ...] = ()
    per_event_columns: Sequence[Sequence[int]] = ()
    """For each parameter that has its own value in several events, where those are in a draw."""
    _mixtures: Sequence[Sequence[str]] = ()

    def __init__(
        self,
        priors: Mapping[str, Any],
        simulator: Callable[..., Any],
        data: ArrayLike | None,
        units: Mapping[str, str] | None,
        batch_size: int,
        constraint: cut.Constraint | None = None,
        output_shape: Shape | None = None,
    ) -> None:
        """With an `output_shape` of its own, a model may leave out its data."""
        if not callable(simulator):
            raise InputError(f"the simulator must be a function, not {simulator!r}")
        if batch_size < 1:
            raise InputError(f"batch_size must be at least 1, not {batch_size}")
        self.priors = dict(priors)
        self.names = tuple(self.priors)
        self.units = tuple((units or {}).get(name, "") for name in self.names)
        self._discrete = tuple(name for name, prior in self.priors.items() if prior.is_discrete)
        self.simulator: Any = simulator
        self.data = np.empty(0) if data is None and output_shape is not None else checked_data(data)
        self._output_shape = output_shape
        self.data_count = int(np.isfinite(self.data).sum())
        self.dimension = len(self.names)
        self.batch_size = max(min(batch_size, MAX_BATCH_VALUES // math.prod(self.output_shape)), 1)
        """The most draws that the simulator gets at once. It never depends on the number of cores."""
        self.constraint = constraint
        self.prior_share = cut.measure_share(self.admits, len(self.names)) if constraint else cut.Share()
        """The samplers weigh by the uncut prior, so their evidence is divided by this."""
        if self.prior_share.value < 1:
            self.findings += (cut.CUT.of(percent=100 * (1 - self.prior_share.value)),)

    @property
    def priors(self) -> dict[str, Prior]:
        """Each parameter's own. A copy of the model that is given others gets their joint prior too."""
        return self.joint_prior.marginals

    @priors.setter
    def priors(self, priors: dict[str, Prior]) -> None:
        self.joint_prior = JointPrior(priors, self._mixtures)

    @property
    def output_shape(self) -> Shape:
        """Of the simulator's output for one draw."""
        return self.data.shape if self._output_shape is None else self._output_shape

    @property
    def data_digest(self) -> str:
        """Empty for a model that does not show its data."""
        if not self.data.size:
            return ""
        return hashlib.sha256(np.nan_to_num(self.data + 0.0, nan=np.inf).tobytes()).hexdigest()

    @cached_property
    def compiled(self) -> bool:
        return releases_gil(self.simulator)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.findings))

    noise = residuals = property(attrgetter("errors"))  # Its released names.

    def parameters(self, latent: Floats) -> Floats:
        """(draws, parameters) in physical units."""
        return self.joint_prior.from_normal(latent)

    def by_name(self, samples: Floats) -> dict[str, Floats]:
        """Whole numbers from a discrete prior are integers, so that they can count and index."""
        draws: dict[str, Any] = dict(zip(self.names, samples.T.copy(), strict=True))
        return draws | {
            name: draws[name].astype(int) for name in self._discrete if not (draws[name] % 1).any()
        }

    def admits(self, latent: Floats) -> Booleans:
        """Which draws meet the constraint. The others are never simulated."""
        if self.constraint is None:
            return np.ones(len(latent), dtype=bool)
        return cut.verdicts(self.constraint, self.by_name(self.parameters(latent)), len(latent))

    def draw_prior(self, count: int, rng: np.random.Generator) -> Floats:
        return cut.draw_within(self.admits, count, self.dimension, rng)

    def protected(self) -> Self:
        """The same model, with a Python simulator's calls in worker processes."""
        if self.compiled or is_protected(self.simulator):
            return self
        guarded = copy.copy(self)
        guarded.simulator = Protected(self.simulator, self.batched)
        return guarded

    @abstractmethod
    def scores(self, latent: Floats) -> Floats:
        """How far each draw is from the data, as `errors` understands it; infinite where it failed."""


class DeterministicModel(ModelClass):
    """A simulator that draws no random numbers, and a likelihood of its output. It has a marginal likelihood.

    This is all that the samplers ask of one, unless it `has_residuals`.
    """

    errors: Likelihood
    data_size = math.nan
    """What a perfect fit is judged against. NaN where one does no harm."""

    def responses(self, samples: ArrayLike, cores: int = 1) -> Floats:
        """The simulator's output, without noise, for each row of (draws, parameters)."""
        with Workers(cores, self.compiled, self.batch_size) as workers:
            return workers.map(self.respond, np.atleast_2d(np.asarray(samples, dtype=float)))

    def refined(self) -> Self | None:
        """The same model at half the time step, if its simulator can do that."""
        if (simulator := refinement_of(self.simulator)) is None:
            return None
        finer = copy.copy(self)
        finer.simulator = simulator
        return finer

    def respond(self, samples: Floats) -> Floats:
        """As `responses`, in one batch and in this process."""
        if self.batched and not self.names:
            return call_each(self._without_draws, self.names, samples, self.output_shape)
        if self.batched:
            return call_batch(
                lambda rows: self.simulator(self.by_name(samples[rows])),
                self.names,
                samples,
                self.output_shape,
            )
        return call_each(self._one_draw, self.names, samples, self.output_shape)

    def _one_draw(self, draw: dict[str, float]) -> Any:
        return self.simulator(draw | {name: int(draw[name]) for name in self._discrete if not draw[name] % 1})

    def _without_draws(self, nothing: dict[str, float]) -> Floats:
        """With no parameter to count the draws by, a batched simulator may leave out their axis."""
        output = real_array(self.simulator(nothing))
        return output[0] if output.shape[:1] == (1,) and output.ndim > len(self.output_shape) else output


class Model(DeterministicModel):
    """A deterministic simulator with Gaussian output errors. Their variance is profiled out (eq. 34).

    `simulator` takes a dict with an array of draws for each name in `priors`, and returns one response a
    draw, each shaped like `data`. With `batched=False` it takes plain numbers and returns one response.
    `data` is (times,) or (times, channels), with NaN in its gaps. `scale` states each channel's error size,
    up to a common factor. `prediction_error` is `white` or `ar1`. `constraint` maps the dict of draws to
    booleans, and cuts the prior to where it is true. `sigma` states the errors' standard deviation instead:
    a number, an array shaped like the data, or a prior. `time_series=False` says that the rows have no order.
    """

    errors: WhiteErrors
    has_residuals = True

    def __init__(
        self,
        priors: Mapping[str, Any],
        simulator: Callable[..., Any],
        data: ArrayLike,
        *,
        batched: bool = True,
        scale: ArrayLike | None = None,
        prediction_error: str = "white",
        units: Mapping[str, str] | None = None,
        batch_size: int = 100,
        sigma: Any = None,
        constraint: cut.Constraint | None = None,
        time_series: bool = True,
    ) -> None:
        super().__init__(priors, simulator, data, units, batch_size if batched and priors else 1, constraint)
        self.batched, self.sigma_unit = batched, (units or {}).get("sigma", "")
        if not isinstance(time_series, bool | np.bool_):
            raise InputError(f"time_series must be True or False, not {time_series!r}")
        if time_series:
            self.findings += about_layout(self.data, scale, prediction_error != "ar1")
        if sigma is not None:
            self.errors = stated_errors(sigma, prediction_error, self.data, scale, time_series)
            self.norm = LIKELIHOOD
            if isinstance(self.errors, UncertainErrors) and "sigma" in self.priors:
                raise InputError("a parameter is named sigma, as the noise's is in the results: rename it")
            return
        if self.data_count <= self.dimension:
            raise InputError(
                f"{self.data_count} data values cannot fix {self.dimension} parameters and a noise variance: "
                "give more data, or state sigma"
            )
        self.errors = error_model(prediction_error, self.data, scale, time_series)
        self.data_size = float(
            np.sqrt(np.sum((self.errors.data * self.errors.weights) ** 2) / self.data_count)
        )

    def responses(self, samples: ArrayLike, cores: int = 1) -> Floats:
        rows = np.atleast_2d(np.asarray(samples, dtype=float))
        if isinstance(self.errors, UncertainErrors) and rows.shape[1] == self.dimension + 1:
            rows = rows[:, :-1]  # A run's samples end with sigma.
        return super().responses(rows, cores)

    def error_correlation(self, response: Floats) -> float:
        """The AR(1) coefficient that goes with one response; 0 for white errors."""
        return float(self.errors.correlation(self.errors.weighted(response[None]))[0])

    def whitened_residuals(self, latent: Floats) -> Floats:
        """NaN for a draw that the constraint rules out."""
        if (admitted := self.admits(latent)).all():
            return self.errors.whitened(self.respond(self.parameters(latent)))
        residuals = np.full((len(latent), self.data_count), np.nan)
        if admitted.any():
            residuals[admitted] = self.whitened_residuals(latent[admitted])
        return residuals

    def scores(self, latent: Floats) -> Floats:
        if self.errors.is_sum_of_squares and isinstance(self.simulator, SumsSquares):
            values = self.by_name(self.parameters(latent))
            squares = self.simulator.sum_of_squares(values, self.errors.data, self.errors.weights)
            return np.fmin(np.sqrt(squares / self.data_count), np.inf)
        batches = (
            latent[start : start + self.batch_size] for start in range(0, len(latent), self.batch_size)
        )
        return np.concatenate([distance(self.whitened_residuals(batch), self.norm) for batch in batches])
