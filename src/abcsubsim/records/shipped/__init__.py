"""The paper's two ground motions. `data/README.md` credits the files that come with the package."""

from dataclasses import replace
from pathlib import Path

from abcsubsim.errors import InputError
from abcsubsim.records.reading import read_record
from abcsubsim.records.record import Record
from abcsubsim.records.shipped.el_centro_source import (
    ORIGINAL,
    Source,
    Unavailable,
    fetch_original,
    find_original,
)

__all__ = ["el_centro", "el_centro_peer", "fetch_original", "find_original", "sylmar"]

DATA = Path(__file__).parent / "data"
SYLMAR_FILE = DATA / "sylmar_090.txt"
EL_CENTRO_PEER_FILE = DATA / "el_centro_180.txt"
CHOICES = ("auto", "original", "stand-in")
STAND_IN = "stand-in"
STAND_IN_SCALE = 1.3
"""Gives the paper's oscillator the peak displacement that the original gives it."""


def sylmar() -> Record:
    """Northridge 1994, Sylmar County Hospital parking lot, 090: all 2,000 samples, at 0.02 s."""
    return read_record(SYLMAR_FILE)


def el_centro_peer() -> Record:
    """El Centro 1940, 180, as PEER processed it: all 5,372 samples, at 0.01 s, not scaled."""
    return read_record(EL_CENTRO_PEER_FILE)


def el_centro(choice: str = "auto", *, cache: Path | None = None, source: Source = ORIGINAL) -> Record:
    """El Centro at 100 % as the paper's oscillator gets it, not cut to 40 s.

    `original`: Caltech's processing, its 2,688 samples of 0.02 s played at 1/60 s; see `fetch_original`.
    `stand-in`: PEER's processing at 0.01 s, times 1.3, with the label "stand-in".
    `auto`: the original if it can be had, or else the stand-in, whose notice says why.
    """
    if choice not in CHOICES:
        raise InputError(f"el_centro cannot be {choice!r}. Give one of: {', '.join(CHOICES)}.")
    if choice == STAND_IN:
        return _stand_in("It was asked for.")
    try:
        return _original(fetch_original(cache, source))
    except Unavailable as error:
        if choice == "original":
            raise
        return _stand_in(str(error))


def _original(path: Path) -> Record:
    # The file is interpolated to 0.01 s; every second row is Caltech's own.
    record = read_record(path, units="g")
    description = "El Centro 1940 N-S, processed by Caltech, with its samples played at 1/60 s"
    return replace(record, values=record.values[::2], dt=1 / 60, description=description)


def _stand_in(reason: str) -> Record:
    record = el_centro_peer()
    notice = f"Using the El Centro stand-in: PEER's processing, times {STAND_IN_SCALE}. {reason}"
    return replace(record, values=STAND_IN_SCALE * record.values, label=STAND_IN, notices=(notice,))
