"""Mode shapes in all the channels: complex from a band's fit, and then real, as engineers draw them."""

from collections.abc import Sequence

import numpy as np

from abcsubsim.ambient.bands import Band
from abcsubsim.ambient.counting import BandFit
from abcsubsim.ambient.spectrum import adjoint
from abcsubsim.arrays import Booleans, Complexes, Floats

_REACH = 3.0  # In half-widths. Further out, the noise decides how the channels follow the beams.


def shape_draws(
    coefficients: Complexes, band: Band, fit: BandFit, index: int, rows: Floats, rng: np.random.Generator
) -> Complexes:
    """(draws, channels): the best, and then one for each of these draws of the fit.

    The channels follow the beams by a transmissibility that is linear in the frequency. At a mode's pole the
    other modes' tails drop out of it, which they do not at its peak.
    """
    own, beams = fit.resonances[index], len(band.beams)
    bins = np.arange(band.edges[0], band.edges[-1])
    offsets = (np.log(bins) - own.place) / (own.damping_ratio + fit.likelihood.leakage)
    near = np.argsort(np.abs(offsets))[: max(np.sum(np.abs(offsets) < _REACH), 10 + 4 * beams)]
    channels = coefficients[bins[near]]
    seen = channels @ band.beams.T
    terms = np.hstack([seen, offsets[near, None] * seen])
    inverse = np.linalg.pinv(adjoint(terms) @ terms, hermitian=True)
    following = inverse @ adjoint(terms) @ channels
    left = np.linalg.qr(channels - terms @ following, "r") / np.sqrt(max(len(near) - 2 * beams, 1))
    shapes = fit.likelihood.shapes(np.vstack([fit.row, rows]), index)
    at_pole = np.hstack([shapes, 1j * shapes])
    spread = np.sqrt(fit.dispersion * np.real(at_pole[0] @ inverse @ at_pole[0].conj()) / 2)
    errors = spread * rng.standard_normal((len(rows), 2 * len(left))).view(complex) @ left
    # The flanks' noise chose the beams, and a weak mode leans on it.
    errors /= 1 - 1 / fit.prominence(index)
    return at_pole @ following + np.vstack([0 * errors[:1], errors])


def in_quadrature(shapes: Sequence[Complexes]) -> Booleans:
    """The channels that are a quarter of a cycle off the others, as a velocity is off an acceleration."""
    squares = np.array([each**2 / np.vdot(each, each) for each in shapes])
    agreement = (adjoint(squares) @ squares).real
    sizes = np.abs(squares).T @ np.abs(squares)
    strongest = int(np.argmax(agreement.diagonal()))
    return agreement[strongest] < -0.7 * sizes[strongest]


def real_shape(draws: Complexes, sizes: Floats) -> tuple[Floats, float]:
    """The shape in channels of these sizes, with 1 as its largest value, and the RMS error of its values."""
    best = draws[0] * np.exp(-0.5j * np.angle(np.sum(draws[0] ** 2)))
    shapes = (draws * np.exp(-1j * np.angle(draws @ best.conj()))[:, None]).real * sizes
    shape = shapes[0] / shapes[0, np.abs(shapes[0]).argmax()]
    others = shapes[1:] * (shapes[1:] @ shape / np.sum(shapes[1:] ** 2, axis=1))[:, None]
    return shape, float(np.sqrt(np.mean(np.sum((others - shape) ** 2, axis=1)) / max(len(shape) - 1, 1)))
