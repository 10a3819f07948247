"""A reason for doubt, as data: it can be ranked and merged, and becomes a sentence when it is shown."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from typing import Any, Self


class Gravity(IntEnum):
    NOTICE = 1
    """Worth knowing. No number is in doubt."""
    CAUTION = 2
    """A number rests on something that the reader should check."""
    SERIOUS = 3
    """A number is probably off by more than its error."""
    VOID = 4
    """The answer should not be used."""


class Scope(StrEnum):
    """The numbers that a finding concerns."""

    ALL = "all"
    PLAIN = "plain"
    ROBUST = "robust"


@dataclass(frozen=True)
class Finding:
    """Define one beside the check that raises it, and give it its figures with `of`."""

    kind: str
    gravity: Gravity
    wording: str
    """A format string over `figures`. It is stored with them, so a later release needs no list of kinds."""
    figures: dict[str, float | str] = field(default_factory=dict)
    """One named `next_step`, in a finding of a comparison, is what the verdict advises."""
    lead: str = ""
    """Words that come first, such as the model that it is about."""
    scope: str | None = None
    """A `Scope`. None where the finding does not say, as in what an earlier release stored."""

    def of(self, **figures: float | str) -> Self:
        return replace(self, figures=figures)

    def after(self, lead: str) -> Self:
        return replace(self, lead=lead + self.lead)

    @property
    def identity(self) -> tuple[str, ...]:
        """Equal for findings that differ only in their numbers."""
        return self.kind, *(str(each) for _, each in sorted(self.figures.items()) if isinstance(each, str))

    @property
    def is_warning(self) -> bool:
        return self.gravity > Gravity.NOTICE

    @property
    def labelled(self) -> str:
        return f"{'Warning' if self.is_warning else 'Notice'}: {self}"

    def __str__(self) -> str:
        return self.lead + self.wording.format(**self.figures)

    @classmethod
    def from_sentence(cls, sentence: str) -> Self:
        """For what an earlier release stored, or a user's simulator says."""
        kind = " ".join(word for word in sentence.split() if not word.lstrip("(-")[:1].isdigit())
        return cls(kind, Gravity.CAUTION, sentence.replace("{", "{{").replace("}", "}}"))


class _Shown(tuple[str, ...]):
    """Sentences that came from findings, which `dataclasses.replace` hands back unchanged."""


class Sentences:
    """The field `warnings` of a dataclass, after its field `findings`: all but the notices, as sentences.

    Other sentences that are given for it take the place of the findings.
    """

    def __get__(self, holder: Any, kind: Any = None) -> tuple[str, ...]:
        return _Shown(str(each) for each in (() if holder is None else holder.findings) if each.is_warning)

    def __set__(self, holder: Any, sentences: Iterable[str]) -> None:
        if not isinstance(sentences, _Shown) and (given := tuple(sentences)) != holder.warnings:
            object.__setattr__(holder, "findings", tuple(map(Finding.from_sentence, given)))
