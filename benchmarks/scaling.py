"""Time and memory at ten times the samples, the record length and the stories of the paper's building."""

import tracemalloc
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abcsubsim import LogNormal, Model, Sensor, Settings, run
from benchmarks import cases
from benchmarks.measuring import Finding, typical_seconds

# A fixed number of levels and a fixed step keep the work the same in all but the size that changes.
_FIXED_WORK = Settings(max_levels=5, tolerance=1e-9, limit=False)
_LINEAR = 12.0


def measure() -> Iterator[Finding]:
    base = _seconds(_model())
    for size, seconds in (
        ("samples", _seconds(_model(), samples=20_000)),
        ("record length", _seconds(_model(repeats=10))),
        ("stories", _seconds(_model(stories=30))),
    ):
        details = f"{base:.2f} s and {seconds:.2f} s for five levels"
        yield Finding(f"Time at ten times the {size}", seconds / base, details, most=_LINEAR)
    for errors in ("white", "ar1"):
        small, large = _megabytes(_model(errors=errors), 2000), _megabytes(_model(10, errors=errors), 20_000)
        details = f"{small:.0f} MB and {large:.0f} MB of arrays, limit included; the product would be 100×"
        job = f"Memory at ten times both samples and record length, {errors} errors"
        yield Finding(job, large / small, details, most=_LINEAR)


def _model(repeats: int = 1, stories: int = 3, errors: str = "white") -> Model:
    building = cases.building().building
    # A taller building is lighter, so that its stories are worked as hard at the same frequencies.
    mass = 1.25e5 * 3 / stories
    building = replace(
        building,
        masses=[mass] * stories,
        ground=np.append(np.tile(building.ground[:-1], repeats), 0),
        times=0.02 * np.arange(1, 500 * repeats + 1),
        sensors=[Sensor("drift", story + 1) for story in range(stories)],
        fixed={"rayleigh_mass": 0.293, "rayleigh_stiffness": 2.64e-4},
        substeps=16,
    )
    medians = {"stiffness": 2000 * mass, "strength": 1.75e6, "exponent": 4.0}
    clean = building(medians)[0]
    data = clean + 0.05 * clean.std() * np.random.default_rng(0).standard_normal(clean.shape)
    priors = {name: LogNormal(median, 0.5) for name, median in medians.items()}
    return Model(priors, building, data, prediction_error=errors)


def _seconds(model: Model, samples: int = 2000) -> float:
    return typical_seconds(lambda: run(model, replace(_FIXED_WORK, samples=samples), seed=0), 3)


def _megabytes(model: Model, samples: int) -> float:
    tracemalloc.start()
    run(model, Settings(samples=samples, max_levels=2), seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
