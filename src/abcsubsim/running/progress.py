"""What long work reports to."""

from typing import Protocol


class Progress(Protocol):
    def say(self, subject: str, line: str) -> None:
        """One line about a model or a run."""

    def advance(self) -> None:
        """One more of them is done."""
