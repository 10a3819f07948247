"""A first look at a ground motion and its responses: the strong part, the modes and the sensors' lags."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.optimize import least_squares

from abcsubsim.arrays import Floats

_QUIET_BEFORE, _QUIET_AFTER = 2e-4, 0.01
"""The shares of the energy that the strong part leaves out."""
_TRIED_FREQUENCIES, _TRIED_RATIOS = 240, (0.015, 0.08)
_RATIO_RANGE = (0.002, 0.5)
# A further mode must cut the squared misfit to this share, and lie this far from the others.
_WORTH_A_MODE, _APART = 0.97, 1.3
_MOST_LAG_PERIODS, _MOST_LAG_SECONDS = 1.0, 0.5
# A change of sign must cut a sensor's squared misfit to this share, and leave at most this of its energy.
_CLEARLY_BETTER, _MOST_UNEXPLAINED = 0.95, 0.75
# A decay shrinks over each of so many spells, and in all to this share.
_SPELLS, _DIED_AWAY = 6, 0.6


@dataclass(frozen=True)
class Survey:
    frequencies: Floats
    """In Hz, rising."""
    lags: Floats
    """Of each response behind the ground, in seconds."""
    signs: Floats
    """-1 for a response whose sensor points against the ground's."""


def strong_part(series: list[Floats]) -> tuple[int, int]:
    """The first and the last sample of the stretch that holds nearly all the energy of each series."""
    energies = [np.cumsum((each - np.median(each)) ** 2) for each in series]
    ends = [
        np.searchsorted(each, each[-1] * np.array([_QUIET_BEFORE, 1 - _QUIET_AFTER])) for each in energies
    ]
    return int(min(each[0] for each in ends)), int(max(each[1] for each in ends))


def survey(ground: Floats, responses: Floats, absolute: list[bool], dt: float, most_modes: int) -> Survey:
    """`responses` is (channels, samples): absolute accelerations, or else relative displacements."""
    spectra = _Spectra(ground, responses, np.array(absolute), dt)
    modes = _modes(spectra, most_modes)
    return Survey(np.sort(modes[:, 0]), *spectra.lags_and_signs(modes))


