"""What a run leaves behind: plain data, in SI units, with the parameters in the order of `Run.names`."""

from dataclasses import dataclass

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Sentences
from abcsubsim.inference.robust.worth import Worth
from abcsubsim.inference.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Level:
    """The samples whose simulated output lies within `tolerance` of the data. Level 0 is the prior."""

    samples: Floats
    """(samples, parameters)"""
    distances: Floats
    """Infinite where the simulation failed."""
    misfits: Floats
    """σ̂ of eq. 34, the RMS of the noise-free residual. NaN for a model that states its own noise."""
    tolerance: float
    """Infinite at level 0."""
    log_probability: float
    """ln P(D(tolerance))"""
    acceptance: float
    """NaN at level 0."""
    proposal_scale: float
    """NaN at level 0."""


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The evidence and the posterior as ε → 0."""

    log_evidence: float
    standard_error: float
    """The Monte Carlo error and the time step's, in quadrature."""
    data_fit: float
    """The posterior mean of the log-likelihood."""
    information_gain: float
    """The relative entropy of the posterior to the prior: `data_fit - log_evidence`."""
    samples: Floats
    """(draws, parameters), of equal weight."""
    misfits: Floats
    """σ̂ of each draw."""
    mean: Floats
    sd: Floats
    effective_samples: float
    pareto_shape: float
    """The tail shape of the importance weights. Above 0.7 their mean is unreliable."""
    start_log_evidences: Floats
    """The estimate from each start alone."""
    stop_reason: str


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """Importance samples that span the prior to the limit, and so give P(D(ε)) at any tolerance."""

    misfits: Floats
    log_weights: Floats
    """ln(prior density / proposal density)"""
    doubt: float | None = None
    """What thin levels may have lost, in nats, beyond what the scatter of the weights shows."""


@dataclass(frozen=True, kw_only=True)
class Emulation:
    """Of a run on a small budget. It has no levels, and the misfits of its draws are emulated."""

    samples: Floats
    """The parameters of each simulation that gave an answer."""
    inherited: int
    """So many of the first were simulated under other priors."""
    starts: int
    """The independent searches that ended."""
    scatter: float
    """The RMS error of the emulated log-likelihood, on fresh simulations."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of one model class."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    priors: tuple[str, ...]
    """Each prior, in words."""
    prior_bounds: Floats
    """(parameters, 2); infinite where a prior has no bound."""
    data_count: int
    """n, the number of values that a distance compares."""
    data_digest: str
    """A hash of the data. Evidences compare only where it is the same."""
    norm: str
    """`euclidean`, whose distances are RMS values, or `maximum`; or `likelihood`, which is no distance."""
    seed: int
    replicate: int
    """Counts from 1."""
    settings: Settings
    levels: tuple[Level, ...]
    stop_reason: str
    """Why the levels ended."""
    best: Floats
    """The parameters of the best fit in the posterior."""
    limit: Limit | None
    ladder: Ladder | None
    simulations: int
    level_simulations: int
    """The part of `simulations` that the stored levels took."""
    failed_simulations: int
    """Those that blew up or returned NaN. They count as infinitely far from the data."""
    time_step: float
    """The integration step in seconds; NaN for a simulator that does not state one."""
    step_error: float
    """How far halving that step moves the log-likelihood at the best fit; NaN where it was not checked."""
    worth: Worth | None = None
    """None for a model without residuals, and in a run from before it was measured."""
    prior_share: float | None = None
    """What constraints left of the prior. None in a run from before there were any."""
    emulation: Emulation | None = None
    findings: tuple[Finding, ...] = ()
    warnings: Sentences = Sentences()
    """The findings as sentences, to be shown next to the run's numbers."""

    @property
    def level_count(self) -> int:
        """The paper's m, which leaves out the prior."""
        return len(self.levels) - 1

    @property
    def final_tolerance(self) -> float:
        return self.levels[-1].tolerance
