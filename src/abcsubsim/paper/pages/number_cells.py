"""Table cells for evidences, their errors and probabilities."""

import math

from abcsubsim.reporting.markup.formatting import nats_text, probability_text
from abcsubsim.reporting.markup.tables import Cell, Number


def nats_cell(value: float) -> Cell:
    return Number(value, nats_text(value))


def error_cell(value: float, decimals: int = 2) -> Cell:
    """Rounded up, so that an error never shows as 0."""
    if not math.isfinite(value):
        return value
    return Number(value, f"{max(math.ceil(value * 10**decimals), 1) / 10**decimals:.{decimals}f}")


def probability_cell(value: float) -> Cell:
    return Number(value, probability_text(value))
