"""A model's posterior as netCDF, in the groups that ArviZ reads."""

import io
import math
from collections.abc import Sequence

import h5netcdf
import numpy as np

from abcsubsim import __version__
from abcsubsim.arrays import Floats
from abcsubsim.inference.comparing.comparison import ModelResult
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Event

_DRAW_DIMENSIONS = ("chain", "draw")


def to_netcdf(
    replicates: Sequence[StoredRun], warnings: Sequence[str], result: ModelResult | None = None
) -> bytes:
    """Each replicate is a chain. The posterior is the ε → 0 one if all have it, or else the last level.

    If `result` has a robust posterior that differs, that takes its place, and the plain one gets a group.
    """
    first, runs = replicates[0], [stored.run for stored in replicates]
    limits = [run.limit for run in runs if run.limit is not None]
    exact = len(limits) == len(runs)
    sources = limits if exact else [run.levels[-1] for run in runs]
    draws = _chains([np.column_stack([source.samples, source.misfits]) for source in sources])
    plain, robust = draws, result.robust_posterior if result else None
    if robust:
        draws = _chains(np.array_split(np.column_stack([robust.samples, robust.misfits]), len(runs)))
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        posterior = _add_draws(file, "posterior", first.run.names, first.run.units, draws[..., :-1])
        posterior.attrs.update(_provenance(first, warnings))
        posterior.attrs["tolerance"] = [0.0 if exact else run.final_tolerance for run in runs]
        if exact:
            posterior.attrs["log_evidence"] = [limit.log_evidence for limit in limits]
            posterior.attrs["log_evidence_se"] = [limit.standard_error for limit in limits]
            posterior.attrs["effective_samples"] = [limit.effective_samples for limit in limits]
        if result and not math.isnan(result.robust_probability):
            for name in (
                "robust_log_evidence",
                "robust_log_evidence_se",
                "robust_probability",
                "effective_count",
            ):
                posterior.attrs[name] = vars(result)[name]
        if robust:
            posterior.attrs["effective_samples"] = [robust.effective_samples / len(runs)] * len(runs)
            _add_draws(file, "plain_posterior", first.run.names, first.run.units, plain[..., :-1])
        _add_draws(file, "sample_stats", ["misfit"], [""], draws[..., -1:])
        _add_draws(
            file, "prior", first.run.names, first.run.units, _chains([run.levels[0].samples for run in runs])
        )
        _add_observations(file, first.events)
    return buffer.getvalue()


def _chains(replicates: list[Floats]) -> Floats:
    """(chains, draws, columns). Shuffled, so that a chain that is cut to fit stays a fair sample."""
    rng, length = np.random.default_rng(0), min(map(len, replicates))
    return np.stack([rng.permutation(draws)[:length] for draws in replicates])


def _provenance(stored: StoredRun, warnings: Sequence[str]) -> dict[str, str]:
    attributes = {
        "inference_library": "abcsubsim",
        "inference_library_version": stored.versions.get("abcsubsim", __version__),
        "study": stored.study,
        "model": stored.model,
        "label": stored.observations.label,
        "warnings": "\n".join(warnings),
    }
    return {name: text for name, text in attributes.items() if text}


def _add_draws(
    file: h5netcdf.File, group_name: str, names: Sequence[str], units: Sequence[str], draws: Floats
) -> h5netcdf.Group:
    group = file.create_group(group_name)
    for dimension, size in zip(_DRAW_DIMENSIONS, draws.shape, strict=False):
        _add_coordinate(group, dimension, np.arange(size))
    for column, (name, unit) in enumerate(zip(names, units, strict=True)):
        _add_variable(group, name, unit, _DRAW_DIMENSIONS, draws[..., column])
    return group


def _add_observations(file: h5netcdf.File, events: Sequence[Event]) -> None:
    """Of several events, each has a time of its own, and its name after those of its channels."""
    group = file.create_group("observed_data")
    for event in events:
        suffix = f"_{event.title}" * (len(events) > 1)
        _add_coordinate(group, time := _free_key(group, f"time{suffix}"), event.times)
        for channel, values in zip(event.channels, event.values.T, strict=True):
            _add_variable(group, channel.name + suffix, channel.unit, (time,), values)


def _free_key(group: h5netcdf.Group, name: str) -> str:
    key = "".join(letter if letter.isalnum() else "_" for letter in name)
    while not key or key in group.variables:
        key += "_"
    return key


def _add_coordinate(group: h5netcdf.Group, name: str, values: np.ndarray) -> None:
    group.dimensions[name] = len(values)
    group.create_variable(name, (name,), data=values)


def _add_variable(
    group: h5netcdf.Group, name: str, unit: str, dimensions: tuple[str, ...], values: Floats
) -> None:
    variable = group.create_variable(_free_key(group, name), dimensions, data=values)
    variable.attrs["long_name"] = name
    if unit:
        variable.attrs["units"] = unit
