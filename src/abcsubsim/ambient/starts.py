"""Where the search for a band's fit sets out."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abcsubsim.ambient.likelihood import BandLikelihood
from abcsubsim.ambient.peaks import Peak
from abcsubsim.ambient.spectrum import adjoint, resonance
from abcsubsim.arrays import Complexes, Floats

Start = tuple[BandLikelihood, Floats]


def with_another(likelihood: BandLikelihood, row: Floats, peaks: Sequence[Peak]) -> tuple[Start, float]:
    """With one more resonance, where the data most exceed this fit; and about what it gains, in nats."""
    cells = likelihood.cells
    widths = np.unique([peak.width * each for peak in peaks for each in (0.4, 1)]).clip(
        2 * likelihood.leakage
    )
    places, widths = (each.ravel() for each in np.meshgrid(cells.places[1:-1], widths))
    weights = np.abs(resonance(cells.places - places[:, None], widths[:, None])) ** 4 * cells.counts
    bins = weights.sum(axis=1) ** 2 / (weights**2 / cells.counts).sum(axis=1)
    means = np.tensordot(weights / weights.sum(axis=1, keepdims=True), likelihood.whitened(row), 1)
    ratios, vectors = np.linalg.eigh(means)
    ratio = np.maximum(ratios[:, -1], 1.01)
    best = int(np.argmax(gains := bins * (ratio - 1 - np.log(ratio))))
    there = places[[best]]
    shape = np.linalg.cholesky(likelihood.covariances(row[None], there)[0, 0]) @ vectors[best, :, -1]
    # It is driven by the sources that already drive this shape, so that the two add up.
    source = np.linalg.pinv(likelihood.factors(row[None], there)[0, 0]) @ shape
    load = (math.sqrt(1.3 * ratio[best]) - 1) * source.conj() / (np.linalg.norm(source) + 1e-12)
    return _added((likelihood, row), there[0], widths[best], shape, load), float(gains[best])


def all_at_once(likelihood: BandLikelihood, peaks: Sequence[Peak]) -> Start:
    """As many resonances as `likelihood` has, from the first-order system that best fits as many beams.

    Close modes under one force cannot be found one by one: the first would settle between them.
    """
    cells, count = likelihood.cells, len(likelihood.bases)
    near = np.any([np.abs(cells.places - peak.place) < 5 * peak.width for peak in peaks], axis=0)
    shares, unit = cells.counts[near] / cells.counts[near].sum(), np.eye(count)
    middle, spectra = shares @ cells.places[near], cells.matrices[near, :count, :count]
    turning = 1j * (cells.places[near, None, None] - middle) * unit
    moment = np.tensordot(shares, turning @ spectra, 1)
    inverse = np.linalg.inv(np.tensordot(shares, spectra, 1))
    system = moment @ inverse - peaks[0].width * unit
    for _ in range(15):  # Towards the stationary point of Whittle's likelihood.
        filters = turning - system
        forces = np.tensordot(shares, filters @ spectra @ adjoint(filters), 1)
        system = (moment - forces @ np.tensordot(shares, adjoint(np.linalg.inv(filters)), 1)) @ inverse
    poles, shapes = np.linalg.eig(system)
    widths = np.abs(poles.real).clip(2 * likelihood.leakage)
    loads = np.linalg.solve(shapes, np.linalg.cholesky(forces)) / widths[:, None]
    start, spare = (replace(likelihood, bases=()), 0.3 * likelihood.level), (0, likelihood.size - count)
    for each in np.argsort(-np.linalg.norm(loads, axis=1)):
        shape, load = np.pad(shapes[:, each], spare), np.pad(loads[each], spare)
        start = _added(start, middle + poles[each].imag, widths[each], shape, load)
    return start


def _added(start: Start, place: float, width: float, shape: Complexes, load: Complexes) -> Start:
    (likelihood, row), basis = start, np.linalg.qr(shape[:, None], "complete")[0]
    load = load * np.vdot(basis[:, 0], shape)
    own = [place, width - likelihood.leakage, *np.zeros(2 * likelihood.size - 2), *load.view(float)]
    return replace(likelihood, bases=(*likelihood.bases, basis)), np.append(row, own)
