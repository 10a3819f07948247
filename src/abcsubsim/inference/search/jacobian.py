"""A quadratic model of the log posterior about each of several points, by finite differences.

With residuals it is Gauss-Newton's, from their Jacobian, and otherwise Newton's, from second differences; or
Fisher's scoring, if the likelihood gives its information. See Nocedal and Wright (2006), Numerical
Optimization, chapters 8 and 10.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from abcsubsim.arrays import Floats
from abcsubsim.inference.models.model import MAX_BATCH_VALUES, Model
from abcsubsim.inference.simulation.abilities import Informative
from abcsubsim.inference.simulation.evaluator import Evaluator

# In standard deviations. Second differences need the longer reach.
_INCREMENT, _REACH = 0.03, 0.3
_LONGEST_INCREMENT, _LATENT_RANGE = 0.3, 8.0


@dataclass(frozen=True)
class Quadratics:
    precisions: Floats
    gradients: Floats
    bows: Floats
    """The slope that the residuals' curvature adds over one more step like the last."""


def simulations_a_point(model: Model) -> int:
    dimension = model.dimension
    return dimension + 2 if model.has_residuals else dimension * (dimension + 3) // 2


def quadratics(
    evaluator: Evaluator[Model],
    points: Floats,
    scores: Floats,
    precisions: Floats,
    steps: Floats,
    coarseness: Floats,
) -> Quadratics:
    """`precisions` are the last ones, which size the differences, and `steps` led to the points.

    The differences of the residuals are `coarseness` times their usual size.
    """
    _, widths = cells(evaluator.model, points)
    smooth = widths == 0
    if evaluator.model.has_residuals:
        increments = _INCREMENT * coarseness[:, None] / np.sqrt(np.diagonal(precisions, axis1=1, axis2=2))
        increments = np.clip(increments, -_LONGEST_INCREMENT, _LONGEST_INCREMENT)
        information, gradients, bows = _gauss_newton(evaluator, points, scores, increments, steps, smooth)
    else:
        if isinstance(evaluator.model.simulator, Informative):
            information, gradients = _scoring(evaluator.model, points)
        else:
            information, gradients = _newton(evaluator, points, scores, precisions, smooth)
        bows = np.zeros_like(gradients)
    # A whole number stays as it is, under a bell with the area of its cell.
    with np.errstate(divide="ignore"):
        own = np.where(smooth, 1.0, 2 * np.pi / widths**2)
    precisions = information + np.eye(points.shape[1]) * (own[:, None] + 1e-12 * information)
    return Quadratics(precisions, (gradients - points) * smooth, bows)


def likelihood_slope(model: Model, scores: Floats) -> Floats:
    """−d ln(likelihood) / d ln(score), which is n where the noise variance is profiled out."""
    log_likelihood, step = model.errors.log_likelihood, 1e-4
    return (log_likelihood(scores * np.exp(-step)) - log_likelihood(scores * np.exp(step))) / (2 * step)


def sharpening(model: Model, before: Floats, after: Floats) -> Floats:
    """How much the likelihood's curvature grows as the scores fall, if that lowers a fitted noise."""
    if not model.has_residuals:
        return np.ones(len(before))
    return likelihood_slope(model, after) / likelihood_slope(model, before) * (before / after) ** 2


def softening(model: Model, score: float, directions: float) -> float:
    """The likelihood's curvature, one standard deviation out in that many directions, over that at its mode.

    It is below 1 if the noise variance is fitted, since a worse fit then passes for more noise.
    """
    if not model.has_residuals:
        return 1.0
    at_mode, growth = float(likelihood_slope(model, np.array([score]))[0]), 1.0
    ratio = 1.0
    for _ in range(8):
        growth = min(1 + directions / max(at_mode * ratio, 1e-9), 10.0)
        ratio = float(likelihood_slope(model, np.array([score * growth**0.5]))[0]) / growth / at_mode
    return float(np.clip(np.nan_to_num(ratio, nan=1.0), 0.1, 1.0))


def cells(model: Model, points: Floats) -> tuple[Floats, Floats]:
    """The points, with each whole number at the middle of its cell; and the cells' widths, 0 for the rest."""
    centres, widths = points.copy(), np.zeros_like(points)
    for column, prior in enumerate(model.priors.values()):
        if np.ptp(prior.from_normal(np.array([0.1234, 0.1234 + 1e-7]))):
            continue
        inner = np.tile(np.clip(points[:, column], -5, 5), 2)
        outer, value = np.repeat([-_LATENT_RANGE, _LATENT_RANGE], len(points)), prior.from_normal(inner)
        for _ in range(30):
            middle = (inner + outer) / 2
            same = prior.from_normal(middle) == value
            inner, outer = np.where(same, middle, inner), np.where(same, outer, middle)
        low, high = ndtr(inner).reshape(2, -1)
        centres[:, column] = ndtri((low + high) / 2)
        widths[:, column] = (high - low + 1e-15) * np.sqrt(2 * np.pi) * np.exp(centres[:, column] ** 2 / 2)
    return centres, widths


