"""Whether residuals contradict independent errors of one size."""

import numpy as np
from scipy.special import chdtrc

from abcsubsim.arrays import Floats

# The chance that one test rejects white errors. The five together do so for about one data set in 200.
_LEVEL = 1e-3
_SPANS = (1, 10, 50)
_BLOCKS, _LEAST_BLOCK = 12, 20


def contradicts_white(residuals: Floats) -> bool:
    """`residuals` is (times, channels), whitened, with NaN in its gaps."""
    series = [column[~np.isnan(column)] for column in residuals.T]
    series = [each for each in series if len(each) > 4 and each.any()]
    if not series:
        return False
    chances = [*(_uncorrelated(series, span) for span in _SPANS), _independent(residuals), _steady(series)]
    return min(chances) < _LEVEL


def _uncorrelated(series: list[Floats], span: int) -> float:
    """Ljung and Box's test, summed over the channels."""
    terms = [
        len(each) * (len(each) + 2) / (len(each) - lag) * (each[lag:] @ each[:-lag] / (each @ each)) ** 2
        for each in series
        for lag in range(1, min(span, max(len(each) // 20, 1)) + 1)
    ]
    return float(chdtrc(len(terms), sum(terms)))


def _independent(residuals: Floats) -> float:
    """Between channels, at the same time."""
    filled = np.nan_to_num(residuals)
    pairs = np.triu_indices(filled.shape[1], 1)
    products, variances = (filled.T @ filled)[pairs], ((filled**2).T @ filled**2)[pairs]
    shared = variances > 0
    return (
        float(chdtrc(shared.sum(), np.sum(products[shared] ** 2 / variances[shared])))
        if shared.any()
        else 1.0
    )


def _steady(series: list[Floats]) -> float:
    """Whether blocks differ in size. Cube roots of squares are nearly normal, and forgive a stray spike."""
    sizes = [np.cbrt(each**2) for each in series]
    blocks = [
        block
        for each in sizes
        for block in np.array_split(each, np.clip(len(each) // _LEAST_BLOCK, 1, _BLOCKS))
    ]
    every = np.concatenate(sizes)
    if len(blocks) < 2 or not every.var():
        return 1.0
    between = sum(len(block) * (block.mean() - every.mean()) ** 2 for block in blocks)
    return float(chdtrc(len(blocks) - 1, between / every.var()))
