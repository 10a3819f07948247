"""The search for the peaks of the posterior: climbs from many starts, until new peaks stop turning up."""

from abcsubsim.inference.limit.climbing.ascent import climb
from abcsubsim.inference.limit.climbing.peaks import Peak, mixture_of

__all__ = ["Peak", "climb", "mixture_of"]
