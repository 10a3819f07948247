"""A study to start from: `study.yaml` beside this file with its data, or one for the user's records."""

import os
import tempfile
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.records import write_table
from abcsubsim.records.shipped import sylmar
from abcsubsim.starter.sources import Hints
from abcsubsim.store.storage import storage_errors
from abcsubsim.structures.laws import Sensor

DATA_FILES = ("ground.csv", "measured.csv")
MASSES = (1.0e5, 0.8e5)
TRUTH = {
    "stiffness_1": 6e7,
    "stiffness_2": 4e7,
    "post_yield_stiffness": 6e6,
    "yield_displacement": 0.015,
    "damping": 2e5,
}
NOISE = 0.2
_SECONDS = 12
_CREDITS = (
    "# Northridge 1994, Sylmar County Hospital parking lot, 090. Recorded by CSMIP, processed by PEER.\n",
    "# Simulated absolute accelerations of a two-story building, with noise.\n",
)


def write_starter(study_file: Path) -> list[Path]:
    """Write the study and its data: all of them, or none. Nothing is overwritten."""
    paths = [study_file, *(study_file.parent / name for name in DATA_FILES)]
    _require_free(paths)
    contents = [files(__name__).joinpath("study.yaml").read_text(encoding="utf-8"), *_data_tables()]
    _create_all(dict(zip(paths, contents, strict=True)))
    return paths


def write_draft(
    study_file: Path,
    grounds: Sequence[Path],
    responses: Sequence[Path],
    hints: Hints,
    modes: Sequence[Path] = (),
) -> list[str]:
    """Write a study of the user's own records, or tables of modes. Gives what was taken from them."""
    from abcsubsim.starter.changes import draft_of_modes
    from abcsubsim.starter.drafting import draft_study  # SciPy's optimisers, which the starter does not need

    _require_free([study_file])
    folder = study_file.parent
    text, taken = (
        draft_of_modes(folder, modes, hints) if modes else draft_study(folder, grounds, responses, hints)
    )
    _create_all({study_file: text})
    return taken


def _require_free(paths: Sequence[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, and is left as it is. Give another folder")
    if paths[0].parent.is_file():
        raise InputError(f"{paths[0].parent} is a file. Give a folder, or a new name that ends in .yaml")


def _data_tables() -> list[str]:
    from abcsubsim.structures.building import ShearBuilding  # After the refusals, which need no Numba.

    record = sylmar()
    count = round(_SECONDS / record.dt) + 1
    ground, times = record.values[:count], record.times[:count]
    sensors = [Sensor("acceleration", 1), Sensor("acceleration", 2)]
    building = ShearBuilding(
        masses=MASSES, law="bilinear", ground=ground, dt=record.dt, sensors=sensors, times=times, substeps=200
    )
    response = building({name: [value] for name, value in TRUTH.items()})[0]
    floor, roof = np.random.default_rng(1).normal(response, NOISE).round(5).T
    tables = ({"acceleration (m/s2)": ground.round(7)}, {"floor_1 (m/s2)": floor, "roof (m/s2)": roof})
    with tempfile.TemporaryDirectory() as scratch:
        for name, columns in zip(DATA_FILES, tables, strict=True):
            write_table(Path(scratch, name), columns, dt=record.dt)
        return [
            credit + Path(scratch, name).read_text()
            for name, credit in zip(DATA_FILES, _CREDITS, strict=True)
        ]


def _create_all(contents: dict[Path, str]) -> None:
    created: list[Path] = []
    try:
        for path, text in contents.items():
            with storage_errors(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("x", encoding="utf-8") as file:
                    created.append(path)
                    file.write(text)
    except BaseException:
        for path in created:
            path.unlink()
        raise
