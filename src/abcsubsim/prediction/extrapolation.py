"""Whether a specimen is taken further, or through more work, than in any test that was fitted."""

from collections.abc import Iterator

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.findings import Finding, Gravity
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.specimens import measured_path

BEYOND = 1.25
"""A prediction that goes this many times as far as the data earns a warning."""
# Less than this share of the other side's reach is no excursion.
_AT_REST = 0.05

_FURTHER = Finding(
    "beyond the fitted displacement",
    Gravity.CAUTION,
    "{what} reaches {new:.3g}{unit}, but the fitted tests only {old:.3g}{unit}. The law is untested out "
    "there, and the band does not allow for that.",
)
_MORE_WORK = Finding(
    "beyond the fitted energy",
    Gravity.CAUTION,
    "{what} spends {ratio:.1f} times the energy of any fitted test. The specimen may degrade or fracture in "
    "ways that the fit has not seen, and the band does not allow for that.",
)


def beyond_the_fit(stored: StoredRun, path: Floats, forces: Floats, what: str) -> Iterator[Finding]:
    """`forces` are those that are predicted along `path`."""
    units = stored.specification.specimen
    assert units
    fitted = np.concatenate([[0], *(event.ground for event in stored.events)])
    slack = _AT_REST * np.abs(fitted).max()
    for sign in (1, -1):
        if (new := np.max(sign * path)) > max(BEYOND * (old := np.max(sign * fitted)), slack):
            own, unit = sign * np.array([new, old]) / units.factors[0], f" {units.units[0]}".rstrip()
            yield _FURTHER.of(what=what, new=float(own[0]), old=float(own[1]), unit=unit)
            break
    spent = max(np.trapezoid(event.values[:, 0], measured_path(event)) for event in stored.events)
    if 0 < BEYOND * spent < (work := np.trapezoid(forces, path)):
        yield _MORE_WORK.of(what=what, ratio=float(work / spent))
