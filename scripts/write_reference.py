"""Write docs/reference.md from the docstrings of the package's own names."""

import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import abcsubsim

PAGE = Path(__file__).parents[1] / "docs/reference.md"
_OPENING = """# Python reference

Each of these names can be imported from `abcsubsim`. [Python](python.md) shows them in use.
This page is made from the docstrings, by `python scripts/write_reference.py`.
"""


def _call(name: str, thing: Any) -> str:
    """Without annotations, whose spelling depends on the libraries' versions."""
    signature = inspect.signature(thing)
    bare = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _words(thing: Any) -> str:
    """A dataclass that has no docstring is given its signature for one."""
    words = inspect.cleandoc(thing.__doc__ or "")
    return "" if words.startswith(f"{thing.__name__}(") else words


def _entry(name: str) -> Iterator[str]:
    thing = getattr(abcsubsim, name)
    yield f"## {name}"
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield f"```text\n{textwrap.fill(_call(name, thing), 100, subsequent_indent='    ')}\n```"
    yield _words(thing)
    methods = (each for each in vars(thing).items() if inspect.isclass(thing) and inspect.isfunction(each[1]))
    yield "\n".join(
        f"- `{_call(own, method)}`: {' '.join(_words(method).split())}"
        for own, method in methods
        if not own.startswith("_") and method.__doc__
    )


def text() -> str:
    blocks = (block for name in sorted(abcsubsim.__all__, key=str.lower) for block in _entry(name))
    return "\n\n".join([_OPENING.strip(), *filter(None, blocks)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
