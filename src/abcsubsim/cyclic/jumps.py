"""A best fit that gives the same force in another program.

A multilinear law's rules change a whole branch at once, and a search often ends on the edge of such a jump.
There, rounding decides on which side OpenSees falls.
"""

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.joint import event_simulator, simulate

# Each parameter is shaken by this share, and the force may then stray by the second (RMS).
_SHAKE, _STRAY = 3e-4, 0.004
_SHAKES, _CANDIDATES = 16, 64
# As shares of the way from the best fit to a draw from the posterior.
_REACH = (0.01, 0.4)


def clear_of_jumps(stored: StoredRun, posterior: Floats) -> Floats:
    """Released under this name."""
    return point_to_export(stored, posterior)[0]


def point_to_export(stored: StoredRun, posterior: Floats) -> tuple[Floats, bool]:
    """The best fit, or if a jump lies beside it, the point near it whose force keeps closest to its own.

    Also whether it had to stay on the edge of a jump, and so needs more digits.
    """
    best, rng = stored.run.best, np.random.default_rng(0)
    if not stored.specification.is_built_in or not len(best):
        return best, False
    parts = [event_simulator(stored.specification, event) for event in stored.events]

    def forces_of(rows: Floats) -> Floats:
        return np.concatenate([simulate(part, stored.run.names, rows) for part in parts], axis=1)

    force = forces_of(best[None])
    signs = rng.choice([-1.0, 1.0], (_SHAKES // 2, len(best)))
    shakes = 1 + _SHAKE * np.vstack([signs, -signs])

    def stray(point: Floats) -> float:
        worst = np.linalg.norm(forces_of(point * shakes) - force, axis=(1, 2)).max() / np.linalg.norm(force)
        return float(np.nan_to_num(worst, nan=np.inf))

    if (at_best := stray(best)) < _STRAY:
        return best, False
    towards = posterior[rng.integers(len(posterior), size=_CANDIDATES)] - best
    aside = 3 * _SHAKE * best * rng.standard_normal(towards.shape)
    steps = np.vstack([np.geomspace(*_REACH, _CANDIDATES)[:, None] * towards, aside])
    steadiest = min(best + steps, key=stray)
    return (steadiest, False) if stray(steadiest) < 2 * _STRAY else (best, at_best >= 2 * _STRAY)
