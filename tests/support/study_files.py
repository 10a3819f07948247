"""A small two-story study as text, to be edited line by line, and an independent simulator."""

from pathlib import Path

import numpy as np
import pytest

from abcsubsim.errors import InputError
from abcsubsim.study.loading import load_study

ROOT = Path(__file__).parents[2]

STUDY = """\
seed: 1
excitation:
  file: ground.csv
structure:
  masses: [1e5, 8e4]
measurements:
  file: measured.csv
  channels:
    - {column: first, quantity: drift, story: 1}
    - {column: second, quantity: drift, story: 2}
models:
  M1:
    law: linear
    parameters:
      stiffness: {uniform: [1e7, 2.5e8]}
      damping: 1e5
sampler:
  samples: 200
"""
TIMES = 0.02 * np.arange(101)
GROUND = np.sin(9 * TIMES) * TIMES
FIRST, SECOND = 0.01 * np.sin(7 * TIMES), 0.02 * np.cos(5 * TIMES)


def write_columns(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")
    return path


def write_data(folder):
    write_columns(folder / "ground.csv", {"time (s)": TIMES, "acceleration (m/s2)": GROUND})
    write_columns(folder / "measured.csv", {"time (s)": TIMES, "first (m)": FIRST, "second (m)": SECOND})


def edited(folder, *replacements, text=STUDY):
    """Write the study with each old text replaced by the new one that follows it."""
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_study(path)
    return str(caught.value)


def bilinear_building(masses, stiffness, post_yield, yield_at, damping, ground, dt, substeps=100):
    """Drifts and absolute accelerations, each (len(ground), stories), by central differences."""
    masses, stiffness, step = np.asarray(masses), np.asarray(stiffness), dt / substeps
    to_drift = np.eye(len(masses)) - np.eye(len(masses), k=-1)
    dashpots = damping * to_drift.T @ to_drift / masses[:, None]
    implicit = np.linalg.inv(np.eye(len(masses)) + step / 2 * dashpots)
    fine = np.interp(np.arange((len(ground) - 1) * substeps + 1) / substeps, np.arange(len(ground)), ground)
    drift, elastic = np.zeros((2, len(masses)))
    velocity = np.full(len(masses), ground[0] * step / 2)  # Half a step before the start.
    drifts, accelerations = [], []
    for index, shaking in enumerate(fine):
        forces = post_yield * drift + (stiffness - post_yield) * elastic
        relative = implicit @ (-to_drift.T @ forces / masses - dashpots @ velocity - shaking)
        if index % substeps == 0:
            drifts.append(drift)
            accelerations.append(relative + shaking)
        velocity = velocity + step * relative
        change = step * to_drift @ velocity
        drift, elastic = drift + change, np.minimum(np.maximum(elastic + change, -yield_at), yield_at)
    return np.array(drifts), np.array(accelerations)
