"""Conditions on a model's parameters. They are parsed into a few arithmetic steps, and never run as code."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np

from abcsubsim.arrays import Booleans, Floats
from abcsubsim.study.document.fields import Refusal
from abcsubsim.study.document.source import nearest, quoted

MAX_LENGTH = 300
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_ORDER = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_FUNCTIONS = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "min": np.minimum,
    "max": np.maximum,
}
_ALLOWED = (
    f"Compare with < <= > >=, and use names, numbers, + - * / **, and, or, not, {', '.join(_FUNCTIONS)}"
)

Lookup = Callable[[str], Any]


@dataclass(frozen=True)
class Condition:
    expression: str
    story: int = 0
    """In which `stiffness` means this story's. Counts from 1; 0 if there are no stories."""


@dataclass(frozen=True)
class Conditions:
    """Maps a dict of draws to whether each meets them all."""

    conditions: tuple[Condition, ...]
    fixed: Mapping[str, float | tuple[float, ...]]
    stories: int

    def __call__(self, draws: Mapping[str, Floats]) -> Booleans:
        values = self._by_name(draws)
        with np.errstate(all="ignore"):
            verdicts = [
                _truth(_parsed(each.expression), _lookup(values, each.story)) for each in self.conditions
            ]
        return np.asarray(reduce(np.logical_and, verdicts))

    def _by_name(self, draws: Mapping[str, Floats]) -> dict[str, Any]:
        """A value that the stories share also answers to each story's name for it."""
        given: dict[str, Any] = {**self.fixed, **draws}
        values = {
            f"{name}_{story + 1}": value[story] if isinstance(value, tuple) else value
            for name, value in given.items()
            for story in range(self.stories)
            if name.rpartition("_")[2] not in map(str, range(1, self.stories + 1))
        }
        return values | {name: value for name, value in given.items() if not isinstance(value, tuple)}


def _lookup(values: Mapping[str, Any], story: int) -> Lookup:
    def look_up(name: str) -> Any:
        for spelling in (f"{name}_{story}", name):
            if spelling in values:
                return values[spelling]
        raise Refusal(f"the model has no parameter {name!r}. {nearest(name, values)}")

    return look_up


@cache
def _parsed(expression: str) -> ast.expr:
    if len(expression) > MAX_LENGTH:
        raise Refusal(f"this passes the limit of {MAX_LENGTH} characters. Split it into several constraints")
    try:
        return ast.parse(expression.strip().replace("≤", "<=").replace("≥", ">="), mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise Refusal(
            f"{quoted(expression)} cannot be read. Write it like stiffness_1 < 2 * stiffness_2"
        ) from None


def _truth(node: ast.expr, look_up: Lookup) -> Any:
    match node:
        case ast.BoolOp(join, parts):
            joined = np.logical_and if isinstance(join, ast.And) else np.logical_or
            return reduce(joined, [_truth(part, look_up) for part in parts])
        case ast.UnaryOp(ast.Not(), part):
            return np.logical_not(_truth(part, look_up))
        case ast.Compare(first, orders, others) if all(type(order) in _ORDER for order in orders):
            sides = [_number(side, look_up) for side in (first, *others)]
            steps = (_ORDER[type(order)](*sides[at : at + 2]) for at, order in enumerate(orders))
            return reduce(np.logical_and, steps)
    raise Refusal(f"{quoted(ast.unparse(node))} is not an inequality. {_ALLOWED}")


def _number(node: ast.expr, look_up: Lookup) -> Any:
    match node:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return np.float64(value)
        case ast.Name(name):
            return look_up(name)
        case ast.BinOp(left, step, right) if type(step) in _ARITHMETIC:
            return _ARITHMETIC[type(step)](_number(left, look_up), _number(right, look_up))
        case ast.UnaryOp(sign, part) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)](_number(part, look_up))
        case ast.Call(ast.Name(name), parts, []) if name in _FUNCTIONS and len(parts) == _FUNCTIONS[name].nin:
            return _FUNCTIONS[name](*(_number(part, look_up) for part in parts))
    raise Refusal(f"{quoted(ast.unparse(node))} is not allowed. {_ALLOWED}")
