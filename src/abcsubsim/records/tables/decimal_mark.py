"""Tell a decimal comma from a decimal point and from a thousands separator."""

import re

from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.tables.cells import is_number
from abcsubsim.records.tables.rows import Rows

_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_SAMPLED = 2000


def decimal_mark(body: Rows) -> str:
    """The mark that most numbers have. A cell with the other one is refused later, by its line."""
    rows = body[:: max(1, len(body) // _SAMPLED)]
    numbers = [(line, c) for line, cells in rows for c in cells[:100] if isinstance(c, str) and is_number(c)]
    commas = [(line, cell) for line, cell in numbers if "," in cell]
    if len(commas) <= sum("." in cell for _, cell in numbers):
        return "."
    if all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        cure = "Give --decimal comma, or `decimal: comma` in a study; or save the file without separators."
        raise Refusal(
            f"the comma in {quoted(cell)} may be a decimal mark or a thousands separator. {cure}", line
        )
    return ","
