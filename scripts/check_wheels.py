"""List the pinned run-time packages that have no wheel for a platform, and so would need a compiler there.

    .venv/bin/python scripts/check_wheels.py                  # every platform and Python
    .venv/bin/python scripts/check_wheels.py macos-arm 3.13   # or some

It asks pip to download the wheels into a temporary folder, so it needs the network.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


def _linux(machine: str) -> list[str]:
    """For glibc 2.28, as in RHEL 8. pip does not infer the older tags that it accepts."""
    return [f"manylinux2014_{machine}", *(f"manylinux_2_{minor}_{machine}" for minor in range(17, 29))]


PLATFORMS = {
    "linux-x86": _linux("x86_64"),
    "linux-arm": _linux("aarch64"),
    "macos-arm": ["macosx_14_0_arm64"],
    "macos-intel": ["macosx_14_0_x86_64"],
    "windows": ["win_amd64"],
}


def compiled_dependencies() -> list[str]:
    """All that the package needs at run time and that is not pure Python, as installed here."""
    waiting = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    needed = set()
    while waiting:
        requirement = Requirement(waiting.pop())
        name = canonicalize_name(requirement.name)
        if name not in needed and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            needed.add(name)
            waiting += metadata.requires(name) or []
    return sorted(
        name for name in needed if "-none-any" not in metadata.distribution(name).read_text("WHEEL")
    )


def without_wheel(names: list[str], platform: str, python: str) -> list[str]:
    pins = dict(re.findall(r"(?m)^([a-z0-9-]+)==(\S+)", (ROOT / "constraints.txt").read_text()))
    wanted, missing = [f"{name}=={pins[name]}" for name in names], []
    options = ["--no-deps", "--only-binary=:all:", f"--python-version={python}"]
    options += [f"--platform={tag}" for tag in PLATFORMS[platform]]
    with tempfile.TemporaryDirectory() as folder:
        while wanted:
            command = [sys.executable, "-m", "pip", "download", "--quiet", f"--dest={folder}", *options]
            done = subprocess.run([*command, *wanted], capture_output=True, text=True)
            if not done.returncode:
                break
            if not (refused := re.search(r"No matching distribution found for (\S+)", done.stderr)):
                raise SystemExit(done.stderr)
            # pip stops at the first that it cannot find.
            missing.append(refused[1])
            wanted = wanted[wanted.index(refused[1]) + 1 :]
    return missing


if __name__ == "__main__":
    chosen, names = set(sys.argv[1:]), compiled_dependencies()
    if unknown := chosen - {*PLATFORMS, *PYTHONS}:
        raise SystemExit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join([*PLATFORMS, *PYTHONS])}.")
    print("Compiled:", *names, flush=True)
    for platform in [each for each in PLATFORMS if each in chosen] or PLATFORMS:
        for python in [each for each in PYTHONS if each in chosen] or PYTHONS:
            print(platform, python, *without_wheel(names, platform, python) or ["complete"], flush=True)
