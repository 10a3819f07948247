"""Model probabilities (eq. 27) from finished runs, in three ways.

- The limit: each model's evidence as ε → 0. This is what `probability` means wherever every model has one.
- A common tolerance: each model's evidence at one and the same ε.
- The paper's rule: each model's evidence at the tolerance where its own run ended.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.display import display
from abcsubsim.errors import InputError
from abcsubsim.findings import Finding, Gravity, Scope, Sentences
from abcsubsim.inference.assumptions import presses_on
from abcsubsim.inference.comparing import adequacy, pooling, robust
from abcsubsim.inference.comparing.pooling import Estimate, ParameterSummary
from abcsubsim.inference.comparing.robust_evidence import RobustResult, reweighted
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.inference.comparing.verdict import Verdict, verdict_of
from abcsubsim.inference.emulation.doubts import NO_PROCESS_NOISE
from abcsubsim.inference.models.norms import LIKELIHOOD, log_ball_volume
from abcsubsim.inference.noise_size import SIGMA_TOO_SMALL
from abcsubsim.inference.numerics.weights import normalised
from abcsubsim.inference.results import Run
from abcsubsim.inference.robust.reweighting import RobustPosterior

LIMIT, COMMON_TOLERANCE = "limit", "common tolerance"
_ERROR_DRAWS = 4000
# Below this probability, a model's robust draws raise no warning: they were not aimed at the winner's count,
# so far behind they are nearly always few. The verdict then goes by its error bar alone.
_CONTENDER = 1e-4
_AT_A_TOLERANCE = Finding(
    "at a tolerance",
    Gravity.CAUTION,
    "Not every model has an ε → 0 evidence, so the probabilities hold at ε = {tolerance:.4g}.",
)
_NO_LEVELS = Finding(
    "no levels",
    Gravity.CAUTION,
    "A run on a small budget has no levels, and so no evidence at the common tolerance. Raise "
    "max_simulations to 3,000 if you need that.",
)


@dataclass(frozen=True, kw_only=True)
class ModelResult:
    """One model class, with its replicates pooled. What could not be computed is NaN."""

    name: str
    runs: tuple[Run, ...]
    prior_probability: float
    probability: float
    probability_se: float

    log_evidence: float
    log_evidence_se: float
    data_fit: float
    information_gain: float

    common_log_probability: float
    common_log_evidence: float
    common_log_evidence_se: float
    common_probability: float
    common_probability_se: float

    level_count: float
    own_tolerance: float
    own_log_evidence: float
    own_log_evidence_se: float
    own_probability: float

    parameters: tuple[ParameterSummary, ...]
    samples: Floats
    """Posterior draws in the limit, or those of the last level where there is no limit."""
    misfits: Floats
    basis: str = LIMIT
    robust_log_evidence: float = math.nan
    robust_log_evidence_se: float = math.nan
    robust_probability: float = math.nan
    robust_probability_se: float = math.nan
    effective_count: float = math.nan
    """How many independent values the data are worth. It is the same for every model."""
    relative_error: float = math.nan
    robust_posterior: RobustPosterior | None = None
    """None where it is the plain one."""
    findings: tuple[Finding, ...] = ()
    warnings: Sentences = Sentences()
    shared_se: float = 0.0
    """The part of `robust_log_evidence_se` that moves all models alike, and so no Bayes factor."""
    robust_evidence_samples: Floats | None = None
    """Draws in proportion to what they add to the robust evidence. None where it is the plain one."""

    @property
    def robust_samples(self) -> Floats:
        return (self.robust_posterior or self).samples

    @cached_property
    def quoted_parameters(self) -> tuple[ParameterSummary, ...]:
        """With the robust posterior in the place of the plain one."""
        if (robust := self.robust_posterior) is None:
            return self.parameters
        return pooling.summarise(self.runs, robust.samples, robust.mean, robust.sd)

    @cached_property
    def quoted_findings(self) -> tuple[Finding, ...]:
        """With what does not concern the robust values reduced to a notice, wherever those are quoted."""
        if self.robust_posterior is None:
            return self.findings
        columns = zip(self.names, self.runs[0].prior_bounds, self.robust_samples.T, strict=True)
        pressed = {
            (name, bound)
            for name, bounds, values in columns
            for bound in bounds[np.isfinite(bounds)].tolist()
            if presses_on(values, bound, hard=True)
        }
        return tuple(robust.as_quoted(each, pressed) for each in self.findings)

    @property
    def is_doubted(self) -> bool:
        """Whether a warning concerns the values to quote."""
        return any(each.is_warning for each in self.quoted_findings)

    @property
    def weight(self) -> float:
        """The probability to act on: the robust one, wherever there is one."""
        return self.robust_probability if self.robust_posterior else self.probability

    @property
    def quoted_evidence(self) -> tuple[float, float]:
        """The log evidence behind `weight`, and its standard error."""
        if self.robust_posterior:
            return self.robust_log_evidence, self.robust_log_evidence_se
        if self.basis == LIMIT:
            return self.log_evidence, self.log_evidence_se
        return self.common_log_evidence, self.common_log_evidence_se

    @property
    def names(self) -> tuple[str, ...]:
        return self.runs[0].names

    @property
    def units(self) -> tuple[str, ...]:
        return self.runs[0].units

    @property
    def simulations(self) -> int:
        return sum(run.simulations for run in self.runs)

    @property
    def abc_samples(self) -> Floats:
        return np.concatenate([run.levels[-1].samples for run in self.runs])

    @property
    def abc_misfits(self) -> Floats:
        return np.concatenate([run.levels[-1].misfits for run in self.runs])

    @property
    def prior_samples(self) -> Floats:
        return np.concatenate([run.levels[0].samples for run in self.runs])


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """The ranked models. `verdict` is the answer, and `comparison[name]` one model's results."""

    models: tuple[ModelResult, ...]
    common_tolerance: float
    basis: str
    """What `probability` rests on: `limit` or `common tolerance`."""
    failures: dict[str, str] = field(default_factory=dict)
    """Why each model that `select` left out has no result."""
    event_titles: tuple[str, ...] = ()
    """Of the events that were fitted, where a study names them."""
    is_cyclic: bool = False
    """Whether they are tests along an imposed path, where no input goes unmeasured."""
    findings: tuple[Finding, ...] = ()
    warnings: Sentences = Sentences()

    def __getitem__(self, name: str) -> ModelResult:
        if name in self.failures:
            raise KeyError(f"{name} has no result: {self.failures[name]}")
        return {model.name: model for model in self.models}[name]

    @property
    def best(self) -> str:
        return max(self.models, key=lambda model: model.weight).name

    @property
    def is_tempered(self) -> bool:
        """Whether the robust columns differ from the plain ones."""
        return any(model.robust_posterior for model in self.models)

    @property
    def poor_fit(self) -> Finding | None:
        return next((each for each in self.findings if each.kind == adequacy.POOR_FIT.kind), None)

    @cached_property
    def verdict(self) -> Verdict:
        """The answer, as in answer.json."""
        return verdict_of(self)

    def __str__(self) -> str:
        first, title = self.models[0], "Log evidence in the limit"
        if self.basis != LIMIT:
            title = f"Log evidence at the tolerance {self.common_tolerance:.4g}"
        elif self.is_tempered:
            worth = f"{first.runs[0].data_count:,} values count as {first.effective_count:,.0f}"
            title = f"Robust log evidence: by their errors, {worth}"
        verdict = self.verdict
        lines = [*filter(None, [verdict.headline, verdict.backing, verdict.fit]), "", title]
        width = max(len(str(model.name)) for model in self.models)
        for model in (self[standing.name] for standing in ranking(self)):
            value, error = model.quoted_evidence
            spread = model.robust_probability_se if self.is_tempered else model.probability_se
            chance = f"{model.weight:.3f} ± {spread:.3f}"
            lines.append(f"{model.name!s:<{width}}  {value:10.2f} ± {error:.2f}   probability {chance}")
        lines += [f"Warning: {each}" for each in verdict.further_warnings]
        return "\n".join(lines + [f"Notice: {each}" for each in (*verdict.notices, *verdict.asides)])

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return display().notebook_html(self)

    def to_frame(self) -> Any:
        """The columns of evidence.csv as a pandas data frame, with one row a model."""
        return display().data_frame(self)

    def report(self, path: Path | str, title: str = "Model comparison") -> None:
        """Write one HTML page with the ranking, the warnings and each model's parameters."""
        display().write_comparison(self, Path(path), title)


