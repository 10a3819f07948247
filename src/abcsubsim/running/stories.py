"""What a study of modes says: whether its models fit, and which story changed.

A model stands for a story if `loss_N` is its only loss that is free.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing.adequacy import POOR_FIT
from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.inference.comparing.wording import listed
from abcsubsim.inference.models.repeated_errors import USUAL_FACTOR, log_likelihood_of_changes
from abcsubsim.store.stored import StoredRun
from abcsubsim.structures.building_modes import LOSS, WEATHER
from abcsubsim.structures.pairing import assurance
from abcsubsim.study.kinds.built_in import BuildingModesSpecification
from abcsubsim.study.modes_model import MeasuredModes, ModesSimulator

_POOR_FREQUENCY, _POOR_ASSURANCE = 0.15, 0.7
_CONTENDER = 0.05
# A second story must gain more than its choice and its loss cost, and lose enough to matter. A smaller loss
# is what masses that are a little off can feign.
_SECOND_NATS, _LEAST_LOSS, _LEAST_SHARE = 8.0, 0.05, 0.4
_STEP = 0.01

_MISMATCH = replace(
    POOR_FIT,
    wording="No model fits: the best misses the mode at {hertz:.3g} Hz by {percent:.0f} % in frequency"
    "{shape}.",
)
_CHECK_THE_MODES = (
    "Check the floors of the sensors, and that each points the same way. Delete the rows of modes that "
    "twist, or that sway the other way."
)
_UNEXPLAINED = replace(
    POOR_FIT,
    wording="No single story explains the change: the best model leaves {ratio:.0f} times the stated errors.",
)
_TWO_STORIES = replace(
    POOR_FIT,
    wording="No single story explains the change. Stories {first} and {second} together fit far better.",
)
_WHOLE = replace(
    POOR_FIT,
    wording="No single story explains the change: the whole building's stiffness moved by "
    "{percent:+.0f} %, which is too much for the weather.",
)
_SEVERAL = "Add a model with a `loss` for each of several stories, or with `per_story: true`, and run again."
_ALIKE = Finding(
    "stories alike",
    Gravity.CAUTION,
    "These sensors cannot tell stories {stories} apart: a change in any of them explains the modes.",
)
_CHANGED = Finding(
    "one story", Gravity.NOTICE, "A change of mass or of a sensor near story {story} could look the same."
)


class Story(NamedTuple):
    story: int
    model: str
    probability: float
    """That it changed, and no other."""
    loss: float
    """The share of its stiffness, if so. A gain is negative."""
    loss_low: float
    loss_high: float


def stories_of(comparison: Comparison) -> list[Story]:
    stories = []
    for model in comparison.models:
        losses = [each for each in model.quoted_parameters if each.name.startswith(LOSS)]
        if len(losses) == 1 and (own := re.fullmatch(f"{LOSS}_([0-9]+)", (loss := losses[0]).name)):
            stories.append(
                Story(int(own[1]), str(model.name), model.weight, loss.median, loss.low, loss.high)
            )
    return sorted(stories)


def about_modes(comparison: Comparison, stored: Mapping[str, Sequence[StoredRun]]) -> Iterator[Finding]:
    best, stories = stored[comparison.best][0], stories_of(comparison)
    alike = [str(each.story) for each in stories if each.probability > _CONTENDER]
    whole = next(_about_the_weather(best), None) if stories else None
    if poor := next(_about_the_fit(best), None) or whole or next(_about_the_change(best, stories), None):
        yield poor
    elif len(alike) > 1 and sum(each.probability for each in stories) > 0.5:
        advice = "Inspect each of them. More modes, or sensors on the floors between them, would tell."
        yield _ALIKE.of(stories=listed(alike), next_step=advice)
    elif stories and (story := max(stories, key=lambda each: each.probability)).probability > 0.5:
        yield _CHANGED.of(story=str(story.story), next_step=f"Inspect story {story.story}.")


def _about_the_fit(best: StoredRun) -> Iterator[Finding]:
    for event, fit in best.fits:
        for measured, own in zip(event.values, fit.response, strict=True):
            error, alike = (
                abs(own[0] / measured[0] - 1),
                assurance(own[1:], measured[1:]) if len(own) > 2 else 1,
            )
            if error > _POOR_FREQUENCY or alike < _POOR_ASSURANCE:
                shape = f", and their shapes have a modal assurance of {alike:.2f}" * (len(own) > 2)
                yield _MISMATCH.of(
                    hertz=measured[0], percent=100 * error, shape=shape, next_step=_CHECK_THE_MODES
                )


def _about_the_weather(best: StoredRun) -> Iterator[Finding]:
    """A loss in many stories looks like weather that is far beyond its prior."""
    for finding in best.run.findings:
        if finding.kind == "prior tail" and (name := str(finding.figures["name"])).startswith(WEATHER):
            factor = float(best.run.best[best.run.names.index(name)])
            yield _WHOLE.of(percent=100 * (factor - 1), next_step=_SEVERAL)


def _about_the_change(best: StoredRun, stories: Sequence[Story]) -> Iterator[Finding]:
    """A score test: the best fit takes a Gauss-Newton step with each further story's loss set free."""
    if not stories or not isinstance(best.specification, BuildingModesSpecification):
        return
    values = dict(zip(best.run.names, best.run.best, strict=True))
    own = [name for name in values if name.startswith(LOSS)]
    if len(own) > 1 or LOSS in own:
        return
    losses = [f"{LOSS}_{story}" for story in range(1, best.specification.stories + 1)]
    others = [name for name in losses if name not in values and name not in best.specification.fixed_by_name]
    free = [*own, *(name for name in values if name.startswith(WEATHER)), *others]
    values |= dict.fromkeys(others, 0.0)
    draws = {
        name: value + _STEP * np.array([each == name for each in ("", *free)])
        for name, value in values.items()
    }
    measured = MeasuredModes(best.events)
    widened = replace(best.specification, ranges=best.specification.ranges | dict.fromkeys(others, (0, 0)))
    simulator = ModesSimulator.of(widened, measured)
    modes = simulator.split(simulator(draws))
    residuals = measured.residuals(measured.paired(modes, measured.pairing([each[:1] for each in modes])))
    changes = np.hstack(
        [errors.changes(each) for errors, each in zip(measured.errors, residuals, strict=True)]
    )
    slopes, repeats = (changes[0] - changes[1:]).T / _STEP, sum(errors.repeats for errors in measured.errors)

    def refitted(names: list[str]) -> tuple[float, dict[str, float]]:
        columns = slopes[:, [free.index(name) for name in names]]
        step = np.linalg.lstsq(columns, changes[0])[0]
        after = {name: values[name] + each for name, each in zip(names, step, strict=True)}
        return float(np.sum((changes[0] - columns @ step) ** 2)), after

    fitted = [name for name in free if name not in others]
    if (spare := repeats - len(fitted)) < 2:
        return
    left = refitted(fitted)[0]
    if own and others:
        squares, after, second = min(
            ((*refitted([*fitted, name]), name) for name in others), key=lambda each: each[0]
        )
        gain = log_likelihood_of_changes(squares, spare) - log_likelihood_of_changes(left, spare)
        least, most = sorted(abs(after[name]) for name in (own[0], second))
        if gain > _SECOND_NATS and least > max(_LEAST_LOSS, _LEAST_SHARE * most):
            first, other = sorted(int(name.rpartition("_")[2]) for name in (own[0], second))
            yield _TWO_STORIES.of(first=str(first), second=str(other), next_step=_SEVERAL)
    if (ratio := float(np.sqrt(left / spare))) > 1.5 * USUAL_FACTOR:
        yield _UNEXPLAINED.of(ratio=ratio, next_step=f"{_SEVERAL} Or the masses or the sensors have changed.")
