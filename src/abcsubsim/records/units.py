"""The units that records come in, in their usual spellings."""

import re
import unicodedata
from dataclasses import dataclass

STANDARD_GRAVITY = 9.80665
RAW = "raw counts or volts"
SI_UNITS = {
    "acceleration": "m/s2",
    "velocity": "m/s",
    "displacement": "m",
    "force": "N",
    "time": "s",
}
EXAMPLES = {
    "acceleration": "g, m/s2, cm/s2, gal, mm/s2, in/s2 or ft/s2",
    "velocity": "m/s, cm/s, mm/s, in/s or ft/s",
    "displacement": "m, cm, mm, um, in or ft",
    "force": "N, kN, lbf or kip",
}


@dataclass(frozen=True)
class Unit:
    quantity: str
    to_si: float


_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}
_UNITS = {
    **{name: Unit("displacement", size) for name, size in _LENGTHS.items()},
    **{f"{name}/s": Unit("velocity", size) for name, size in _LENGTHS.items()},
    **{f"{name}/s2": Unit("acceleration", size) for name, size in _LENGTHS.items()},
    "g": Unit("acceleration", STANDARD_GRAVITY),
    "g/10": Unit("acceleration", STANDARD_GRAVITY / 10),
    "%g": Unit("acceleration", STANDARD_GRAVITY / 100),
    "mg": Unit("acceleration", STANDARD_GRAVITY / 1e3),
    "ug": Unit("acceleration", STANDARD_GRAVITY / 1e6),
    "gal": Unit("acceleration", 1e-2),
    "mgal": Unit("acceleration", 1e-5),
    "kine": Unit("velocity", 1e-2),
    "n": Unit("force", 1.0),
    "kn": Unit("force", 1e3),
    "lbf": Unit("force", 4.4482216152605),
    "kip": Unit("force", 4448.2216152605),
    "s": Unit("time", 1.0),
    "ms": Unit("time", 1e-3),
    "us": Unit("time", 1e-6),
    "min": Unit("time", 60.0),
    "h": Unit("time", 3600.0),
    "%": Unit("a ratio", 1e-2),
    "rad": Unit("an angle", 1.0),
    **dict.fromkeys(["count", "counts", "cts", "lsb", "volt", "volts", "mv"], Unit(RAW, 1.0)),
}
_SPELLINGS = [
    (r"\u03bc|micro(?=[msg])", "u"),
    (r"\u2212", "-"),
    (r"^\s*units?\s*[:=]", ""),
    (r"milli-?", "m"),
    (r"centi", "c"),
    (r"met(er|re)s?", "m"),
    (r"microns?", "um"),
    (r"inch(es)?", "in"),
    (r"feet|foot", "ft"),
    (r"sec(ond)?s?", "s"),
    (r"\bper\b", "/"),
    (r"squared", "2"),
    (r"[\s^*·⋅.{}$()]", ""),
    (r"/s/s$|/ss$|s-2$", "/s2"),
    (r"s-1$", "/s"),
    (r"^(g|gal|kip)'?s$", r"\1"),
]


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, in any letter case, or None."""
    spelled = unicodedata.normalize("NFKC", text[:40]).lower()
    for pattern, plain in _SPELLINGS:
        spelled = re.sub(pattern, plain, spelled)
    return _UNITS.get(spelled)


_QUANTITY_WORDS = {
    "acceleration": r"acc|accn|accel\w*",
    "velocity": r"vel|veloc\w*",
    "displacement": r"dis|disp|displ\w*|drift",
    RAW: r"counts",
}


def named_quantity(name: str) -> str | None:
    """The quantity that a heading such as `vel_2` names, if it names just one."""
    words = re.findall(r"[a-z]+", name.lower())
    found = [kind for kind, word in _QUANTITY_WORDS.items() if any(re.fullmatch(word, w) for w in words)]
    return found[0] if len(found) == 1 else None