def compare(
    runs: Mapping[str, Run | Sequence[Run]],
    *,
    prior_probabilities: Mapping[str, float] | None = None,
    tolerance: float | None = None,
) -> Comparison:
    """Compare model classes, each with one run or several replicates.

    `prior_probabilities` are weights, equal by default. `tolerance` is the common one: by default the
    smallest at which any model ended if all can be evaluated there, and else the largest.
    """
    groups = {name: (group,) if isinstance(group, Run) else tuple(group) for name, group in runs.items()}
    _require_comparable(groups)
    asked = tolerance is not None
    priors = prior_weights(list(groups), prior_probabilities)
    every = [run for group in groups.values() for run in group]
    log_volume = math.nan
    if measured := [group for group in groups.values() if pooling.has_tolerances(group)]:
        tolerance = _common_tolerance(measured, tolerance)
        log_volume = log_ball_volume(tolerance, measured[0][0].data_count, measured[0][0].norm)
    else:
        tolerance = math.nan

    limits = [pooling.limit_evidence(group) for group in groups.values()]
    commons = [pooling.log_probability(group, tolerance) for group in groups.values()]
    owns = [pooling.own_evidence(group) for group in groups.values()]
    basis = LIMIT if all(math.isfinite(limit.value) for limit in limits) else COMMON_TOLERANCE
    common_chances, common_errors = _probabilities(commons, priors)
    chances, errors = _probabilities(limits, priors) if basis == LIMIT else (common_chances, common_errors)
    own_chances, _ = _probabilities(owns, priors)

    models = []
    for row, (name, group) in enumerate(groups.items()):
        posterior = pooling.posterior(group)
        doubts = limits[row].findings + (commons[row].findings if basis != LIMIT else ())
        models.append(
            ModelResult(
                name=name,
                runs=group,
                prior_probability=float(priors[row]),
                probability=float(chances[row]),
                probability_se=float(errors[row]),
                log_evidence=limits[row].value,
                log_evidence_se=limits[row].error,
                data_fit=posterior.data_fit,
                information_gain=posterior.data_fit - limits[row].value,
                common_log_probability=commons[row].value,
                common_log_evidence=commons[row].value - log_volume,
                common_log_evidence_se=commons[row].error,
                common_probability=float(common_chances[row]),
                common_probability_se=float(common_errors[row]),
                level_count=float(np.mean([run.level_count for run in group])),
                own_tolerance=pooling.own_tolerance(group),
                own_log_evidence=owns[row].value,
                own_log_evidence_se=owns[row].error,
                own_probability=float(own_chances[row]),
                parameters=posterior.parameters,
                samples=posterior.samples,
                misfits=posterior.misfits,
                basis=basis,
                relative_error=adequacy.pooled_error(robust.best_worth(group)),
                findings=(*doubts, *(f for f in pooling.run_findings(group) if f.scope != Scope.ROBUST)),
            )
        )
    if basis == LIMIT:
        pairs = zip(groups, commons, strict=True)
        notes = [each.after(f"{name}: ") for name, common in pairs for each in common.findings]
        if not asked:  # They concern columns that nobody means to quote.
            notes = [replace(each, gravity=Gravity.NOTICE) for each in notes]
        notes += [_NO_LEVELS] * (asked and any(run.emulation for run in every))
        models = _with_robust(models, every, priors)
        if math.isnan(highest := max(model.robust_log_evidence for model in models)):
            notes.append(robust.RUN_AGAIN)
        else:
            leads = {model.name: highest - model.robust_log_evidence for model in models}
            notes += adequacy.about_damping(groups, leads)
            notes += robust.about_stated_errors(every) if models[1:] and models[0].robust_posterior else ()
    else:
        notes = [_AT_A_TOLERANCE.of(tolerance=tolerance)]
    models = _without_losers_doubts(models)
    findings = (*adequacy.about_fit(every), *notes)
    return Comparison(models=tuple(models), common_tolerance=tolerance, basis=basis, findings=findings)


