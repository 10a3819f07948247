"""The paper's symbol for each parameter, in the units that a notebook chooses."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from abcsubsim.reporting.markup.cells import Notation
from abcsubsim.reporting.plots.style import Axis
from abcsubsim.reporting.units import DisplayUnit

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Symbol:
    letter: str
    subscript: str = ""
    unit: str = ""
    size: float = 1.0
    """Of the unit, in SI."""

    @property
    def name(self) -> str:
        return f"{self.letter}_{{{self.subscript}}}" if self.subscript else self.letter

    @property
    def heading(self) -> Notation:
        return Notation(f"{self.name} ({self.unit})" if self.unit else self.name)

    @property
    def axis(self) -> Axis:
        unit = re.sub(r"\^\{(.*?)\}", lambda power: power[1].translate(_SUPERSCRIPTS), self.unit)
        return Axis(f"${self.name}$", DisplayUnit(unit, self.size))

    def of_story(self, story: str) -> "Symbol":
        return Symbol(self.letter, ",".join(filter(None, (self.subscript, story))), self.unit, self.size)


def in_powers(letter: str, subscript: str, unit: str, size: float) -> Symbol:
    """With a unit such as 10⁸ N/m."""
    return Symbol(letter, subscript, f"10^{{{round(math.log10(size))}}} {unit}", size)


Symbols = Mapping[str, Symbol]


def symbol_of(name: str, symbols: Symbols) -> Symbol:
    """`strength_2` takes the symbol of `strength`, with the story in its subscript."""
    base, _, story = name.rpartition("_")
    return symbols[name] if name in symbols else symbols[base].of_story(story)
