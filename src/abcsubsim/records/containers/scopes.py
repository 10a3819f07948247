"""Whose step, times and units are whose, in a file of structs or groups.

An array takes what is said of it by name, or else what stands beside it. It takes from farther out only
where no other series stands that could be meant, and never from a neighbouring struct.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from abcsubsim.records.channel import Channel
from abcsubsim.records.files.refusal import Refusal, one_line, quoted
from abcsubsim.records.timing.columns import split_time, unless_mixed
from abcsubsim.records.units import parse_unit, suggested_quantity

Name = tuple[str, ...]
Settings = dict[str, float | str]

_STEP = re.compile(r"(dt|deltat|timestep|sampl(e|ing)(interval|period))(?P<unit>s|sec|ms)?")
_RATE = re.compile(r"(fs|sampl(e|ing)(rate|freq|frequency))(hz)?")
_UNITS = re.compile(r"units?")
_LONGEST_TS = 0.1
"""`Ts` is MATLAB's name for the step, but also a design spectrum's corner period, which is longer."""
_FEWEST_VALUES = 20
"""A shorter vector is a list of parameters, to which no step or unit belongs."""


@dataclass(frozen=True)
class Timing:
    time: Channel | None = None
    dt: float | None = None
    notices: tuple[str, ...] = ()


class Scopes:
    def __init__(
        self, settings: dict[Name, float | str], times: dict[Name, Channel], arrays: dict[Name, Channel]
    ) -> None:
        self._arrays = arrays
        self._settings: dict[Name, Settings] = defaultdict(dict)
        for name, value in settings.items():
            self._settings[name[:-1]][_plain(name[-1] if name else "")] = value
        self._times: dict[Name, list[Channel]] = defaultdict(list)
        for name, time in times.items():
            unit = time.unit or _unit_in(self._said_of(name))
            self._times[name[:-1]].append(replace(time, unit=unit))
        self._beside: dict[Name, list[Channel]] = defaultdict(list)
        for name, array in arrays.items():
            if array.values.size >= _FEWEST_VALUES:
                self._beside[name[:-1]].append(array)

    def timing(self, name: Name, count: int) -> Timing:
        if (own := _step_in(self._said_of(name))).dt or own.time:
            return own
        for scope in self._around(name):
            step, times = _step_in(self._settings[scope]), self._times[scope]
            fitting = [time for time in times if len(time.values) == count]
            time = split_time(fitting)[0] if fitting else None
            if time:
                time = unless_mixed(time, self._beside[scope])
                # Beside times, `Ts` is more likely something else.
                return Timing(
                    step.time or time, None if step.notices else step.dt, self._from(name, scope, "times")
                )
            if step.dt or step.time:
                return replace(step, notices=step.notices + self._from(name, scope, "step"))
            if near := [len(each.values) for each in times if 0.5 < len(each.values) / count < 2]:
                problem = f"{quoted('.'.join(name))} has {count} values, but the times have {near[0]}."
                return Timing(_faulty(f"{problem} Save one time for each value."))
        return Timing()

    def unit(self, name: Name) -> tuple[str, tuple[str, ...]]:
        if own := _unit_in(self._said_of(name)):
            return own, ()
        for scope in self._around(name):
            if not (unit := _unit_in(self._settings[scope])):
                continue
            holders = {
                each for each, arrays in self._beside.items() if arrays and each[: len(scope)] == scope
            }
            quantity = getattr(parse_unit(unit), "quantity", None)
            if scope != name[:-1] and len(holders) > 1:
                break
            if quantity and suggested_quantity(self._arrays[name].name) not in (None, quantity):
                break
            return unit, self._from(name, scope, "units")
        return "", ()

    def _said_of(self, name: Name) -> Settings:
        """Its attributes, and settings such as `acc_units`, `dt_acc` and `units.acc`."""
        own, said = _plain(name[-1]) if name else "", dict(self._settings[name])
        for key, value in self._settings[name[:-1]].items() if own else ():
            for rest in {key.removeprefix(own), key.removesuffix(own)} - {key}:
                if not (_STEP.fullmatch(key) or _RATE.fullmatch(key) or _UNITS.fullmatch(key)):
                    said[rest] = value
        if own in (units := self._settings[(*name[:-1], "units")]):
            said["units"] = units[own]
        return said

    def _around(self, name: Name) -> Iterator[Name]:
        yield name[:-1]
        for depth in range(len(name) - 2, -1, -1):
            if self._beside[name[:depth]]:
                return
            yield name[:depth]

    @staticmethod
    def _from(name: Name, scope: Name, what: str) -> tuple[str, ...]:
        if scope == name[:-1]:
            return ()
        place = quoted(".".join(scope)) if scope else "the top of the file"
        return (f"{quoted('.'.join(name))} takes its {what} from {place}.",)


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def _faulty(problem: str) -> Channel:
    """Times that refuse to be used. The values can still be read without them."""
    return Channel(np.zeros(1), fault=Refusal(problem))


def _step_in(settings: Settings) -> Timing:
    steps = set()
    for key, value in settings.items():
        if not isinstance(value, str) and (step := _STEP.fullmatch(key)):
            steps.add(value / 1000 if step["unit"] == "ms" else value)
        elif not isinstance(value, str) and _RATE.fullmatch(key):
            steps.add(1 / value if value else 0.0)
    if steps and max(steps) > min(steps) + 1e-6 * abs(min(steps)):
        return Timing(
            _faulty(f"its variables state time steps from {min(steps):g} to {max(steps):g} s. Keep one.")
        )
    if steps:
        return Timing(dt=float(f"{min(steps):.15g}"))
    if not isinstance(ts := settings.get("ts", ""), str) and 0 < ts <= _LONGEST_TS:
        return Timing(dt=ts, notices=(f"its variable Ts, {ts:g}, is taken as the time step in seconds.",))
    return Timing()


def _unit_in(settings: Settings) -> str:
    """Two that differ are as good as none."""
    units = {one_line(v) for key, v in settings.items() if isinstance(v, str) and _UNITS.fullmatch(key)}
    return units.pop() if len(units) == 1 else ""