def _without_losers_doubts(models: list[ModelResult]) -> list[ModelResult]:
    """Two kinds of warning are dropped from all models unless the one that decides has them too.

    If the winner fits within the stated σ, a rival that does not is simply wrong. And an untested process
    noise matters only for the closest fit, which sets the effective number of observations.
    """
    best = robust.best_worth([run for model in models for run in model.runs])
    closest = next((model for model in models if any(run.worth is best for run in model.runs)), models[0])
    deciding = {
        SIGMA_TOO_SMALL.kind: max(models, key=lambda model: model.weight),
        NO_PROCESS_NOISE.kind: closest,
    }
    idle = {kind for kind, model in deciding.items() if all(each.kind != kind for each in model.findings)}
    return [
        replace(model, findings=tuple(each for each in model.findings if each.kind not in idle))
        for model in models
    ]


def _with_robust(models: list[ModelResult], every: list[Run], priors: Floats) -> list[ModelResult]:
    """The robust columns: the plain ones at a full count, and none unless every model can give them."""
    count, best = robust.effective_count(every), robust.best_worth(every)
    # A likelihood of the user's own has no residuals, and cannot be counted anew.
    if any(not run.data_count or (run.norm == LIKELIHOOD and not run.worth) for run in every):
        count, best = math.nan, None
    elif math.isnan(count):
        return models
    results: list[RobustResult | None] = [None] * len(models)
    estimates, shared = [Estimate(model.log_evidence, model.log_evidence_se) for model in models], 0.0
    if best and count < every[0].data_count:
        results = [reweighted(model.runs, best) for model in models]
        estimates, shared = (
            [result.evidence for result in results if result],
            best.log_likelihood_error or 0.0,
        )
        if len(estimates) < len(models):
            return [replace(model, effective_count=count) for model in models]
    rows = zip(models, results, estimates, *_probabilities(estimates, priors), strict=True)
    models = [
        replace(
            model,
            robust_log_evidence=estimate.value,
            robust_log_evidence_se=math.hypot(estimate.error, shared),
            shared_se=shared,
            robust_evidence_samples=result.evidence_samples if result else None,
            robust_probability=float(chance),
            robust_probability_se=float(error),
            effective_count=count,
            robust_posterior=result.posterior if result else None,
            findings=(
                *model.findings,
                *(each for each in pooling.run_findings(model.runs) if result and each.scope == Scope.ROBUST),
                *(estimate.findings if chance > _CONTENDER else ()),
            ),
        )
        for model, result, estimate, chance, error in rows
    ]
    return list(map(_with_robust_parameters, models))


