"""Progress on standard error: a live bar on a terminal, and plain lines anywhere else."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import rich.progress

# On a terminal most lines pass through the bar. These stay on the screen.
_LASTING = ("resuming", "starting afresh", "expect", "finished", "failed", "warning")
_ENDING = ("finished", "failed", "resuming with the finished")
_MOST_LINES = 12


class PlainLines:
    def say(self, subject: str, line: str) -> None:
        click.echo(f"{subject}: {line}", err=True)

    def advance(self) -> None:
        """A log has no bar to move."""


class LiveBar(PlainLines):
    """One bar for the whole, and under it the latest line of each run that is under way."""

    def __init__(self, display: "rich.progress.Progress", steps: int) -> None:
        self._display = display
        self._task = display.add_task("starting", total=steps)
        self._latest: dict[str, str] = {}
        self._last_subject = ""

    def say(self, subject: str, line: str) -> None:
        text, self._last_subject = f"{subject}: {line}", subject
        if line.startswith(_LASTING):
            self._display.console.print(text, markup=False, emoji=False, highlight=False, soft_wrap=True)
        else:
            self._latest[subject] = text
        if line.startswith(_ENDING):
            self._latest.pop(subject, None)
        self._show()

    def advance(self) -> None:
        self._latest.pop(self._last_subject, None)
        self._display.advance(self._task)

    def _show(self) -> None:
        self._display.update(self._task, description="\n".join(list(self._latest.values())[:_MOST_LINES]))


@contextmanager
def show_progress(steps: int) -> Iterator[PlainLines]:
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield PlainLines()
        return
    with _live_display() as display:
        yield LiveBar(display, steps)


def _live_display() -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    line = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    return progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(bar_width=12),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left:"),
        progress.TimeRemainingColumn(compact=True),
        progress.TextColumn("{task.description}", markup=False, table_column=line),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=86_400,  # A step is a whole run, which may take hours.
        expand=True,
        redirect_stdout=sys.stdout.isatty(),
    )
