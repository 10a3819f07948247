"""What the user can say where a file alone is ambiguous."""

import codecs
from dataclasses import dataclass

from abcsubsim.records.files.refusal import Refusal, quoted

LAYOUTS = ("columns", "rows")
DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timed: bool = True
    """Whether a first column that rises may be taken for the time, without being named so."""

    def __post_init__(self) -> None:
        if self.layout not in (None, *LAYOUTS):
            raise Refusal(f"the layout {quoted(self.layout)} is not known. Give columns or rows.")
        if self.decimal not in (None, *DECIMALS):
            raise Refusal(f"the decimal mark {quoted(self.decimal)} is not known. Give point or comma.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except (LookupError, ValueError):
            cure = "Give a name such as utf-8, cp1252 or shift_jis."
            raise Refusal(f"the encoding {quoted(self.encoding)} is not known. {cure}") from None

    @property
    def decimal_mark(self) -> str | None:
        return DECIMALS[self.decimal] if self.decimal else None
