"""The kernel that advances linear modes exactly, under an input that is linear between its samples.

All that a mode does in a time τ follows from its impulse response h(τ), and the first two integrals of that.
They come from a series at τ/4096, doubled twelve times, which serves any damping and loses no digits at a
short step.
"""

import math
from collections.abc import Callable
from functools import cache

from abcsubsim.arrays import Floats, Integers
from abcsubsim.structures.kernel.compiling import compile_cached
from abcsubsim.structures.kernel.readout import mix
from abcsubsim.structures.kernel.story import aligned_empty
from abcsubsim.structures.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    address,
    get,
    lane_of,
    part,
    put,
    shifted,
    spread,
)

# A mode's first rows. It arrives with a frequency and a damping ratio, which become ω² and 2ζω. Its shape at
# each sensor follows, and then the weight of each input.
SPRING, DASHPOT, POSITION, VELOCITY, SHAPES = range(5)
_DOUBLINGS = 12
FASTEST = 400.0
"""The largest (ω + 2ζω)·dt for which the series holds."""
# Readings mostly lag their samples by one of a few times. Any beyond this many are worked out when needed.
_KEPT_LAGS = 64

Response = tuple[Lanes, Lanes, Lanes, Lanes]
"""h', h, and its two integrals."""


@part
def _after(
    mode: Pointer, h: Response, position: Lanes, velocity: Lanes, load: Lanes, rate: Lanes
) -> tuple[Lanes, Lanes]:
    unbalanced = load - get(mode, SPRING) * position
    return (
        (position + h[3] * rate) + h[1] * velocity + h[2] * unbalanced,
        (h[2] * rate + h[0] * velocity) + h[1] * unbalanced,
    )


@part
def _store_response(mode: Pointer, lag: float, rows: Pointer) -> None:
    time, zero = lag / 2**_DOUBLINGS, spread(0.0)
    spring, dashpot = get(mode, SPRING) * time**2, get(mode, DASHPOT) * time
    h, before, term = (zero, zero, zero, zero), zero, spread(1.0)
    for n in range(1, 9):  # `term` is that of h/τ in τⁿ⁻¹.
        h = (
            h[0] + term * n,
            h[1] + term * time,
            h[2] + term * (time**2 / (n + 1)),
            h[3] + term * (time**3 / ((n + 1) * (n + 2))),
        )
        before, term = term, -(dashpot * term * n + spring * before) * (1 / (n * (n + 1)))
    for _ in range(_DOUBLINGS):
        impulse, slope = _after(mode, h, h[1], h[0], zero, zero)
        step, ramp = _after(mode, h, h[2], h[1], 1.0, zero)[0], _after(mode, h, h[3], h[2], time, 1.0)[0]
        h, time = (slope, impulse, step, ramp), 2 * time
    for row in range(4):
        put(rows, row, h[row])


@part
def _advanced(mode: Pointer, rows: Pointer, load: Lanes, rate: Lanes) -> tuple[Lanes, Lanes]:
    h = (get(rows, 0), get(rows, 1), get(rows, 2), get(rows, 3))
    return _after(mode, h, get(mode, POSITION), get(mode, VELOCITY), load, rate)


@part
def _load(
    gains: Pointer, inputs: int, ground: Pointer, sample: int, last: int, per_step: float
) -> tuple[Lanes, Lanes]:
    """The load at a sample, and its rate from there on."""
    load = mix(gains, inputs, shifted(ground, sample * inputs))
    return load, (mix(gains, inputs, shifted(ground, min(sample + 1, last) * inputs)) - load) * per_step


@cache
def modal_kernel() -> Callable[..., None]:
    def respond(
        parameters: Floats,
        ground: Floats,
        dt: float,
        forced: bool,
        read_samples: Integers,
        read_lags: Integers,
        lags: Floats,
        accelerations: Integers,
        data: Floats,
        data_weights: Floats,
        responses: Floats,
        squares: Floats,
    ) -> None:
        """Fill `responses` (draws, times, sensors), or if that is empty `squares`."""
        draws, modes, columns = parameters.shape
        inputs, sensors, kept = ground.shape[1], len(accelerations), min(len(lags), _KEPT_LAGS)
        # After a mode's columns: what it adds to a reading, and its response to a step and to each lag.
        displacement, acceleration, over_step, over_lags = columns, columns + 1, columns + 2, columns + 6
        size = (over_lags + 4 * (kept + 1)) * WIDTH
        arena = aligned_empty(modes * size)
        state = address(arena)
        gains = shifted(state, (columns - inputs) * WIDTH)

        for first in range(0, draws, WIDTH):
            count = min(WIDTH, draws - first)
            for index in range(modes):
                mode = shifted(state, index * size)
                for place in range(columns * WIDTH):
                    mode[place] = parameters[first + min(place % WIDTH, count - 1), index, place // WIDTH]
                frequency = get(mode, SPRING) * (2 * math.pi)
                put(mode, SPRING, frequency * frequency)
                put(mode, DASHPOT, 2.0 * frequency * get(mode, DASHPOT))
                for which in range(-1, kept):
                    _store_response(
                        mode,
                        lags[which] if which >= 0 else dt,
                        shifted(mode, (over_lags + 4 * which) * WIDTH),
                    )

            sample, total = 0, spread(0.0)
            load, rate = _load(gains, inputs, address(ground), 0, len(ground) - 1, 1 / dt)
            for moment in range(len(read_samples)):
                while sample < read_samples[moment]:
                    for index in range(modes):
                        mode = shifted(state, index * size)
                        position, velocity = _advanced(mode, shifted(mode, over_step * WIDTH), load, rate)
                        put(mode, POSITION, position)
                        put(mode, VELOCITY, velocity)
                    sample += 1
                    load, rate = _load(gains, inputs, address(ground), sample, len(ground) - 1, 1 / dt)
                which = read_lags[moment]
                load_now = load + rate * lags[which]
                for index in range(modes):
                    mode = shifted(state, index * size)
                    rows = shifted(mode, (over_lags + 4 * min(which, kept)) * WIDTH)
                    if which >= kept:
                        _store_response(mode, lags[which], rows)
                    position, velocity = _advanced(mode, rows, load, rate)
                    put(mode, displacement, position)
                    put(
                        mode,
                        acceleration,
                        load_now - get(mode, SPRING) * position - get(mode, DASHPOT) * velocity,
                    )
                for sensor in range(sensors):
                    value = -load_now if accelerations[sensor] and not forced else spread(0.0)
                    for index in range(modes):
                        mode = shifted(state, index * size)
                        value = value + get(mode, SHAPES + sensor) * get(
                            mode, displacement + accelerations[sensor]
                        )
                    if responses.size:
                        for lane in range(count):
                            responses[first + lane, moment, sensor] = lane_of(value, lane)
                    else:
                        residual = (value - data[moment, sensor]) * data_weights[moment, sensor]
                        total = total + residual * residual
            for lane in range(count):
                squares[first + lane] = lane_of(total, lane)
        arena[0] = ground[0, 0]  # Keeps both alive, as their pointers do not.

    return compile_cached(respond)
