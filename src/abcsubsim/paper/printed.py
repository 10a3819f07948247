"""The numbers that the paper prints, each with the tolerance that the rule in config/paper.yaml gives it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from abcsubsim.study.document.fields import Positive, Refusal, Section, Text, Whole, number
from abcsubsim.study.document.source import nearest, quoted
from abcsubsim.study.document.validation import read_checked

_VALUE_AND_SD = re.compile(r"(\S+?)(?: \((\S+)\))?")


def _value_and_sd(text: str) -> tuple[str, str | None]:
    if not (found := _VALUE_AND_SD.fullmatch(text)):
        raise Refusal(f'found {quoted(text)}. Write it like "2.586" or "2.586 (0.026)"')
    number(found[1])
    number(found[2] or "0")
    return found[1], found[2]


PrintedTable = dict[Text, dict[Text, dict[Text, Annotated[Text, AfterValidator(_value_and_sd)]]]]
"""By study, model and quantity."""


@dataclass(frozen=True, kw_only=True)
class Printed:
    table: str
    study: str
    model: str
    quantity: str
    value: float
    tolerance: float
    unit: float
    """What 1 stands for in `value` and `tolerance`, in SI."""

    @property
    def item(self) -> str:
        return f"{self.table}/{self.study}/{self.model}/{self.quantity}"


class ToleranceRule(Section):
    relative: dict[Text, Positive]
    absolute: dict[Text, Positive]
    standard_deviations: Positive

    def tolerance(self, quantity: str, value: str, sd: str | None) -> float:
        if sd is not None:
            return self.standard_deviations * float(sd)
        if quantity in self.absolute:
            return self.absolute[quantity]
        if quantity not in self.relative:
            raise Refusal(f"{quoted(quantity)} has no tolerance. Add one", "tolerances")
        last_digit = 10.0 ** int(Decimal(value).as_tuple().exponent)
        return self.relative[quantity] * abs(float(value)) + last_digit / 2


class Conclusions(Section):
    own_tolerance: dict[Text, tuple[Text, ...]]
    limit: dict[Text, Text]


class KnownDifference(Section):
    items: tuple[Text, ...]
    cause: Text


class Paper(Section):
    seed: Whole
    replicates: Whole
    required_share: Positive
    tolerances: ToleranceRule
    units: dict[Text, dict[Text, Positive]]
    table1: PrintedTable
    table2: PrintedTable
    table3: PrintedTable
    table4: PrintedTable
    conclusions: Conclusions
    known_differences: tuple[KnownDifference, ...]

    @property
    def causes(self) -> dict[str, str]:
        return {item: known.cause for known in self.known_differences for item in known.items}

    def numbers(self) -> Iterator[Printed]:
        for table in ("table1", "table2", "table3", "table4"):
            for study, models in getattr(self, table).items():
                for model, quantities in models.items():
                    for quantity, (value, sd) in quantities.items():
                        yield Printed(
                            table=table,
                            study=study,
                            model=model,
                            quantity=quantity,
                            value=float(value),
                            tolerance=self.tolerances.tolerance(quantity, value, sd),
                            unit=self.units.get(table, {}).get(re.sub(r"_\d+$", "", quantity), 1.0),
                        )

    @model_validator(mode="after")
    def _known_differences_exist(self) -> Self:
        items = [printed.item for printed in self.numbers()]
        for item in self.causes.keys() - items:
            guess = nearest(item, items).partition("Use one of")[0]
            raise Refusal(
                f"there is no item {item}. {guess}Copy it from reproduction.csv", "known_differences"
            )
        return self


def read_paper(path: Path) -> Paper:
    return read_checked(Paper, path)[0]