def _with_robust_parameters(model: ModelResult) -> ModelResult:
    parameters = (
        replace(plain, robust_mean=each.mean, robust_sd=each.sd, robust_low=each.low, robust_high=each.high)
        for plain, each in zip(model.parameters, model.quoted_parameters, strict=True)
    )
    return replace(model, parameters=tuple(parameters))


def prior_weights(names: Sequence[str], weights: Mapping[str, float] | None) -> Floats:
    if weights is None:
        return np.full(len(names), 1 / len(names))
    if missing := [name for name in names if name not in weights]:
        raise InputError(f"prior_probabilities has no value for {missing[0]!r}: give one for every model")
    values = np.array([weights[name] for name in names], dtype=float)
    if not (np.all((values >= 0) & np.isfinite(values)) and values.sum() > 0):
        raise InputError("prior_probabilities must be finite, none below 0 and not all 0")
    return values / values.sum()


def require_same_footing(norms_and_limits: Sequence[tuple[str, bool]]) -> None:
    """For each model: its norm, and whether its kind has an ε → 0 evidence."""
    norms, limits = zip(*norms_and_limits, strict=True)
    if LIKELIHOOD in norms and not all(limits):
        raise InputError(
            "a model with its own noise has an evidence only at a tolerance, where a LikelihoodModel or a "
            "Model with sigma has none: write that one as a StochasticModel too"
        )


