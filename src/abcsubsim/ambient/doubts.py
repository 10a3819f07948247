"""What a user should know of a record's modes."""

from collections.abc import Iterator

import numpy as np

from abcsubsim.ambient.identify import Identification
from abcsubsim.ambient.peaks import FIRST_BIN, lowest_bin
from abcsubsim.ambient.reading import AmbientRecord
from abcsubsim.findings import Finding, Gravity
from abcsubsim.reporting.markup.formatting import listed

_FEW_CYCLES, _ENOUGH_CYCLES = 100, 1000
_RAGGED = 3.0
_TOWERING = 50.0  # Times the median bin below it and above it. A drift only falls.

_TOO_SHORT = Finding(
    "short record",
    Gravity.SERIOUS,
    "The record is too short for its lowest mode: it holds only {cycles:.0f} cycles at {hertz:.2g} Hz. "
    "{cost} Record for {seconds:,.0f} s or more.",
)
_NOTHING = Finding(
    "no mode",
    Gravity.CAUTION,
    "No mode stands out between {low:.2g} and {high:.3g} Hz. Check the time step and the channels. A lower "
    "mode, or a weak one, needs a longer record.",
)
_OUT_OF_REACH = Finding(
    "no mode",
    Gravity.CAUTION,
    "This record can show modes only between {low:.2g} and {high:.3g} Hz. Check --band and the time step.",
)
_MISSHAPEN = Finding(
    "ragged peak",
    Gravity.CAUTION,
    "At {hertz} Hz the spectrum does not have the form of a steady mode. The standard deviations were "
    "widened for that, but the peak may hide a second mode, or have moved during the record. To see if it "
    "moved, give the two halves of the record as two files.",
)
_SILENT = Finding(
    "silent channel",
    Gravity.CAUTION,
    "No mode shows in {names}. If that sensor is dead, its shapes are wrong: leave it out with --column.",
)
_HUM = Finding("hum", Gravity.NOTICE, "A steady tone at {hertz} Hz is a machine's hum, and no mode.")
_TURNED = Finding(
    "quadrature",
    Gravity.NOTICE,
    "The phase of {names} is a quarter of a cycle off the others', as between velocity and acceleration. The "
    "shapes allow for that, but mix the two quantities unless the file states each channel's unit.",
)


def findings_about(
    record: AmbientRecord, found: Identification, band: tuple[float, float]
) -> Iterator[Finding]:
    lowest, names = lowest_bin(len(found.turned)), np.array(record.live_names)
    first = found.modes[0].frequency * found.duration if found.modes else np.inf
    if (cycles := _unseen_peak(found, lowest)) and band[0] * found.duration < cycles < 0.8 * first:
        yield _too_short(cycles, found, "That mode is not listed.")
    elif first < _FEW_CYCLES:
        yield _too_short(first, found, "Its damping is little more than a guess.")
    elif not found.modes:
        least, most = lowest / found.duration, 0.5 / record.dt
        low, high = max(least, band[0]), min(most, band[1])
        yield _NOTHING.of(low=low, high=high) if low < high else _OUT_OF_REACH.of(low=least, high=most)
    if ragged := [f"{mode.frequency:.3g}" for mode in found.modes if mode.dispersion > _RAGGED]:
        yield _MISSHAPEN.of(hertz=listed(ragged))
    if found.silent.any():
        yield _SILENT.of(names=listed(names[found.silent].tolist()))
    if found.hums:
        yield _HUM.of(hertz=listed(list(dict.fromkeys(f"{each:.3g}" for each in found.hums))))
    if found.turned.any():
        yield _TURNED.of(names=listed(names[found.turned].tolist()))


def _too_short(cycles: float, found: Identification, cost: str) -> Finding:
    hertz = cycles / found.duration
    return _TOO_SHORT.of(
        cycles=cycles, hertz=hertz, cost=cost, seconds=float(f"{_ENOUGH_CYCLES / hertz:.2g}")
    )


def _unseen_peak(found: Identification, lowest: int) -> int:
    """The bin of a plain peak among those too low for a fit to be sure of, or 0."""
    powers = np.sum(np.abs(found.coefficients[: 6 * lowest]) ** 2, axis=1)
    top = 2 * FIRST_BIN + int(powers[2 * FIRST_BIN : 3 * lowest].argmax())
    beside = max(np.median(powers[1 : top - 1]), np.median(powers[top + 2 : 2 * top]))
    return top if powers[top] > _TOWERING * beside else 0