def _gauss_newton(
    evaluator: Evaluator[Model],
    points: Floats,
    scores: Floats,
    increments: Floats,
    steps: Floats,
    smooth: np.ndarray,
) -> tuple[Floats, Floats, Floats]:
    model, dimension = evaluator.model, points.shape[1]
    ahead = points[:, None] + np.eye(dimension) * increments[:, None]
    increments = np.where(
        model.admits(ahead.reshape(-1, dimension)).reshape(increments.shape), increments, -increments
    )
    task = partial(_residual_products, model)
    products = evaluator.evaluate(
        "products", task, np.hstack([points, increments, steps]), unit=dimension + 2
    )
    products = products.reshape(-1, dimension + 2, dimension + 2)
    products *= likelihood_slope(model, scores)[:, None, None]
    scales = smooth / increments
    information = products[:, 1:-1, 1:-1] * scales[:, None] * scales[:, :, None]
    bows = -products[:, -1, 1:-1] * scales - np.einsum("aij,aj->ai", information, steps)
    return information, -products[:, 0, 1:-1] * scales, bows * (products[:, -1, -1:] > 0)


def _residual_products(model: Model, rows: Floats) -> Floats:
    """For each (point, increments, step): the Gram matrix of the residuals, of their change with each
    increment, and of their change over the step backwards; all over the residuals' sum of squares."""
    dimension = model.dimension
    size = dimension + 2
    at_once = max(MAX_BATCH_VALUES // (4 * model.data.size * size), 1)
    products = []
    for first in range(0, len(rows), at_once):
        points, increments, steps = np.hsplit(rows[first : first + at_once], 3)
        stencil = points[:, None] + np.eye(size, dimension, -1) * increments[:, None]
        stencil[:, -1] -= steps
        stencil = stencil.reshape(-1, dimension)
        batches = (stencil[row : row + model.batch_size] for row in range(0, len(stencil), model.batch_size))
        columns = np.concatenate([model.whitened_residuals(batch) for batch in batches])
        columns = columns.reshape(len(points), size, -1)
        with np.errstate(all="ignore"):
            columns[:, 1:] -= columns[:, :1]
            gram = np.array([block @ block.T for block in columns])
            gram /= gram[:, :1, :1]
        sound = np.diagonal(gram, axis1=1, axis2=2) < 1e100  # A failed neighbour leaves its direction flat.
        products.append(np.where(sound[:, None] & sound[:, :, None], gram, 0.0))
    return np.concatenate(products)


def _scoring(model: Model, points: Floats) -> tuple[Floats, Floats]:
    (count, dimension), step = points.shape, 1e-6
    stencil = points[:, None] + step * np.eye(dimension + 1, dimension, -1)
    samples = model.parameters(stencil.reshape(-1, dimension)).reshape(count, dimension + 1, dimension)
    gradients, information = model.simulator.gradients_and_information(model.by_name(samples[:, 0]))
    chain = (samples[:, 1:] - samples[:, :1]) / step
    return chain @ information @ chain.transpose(0, 2, 1), np.einsum("aij,aj->ai", chain, gradients)


def _newton(
    evaluator: Evaluator[Model], points: Floats, scores: Floats, precisions: Floats, smooth: np.ndarray
) -> tuple[Floats, Floats]:
    """From the likelihood alone, along the axes of the last precision. A saddle is taken for a mode."""
    count, dimension = points.shape
    values, axes = np.linalg.eigh(precisions)
    sizes = _REACH / np.sqrt(np.maximum(values, 1.0))
    rows, columns = np.triu_indices(dimension, 1)
    unit = np.eye(dimension)
    moves = (axes * sizes[:, None]).transpose(0, 2, 1) * smooth[:, None]
    stencil = points[:, None] + np.vstack([unit, -unit, unit[rows] + unit[columns]]) @ moves
    log_likelihood = evaluator.model.errors.log_likelihood
    rises = log_likelihood(evaluator.scores(stencil.reshape(-1, dimension))).reshape(count, -1)
    rises -= log_likelihood(scores)[:, None]
    rises[~np.isfinite(rises)] = np.nan
    ahead, behind, both = np.split(rises, [dimension, 2 * dimension], axis=1)
    # Beside a wall one side has to do, and the curvature stays what it was.
    bends = np.nan_to_num(-(ahead + behind), nan=_REACH**2)
    gradients = np.where(np.isnan(ahead), -behind - bends / 2, ahead + bends / 2)
    curvature = unit * bends[:, None]
    mixed = np.nan_to_num(ahead[:, rows] + ahead[:, columns] - both)
    curvature[:, rows, columns] = curvature[:, columns, rows] = mixed
    strengths, turns = np.linalg.eigh(curvature)
    back = axes / sizes[:, None] * smooth[:, :, None]
    roots = back @ turns * np.sqrt(np.abs(strengths))[:, None]
    return roots @ roots.transpose(0, 2, 1), np.einsum("aij,aj->ai", back, np.nan_to_num(gradients))