def _require_comparable(groups: Mapping[str, tuple[Run, ...]]) -> None:
    if not groups or not all(groups.values()):
        raise InputError("a comparison needs at least one model, and at least one run of each")
    every = [run for group in groups.values() for run in group]
    require_same_footing([(run.norm, pooling.profiles_noise(run)) for run in every])
    data = next(((run.data_digest, run.data_count) for run in every if run.data_count), None)
    norm = next((run.norm for run in every if run.norm != LIKELIHOOD), None)
    for name, group in groups.items():
        if len({(run.seed, run.replicate) for run in group}) < len(group):
            raise InputError(
                f"the runs of {name!r} are not independent: give each its own seed or replicate number"
            )
        for run in group:
            other_data = run.data_count and (run.data_digest, run.data_count) != data
            if other_data or run.norm not in (norm, LIKELIHOOD):
                raise InputError(
                    f"{name!r} was run on other data, or in another norm: its evidence does not compare"
                )
            if run.priors != group[0].priors or run.names != group[0].names:
                raise InputError(f"the runs of {name!r} have different priors, so they are no replicates")


def _common_tolerance(groups: list[tuple[Run, ...]], chosen: float | None) -> float:
    if chosen is not None:
        if not 0 < chosen < math.inf:
            raise InputError(f"the common tolerance must be a finite number above 0, not {chosen}")
        return chosen
    every = [run for group in groups for run in group]
    if bound := [run.final_tolerance for run in every if not pooling.profiles_noise(run)]:
        tolerance = max(bound)
        if not tolerance and len(bound) < len(every):  # Continuous noise never matches the data exactly.
            tolerance = max(run.levels[-2].tolerance for run in every if not run.final_tolerance)
    else:
        tolerance = min(float(np.mean([run.final_tolerance for run in group])) for group in groups)
    if tolerance == math.inf:  # A budget ended the runs before their first level.
        return max(float(run.levels[0].distances.min()) for run in every)
    return tolerance


def _probabilities(estimates: Sequence[Estimate], priors: Floats) -> tuple[Floats, Floats]:
    """The probabilities, and their scatter when the log evidences vary within their errors."""
    with np.errstate(divide="ignore"):
        logs = np.array([estimate.value for estimate in estimates]) + np.log(priors)
    if not np.isfinite(logs.max()):
        return logs * np.nan, logs * np.nan
    errors = np.where(np.isfinite(logs), [estimate.error for estimate in estimates], 0.0)
    varied = logs + errors * np.random.default_rng(0).standard_normal((_ERROR_DRAWS, len(logs)))
    with np.errstate(invalid="ignore"):  # An infinite error leaves the scatter unknown.
        varied = np.exp(varied - varied.max(axis=1, keepdims=True))
    return normalised(logs), (varied / varied.sum(axis=1, keepdims=True)).std(axis=0)
