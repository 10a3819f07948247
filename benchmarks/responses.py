"""The batched simulator beside a scalar loop of equal accuracy."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from abcsubsim.arrays import Floats
from benchmarks import cases, scalar
from benchmarks.measuring import Finding, cheapest_equal, error_share, typical_ratio, typical_seconds

_SUBSTEPS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100)


def measure() -> Iterator[Finding]:
    # The paper's move steps 40 chains at a time in Example 1 and 20 in Example 2; the fitted move about 140.
    yield from _beside("Bilinear responses", cases.oscillator(), scalar.bilinear, (40, 140), least=8)
    yield from _beside("Masing responses", cases.building(), scalar.masing, (20, 140), least=5)
    oscillator, building = cases.oscillator(), cases.building()
    yield _bouc_wen("the oscillator", oscillator)
    yielding = {"stiffness": 2.5e8, "post_yield_stiffness": 2.5e7, "yield_displacement": 0.007}
    yield _bouc_wen(
        "the building",
        replace(building, truth=yielding | {"rayleigh_mass": 0.293, "rayleigh_stiffness": 2.64e-4}),
    )


def _bouc_wen(name: str, case: cases.Case) -> Finding:
    def batch(law: str, **more: float) -> Callable[[], object]:
        building, weights = replace(case.building, law=law), np.ones_like(case.data)
        draws = replace(case, truth=case.truth | more).draws(140)
        return lambda: building.sum_of_squares(draws, case.data, weights)

    ratio = typical_ratio(batch("bouc_wen", exponent=2, beta=0.7), batch("bilinear"), 51)
    details = f"batches of 140 at dt/{case.building.substeps}, with exponents near 2 and β near 0.7"
    return Finding(f"Bouc-Wen's cost over bilinear's, in {name}", ratio, details, most=4)


def each(draws: dict[str, Floats]) -> list[dict[str, float]]:
    return [dict(zip(draws, row, strict=True)) for row in np.array(list(draws.values())).T.tolist()]


def seconds_a_response(case: cases.Case, batch: int) -> float:
    draws, weights = case.draws(batch), np.ones_like(case.data)
    return typical_seconds(lambda: case.building.sum_of_squares(draws, case.data, weights), 51) / batch


def _beside(
    job: str, case: cases.Case, loop: Callable[..., Floats], batches: tuple[int, ...], least: float
) -> Iterator[Finding]:
    draws = case.draws(40)
    converged, singles = case.converged(draws), each(draws)
    our_error = error_share(case.building(draws), converged, case.noise)

    def responses(substeps: int) -> Floats:
        return np.array([loop(case.building, draw, substeps) for draw in singles])

    substeps, error = cheapest_equal(
        _SUBSTEPS, lambda n: error_share(responses(n), converged, case.noise), our_error
    )
    theirs = typical_seconds(lambda: responses(substeps)) / len(singles)
    plain = typical_seconds(lambda: responses(case.building.substeps)) / len(singles)
    for batch in batches:
        ours = seconds_a_response(case, batch)
        details = (
            f"ours {ours * 1e6:.1f} µs at dt/{case.building.substeps}, error {our_error:.3%} of the noise; "
            f"scalar {theirs * 1e6:.0f} µs at dt/{substeps}, error {error:.3%}; "
            f"{plain / ours:.1f}× at equal steps"
        )
        yield Finding(f"{job}, batches of {batch}, beside a scalar loop", theirs / ours, details, least)
