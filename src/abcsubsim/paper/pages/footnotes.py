"""A table's warnings as numbered notes. What several columns share is said once."""

import re
from collections.abc import Sequence
from dataclasses import replace

from abcsubsim.findings import Finding

_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_NOT_ALL = re.compile(r"In \d+ of \d+ replicates: ")
_SOME = "*"


def footnotes(columns: Sequence[Sequence[Finding]]) -> tuple[list[str], list[str]]:
    """The marks of each column, and the notes."""
    alike: dict[tuple[str, ...], list[list[str]]] = {}
    for finding in (finding for column in columns for finding in column):
        parts = _parts(finding)
        alike.setdefault(tuple(parts[::2]), []).append(parts)
    numbers = {words: number for number, words in enumerate(alike, start=1)}
    marks = []
    for column in columns:
        own = {
            (numbers[tuple(_parts(each)[::2])], _SOME if _NOT_ALL.search(each.lead) else "")
            for each in column
        }
        marks.append(" ".join(f"({number}{some})" for number, some in sorted(own)) or "none")
    notes = [f"({numbers[words]}) {_merged(sentences)}" for words, sentences in alike.items()]
    if any(_SOME in mark for mark in marks):
        notes.append(f"{_SOME} In some of the replicates only.")
    return marks, notes


def _parts(finding: Finding) -> list[str]:
    """Words and numbers in turn."""
    return _NUMBER.split(str(replace(finding, lead=_NOT_ALL.sub("", finding.lead))))


def _merged(sentences: Sequence[Sequence[str]]) -> str:
    """One sentence, with the range of each number that differs."""
    return "".join(
        versions[0]
        if len(set(versions)) == 1
        else f"{min(versions, key=_value)} to {max(versions, key=_value)}"
        for versions in zip(*sentences, strict=True)
    )


def _value(number: str) -> float:
    return float(number.replace(",", ""))
