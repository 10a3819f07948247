"""The problems that the benchmarks share."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim import Model, Sensor, ShearBuilding, Uniform
from abcsubsim.arrays import Floats
from abcsubsim.inference.numerics.seeding import stream
from abcsubsim.records import shipped
from abcsubsim.study.loading import load_study

EXAMPLES = Path(__file__).parents[1] / "examples"
BUILDING_STUDY = EXAMPLES / "masing_building" / "study.yaml"
TRUE_OSCILLATOR = {"stiffness": 1.0, "post_yield_stiffness": 0.1, "yield_displacement": 0.02, "damping": 0.02}


@dataclass(frozen=True)
class Case:
    building: ShearBuilding
    """At the step that a study of it chooses."""
    truth: dict[str, float]
    data: Floats
    noise: float

    def draws(self, count: int) -> dict[str, Floats]:
        """Scattered by a tenth about the truth, so that their reversals do not fall together."""
        rng = np.random.default_rng(0)
        return {name: value * rng.lognormal(0, 0.1, count) for name, value in self.truth.items()}

    def converged(self, draws: dict[str, Floats]) -> Floats:
        return replace(self.building, halvings=5)(draws)


def oscillator() -> Case:
    model = load_study(EXAMPLES / "oscillator" / "study.yaml").models["M3"].model
    return Case(model.simulator, TRUE_OSCILLATOR, model.data, 6.43e-4)


def building_model(name: str = "M2") -> Model:
    return load_study(BUILDING_STUDY).models[name].model


def building() -> Case:
    model = building_model()
    truth = {f"stiffness_{story}": 2.5e8 for story in (1, 2, 3)}
    truth |= {f"strength_{story}": 1.75e6 for story in (1, 2, 3)}
    truth |= {"exponent": 4.0, "rayleigh_mass": 0.293, "rayleigh_stiffness": 2.64e-4}
    return Case(model.simulator, truth, model.data, 3e-4)


def example_1() -> tuple[Model, str]:
    """M3 under 20 % of El Centro with the workflow's noise, and the record's label if it is the stand-in."""
    record = shipped.el_centro()
    system = ShearBuilding(
        masses=[1.0],
        law="bilinear",
        ground=0.2 * record.values,
        dt=record.dt,
        sensors=[Sensor("displacement", 1)],
        times=np.arange(1, 2401) / 60,
    )
    clean = replace(system, substeps=32)(TRUE_OSCILLATOR)[0]
    noise = stream(1, "synthetic noise", "el_centro_20").standard_normal(clean.shape)
    data = clean + 0.05 * np.sqrt(np.mean(clean**2)) * noise
    priors = {
        "stiffness": Uniform(0, 2),
        "post_yield_stiffness": Uniform(0, 0.5),
        "yield_displacement": Uniform(0, 0.1),
    }
    return Model(priors, system, data), record.label
