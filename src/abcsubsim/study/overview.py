"""A study in words, for its author to hold against what was meant."""

import dataclasses
import shlex
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference.emulation.budget import can_be_emulated, least_budget
from abcsubsim.inference.levels.planning import usual_simulations
from abcsubsim.inference.models.event_errors import stacked
from abcsubsim.inference.models.priors import Prior
from abcsubsim.inference.simulation.forecast import in_words
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.study.events import Channel, notices_of
from abcsubsim.study.keys.events import InputSpec
from abcsubsim.study.keys.priors import PriorSpec
from abcsubsim.study.keys.study import StudySpec, read_study_file
from abcsubsim.study.loading import Study, StudyModel, assemble_study, read_events
from abcsubsim.study.reading.excitations import Input
from abcsubsim.study.reading.observations import Measured, Readings

_TIMED_DRAWS, _GOOD = 8, 5
_SUSPECT_RATIO = 30
"""A trial response this many times larger or smaller than the data suggests a slip in the units."""
_NOT_FINITE = "  Warning: at the priors' medians the response is not finite. Check the priors."


def describe_study(path: Path, *, trial: bool) -> list[str]:
    spec = read_study_file(path)
    readings = read_events(spec)
    study = assemble_study(spec, {name: each.observations for name, each in readings.items()})
    lines = [f"Study: {study.name}"]
    if spec.masses:
        lines.append(f"Structure: {_count(len(spec.masses), 'floor')}, of {_listed(spec.masses)} kg")
    for name, each in readings.items():
        lines += [_heading(study, name)] if spec.events else []
        lines += ["  " * bool(spec.events) + line for line in _event(spec.all_events[name].excitation, each)]
    for model in study.models.values():
        lines += _model(spec, study, model)
        seconds, said = _trial(spec, study, model) if trial else (None, [])
        lines += [*said, *_budget(study, model, seconds)]
    notices = notices_of([*study.events.values(), *study.held_out.values()])
    is_doubted = any(line.lstrip().startswith("Warning:") for line in lines)
    end = "The study is valid" + (
        " as a file, but see to the warnings before you run it." if is_doubted else "."
    )
    return [*lines, _sampler(study), *(f"Notice: {notice}" for notice in notices), end]


def _heading(study: Study, name: str) -> str:
    if name in study.events:
        return f"Event {name}, which is fitted"
    like = f"; parameters that are per event are those of {study.held_out[name].like}" * (
        len(study.events) > 1
    )
    return f"Event {name}, which is predicted and scored{like}"


def _event(spec: InputSpec | None, readings: Readings) -> Iterator[str]:
    event = readings.observations
    if event.is_of_modes:
        floors = ", ".join(str(channel.story) for channel in event.channels[1:])
        yield f"Modes: {_listed(tuple(event.values[:, 0]))} Hz" + f"; shapes at floors {floors}" * bool(
            floors
        )
        return
    if spec and readings.input:
        yield from _input(spec, readings.input)
    band = "" if event.band_pass is None else ", filtered to {:g} to {:g} Hz".format(*event.band_pass)
    yield f"Measurements: {_count(np.isfinite(event.values).sum(), 'value')}{band}"
    for channel, measured in zip(event.channels, readings.measured, strict=True):
        yield from _channel(channel, measured)


def _input(spec: InputSpec, drive: Input) -> Iterator[str]:
    loading = drive.loading
    for (name, record), series in zip(drive.records.items(), spec.series().values(), strict=True):
        about = "; ".join(filter(None, (record.format, record.description, record.label)))
        what = f"Support {name}" if spec.supports else drive.noun.capitalize()
        where = f" on story {loading.story}" if loading.story else ""
        scaled = "" if series.scale == 1 else f", after scaling by {series.scale:g}"
        weight = "" if series.weight is None else f"; weight {series.weight:g}"
        yield f"{what}{where}: {series.file} ({about})"
        yield f"  {_span(record.times, record.dt)}; peak {_amount(record.peak, record.unit)}{scaled}{weight}"
    if loading.band_limited:
        yield "  Band-limited between its samples"
    if loading.run_in:
        yield f"  Periodic, and run in for {loading.run_in:.4g} s"


def _channel(channel: Channel, measured: Measured) -> Iterator[str]:
    story = f" of story {channel.story}" if channel.story else ""
    scale = f"; scale {_amount(channel.scale, channel.unit)}" if measured.spec.scale else ""
    peak, rms = (
        _amount(size, channel.unit) for size in (np.abs(measured.values).max(), _rms(measured.values))
    )
    yield f"  {channel.name}: {channel.quantity}{story}, from {measured.spec.file}"
    yield f"    {_span(measured.times, measured.record.dt)}; peak {peak}; RMS {rms}{scale}"
    if settings := [f"{kind} {_setting(each)}" for kind, each in measured.spec.settings.items()]:
        yield f"    {'; '.join(settings)}"


def _setting(spec: float | str | PriorSpec) -> str:
    if isinstance(spec, PriorSpec):
        return _prior(spec.prior())
    return "solved for" if isinstance(spec, str) else f"{spec:g}"


