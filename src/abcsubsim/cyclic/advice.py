"""Which material to take, if any, and what the tests leave open about it."""

import math
from collections.abc import Sequence

from abcsubsim.cyclic.characteristics import SUMMARY, Tables
from abcsubsim.cyclic.population.pooled import PooledResult
from abcsubsim.cyclic.twins import Material
from abcsubsim.inference.comparing.adequacy import POOR_CYCLIC_ERROR, worst_error
from abcsubsim.inference.comparing.comparison import Comparison, ModelResult
from abcsubsim.inference.comparing.standings import ranking
from abcsubsim.inference.comparing.verdict import (
    NO_FIT,
    TOO_CLOSE,
    UNFINISHED,
    error_text,
    failed_predictions,
)
from abcsubsim.reporting.markup.formatting import listed, percent_text, rounded_text
from abcsubsim.running.outcome import LEFT_OUT


def objection(comparison: Comparison, model: ModelResult) -> str:
    """Why this model's material is not advised, to follow its name. Empty if nothing speaks against it."""
    error = f"has an error of {error_text(comparison, model)}"
    if comparison.verdict == NO_FIT or worst_error(model.runs) > POOR_CYCLIC_ERROR:
        return f"{error}, which is too large to describe the test"
    if missed := failed_predictions(model, comparison):
        return f"{error} where it was fitted, but fails to predict {listed(missed)}"
    return ""


def material_error(comparison: Comparison, model: ModelResult) -> str:
    """Of the very material that is exported."""
    if not isinstance(model, PooledResult):
        return error_text(comparison, model)
    least, most = (percent_text(pick(model.median_errors)) for pick in (min, max))
    return f"{least} to {most} on the tests, as the median specimen"


def advice(comparison: Comparison, materials: Sequence[Material]) -> list[str]:
    winner = comparison[ranking(comparison)[0].name]
    if not materials:
        return [f"The best law, {winner.name}, has no OpenSees twin, and nor has any other here."]
    best = materials[0]
    if against := objection(comparison, best.model):
        which = "the best" if best.model is winner else "the best that has an OpenSees twin"
        return [f"No material is advised: {which}, {best.type} ({best.model.name}), {against}."]
    error = f"with an error of {material_error(comparison, best.model)}"
    if comparison.verdict == UNFINISHED:
        lines = [
            f"The search is unfinished, so another law may prove better. The first material so far is "
            f"{best.type} ({best.model.name}), {error}: it is material 1 of the exports."
        ]
    elif best.model is winner:
        lines = [f"For OpenSees, take {best.type} ({winner.name}), {error}: it is material 1 of the exports."]
    else:
        lines = [
            f"The best law, {winner.name}, has no OpenSees twin. The best that has one is "
            f"{best.model.name}, as {best.type}, {error} against {percent_text(winner.relative_error)}: "
            "it is material 1 of the exports."
        ]
    if any(each.kind == LEFT_OUT.kind for each in comparison.findings):
        lines[0] += " But a law that failed was not compared, and may be better."
    if tests := [each.test for each in materials if each.test and each.model is best.model]:
        lines.append(
            f"Material 1 is for {tests[0]} only. Materials 1 to {len(tests)} are for {listed(tests)}."
        )
    if comparison.verdict == TOO_CLOSE:
        lines.append("The ranking is too close to call, so another law may do as well.")
    if loose := unidentified(best.model):
        lines.append(f"This test cannot identify its {listed(loose)}: other values fit as well.")
    lines += [
        f"{percent_text(each.left_out)} of the draws of {each.key} have no twin, and are left out."
        for each in materials
        if each.left_out
    ]
    return [*lines, about_draws(best.model)]


def about_yielding(tests: Sequence[Tables]) -> list[str]:
    """From the data alone: the range over both directions and all tests, if any has a yield point."""
    rows = [row for test in tests for row in test[SUMMARY] if math.isfinite(row["ductility"])]
    if not rows:
        return []

    def span(column: str, kind: str = "") -> str:
        ends = dict.fromkeys(
            rounded_text(pick(row[column] for row in rows), 3 if kind else 2) for pick in (min, max)
        )
        return f"{' to '.join(ends)} {rows[0].get(f'{kind}_unit', '')}".strip()

    least = "at least " * (not all(row["failed"] for row in rows))
    over = listed(
        ["both directions"] * any(test[SUMMARY][1:] for test in tests) + ["all tests"] * bool(tests[1:])
    )
    return [
        f"By equal energy (ASTM E2126), the measured yield point is {span('yield_force', 'force')}, at "
        f"{span('yield_displacement', 'displacement')}, and the ductility is {least}{span('ductility')}."
        + f" The ranges are over {over}."
        * bool(rows[1:])
    ]


def unidentified(model: ModelResult) -> list[str]:
    return [each.name for each in model.quoted_parameters if not each.identified]


def about_draws(model: ModelResult) -> str:
    """What `material_draws.json` leaves out."""
    own_error = f"the law's own error of {percent_text(model.relative_error)}"
    if isinstance(model, PooledResult):
        return f"The exported draws are new specimens. They leave out {own_error}."
    return (
        f"The exported draws show only what is unsure in the parameters. They leave out {own_error}, and "
        "the scatter between specimens, which fit --population gives."
    )
