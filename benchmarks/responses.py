"""The batched simulator beside a scalar loop of equal accuracy."""

from collections.abc import Callable, Iterator

import numpy as np

from abcsubsim.arrays import Floats
from benchmarks import cases, scalar
from benchmarks.measuring import Finding, cheapest_equal, error_share, typical_seconds

_SUBSTEPS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100)


def measure() -> Iterator[Finding]:
    # The paper's move steps 40 chains at a time in Example 1 and 20 in Example 2; the fitted move about 140.
    yield from _beside("Bilinear responses", cases.oscillator(), scalar.bilinear, (40, 140), least=8)
    yield from _beside("Masing responses", cases.building(), scalar.masing, (20, 140), least=5)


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
