"""A uniform shear building's records, made without the package's simulator."""

from pathlib import Path

import numpy as np
import scipy.signal
import yaml
from support.study_files import write_columns

STIFFNESS, DAMPING, STORIES = 2000.0, 6.0, 4
TIMES = 0.01 * np.arange(1500)
UNITS = {"acceleration": "m/s2", "velocity": "m/s", "displacement": "m"}


def shaken(seed=None, released=0.0, stories=STORIES, drag=0.0):
    """By quantity, the absolute motion of the ground and of each floor, from the state-space solution."""
    fine, rng = np.arange(10 * len(TIMES)) * 0.001, np.random.default_rng(seed)
    hertz, phases = rng.uniform(0.4, 9, 40), rng.uniform(0, 7, 40)
    waves = np.sin(2 * np.pi * hertz * fine[:, None] + phases) @ hertz**-1.5
    ground = 1e-3 * waves * np.exp(-(((fine - 6) / 2.2) ** 2)) * (seed is not None)
    velocity = np.gradient(ground, 0.001)
    acceleration = np.gradient(velocity, 0.001)
    across = np.eye(stories) - np.eye(stories, k=-1)
    forces = -np.hstack([STIFFNESS * across.T @ across, DAMPING * across.T @ across + drag * np.eye(stories)])
    system = np.vstack([np.eye(stories, 2 * stories, stories), forces])
    driven = -np.repeat([0.0, 1.0], stories)[:, None]
    start = np.r_[released * np.arange(1, stories + 1), np.zeros(stories)]
    states = scipy.signal.lsim((system, driven, np.eye(2 * stories), 0 * driven), acceleration, fine, start)[
        1
    ]
    motions = {
        "displacement": np.c_[ground, states[:, :stories] + ground[:, None]],
        "velocity": np.c_[velocity, states[:, stories:] + velocity[:, None]],
        "acceleration": np.c_[acceleration, states @ forces.T],
    }
    return {name: each[::10] for name, each in motions.items()}


def write(name, motions, quantity, floors, noise=0.01, seed=0):
    rng = np.random.default_rng(seed)
    values = motions[quantity][:, floors]
    values = values + noise * values.std(axis=0) * rng.standard_normal(values.shape)
    columns = {f"x{floor} ({UNITS[quantity]})": each for floor, each in zip(floors, values.T, strict=True)}
    return write_columns(Path(name), {"time (s)": TIMES, **columns})


def noise_driven(seed):
    """The files of the ground and the floors of three unequal stories, whose sensors have equal noise."""
    fine, rng = np.arange(20_000) * 0.001, np.random.default_rng(seed)
    band = scipy.signal.butter(4, [0.3, 10], "band", fs=1000, output="sos")
    ground = (
        3 * scipy.signal.sosfilt(band, rng.standard_normal(len(fine))) * np.exp(-(((fine - 7) / 3.5) ** 2))
    )
    across = np.eye(3) - np.eye(3, k=-1)
    stiffness = across.T @ np.diag([1700, 1500, 1200]) @ across
    forces = -np.hstack([stiffness, 3 * across.T @ across + 0.2 * np.eye(3)])
    system, driven = np.vstack([np.eye(3, 6, 3), forces]), -np.repeat([0.0, 1.0], 3)[:, None]
    floors = scipy.signal.lsim((system, driven, forces, np.zeros((3, 1))), ground, fine)[1][::10]
    floors += 0.03 * floors.std() * rng.standard_normal(floors.shape)
    times, named = {"time (s)": fine[::10]}, {f"x{at} (m/s2)": each for at, each in enumerate(floors.T, 1)}
    return (
        write_columns(Path(f"quake_{seed}.csv"), times | {"ground (m/s2)": ground[::10]}),
        write_columns(Path(f"floors_{seed}.csv"), times | named),
    )


def keep_only(*models, **keys):
    study = yaml.safe_load(Path("study.yaml").read_text())
    study["models"] = {name: study["models"][name] for name in models}
    study["structure"] |= keys
    Path("study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
