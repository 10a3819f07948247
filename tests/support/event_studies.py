"""Small studies of an oscillator in several events, with responses from an independent integrator."""

import numpy as np
import yaml
from scipy.signal import lsim
from support.study_files import write_columns

DT, SAMPLES, NOISE = 0.02, 301, 2e-3
TIMES = DT * np.arange(SAMPLES)
LINEAR = {"law": "linear", "parameters": {"stiffness": {"uniform": [20, 80]}, "damping": {"uniform": [0, 2]}}}
QUICK = {"samples": 200, "target_error": 0.1}


def waves(seed, size=0.6, highest=3.0):
    """A smooth function of time that starts from 0."""
    rng = np.random.default_rng(seed)
    hertz, phases = rng.uniform(0.3, highest, 30), rng.uniform(0, 2 * np.pi, 30)
    return lambda t: (
        size * -np.expm1(-(t**2) * 4) * np.sin(2 * np.pi * np.outer(t, hertz) + phases).sum(axis=1)
    )


def drift(ground, stiffness=40.0, damping=0.6, times=TIMES):
    """Under an acceleration that is straight between these times."""
    return lsim(([-1.0], [1.0, damping, stiffness]), ground, times)[1]


def noisy(values, seed, size=NOISE):
    return values + np.random.default_rng([seed, 77]).normal(0, size, len(values))


def event(folder, name, ground, measured, channel=None, times=TIMES, **keys):
    """Write its file, and give its keys. `ground` is an array, or a dict of them by support."""
    inputs = ground if isinstance(ground, dict) else {"ground": ground}
    columns = {f"{support} (m/s2)": values for support, values in inputs.items()}
    file = write_columns(folder / f"{name}.csv", {"time (s)": times, **columns, "deck (m)": measured}).name
    which = (
        {"supports": {each: {"column": each} for each in ground}}
        if inputs is ground
        else {"column": "ground"}
    )
    return {
        "excitation": {"file": file, **which, **keys.pop("excitation", {})},
        "measurements": {
            "file": file,
            "channels": [{"column": "deck", "quantity": "drift", **(channel or {})}],
            **keys.pop("measurements", {}),
        },
        **keys,
    }


def shaken(folder, name, seed, size=0.6, stiffness=40.0, noise=NOISE, **keys):
    ground = waves(seed, size)(TIMES)
    return event(folder, name, ground, noisy(drift(ground, stiffness), seed, noise), **keys)


def study(folder, models=None, **keys):
    content = {"structure": {"masses": [1]}, **keys, "models": models or {"linear": LINEAR}}
    content = {"sampler": QUICK} | {key: value for key, value in content.items() if value is not None}
    (folder / "study.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return folder / "study.yaml"


def with_parameters(model=LINEAR, **parameters):
    return model | {"parameters": model["parameters"] | parameters}
