"""The likelihood of the Fourier coefficients in one band, for a given number of resonances.

The coefficients are complex Gaussian and independent from bin to bin (Whittle, 1953; Au, 2017, Operational
Modal Analysis). Their covariance is s·G·Gᴴ, with G = A + u·B + Σ shape·loadᵀ·resonance, where u runs from −1
to 1 over the band. A and B are the sensors' noise and the tails of the modes outside it. They share their
sources with the loads, so forces may be correlated, as under one ground motion. The smooth factor s is the
colour of the excitation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abcsubsim.ambient.spectrum import Cells, adjoint, leakage, resonance
from abcsubsim.arrays import Complexes, Floats
from abcsubsim.inference.models.priors import LogNormal, Normal, Prior, Uniform
from abcsubsim.inference.simulation.abilities import Draws

DAMPING = LogNormal(0.01, 1.3)
"""From 0.08 to 13 %, with a probability of 95 %."""
_FLOOR = 1e-4  # Of the flanks' power. Without one, a covariance could collapse onto a single bin.

# Of the power in all beams, added to each, in the data and the model alike. Under one force a spectrum is
# nearly singular, and leakage and the cells' width would otherwise pass for further modes.
_BLUR = 0.01


@dataclass(frozen=True)
class Resonance:
    place: float
    damping_ratio: float
    shape: Complexes
    load: Complexes


@dataclass(frozen=True, eq=False)
class BandLikelihood:
    """The cells are of beams that have the power 1 on the band's flanks, which scales the priors."""

    cells: Cells
    height: float
    """The size of a load."""
    bases: Sequence[Complexes] = ()
    """For each resonance, a unitary matrix. Its shape is the first column, plus a mixture of the others."""

    def __call__(self, parameters: Draws) -> Floats:
        """The log-likelihood of each draw, less a constant."""
        covariances = self.covariances(_rows(parameters), self.cells.places)
        fits = np.linalg.solve(covariances, self._seen).trace(axis1=-2, axis2=-1).real
        return -(np.linalg.slogdet(covariances)[1] + fits) @ self.cells.counts

    def gradients_and_information(self, parameters: Draws) -> tuple[Floats, Floats]:
        gradients, information = zip(*map(self._derivatives, _rows(parameters)), strict=True)
        return np.array(gradients), np.array(information)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        size, (low, high) = self.size, self.cells.places[[0, -1]]
        priors: list[Prior] = [Normal(0, 1.5)] * 2
        priors += [Normal(0.5 * (entry < size), 0.7) for entry in range(size**2)] + [Normal(0, 0.5)] * size**2
        for _ in self.bases:
            priors += [Uniform(low, high), DAMPING]
            priors += [Normal(0, 1)] * (2 * size - 2) + [Normal(0, self.height)] * (2 * size)
        return {str(index): prior for index, prior in enumerate(priors)}

    @property
    def size(self) -> int:
        return self.cells.matrices.shape[1]

    @property
    def level(self) -> Floats:
        """The parameters of a spectrum that is everywhere as on the flanks."""
        return np.concatenate([np.zeros(2), np.ones(self.size), np.zeros(2 * self.size**2 - self.size)])

    @cached_property
    def leakage(self) -> float:
        return leakage(float(self.cells.places.mean()))

    def columns(self, index: int) -> slice:
        """The parameters of that resonance, which begin with its place and its damping ratio."""
        first = 2 + 2 * self.size**2 + 4 * self.size * index
        return slice(first, first + 4 * self.size)

    def resonances(self, row: Floats) -> list[Resonance]:
        return [Resonance(*(each[0] for each in own)) for own in self._resonances(row[None])]

    def shapes(self, rows: Floats, index: int) -> Complexes:
        return self._resonances(rows)[index][2]

    def covariances(self, rows: Floats, places: Floats) -> Complexes:
        """(draws, places, beams, beams)"""
        factors = self.factors(rows, places)
        return _covariances(factors) * self._colours(rows, places)

    def factors(self, rows: Floats, places: Floats) -> Complexes:
        """G, as (draws, places, beams, beams)."""
        entries = rows[:, 2 : 2 + 2 * self.size**2].reshape(len(rows), 2, -1)
        level, slope = (entries @ self._entries.reshape(self.size**2, -1)).transpose(1, 0, 2)
        factors = level[:, None] + self._across(places)[:, None] * slope[:, None]
        for place, damping, shape, load in self._resonances(rows):
            form = resonance(places - place[:, None], damping[:, None] + self.leakage)
            factors += form[..., None] * (shape[:, :, None] * load[:, None]).reshape(len(rows), 1, -1)
        return factors.reshape(len(rows), len(places), self.size, self.size)

    def whitened(self, row: Floats) -> Complexes:
        """The cells' cross-spectra, which are the unit matrix on average if the model is right."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariances(row[None], self.cells.places)[0]))
        return whitening @ self._seen @ adjoint(whitening)

    @cached_property
    def _seen(self) -> Complexes:
        return _blurred(self.cells.matrices)

    def _resonances(self, rows: Floats) -> list[tuple[Floats, Floats, Complexes, Complexes]]:
        found = []
        for index, basis in enumerate(self.bases):
            own = rows[:, self.columns(index)]
            mixture, load = np.split(own[:, 2::2] + 1j * own[:, 3::2], [self.size - 1], axis=1)
            found.append((own[:, 0], own[:, 1], basis[:, 0] + mixture @ basis[:, 1:].T, load))
        return found

    @cached_property
    def _entries(self) -> Complexes:
        """A basis of the lower triangular matrices with a real diagonal, which comes first."""
        unit, below = np.eye(self.size, dtype=complex), np.transpose(np.tril_indices(self.size, -1))
        lower = [part * np.outer(unit[row], unit[column]) for row, column in below for part in (1, 1j)]
        return np.array([*map(np.diag, unit), *lower])

    def _across(self, places: Floats) -> Floats:
        low, high = self.cells.places[[0, -1]]
        return (2 * places - low - high) / (high - low)

    def _colours(self, rows: Floats, places: Floats) -> Floats:
        across = self._across(places)
        return np.exp(np.clip(rows[:, :1] * across + rows[:, 1:2] * across**2, -100, 100))[..., None, None]

    def _derivatives(self, row: Floats) -> tuple[Floats, Floats]:
        places, unit = self.cells.places, np.eye(self.size)
        across, factors = self._across(places), self.factors(row[None], places)[0]
        # Each parameter changes G by a function of the place, times a constant matrix.
        forms = [np.ones(len(places))] * self.size**2 + [across] * self.size**2
        matrices = [*self._entries, *self._entries]
        for each, basis in zip(self.resonances(row), self.bases, strict=True):
            width, offsets = each.damping_ratio + self.leakage, places - each.place
            form = resonance(offsets, width)
            forms += [1j * np.cosh(offsets) / width * form**2, (form - form**2) / width]
            forms += [form] * (4 * self.size - 2)
            turns = [np.outer(column, each.load) for column in basis.T[1:]]
            loads = [np.outer(each.shape, column) for column in unit]
            matrices += [np.outer(each.shape, each.load)] * 2
            matrices += [part * matrix for matrix in (*turns, *loads) for part in (1, 1j)]
        whitening = np.linalg.inv(np.linalg.cholesky(_covariances(factors)))
        # As one product: whitening·matrix·Gᴴ·whiteningᴴ is linear in the matrix.
        maps = np.einsum("kab,kdc->bckad", whitening, (whitening @ factors).conj())
        maps += _BLUR * np.einsum("kbc,kad->bckad", factors.conj(), whitening @ adjoint(whitening))
        changes = (np.reshape(matrices, (len(forms), -1)) @ maps.reshape(self.size**2, -1)).reshape(
            len(forms), *factors.shape
        ) * np.array(forms)[..., None, None]
        colours = np.array([across, across**2])[..., None, None] * unit
        roots = np.sqrt(self.cells.counts)[:, None, None]
        changes = (roots * np.concatenate([colours, changes + adjoint(changes)])).reshape(len(row), -1)
        seen = whitening @ self._seen @ adjoint(whitening) / self._colours(row[None], places)[0]
        changes = changes.view(float)
        return changes @ (roots * (seen - unit)).ravel().view(float), changes @ changes.T


def _blurred(matrices: Complexes) -> Complexes:
    return matrices + _BLUR * matrices.trace(axis1=-2, axis2=-1)[..., None, None] * np.eye(matrices.shape[-1])


def _covariances(factors: Complexes) -> Complexes:
    return _blurred(factors @ adjoint(factors)) + _FLOOR * np.eye(factors.shape[-1])


def _rows(parameters: Draws) -> Floats:
    return np.array(list(parameters.values())).T
