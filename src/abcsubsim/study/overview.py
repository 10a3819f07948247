"""A study in words, for its author to hold against what was meant."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference.models.priors import Prior
from abcsubsim.study.events import Channel
from abcsubsim.study.keys.study import StudySpec, read_study_file
from abcsubsim.study.loading import Study, StudyModel, assemble_study
from abcsubsim.study.observations import Measured, Readings, read_observations

_SUSPECT_RATIO = 30
"""A trial response this many times larger or smaller than the data suggests a slip in the units."""


def describe_study(path: Path, *, trial: bool) -> list[str]:
    spec = read_study_file(path)
    readings = read_observations(spec)
    study = assemble_study(spec, readings.observations)
    lines = [f"Study: {study.name}", *_ground(spec, readings)]
    if spec.masses:
        lines.append(f"Structure: {_count(len(spec.masses), 'floor')}, of {_listed(spec.masses)} kg")
    lines.append(f"Measurements: {_count(np.isfinite(study.observations.values).sum(), 'value')}")
    for channel, measured in zip(study.observations.channels, readings.measured, strict=True):
        lines += _channel(channel, measured)
    for model in study.models.values():
        lines += _model(spec, study, model)
        lines += _trial(spec, study, model) if trial else []
    lines += [_sampler(study), *(f"Notice: {notice}" for notice in study.observations.notices)]
    return [*lines, "The study is valid."]


def _ground(spec: StudySpec, readings: Readings) -> Iterator[str]:
    ground = readings.ground
    about = "; ".join(filter(None, (ground.format, ground.description, ground.label)))
    scaled = "" if spec.excitation.scale == 1 else f", after scaling by {spec.excitation.scale:g}"
    yield f"Ground motion: {spec.excitation.file} ({about})"
    yield f"  {_span(ground.times, ground.dt)}; peak {ground.peak:.4g} m/s2{scaled}"


def _channel(channel: Channel, measured: Measured) -> Iterator[str]:
    story = f" of story {channel.story}" if channel.story else ""
    scale = f"; scale {_amount(channel.scale, channel.unit)}" if measured.spec.scale else ""
    peak, rms = (
        _amount(size, channel.unit) for size in (np.abs(measured.values).max(), _rms(measured.values))
    )
    yield f"  {channel.name}: {channel.quantity}{story}, from {measured.spec.file}"
    yield f"    {_span(measured.times, measured.record.dt)}; peak {peak}; RMS {rms}{scale}"


def _model(spec: StudySpec, study: Study, model: StudyModel) -> Iterator[str]:
    code = spec.models[model.name].simulator
    kind = f"{code.function} in {code.file}" if code else f"{model.law} law"
    share = model.prior_probability / sum(each.prior_probability for each in study.models.values())
    yield f"Model {model.name}: {kind}, {model.prediction_error} errors, prior probability {share:.3g}"
    parameters = spec.parameters(model.name)
    for name, prior in parameters.priors.items():
        yield f"  {name}: {_prior(prior)} {parameters.units[name]}".rstrip()
    for name, value in parameters.fixed.items():
        yield f"  {name}: fixed at {_listed(value if isinstance(value, tuple) else (value,))}"
    for expression in dict.fromkeys(each.expression for each in spec.physics(model.name)):
        yield f"  Physics: {expression}"
    yield from (f"  Constraint: {expression}" for expression in spec.models[model.name].constraints)
    yield from (f"  {finding.labelled}" for finding in model.model.findings)


def _prior(prior: Prior) -> str:
    arguments = dataclasses.asdict(prior)  # type: ignore[call-overload]
    return f"{type(prior).__name__}({', '.join(f'{name} {value:g}' for name, value in arguments.items())})"


def _trial(spec: StudySpec, study: Study, model: StudyModel) -> Iterator[str]:
    latent: Floats = np.zeros((1, len(model.model.names)))
    if not model.model.admits(latent).all():
        admitted = model.model.draw_prior(100, np.random.default_rng(0))
        latent = admitted[[np.linalg.norm(admitted, axis=1).argmin()]]
    medians = model.model.parameters(latent)
    try:
        response = model.model.responses(medians)[0]
    except SimulatorError as error:
        raise spec.source.error(("models", model.name), str(error)) from error
    seen = np.isfinite(study.observations.values)
    if not np.isfinite(response[seen]).all():
        yield "  Warning: at the priors' medians the response is not finite. Check the priors."
        return
    scales = np.array([channel.scale for channel in study.observations.channels])
    size, data_size = (_rms((values / scales)[seen]) for values in (response, study.observations.values))
    if data_size == 0:
        return
    yield f"  At the priors' medians, the RMS response is {size / data_size:.2g} times the measured one."
    if not data_size / _SUSPECT_RATIO < size < data_size * _SUSPECT_RATIO:
        yield "  Warning: that is far off. Check the units of the masses, the priors and the files."


def _sampler(study: Study) -> str:
    settings = study.settings
    return (
        f"Sampler: {settings.samples:,} samples a level, level probability {settings.level_probability:g}, "
        f"{settings.move} move, {_count(study.replicates, 'replicate')}, seed {study.seed}"
    )


def _span(times: Floats, dt: float) -> str:
    return f"{len(times):,} samples at {dt:.6g} s, from {times[0]:.10g} to {times[-1]:.10g} s"


def _rms(values: Floats) -> float:
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(values**2)))


def _amount(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".rstrip()


def _listed(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
