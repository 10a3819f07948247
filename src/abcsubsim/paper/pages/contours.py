"""The smallest regions that hold given shares of a posterior, from draws of two parameters."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter, map_coordinates

from abcsubsim.arrays import Floats
from abcsubsim.reporting.plots.style import INK

SHARES = (0.95, 0.5)
_WIDTHS = (0.7, 1.3)
_SHADES = ("#E3F3EE", "#B5E0D3")
_CELLS = 200
_STRAYS = 0.001


@dataclass(frozen=True)
class Density:
    """A kernel estimate, up to a factor, on a grid that follows the draws."""

    x: Floats
    y: Floats
    values: Floats
    heights: Floats
    """The value above which each of `SHARES` of the draws lie."""


def estimate_density(draws: Floats) -> Density | None:
    """None if the draws span no area.

    The kernel has the draws' own correlation, so a thin ridge stays thin. Positive parameters are smoothed in
    logarithms, which keeps a long tail in one piece, and the density is then carried back.
    """
    logged = (draws > 0).all(axis=0)
    points = np.log(draws, where=logged, out=draws.astype(float))
    centre, spread = points.mean(axis=0), points.std(axis=0)
    distinct = len(np.unique(points, axis=0))
    if distinct < 10 or not np.ptp(points, axis=0).all():
        return None
    variances, directions = np.linalg.eigh(np.corrcoef(points.T))
    if variances[0] < 1e-12:
        return None
    shape = np.sqrt(variances)[:, None] * directions.T * spread
    white = (points - centre) @ np.linalg.inv(shape)
    # Wider than Scott's rule, since the outer contour runs where draws are few.
    bandwidth = 1.3 * distinct ** (-1 / 6)
    low, high = np.quantile(white, [_STRAYS, 1 - _STRAYS], axis=0) + [[-4 * bandwidth], [4 * bandwidth]]
    cell = (high - low) / _CELLS
    counts = np.histogramdd(white, bins=_CELLS, range=list(zip(low, high, strict=True)))[0]
    grid = (low + cell * (np.moveaxis(np.indices(counts.shape), 0, -1) + 0.5)) @ shape + centre
    values = gaussian_filter(counts, bandwidth / cell, mode="constant") * np.exp(-(grid - centre) @ logged)
    at_draws = map_coordinates(values, ((white - low) / cell - 0.5).T, order=1)
    x, y = np.moveaxis(np.exp(grid, where=logged, out=grid), -1, 0)
    return Density(x, y, values, np.quantile(at_draws, 1 - np.array(SHARES)))


def shade_regions(axes: Axes, density: Density) -> None:
    heights = [*density.heights, np.inf]
    axes.contourf(density.x, density.y, density.values, heights, colors=_SHADES, zorder=0)


def plot_contours(axes: Axes, density: Density, scale: float = 1) -> Floats:
    """Gives the points of the lines. `scale` is for their widths."""
    widths = [scale * width for width in _WIDTHS]
    lines = axes.contour(
        density.x, density.y, density.values, density.heights, colors=INK, linewidths=widths, zorder=3
    )
    for share, width in zip(SHARES, _WIDTHS, strict=True):
        axes.plot([], [], color=INK, linewidth=width, label=f"Limit, {100 * share:g} %")
    return np.concatenate([path.vertices for path in lines.get_paths()])
