"""Calling a user's simulator, so that whatever goes wrong is reported with the parameters that caused it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError

Shape = tuple[int, ...]


class UnreadableOutput(SimulatorError):
    """The caller adds the parameters to its message."""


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
        return shaped(simulate(slice(None)), (len(samples), *shape))
    except UnreadableOutput as error:
        raise SimulatorError(f"{error}, at {describe(names, samples[0])}") from None
    except SimulatorError:
        raise
    except (Exception, SystemExit) as error:
        first, end = 0, len(samples)
        while end - first > 1:
            middle = (first + end) // 2
            first, end = (first, middle) if _raises(simulate, slice(first, middle)) else (middle, end)
        alone = len(samples) == 1 or _raises(simulate, slice(first, end))
        place = "at" if alone else f"on a batch of {len(samples)} draws, one of them"
        raise _failure(error, f"{place} {describe(names, samples[first])}") from error


def call_each(simulator: Callable[..., Any], names: Sequence[str], samples: Floats, shape: Shape) -> Floats:
    responses = np.empty((len(samples), *shape))
    for row, sample in enumerate(samples):
        try:
            responses[row] = shaped(simulator(dict(zip(names, sample.tolist(), strict=True))), shape)
        except UnreadableOutput as error:
            raise SimulatorError(f"{error}, at {describe(names, sample)}") from None
        except SimulatorError:
            raise
        except (Exception, SystemExit) as error:
            raise _failure(error, f"at {describe(names, sample)}") from error
    return responses


def real_array(output: Any) -> Floats:
    """A copy, since a simulator may use its buffer again. What is masked becomes NaN."""
    try:
        array = output if isinstance(output, np.ndarray) else np.asarray(output)
        if isinstance(output, list | tuple) and np.ma.MaskedArray in map(type, output):
            array = np.ma.stack(output)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind == "c":
        raise UnreadableOutput(
            "the simulator returned complex numbers, where the real and imaginary parts are needed as two "
            "channels"
        )
    if array.dtype.kind not in "fiub":
        raise UnreadableOutput(
            f"the simulator returned {type(output).__name__}, which is no array of real numbers"
        )
    return np.asarray(np.ma.filled(array.astype(float, order="C"), np.nan))


def shaped(output: Any, shape: Shape) -> Floats:
    """A simulator's output in the shape that is needed. A bare NaN stands for a whole failed output."""
    array = real_array(output)
    if not array.ndim and np.isnan(array):
        return np.full(shape, np.nan)
    if array.shape in (shape, (*shape, 1)) or (*array.shape, 1) == shape:
        return array.reshape(shape)
    turned = len(shape) > 1 and array.shape == (*shape[:-2], shape[-1], shape[-2])
    raise UnreadableOutput(
        f"the simulator returned shape {array.shape}, where shape {shape} is needed to match the data"
        + " (its last two axes are the other way round)" * turned
    )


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
