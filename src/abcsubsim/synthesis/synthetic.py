"""Synthetic measurements of a known building."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.inference.numerics.seeding import stream
from abcsubsim.records import write_table
from abcsubsim.structures.building import ShearBuilding
from abcsubsim.structures.laws import LAWS, QUANTITY_UNITS, Sensor
from abcsubsim.study.document.source import Source
from abcsubsim.study.reading.data_files import DataFiles
from abcsubsim.synthesis.systems import SystemSpec, read_system

FILES = ("measured.csv", "noise_free.csv", "loops.csv")
# Data made with the step that inference uses would share its error, and hide it.
_REFINEMENT = 512


@dataclass(frozen=True, kw_only=True)
class Synthetic:
    headings: list[str]
    times: Floats
    noise_free: Floats
    measured: Floats
    noise_sds: Floats
    loop_drifts: Floats
    loop_forces: Floats
    time_step: float
    label: str


def synthesize(path: Path, seed: int) -> Synthetic:
    """The noise comes from the seed and the file's name, so that two systems never share a draw."""
    system, source = read_system(path)
    building, label = _building(system, source)
    with source.at("parameters"):
        response = building({})[0]
        if not np.isfinite(response).all():
            raise InputError("these values give no finite response. Check their signs and their units")
    channels = system.measurements.channels
    units = np.array([QUANTITY_UNITS[channel.quantity] for channel in channels])
    levels = np.array([np.sqrt(np.mean(response[:, units == unit] ** 2)) for unit in units])
    noise_sds = system.measurements.noise * levels
    noise = noise_sds * stream(seed, "synthetic noise", path.stem).standard_normal(response.shape)
    drifts, forces = building.loops({})
    return Synthetic(
        headings=[f"{channel.column} ({unit})" for channel, unit in zip(channels, units, strict=True)],
        times=building.times,
        noise_free=response,
        measured=response + noise,
        noise_sds=noise_sds,
        loop_drifts=drifts,
        loop_forces=forces,
        time_step=building.time_step,
        label=label,
    )


def write_synthetic(data: Synthetic, folder: Path) -> None:
    measured, noise_free, loops = (folder / name for name in FILES)
    dt = float(data.times[0])
    for path, values in ((measured, data.measured), (noise_free, data.noise_free)):
        write_table(path, dict(zip(data.headings, values.T, strict=True)), dt=dt, start=dt, label=data.label)
    columns = {f"drift_{story} (m)": drift for story, drift in enumerate(data.loop_drifts.T, start=1)}
    columns |= {f"force_{story} (N)": force for story, force in enumerate(data.loop_forces.T, start=1)}
    write_table(loops, columns, dt=data.times[-1] / (len(data.loop_drifts) - 1), label=data.label)


def warm_up(law: str) -> None:
    """Call each compiled function of a law once, which leaves it in Numba's cache."""
    building = ShearBuilding(
        masses=[1.0],
        law=law,
        ground=np.ones(3),
        dt=0.01,
        sensors=[Sensor("drift", 1)],
        times=np.array([0.01, 0.02]),
        fixed=dict.fromkeys(LAWS[law].all_parameters, 1.0),
    )
    building.loops({})


def _building(system: SystemSpec, source: Source) -> tuple[ShearBuilding, str]:
    key, sampling = ("excitation",), system.measurements
    ground = DataFiles(source).series(system.excitation, key, (*key, "file"), "acceleration", gaps=False)
    if ground.start != 0:
        raise source.error(key, f"the record starts at {ground.start:g} s. Add `start: 0`")
    with source.at():
        building = ShearBuilding(
            masses=system.structure.masses,
            law=system.law,
            ground=system.excitation.scale * ground.values,
            dt=ground.dt,
            sensors=[Sensor(channel.quantity, channel.story) for channel in sampling.channels],
            times=np.arange(1, sampling.count + 1) / sampling.rate,
            fixed=system.values,
        ).with_step_for({})
    return replace(building, substeps=_REFINEMENT * building.substeps), ground.label
