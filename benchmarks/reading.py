"""A long CSV file beside numpy.loadtxt, in time and in memory, and how soon a zip bomb is refused."""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.records import read_record
from benchmarks.measuring import Finding, typical_ratio, typical_seconds

ROWS = 2_000_000
SPARE_BYTES = 150e6
TABLES = {
    "2 columns of 6 digits": (2, "%.6g", "\n"),
    "2 columns of 19 digits, from Windows": (2, "%.18e", "\r\n"),
    "5 columns of 6 digits": (5, "%.6g", "\n"),
}
# A process of its own, so that the peak is that of one reading, with Python and its imports.
_PEAK = """
import resource, sys
from abcsubsim.records import read_record
read_record(sys.argv[1], channel=1)
if sys.platform == "linux":  # There getrusage starts from the parent's peak.
    print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def measure() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        for name, (width, digits, newline) in TABLES.items():
            path = _write_table(Path(folder, "long.csv"), width, digits, newline)
            yield from _reading(f"{ROWS:,} rows, {name}", path, 8 * ROWS * width)
        yield _bomb(Path(folder, "bomb.zip"))


def _write_table(path: Path, width: int, digits: str, newline: str) -> Path:
    values = np.random.default_rng(0).normal(size=(ROWS, width))
    values[:, 0] = 0.005 * np.arange(ROWS)
    heading = ",".join(["time (s)", *(f"a{k} (m/s2)" for k in range(1, width))])
    formats = ["%.3f" if digits == "%.6g" else digits, *[digits] * (width - 1)]
    np.savetxt(path, values, formats, ",", newline, header=heading, comments="")
    return path


def _reading(name: str, path: Path, array_bytes: int) -> Iterator[Finding]:
    ours, peer = partial(read_record, path, channel=1), partial(np.loadtxt, path, delimiter=",", skiprows=1)
    np.testing.assert_array_equal(ours().values, peer()[:, 1])
    size = f"the file has {path.stat().st_size / 1e6:.0f} MB"
    yield Finding(f"{name}: time over numpy.loadtxt's", typical_ratio(ours, peer, 5), size, most=3)
    peak = int(subprocess.run([sys.executable, "-c", _PEAK, path], capture_output=True, check=True).stdout)
    allowed = 4 * array_bytes + SPARE_BYTES
    details = f"{peak / 1e6:.0f} MB for the whole process; the array has {array_bytes / 1e6:.0f} MB"
    yield Finding(f"{name}: peak memory over 4 arrays and 150 MB", peak / allowed, details, most=1)


def _bomb(path: Path) -> Finding:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("a.csv", "w") as member:
        for _ in range(1000):
            member.write(b"0\n" * 500_000)

    def refuse() -> None:
        try:
            read_record(path / "a.csv")
        except InputError:
            return
        raise RuntimeError("the bomb was not refused")

    details = f"{path.stat().st_size / 1e6:.1f} MB that unpack to 1,000 MB"
    return Finding("Refusing a zip bomb", typical_seconds(refuse), details, most=1, unit=" s")


def main() -> None:
    for finding in measure():
        print(finding)


if __name__ == "__main__":
    main()
