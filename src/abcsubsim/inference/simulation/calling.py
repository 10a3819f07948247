"""Calling a user's simulator, so that whatever goes wrong is reported with the parameters that caused it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError

Shape = tuple[int, ...]


def describe(names: Sequence[str], sample: Floats) -> str:
    return (
        ", ".join(f"{name} = {float(value)!r}" for name, value in zip(names, sample, strict=True))
        or "no parameters"
    )


def call_batch(
    simulate: Callable[[slice], Any], names: Sequence[str], samples: Floats, shape: Shape
) -> Floats:
    """`simulate` runs a slice of the rows of `samples`. If it raises, halving finds the draw at fault."""
    try:
        output = simulate(slice(None))
    except (Exception, SystemExit) as error:
        first, end = 0, len(samples)
        while end - first > 1:
            middle = (first + end) // 2
            first, end = (first, middle) if _raises(simulate, slice(first, middle)) else (middle, end)
        alone = len(samples) == 1 or _raises(simulate, slice(first, end))
        place = "at" if alone else f"on a batch of {len(samples)} draws, one of them"
        raise _failure(error, f"{place} {describe(names, samples[first])}") from error
    return _shaped(output, (len(samples), *shape), names, samples[0])


def call_each(simulator: Callable[..., Any], names: Sequence[str], samples: Floats, shape: Shape) -> Floats:
    responses = np.empty((len(samples), *shape))
    for row, sample in enumerate(samples):
        try:
            output = simulator(dict(zip(names, sample.tolist(), strict=True)))
        except (Exception, SystemExit) as error:
            raise _failure(error, f"at {describe(names, sample)}") from error
        gave_up = isinstance(output, float) and np.isnan(output)
        responses[row] = output if gave_up else _shaped(output, shape, names, sample)
    return responses


def _raises(simulate: Callable[[slice], Any], rows: slice) -> bool:
    try:
        simulate(rows)
    except (Exception, SystemExit):
        return True
    return False


def _failure(error: BaseException, place: str) -> SimulatorError:
    return SimulatorError(
        f"the simulator raised {type(error).__name__}: {error}, {place}. "
        "Mend it, or have it return NaN for draws that it cannot run"
    )


def _shaped(output: Any, shape: Shape, names: Sequence[str], sample: Floats) -> Floats:
    try:
        array = np.asarray(output)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        found = f"{type(output).__name__}, which is no array of real numbers"
    elif array.shape not in (shape, (*shape, 1)) and (*array.shape, 1) != shape:
        found = f"shape {array.shape}"
    else:
        return array.reshape(shape).astype(float, copy=False)
    raise SimulatorError(
        f"the simulator returned {found}, where shape {shape} is needed to match the data, "
        f"at {describe(names, sample)}"
    )
