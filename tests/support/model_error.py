"""Measurements of structures that no model in the comparison fits to the noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from support.shared import shared_path

from abcsubsim import LogUniform, Model, Sensor, ShearBuilding, Uniform, read_record
from abcsubsim.records.shipped import sylmar

DT = 0.02


def disturbance(ground, share, rng):
    """Noise with the record's spectrum, smoothed over 1 Hz, and its envelope."""
    power = gaussian_filter1d(np.abs(np.fft.rfft(ground)) ** 2, 0.5 * len(ground) * DT)
    noise = np.fft.irfft(np.sqrt(power) * np.fft.rfft(rng.standard_normal(len(ground))), len(ground))
    noise *= np.sqrt(gaussian_filter1d(ground**2, 0.7 / DT))
    return noise * share * ground.std() / noise.std()


@dataclass(frozen=True)
class Structure:
    ground: np.ndarray
    masses: tuple
    truth: dict
    yielding: dict
    priors: dict
    yield_priors: dict
    second_mode: tuple

    def building(self, law, ground=None, masses=None, **options):
        masses = masses or self.masses
        sensors = [Sensor("acceleration", story + 1) for story in range(len(masses))]
        ground, times = self.ground if ground is None else ground, DT * np.arange(1, len(self.ground))
        return ShearBuilding(
            masses=masses, law=law, ground=ground, dt=DT, sensors=sensors, times=times, **options
        )

    def measure(self, row, rng):
        share = {"no error": 0, "missed input": 0.3, "missed mode": 0.1, "bilinear": 0.3}[row]
        ground = self.ground + disturbance(self.ground, share, rng)
        law, truth = ("bilinear", self.truth | self.yielding) if row == "bilinear" else ("linear", self.truth)
        response = self.building(law, ground, substeps=100)(truth)[0]
        if row == "missed mode":
            mode = {"stiffness": rng.uniform(*self.second_mode), "damping": 4.0}
            response = 0.85 * response + 0.15 * self.building("linear", ground, (1.0,), substeps=100)(mode)[0]
        return response + rng.normal(0, 0.05 * response.std(), response.shape)

    def model(self, law, data):
        priors = self.priors | (self.yield_priors if law == "bilinear" else {})
        building = self.building(law).with_step_for({name: each.bounds for name, each in priors.items()})
        softens = (lambda p: p["post_yield_stiffness"] <= p["stiffness"]) if law == "bilinear" else None
        return Model(priors, building, data, constraint=softens)


def one_story(ground=None):
    if ground is None:
        ground = read_record(shared_path("measured/painter_street/1992_main/CHAN3.V2")).values[:1001]
    return Structure(
        ground=ground,
        masses=(1.0,),
        truth={"stiffness": 200.0, "damping": 1.5},
        yielding={"post_yield_stiffness": 40.0, "yield_displacement": 0.015},
        priors={"stiffness": LogUniform(50, 1000), "damping": Uniform(0, 10)},
        yield_priors={"post_yield_stiffness": Uniform(0, 400), "yield_displacement": LogUniform(5e-4, 0.05)},
        second_mode=(900, 2500),
    )


def two_stories():
    """Modes at 1.7 and 4.5 Hz, with 1.4 and 3.7 % damping."""
    return replace(
        one_story(sylmar().values[:751]),
        masses=(1.0, 1.0),
        truth={"stiffness": 300.0, "damping": 0.8},
        yielding={"post_yield_stiffness": 60.0, "yield_displacement": 0.03},
        yield_priors={"post_yield_stiffness": Uniform(0, 400), "yield_displacement": LogUniform(2e-3, 0.2)},
        second_mode=(1500, 3500),
    )
