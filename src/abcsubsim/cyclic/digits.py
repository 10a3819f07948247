"""A material's arguments, with no more digits than its force depends on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abcsubsim.store.stored import StoredRun
from abcsubsim.study.joint import event_simulator, simulate
from abcsubsim.study.kinds.material import MaterialSpecification

Arguments = Sequence[float | str]

USUAL_DIGITS, EDGE_DIGITS, _MOST_DIGITS = 4, 8, 12
_STRAY = 1e-3


def rounded(arguments: Arguments, digits: int = USUAL_DIGITS) -> Arguments:
    """An argument gets more digits where rounding could move it past another argument, or past 1."""
    marks = np.array([1.0, *(each for each in arguments if isinstance(each, float))])
    apart = np.abs(marks[1:, None] - marks)
    gaps = iter(np.where(apart > 1e-12 * np.abs(marks[1:, None]), apart, np.inf).min(axis=1).tolist())

    def short(value: float, gap: float) -> float:
        tries = (float(f"{value:.{count}g}") for count in range(digits, _MOST_DIGITS))
        return next((each for each in tries if abs(each - value) < gap / 4), value)

    return [short(each, next(gaps)) if isinstance(each, float) else each for each in arguments]


def argument_text(value: float | str) -> str:
    """A whole number stays one, since OpenSees tells the two kinds apart."""
    if isinstance(value, float) and abs(value) >= 1e6:
        return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return str(value)


def digits_for(stored: StoredRun, arguments: Arguments) -> int:
    """The fewest with which OpenSees gives the fitted force to 0.1 %. Our laws are kept clear of jumps."""
    model = stored.specification
    if not isinstance(model, MaterialSpecification):
        return USUAL_DIGITS

    def forces(given: Arguments) -> np.ndarray:
        material = replace(model.material, arguments=tuple(given))
        exported = replace(model, material=material, fixed={}, ranges={}, per_event={})
        parts = (event_simulator(exported, event) for event in stored.events)
        return np.concatenate([simulate(part, (), np.empty((1, 0))).ravel() for part in parts])

    exact = forces(arguments)
    for count in range(USUAL_DIGITS, _MOST_DIGITS):
        if np.linalg.norm(forces(rounded(arguments, count)) - exact) <= _STRAY * np.linalg.norm(exact):
            return count
    return _MOST_DIGITS