def _model(spec: StudySpec, study: Study, model: StudyModel) -> Iterator[str]:
    code = spec.models[model.name].simulator
    kind = f"{code.function} in {code.file}" if code else f"{model.law} law"
    if code and code.command:
        kind = f"the command {shlex.join(code.command)}"
    if material := spec.models[model.name].material:
        kind = f"OpenSees' {material.type}"
    share = model.prior_probability / sum(each.prior_probability for each in study.models.values())
    errors = "" if spec.is_of_modes else f"{model.prediction_error} errors, "
    yield f"Model {model.name}: {kind}, {errors}prior probability {share:.3g}"
    parameters = spec.parameters(model.name)
    for (name, prior), unit in zip(model.model.priors.items(), model.model.units, strict=True):
        yield f"  {name}: {_prior(prior)} {unit}".rstrip()
    for name, value in parameters.fixed.items():
        yield f"  {name}: fixed at {_listed(value if isinstance(value, tuple) else (value,))}"
    for expression in model.specification.physics:
        yield f"  Physics: {expression}"
    yield from (f"  Constraint: {expression}" for expression in spec.models[model.name].constraints)
    yield from (f"  {finding.labelled}" for finding in model.model.findings)


def _prior(prior: Prior) -> str:
    arguments = dataclasses.asdict(prior)  # type: ignore[call-overload]
    return f"{type(prior).__name__}({', '.join(f'{name} {value:g}' for name, value in arguments.items())})"


def _trial(spec: StudySpec, study: Study, model: StudyModel) -> tuple[float, list[str]]:
    """The seconds that a run takes, and what it shows."""
    latent: Floats = np.zeros((1, len(model.model.names)))
    if not model.model.admits(latent).all():
        admitted = model.model.draw_prior(100, np.random.default_rng(0))
        latent = admitted[[np.linalg.norm(admitted, axis=1).argmin()]]
    medians = model.model.parameters(latent)
    faults: list[str] = []
    try:
        with protection(seconds=study.settings.simulation_seconds) as session:
            session.on_fault = faults.append
            response, seconds = model.model.responses(medians)[0], session.busy_seconds
    except SimulatorError as error:
        raise spec.source.error(("models", model.name), str(error)) from error
    if model.model.compiled:  # The first call has compiled it, and it takes many draws at once.
        started = time.perf_counter()
        model.model.scores(np.repeat(latent, _TIMED_DRAWS, axis=0))
        seconds = (time.perf_counter() - started) / _TIMED_DRAWS
    if faults:
        return 0.0, [f"  Warning: at the priors' medians the simulator {faults[0].rpartition(' at ')[0]}."]
    return seconds, list(_about_size(study, response))


def _budget(study: Study, model: StudyModel, seconds: float | None) -> Iterator[str]:
    settings, dimension = study.settings_of(model.name), model.model.dimension
    if not dimension:
        return
    least, runs = least_budget(model.model, settings), settings.max_simulations
    if can_be_emulated(model.model, settings):
        least, good = (each + study.runs_for_held_out(model.name) for each in (least, _GOOD * least))
        yield f"  Budget: {runs:,} runs. The least is {least:,}, and {good:,} usually give a good evidence."
    else:
        yield f"  Budget: {runs:,} runs. The least is {least:,}."
    if seconds:
        usual = (
            runs
            if study.has_small_budget(model.name)
            else min(usual_simulations(settings, dimension, True), runs)
        )
        yield f"  Time: {seconds:.2g} s a run, so about {in_words(seconds * usual)} on one core."


def _about_size(study: Study, response: Floats) -> Iterator[str]:
    if study.observations.is_of_modes:
        ratio = response[:, 0].min() / study.observations.values[0, 0]
        yield (
            f"  At the priors' medians, the first frequency is {ratio:.2g} times the lowest measured one."
            if np.isfinite(response).all()
            else _NOT_FINITE
        )
        return
    data = stacked([event.values for event in study.events.values()])
    seen = np.isfinite(data)
    if not np.isfinite(response[seen]).all():
        yield _NOT_FINITE
        return
    scales = np.array([channel.scale for event in study.events.values() for channel in event.channels])
    size, data_size = (_rms((values / scales)[seen]) for values in (response, data))
    if data_size == 0:
        return
    yield f"  At the priors' medians, the RMS response is {size / data_size:.2g} times the measured one."
    if not data_size / _SUSPECT_RATIO < size < data_size * _SUSPECT_RATIO:
        yield "  Warning: that is far off. Check the units of the masses, the priors and the files."


def _sampler(study: Study) -> str:
    settings = study.settings
    repeats = f"{_count(study.replicates, 'replicate')}, seed {study.seed}"
    if all(map(study.has_small_budget, study.models)):
        return f"Sampler: an emulator, since the budget is small; {repeats}"
    most = "up to " * settings.may_take_fewer_samples
    return (
        f"Sampler: {most}{settings.samples:,} samples a level, "
        f"level probability {settings.level_probability:g}, {settings.move} move, {repeats}"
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
