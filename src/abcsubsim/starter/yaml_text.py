"""Values as a drafted study writes them."""

import json
import os
import re
from pathlib import Path
from typing import Any

OPENING = "# Drafted by `abcsubsim init`. Numbers are in SI, and paths are relative to this file."


def path_from(folder: Path, path: Path) -> str:
    near = Path(os.path.relpath(path.resolve(), folder.resolve()))
    return (near if near.parts.count("..") <= 2 else path.resolve()).as_posix()


def flow(value: Any) -> str:
    """On one line of YAML. Text is quoted unless it is plainly a word or a path."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, str):
        plain = re.fullmatch(r"[A-Za-z/.][\w/.-]*", value, re.ASCII) and value.lower() not in (
            "null",
            ".inf",
            ".nan",
        )
        return value if plain else json.dumps(value, ensure_ascii=False)
    return str(value).lower() if isinstance(value, int) else f"{value:.3g}"
