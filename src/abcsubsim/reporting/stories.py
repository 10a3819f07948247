"""Which story changed, in words and in a table."""

from collections.abc import Sequence

from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.inference.comparing.verdict import FAVOURED, TOO_CLOSE
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import probability_text
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.running.stories import Story, stories_of

_LEAST_SUSPECTED = 0.01  # The loss of a story that is cleared would be read as a finding.


def change_text(comparison: Comparison) -> str:
    """Empty unless the study asks which story changed, and has an answer."""
    if not (stories := stories_of(comparison)) or comparison.verdict not in (FAVOURED, TOO_CLOSE):
        return ""
    first, any_story = (
        max(stories, key=lambda each: each.probability),
        sum(each.probability for each in stories),
    )
    if first.model == comparison.verdict.model:
        verb, sign = ("lost", 1) if first.loss > 0 else ("gained", -1)
        low, high = sorted(100 * sign * each for each in (first.loss_low, first.loss_high))
        return (
            f"Story {first.story} has {verb} {100 * abs(first.loss):.0f} % of its stiffness "
            f"(95 % interval: {low:z.0f} to {high:z.0f} %)."
        )
    chance = probability_text(any_story).replace(">", "above").replace("<", "below")
    return f"The probability that one story has changed is {chance}."


def story_table(stories: Sequence[Story]) -> Table:
    rows: list[list[Cell]] = [
        [
            str(each.story),
            probability_text(each.probability),
            f"{100 * each.loss:z.0f} ({100 * each.loss_low:z.0f} to {100 * each.loss_high:z.0f})"
            if each.probability >= _LEAST_SUSPECTED
            else None,
        ]
        for each in reversed(stories)
    ]
    note = "A loss holds only if that story alone has changed. In brackets is its 95 % interval."
    columns = ["Story", "Probability", "Loss of stiffness (%)"]
    return Table(caption="Which story changed", columns=columns, rows=rows, notes=[note])
