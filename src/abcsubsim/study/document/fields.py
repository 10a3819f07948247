"""The kinds of value in a study file. Each takes the text that was written, and refuses with a cure."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from abcsubsim.study.document.source import nearest, quoted
from abcsubsim.study.document.yaml_file import Unquoted
from abcsubsim.study.limits import MAX_MAGNITUDE, MAX_NAME_LENGTH

_NUMBER = re.compile(r"[-+]?([0-9]+(_[0-9]+)*(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,4})?")
_INFINITY = re.compile(r"[-+]?\.?inf", re.IGNORECASE)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Refusal(ValueError):
    """A problem with `key`, which lies below the value that is being validated."""

    def __init__(self, problem: str, *key: str | int) -> None:
        super().__init__(problem)
        self.key = key


@contextmanager
def below(*key: str | int) -> Iterator[None]:
    """Put this key in front of that of any refusal within."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(str(refusal), *key, *refusal.key) from refusal


class Section(BaseModel):
    """A group of keys. One that is unknown is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        known = list(cls.model_fields)
        if not isinstance(given, dict):
            raise Refusal(
                f"expected `key: value` pairs, found {quoted(given)}. The keys are: {', '.join(known)}"
            )
        for name in given:
            if name not in known:
                raise Refusal(f"unknown key. {unknown_key_cure(name, known)}", name)
        return given


def unknown_key_cure(name: str, known: Iterable[str]) -> str:
    if ":" in name:
        return "Put a space after the colon"
    if _NUMBER.fullmatch(name):
        return "Write numbers with a decimal point and no comma"
    return nearest(name, known)


def _digits(value: Any) -> str:
    text = value.strip().replace("\u2212", "-") if isinstance(value, str) else ""
    if not _NUMBER.fullmatch(text):
        cure = "Write it like 0.25 or 2.5e8: in SI, with a decimal point, and with no unit or comma"
        raise Refusal(f"expected a finite number, found {quoted(value)}. {cure}")
    return text


def number(value: Any) -> float:
    result = float(_digits(value))
    if abs(result) > MAX_MAGNITUDE or 0 < abs(result) < 1 / MAX_MAGNITUDE:
        limits = f"{1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g}"
        raise Refusal(
            f"{quoted(value)} is outside the limits on a number's size, {limits}. Check its exponent"
        )
    return result


def _bound(value: Any) -> float:
    if isinstance(value, str) and _INFINITY.fullmatch(value):
        return -math.inf if value.startswith("-") else math.inf
    return number(value)


def _whole(value: Any) -> int:
    if not number(value).is_integer():
        raise Refusal(f"expected a whole number, found {quoted(value)}. Round it")
    return int(Decimal(_digits(value)))


def _positive(value: float) -> float:
    if value <= 0:
        raise Refusal(f"{value:g} is not possible. Give a number above 0")
    return value


def _not_zero(value: float) -> float:
    if value == 0:
        raise Refusal("multiplying by 0 leaves nothing. Give another factor, or leave the key out")
    return value


def _flag(value: Any) -> bool:
    if not isinstance(value, str) or value.lower() not in _TRUTH:
        raise Refusal(f"found {quoted(value)}. Write true or false")
    return _TRUTH[value.lower()]


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise Refusal(f"expected text, found {quoted(value)}. Write it after the colon, in quotes if need be")
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", value):
        cure = "Keep it to one line, and write a path with / or in single quotes"
        raise Refusal(f"{quoted(value)} holds a control character. {cure}")
    return str(value)


def _name(value: Any) -> str:
    if len(_text(value)) > MAX_NAME_LENGTH:
        raise Refusal(f"this name passes the limit of {MAX_NAME_LENGTH} characters. Shorten it")
    return str(value)


def _name_or_position(value: Any) -> int | str:
    if isinstance(value, Unquoted) and re.fullmatch(r"-?[0-9]{1,9}", value):
        if int(value) < 1:
            raise Refusal(f"there is no number {value}. Count from 1")
        return int(value)
    return _text(value)


def typed(value: Any) -> Any:
    """A value for which there is no schema, with the types that it appears to have."""
    if isinstance(value, dict):
        return {name: typed(item) for name, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if not isinstance(value, Unquoted):
        return value
    if _NUMBER.fullmatch(value):
        return _whole(value) if value.lstrip("+-").isdigit() else number(value)
    return {"true": True, "false": False}.get(value.lower(), str(value))


def chosen(value: Any, choices: Iterable[str]) -> str:
    word = re.sub(r"[- ]", "_", value.strip().lower()) if isinstance(value, str) else ""
    if word not in choices:
        raise Refusal(f"{quoted(value)} is not known. {nearest(word, choices)}")
    return word


def one_of(choices: Iterable[str]) -> BeforeValidator:
    return BeforeValidator(lambda value: chosen(value, choices))


def between(least: int, most: int) -> AfterValidator:
    def check(value: int) -> int:
        if not least <= value <= most:
            raise Refusal(f"{value} is outside the limits. Give a whole number from {least:,} to {most:,}")
        return value

    return AfterValidator(check)


def counted(things: str, most: int, kind: type, example: str) -> BeforeValidator:
    """A list or a mapping of one to `most` things."""

    def check(value: Any) -> Any:
        if not isinstance(value, kind) or not value:
            found = "none" if isinstance(value, kind) else quoted(value)
            raise Refusal(f"expected one or more {things}, found {found}. Write it like {example}")
        count = len(value)  # type: ignore[arg-type]
        if count > most:
            raise Refusal(f"{count:,} {things} pass the limit of {most:,}. Use fewer")
        return value

    return BeforeValidator(check)


def _interval(end: Callable[[Any], float]) -> BeforeValidator:
    def read(value: Any) -> tuple[float, float]:
        if isinstance(value, dict) and set(value) == {"low", "high"}:
            value = [value["low"], value["high"]]
        if not isinstance(value, list) or len(value) != 2:
            found = f"a list of {len(value)}" if isinstance(value, list) else quoted(value)
            raise Refusal(f"expected two numbers, found {found}. Write [low, high]")
        low, high = end(value[0]), end(value[1])
        if not low < high:
            raise Refusal(f"the lower bound {low:g} is not below the upper bound {high:g}. Write [low, high]")
        return low, high

    return BeforeValidator(read)


Number = Annotated[float, BeforeValidator(number)]
Bound = Annotated[float, BeforeValidator(_bound)]
Positive = Annotated[Number, AfterValidator(_positive)]
Factor = Annotated[Number, AfterValidator(_not_zero)]
Whole = Annotated[int, BeforeValidator(_whole)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[str, BeforeValidator(_name)]
NameOrPosition = Annotated[int | str, BeforeValidator(_name_or_position)]
Interval = Annotated[tuple[float, float], _interval(number)]
OpenInterval = Annotated[tuple[float, float], _interval(_bound)]
