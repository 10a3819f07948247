"""All that compiled code may call. Eight draws advance together, one in each lane of a vector.

Importing this does not import Numba, so a law's file can hold both its description and its step. Numba asks
an unknown global for its `_numba_type_`, and only then is it compiled. Lanes take + - * / and < > <= >=, with
each other or with numbers, and the masks that result take & | ~.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

WIDTH = 8

# What compiled functions take and return; Numba infers the real types.
Lanes = Any
Pointer = Any


@dataclass(frozen=True)
class Part:
    """A function that is compiled when a kernel first needs it. Python calls it as it stands."""

    function: Callable[..., Any]
    inline: bool

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # Numba's cache pickles a kernel's closure into its key, which must be the same in every process.
        return str, (self.function.__qualname__,)

    @cached_property
    def _compiled(self) -> Any:
        from numba import njit

        internal: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        return njit(self.function, forceinline=self.inline, error_model="numpy", **internal)

    @property
    def _numba_type_(self) -> Any:
        return self._compiled._numba_type_


def part(function: Callable[..., Any]) -> Part:
    """LLVM merges it into the kernel, which keeps vectors in registers."""
    return Part(function, inline=True)


def rare_part(function: Callable[..., Any]) -> Part:
    return Part(function, inline=False)


@dataclass(frozen=True)
class _Intrinsic:
    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} exists in compiled code only")

    @cached_property
    def _numba_type_(self) -> Any:
        from abcsubsim.structures.kernel.intrinsics import type_of

        return type_of(self.name)


# Each is described in kernel/intrinsics.py.
spread, where, at_most, at_least = map(_Intrinsic, ("spread", "where", "at_most", "at_least"))
magnitude, root, floor = map(_Intrinsic, ("magnitude", "root", "floor"))
bits, lowest_lane, lane_of = map(_Intrinsic, ("bits", "lowest_lane", "lane_of"))
address, shifted, get, put = map(_Intrinsic, ("address", "shifted", "get", "put"))
put_offsets, get_cubics = map(_Intrinsic, ("put_offsets", "get_cubics"))
binary_exponent, power_of_two = map(_Intrinsic, ("binary_exponent", "power_of_two"))

_LN2 = math.log(2)


@part
def cubic(c: tuple[Lanes, ...], x: Lanes) -> Lanes:
    return (c[0] + x * c[1]) + (x * x) * (c[2] + x * c[3])


@part
def log2(value: Lanes) -> Lanes:
    """To ten digits, from the series of atanh. Anything below 1e-300 counts as that."""
    value = at_least(value, 1e-300)
    octave = binary_exponent(value * math.sqrt(2))
    mantissa = value * power_of_two(0.0 - octave)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    q = s * s
    square = q * q
    series = (1.0 + q * (1 / 3)) + square * ((1 / 5 + q * (1 / 7)) + square * (1 / 9 + q * (1 / 11)))
    return octave + s * (2 / _LN2) * series


@part
def exp2(value: Lanes) -> Lanes:
    """To nine digits, and held between 2⁻²⁰⁰ and 2²⁰⁰."""
    value = at_most(at_least(value, -200.0), 200.0)
    whole = floor(value + 0.5)
    x = (value - whole) * _LN2
    # In pairs, which the processor works out side by side.
    square = x * x
    head = (1.0 + x) + square * (1 / 2 + x * (1 / 6))
    tail = (1 / 24 + x * (1 / 120)) + square * ((1 / 720 + x * (1 / 5040)) + square * (1 / 40320))
    return power_of_two(whole) * (head + square * square * tail)


@part
def exp(value: Lanes) -> Lanes:
    return exp2(value * (1 / _LN2))


@part
def power(base: Lanes, exponent: Lanes) -> Lanes:
    """For a base of 0 or more."""
    return exp2(exponent * log2(base))
