"""The fitted laws as OpenSees materials, in the test's own units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.digits import EDGE_DIGITS, Arguments, digits_for, rounded
from abcsubsim.cyclic.jumps import point_to_export
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.robust import best_worth
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.store.stored import StoredRun
from abcsubsim.store.versions import installed
from abcsubsim.structures.laws import LAWS
from abcsubsim.study.kinds.built_in import SpecimenSpecification
from abcsubsim.study.kinds.material import MaterialSpecification
from abcsubsim.study.kinds.specification import Specification

DRAWS = 500
_STEP_SHARE = 0.02
"""Of the RMS force over the initial stiffness. SelfCentering is up to 2.5 % off at 0.1, and 0.8 % at 0.03."""


@dataclass(frozen=True)
class Material:
    model: ModelResult
    type: str
    arguments: Arguments
    """At the best fit."""
    draws: list[Arguments]
    """From the posterior: the robust one, wherever there is one."""
    left_out: float = 0.0
    """The share of the draws that have no twin."""
    step: float | None = None
    """The longest in which OpenSees gives the fitted force, if that depends on the step."""
    names: Sequence[str] = ()
    """Of the arguments."""
    test: str = ""
    """The one that it is for, if each has parameters of its own."""
    version: str = ""
    """Of OpenSeesPy, if that was the simulator."""
    is_mirrored: bool = False

    @property
    def key(self) -> str:
        return f"{self.model.name}/{self.test}" if self.test else self.model.name


def best_run(runs: Sequence[StoredRun]) -> StoredRun:
    """The replicate whose error is quoted. An old run file has only its residuals to go by."""
    if worth := best_worth([each.run for each in runs]):
        return next(each for each in runs if each.run.worth is worth)
    return min(runs, key=lambda each: float(np.nansum((each.fit.response - each.observations.values) ** 2)))


def posterior_rows(model: ModelResult, count: int) -> np.ndarray:
    samples = model.robust_samples if model.robust_posterior else model.samples
    return samples[np.random.default_rng(0).permutation(len(samples))[:count]]


def materials_of(comparison: Comparison, stored: Mapping[str, Sequence[StoredRun]]) -> list[Material]:
    """Of each model that has a twin, best first; and of each test, where parameters are per event."""
    materials = []
    for standing in ranking(comparison):
        model, best = comparison[standing.name], best_run(stored[standing.name])
        point, on_an_edge = point_to_export(best, model.samples)
        rows = [point, *posterior_rows(model, DRAWS)]
        for test, renamed in (best.specification.per_event or {"": {}}).items():
            columns = {own: model.names.index(renamed.get(own, own)) for own in best.specification.ranges}
            values = [{own: float(row[column]) for own, column in columns.items()} for row in rows]
            if material := _material(model, best, values, on_an_edge):
                materials.append(replace(material, test=test))
    return materials


def _material(
    model: ModelResult, best: StoredRun, values: Sequence[dict[str, float]], on_an_edge: bool
) -> Material | None:
    """`values` are the best fit's, and then each draw's. None if the best fit has no twin."""
    kind = best.specification
    twin, *others = (_twin(kind, each) for each in values)
    if twin is None:
        return None
    digits = digits_for(best, twin[1])
    draws = [rounded(each[1], digits) for each in others if each]
    material = Material(
        model,
        twin[0],
        rounded(twin[1], EDGE_DIGITS if on_an_edge else digits),
        draws,
        1 - len(draws) / len(others),
    )
    if not isinstance(kind, MaterialSpecification):
        return replace(material, step=_step(best, values[0]), names=LAWS[best.law].twin_arguments.split())
    longest = max(np.abs(np.diff(each.ground, prepend=0)).max() for each in best.events)
    return replace(
        material,
        step=float(f"{longest / kind.specimen.factors[0] / kind.material.substeps:.2g}"),
        names=kind.argument_names,
        version=best.versions.get("openseespy") or installed("openseespy"),
        is_mirrored=kind.is_mirrored,
    )


def longest_step(forces: Floats, stiffness: float) -> float:
    """For a twin that needs short steps to come within 1 % RMS of these forces."""
    return float(f"{_STEP_SHARE * np.sqrt(np.nanmean(forces**2)) / stiffness:.2g}")


def _step(run: StoredRun, free: dict[str, float]) -> float | None:
    model = run.specification
    if not isinstance(model, SpecimenSpecification) or not LAWS[model.law].twin_needs_steps:
        return None
    stiffness = {**model.fixed, **free}["stiffness"] * model.specimen.factors[0]
    return min(longest_step(fit.response, stiffness) for _, fit in run.fits)


def _twin(model: Specification, free: dict[str, float]) -> tuple[str, Arguments] | None:
    if isinstance(model, MaterialSpecification):
        return model.material.type, model.arguments(free)
    if not isinstance(model, SpecimenSpecification) or not (law := LAWS[model.law]).twin:
        return None
    values: dict[str, Any] = {name: each.default for name, each in law.parameters.items()}
    values |= {**model.fixed, **free}
    factors = model.specimen.factors
    return law.twin({name: values[name] / each.to_si(*factors) for name, each in law.parameters.items()})
