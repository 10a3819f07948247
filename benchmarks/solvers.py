"""The oscillator beside general solvers at equal accuracy: OpenSeesPy, and RK45 for the paper's ODE45."""

import runpy
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from abcsubsim import ShearBuilding
from abcsubsim.arrays import Floats
from benchmarks import cases
from benchmarks.measuring import Finding, cheapest_equal, error_share, typical_seconds
from benchmarks.responses import each, seconds_a_response


def measure() -> Iterator[Finding]:
    case = cases.oscillator()
    draws = case.draws(4)
    converged = case.converged(draws)[..., 0]
    our_error = error_share(case.building(draws)[..., 0], converged, case.noise)
    ours = seconds_a_response(case, 40)
    peers = [
        ("OpenSeesPy", _opensees, (1, 2, 3, 4, 6, 8), "Newmark at dt/{}", 3_000),
        ("SciPy's RK45", _rk45, 10.0 ** -np.arange(3, 12.5, 0.5), "rtol {:.0e}", 100_000),
    ]
    for name, solver, settings, wording, least in peers:

        def responses(setting: float, solver=solver) -> Floats:
            return np.array([solver(case.building, draw, setting) for draw in each(draws)])

        setting, error = cheapest_equal(
            settings, lambda s: error_share(responses(s), converged, case.noise), our_error
        )
        theirs = typical_seconds(partial(responses, setting), 3) / len(converged)
        details = (
            f"ours {ours * 1e6:.1f} µs, error {our_error:.3%} of the noise; "
            f"theirs {theirs * 1e3:.0f} ms with {wording.format(setting)}, error {error:.3%}"
        )
        yield Finding(f"Oscillator responses beside {name}", theirs / ours, details, least)


def _opensees(building: ShearBuilding, parameters: dict[str, float], substeps: int) -> Floats:
    simulate = runpy.run_path(str(cases.EXAMPLES / "opensees" / "oscillator.py"))["simulate"]
    return simulate(parameters, building.ground, building.dt, building.times, [1.0], "Steel01", substeps)


def _rk45(building: ShearBuilding, parameters: dict[str, float], tolerance: float) -> Floats:
    k1, k2, limit, c = parameters.values()
    ground, dt = [*building.ground.tolist(), 0.0], building.dt

    def slope(time: float, state: Floats) -> tuple[float, float, float]:
        x, v, elastic = state.tolist()
        sample, part = divmod(time / dt, 1)
        shake = ground[int(sample)] * (1 - part) + ground[int(sample) + 1] * part
        yielding = abs(elastic) >= limit and elastic * v > 0
        return v, -k2 * x - (k1 - k2) * elastic - c * v - shake, 0.0 if yielding else v

    span = (0, building.times[-1])
    solved = solve_ivp(slope, span, [0, 0, 0], t_eval=building.times, rtol=tolerance, atol=tolerance * limit)
    return solved.y[0]
