"""A window for a spectrum. SciPy's takes a third of a second to import."""

import numpy as np

from abcsubsim.arrays import Floats


def taper(count: int, share: float) -> Floats:
    """Tukey's window, which rises as a cosine over that share of the samples at each end."""
    inward = np.minimum(np.arange(count), np.arange(count)[::-1])
    return np.sin(np.pi / 2 * np.minimum(inward / (share * count), 1)) ** 2
