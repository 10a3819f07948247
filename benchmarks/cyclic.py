"""A whole `abcsubsim fit` on two cores, beside two fits by differential evolution in OpenSeesPy on one."""

import csv
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import openseespy.opensees as opensees
from scipy.optimize import differential_evolution

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.path import POINTS
from abcsubsim.cyclic.reading import read_test
from benchmarks.commands import abcsubsim
from benchmarks.measuring import Finding, timed

_SAMPLE = Path(__file__).parents[1] / "examples/cyclic_test/test.csv"
_REAL = ("brace/force_deformation.csv", "timber_connection/SPC1.csv")


def _steel02(p: Floats) -> list:
    return ["Steel02", 1, p[0], p[1], p[2], p[3], p[4], 0.15, p[5], 1.0, p[6], 1.0]


def _pinching4(p: Floats) -> list:
    backbone = np.column_stack([p[:4], np.cumsum(p[4:8])]).ravel()
    damage = [p[11], 0.0, 1.0, 1.0, 0.95, p[12], 0.0, 1.0, 1.0, 0.95, 0.0, p[13], 1.0, 1.0, 0.95]
    return ["Pinching4", 1, *backbone, *p[8:11], *damage, 10.0, "energy"]


# For a test scaled to a peak displacement and a peak force of 1.
_PEERS = {
    _steel02: [(0.1, 1.5), (1, 50), (0, 0.3), (2, 30), (0.1, 0.97), (0, 0.1), (0, 0.1)],
    _pinching4: [
        *[(0.05, 1.3)] * 4,
        (0.003, 0.2),
        *[(0.01, 0.7)] * 3,
        (-0.5, 0.9),
        (0, 1),
        (-0.6, 0.5),
        *[(0, 1)] * 3,
    ],
}


def _evolve(material: Callable[[Floats], list], path: list[float], forces: Floats) -> float:
    def error(p: Floats) -> float:
        opensees.wipe()
        opensees.uniaxialMaterial(*material(p))
        opensees.testUniaxialMaterial(1)
        fitted = np.array([(opensees.setStrain(x), opensees.getStress())[1] for x in path])
        return float(np.nan_to_num(np.linalg.norm(fitted - forces) / np.linalg.norm(forces), nan=9))

    return differential_evolution(error, _PEERS[material], popsize=12, maxiter=120, rng=0, polish=False).fun


def _beside_evolution(file: Path, folder: Path) -> Finding:
    test = read_test(file, Choices())
    travel = np.append(0, np.cumsum(np.abs(np.diff(test.displacements))))
    places = np.linspace(0, travel[-1], POINTS)
    x, f = (
        np.interp(places, travel, each / np.abs(each).max()) for each in (test.displacements, test.forces)
    )
    theirs, errors = timed(lambda: [_evolve(material, x.tolist(), f) for material in _PEERS])
    ours = abcsubsim("fit", str(file), "--out", str(folder), "--cores", "2").seconds
    table = (folder / "evidence.csv").read_text(encoding="utf-8").splitlines()
    error = min(float(row["relative_error"]) for row in csv.DictReader(table))
    details = (
        f"{ours:.1f} s for five laws, error {error:.3f}; {theirs:.1f} s for two, error {min(errors):.3f}"
    )
    return Finding(
        f"Time of `fit` over differential evolution's, {file.name}", ours / theirs, details, most=1
    )


def measure() -> Iterator[Finding]:
    shared = Path(os.environ.get("ABCSUBSIM_SHARED", ""), "cyclic")
    with tempfile.TemporaryDirectory() as folder:
        abcsubsim("fit", str(_SAMPLE), "--out", f"{folder}/warm", "--cores", "2")  # Compiles the laws.
        for file in (_SAMPLE, *(shared / name for name in _REAL if (shared / name).exists())):
            yield _beside_evolution(file, Path(folder, file.stem))


def population() -> Iterator[Finding]:
    coupons = sorted(map(str, Path(os.environ.get("ABCSUBSIM_SHARED", ""), "cyclic/coupons").glob("*")))
    with tempfile.TemporaryDirectory() as folder:
        if coupons:
            campaign, both = (
                abcsubsim("fit", *coupons, *flags, "--out", f"{folder}/{len(flags)}").seconds
                for flags in ([], ["--population"])
            )
            details = f"{len(coupons)} coupons and five laws: {both:.0f} s and {campaign:.0f} s"
            yield Finding("Time of a population over its campaign's", both / campaign, details, most=1.3)
