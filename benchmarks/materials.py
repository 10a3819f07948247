"""The materials of OpenSees on real tests, beside differential evolution with that simulator and prior."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution
from scipy.special import ndtri

from abcsubsim import run
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.planning import STUDY, plan_study
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.study.loading import load_study
from benchmarks.measuring import Finding

_BRACE, _COUPON = "brace/force_deformation.csv", "steel_coupon/example_1.csv"
_GILL, _SEZEN = (
    "column_gill/experimental data.mat",
    "column_sezen/example 2 - Sezen et al. 2000 Specimen 1.txt",
)
_TIMBER, _SCREWS = "timber_connection/SPC1.csv", "screws/Peterman_et_al_2014_c54o6_1.json"
SUITED = {
    "Hysteretic": (_GILL, _TIMBER),
    "IMKPeakOriented": (_GILL, _SEZEN),
    "IMKPinching": (_TIMBER, _SCREWS),
    "IMKBilin": (_BRACE, _COUPON),
    "UVCuniaxial": (_COUPON, "coupons/A64"),
    "BoucWen": (_BRACE, _GILL),
}


def _beside_evolution(material: str, file: Path) -> Finding:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in plan_study(file, Choices(), [material]).items():
            Path(folder, name).write_text(text, encoding="utf-8")
        study = load_study(Path(folder, STUDY))
    model = study.models[material].model
    ours = run(model, study.settings_of(material), seed=study.seed, name=material)
    assert ours.worth
    size = np.sqrt(np.mean(model.data**2))
    calls = []

    def errors(quantiles: np.ndarray) -> np.ndarray:
        calls.append(quantiles.shape[1])
        return np.fmin(model.scores(ndtri(quantiles.T)) / size, 9)

    bounds = [(1e-6, 1 - 1e-6)] * model.dimension
    options = {"popsize": 12, "maxiter": 120, "tol": 0, "polish": False, "updating": "deferred"}
    with protection():
        theirs = differential_evolution(errors, bounds, rng=0, vectorized=True, **options).fun
    error = ours.worth.relative_error
    details = f"{error:.4f} after {ours.simulations:,} simulations, and {theirs:.4f} after {sum(calls):,}"
    return Finding(
        f"Error of {material} over differential evolution's, {file.name}", error / theirs, details, most=1
    )


def measure() -> Iterator[Finding]:
    shared = Path(os.environ.get("ABCSUBSIM_SHARED", ""), "cyclic")
    for material, names in SUITED.items():
        yield from (_beside_evolution(material, shared / name) for name in names if (shared / name).exists())
