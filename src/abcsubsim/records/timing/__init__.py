"""From a time column, a header and the user's word to one even time grid."""

from abcsubsim.records.timing.grid import Grid
from abcsubsim.records.timing.settling import settle_grid

__all__ = ["Grid", "settle_grid"]