def decay_start(series: list[Floats]) -> int | None:
    """The sample from which the records die away, after any pull or blow. None if they do not."""
    motions = np.array([(each - np.median(each[-len(each) // 4 :])) / each.std() for each in series])
    largest = motions[np.abs(motions).max(axis=1).argmax()]
    crest = int(np.flatnonzero(np.abs(largest) > 0.9 * np.abs(largest).max())[-1])
    start = crest + int(np.argmax(largest[crest:] * largest[crest] < 0))
    if len(largest) - start < max(len(largest) / 5, 4 * _SPELLS):
        return None
    sizes = np.array(
        [each.std(axis=1).mean() for each in np.array_split(motions[:, start:], _SPELLS, axis=1)]
    )
    return start if sizes[-1] < _DIED_AWAY * sizes[0] and np.diff(sizes).max() < 0.1 * sizes[0] else None


def survey_of_decay(responses: Floats, dt: float, most_modes: int) -> Survey:
    """A free decay is the response to an impulse."""
    spectra = _Spectra(np.eye(1, responses.shape[1])[0], responses, np.zeros(len(responses), bool), dt)
    return Survey(
        np.sort(_modes(spectra, most_modes)[:, 0]), np.zeros(len(responses)), np.ones(len(responses))
    )


def _modes(spectra: "_Spectra", most_modes: int) -> Floats:
    modes: Floats = np.empty((0, 2))
    misfit = np.inf
    while len(modes) < most_modes and (found := spectra.with_another(modes)) is not None:
        if spectra.misfit(found) > _WORTH_A_MODE * misfit:
            break
        modes, misfit = found, spectra.misfit(found)
    return modes


class _Spectra:
    """Linear modes, as rows of (frequency, damping ratio), fitted in the frequency domain."""

    def __init__(self, ground: Floats, responses: Floats, absolute: Floats, dt: float) -> None:
        self._size, self._dt, self._absolute = next_fast_len(2 * len(ground), real=True), dt, absolute
        self._hertz = rfftfreq(self._size, dt)
        self._sizes = responses.std(axis=1, keepdims=True)
        self._ground = rfft(ground - ground.mean(), self._size)
        self._responses = rfft((responses - responses.mean(axis=1, keepdims=True)) / self._sizes, self._size)
        self._range = (min(3 / (len(ground) * dt), 0.1 / dt), 0.4 / dt)

    def with_another(self, modes: Floats) -> Floats | None:
        """The best mode of a grid is added, and then all are refined."""
        left = self._left(modes)
        tried = [
            (frequency, ratio)
            for frequency in np.geomspace(*self._range, _TRIED_FREQUENCIES)
            for ratio in _TRIED_RATIOS
            if np.all(np.abs(np.log(frequency / modes[:, 0])) > np.log(_APART))
        ]
        if not tried:
            return None

        def explained(mode: tuple[float, float]) -> float:
            shapes = np.array([self._modal(np.array([mode]), each)[0] for each in self._absolute])
            return float(
                np.sum(np.abs((shapes.conj() * left).sum(axis=1)) ** 2 / (np.abs(shapes) ** 2).sum(axis=1))
            )

        start = np.log(np.vstack([modes, max(tried, key=explained)]))
        reach = np.log(_APART) / 2
        low = np.column_stack([start[:, 0] - reach, np.full(len(start), np.log(_RATIO_RANGE[0]) - 1e-6)])
        high = np.column_stack([start[:, 0] + reach, np.full(len(start), np.log(_RATIO_RANGE[1]) + 1e-6)])
        fitted = least_squares(
            lambda logs: self._left(np.exp(logs).reshape(-1, 2)).ravel().view(float),
            start.ravel(),
            bounds=(low.ravel(), high.ravel()),
            max_nfev=15,
            ftol=1e-3,
        )
        return np.exp(fitted.x).reshape(-1, 2)

    def misfit(self, modes: Floats) -> float:
        return float(np.sum(np.abs(self._left(modes)) ** 2))

    def lags_and_signs(self, modes: Floats) -> tuple[Floats, Floats]:
        """The shift and the sign of each response at which real mode shapes explain the most of it.

        Half a period of lag looks much like a change of sign, so the two are sought together. The first
        of `modes` is the strongest.
        """
        seconds = max(_MOST_LAG_PERIODS / modes[:, 0].min(), _MOST_LAG_SECONDS)
        reach = min(round(seconds / self._dt), self._size // 20)
        shifts, found = np.arange(-reach, reach + 1), []
        for response, absolute, size in zip(self._responses, self._absolute, self._sizes, strict=True):
            terms = np.vstack([self._ground * absolute / size, self._modal(modes, absolute)])
            overlaps = irfft(response * terms.conj(), self._size)[:, shifts]
            overlaps = np.hstack([overlaps, -overlaps])
            gram = irfft(terms[:, None] * terms.conj(), self._size)[..., 0]
            pulls = overlaps[1:] - gram[1:, :1]
            shapes = np.linalg.lstsq(gram[1:, 1:], pulls)[0]
            explained = 2 * overlaps[0] + (pulls * shapes).sum(axis=0) - gram[0, 0]
            energy = irfft(response * response.conj(), self._size)[0]
            straight, turned = (int(each.argmax()) for each in np.split(explained, 2))
            left = 1 - explained[[straight, len(shifts) + turned]] / energy
            if absolute:
                reverse = left[1] < _CLEARLY_BETTER * left[0]
            else:
                # Free shapes fit either sign. But in its first mode, a building lags behind the ground.
                shares = shapes[:, straight] ** 2 * np.diag(gram)[1:]
                lower = shares[modes[:, 0] < modes[0, 0]].sum()
                reverse = shapes[0, straight] > 0 and 2 * shares[0] > shares.sum() and lower < 0.2 * shares[0]
            reverse = reverse and left[1] < _MOST_UNEXPLAINED
            found.append((shifts[turned if reverse else straight] * self._dt, -1 if reverse else 1))
        lags, signs = np.array(found).T
        return lags, signs

    def _modal(self, modes: Floats, absolute: bool) -> np.ndarray:
        """(modes, frequencies): the acceleration or the displacement of each mode, up to a factor."""
        ratios = self._hertz / modes[:, :1]
        return self._ground * (ratios**2 if absolute else 1) / (1 - ratios**2 + 2j * modes[:, 1:] * ratios)

    def _left(self, modes: Floats) -> np.ndarray:
        """What the ground and the modes do not explain. Complex shapes take up an unknown lag."""
        left = self._responses.copy()
        for absolute in set(self._absolute):
            terms, rows = np.vstack([self._ground, self._modal(modes, absolute)]), self._absolute == absolute
            shapes = np.linalg.lstsq(terms.conj() @ terms.T, terms.conj() @ left[rows].T)[0]
            left[rows] -= shapes.T @ terms
        return left
