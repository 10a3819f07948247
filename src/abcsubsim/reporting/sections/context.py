"""What the sections share: the finished models in rank order, and the names and units they are shown with."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from abcsubsim.inference.comparing.comparison import LIMIT, Comparison, ModelResult
from abcsubsim.inference.comparing.standings import Standing, ranking
from abcsubsim.inference.comparing.verdict import NO_FIT, UNFINISHED
from abcsubsim.prediction.widening import Widening, widening
from abcsubsim.reporting.markup.page import folded, paragraph
from abcsubsim.reporting.plots.sheet import legible
from abcsubsim.reporting.units import DisplayUnit, display_unit
from abcsubsim.store.scores import Score
from abcsubsim.store.stored import StoredRun
from abcsubsim.study.events import Event

MOST_DRAWN_MODELS = 8


@dataclass(frozen=True)
class Context:
    comparison: Comparison
    observations: Event
    stored: dict[str, tuple[StoredRun, ...]]
    failures: dict[str, str]
    scores: tuple[Score, ...] = ()
    can_widen: bool = True
    """Whether the runs' draws tell what wider priors would do to the evidence."""

    @property
    def events(self) -> list[Event]:
        """Those that were fitted."""
        return self.first_run(self.models[0]).events

    @cached_property
    def widenings(self) -> dict[str, Widening]:
        """By model; none unless there is a ranking in the limit to put to the test."""
        comparison = self.comparison
        if len(self.models) < 2 or comparison.basis != LIMIT or comparison.verdict in (NO_FIT, UNFINISHED):
            return {}
        if not self.can_widen or not all(self.first_run(model).is_defined for model in self.models):
            return {}
        found = {
            model.name: widening(self.first_run(model).specification, model, self.comparison)
            for model in self.models
        }
        return found if all(math.isfinite(each.change) for each in found.values()) else {}

    @cached_property
    def standings(self) -> list[Standing]:
        return ranking(self.comparison)

    @cached_property
    def models(self) -> list[ModelResult]:
        """Best first."""
        return [self.comparison[standing.name] for standing in self.standings]

    @property
    def drawn(self) -> list[ModelResult]:
        """The models that get figures."""
        return self.models[:MOST_DRAWN_MODELS]

    @property
    def label(self) -> str:
        return self.observations.label

    @cached_property
    def figure_names(self) -> dict[str, str]:
        places = {model.name: f"Model ranked {rank}" for rank, model in enumerate(self.models, start=1)}
        names = {name: legible(name, place, 18) for name, place in places.items()}
        return names if len(set(names.values())) == len(names) else places

    @cached_property
    def tolerance_unit(self) -> DisplayUnit:
        """Tolerances have the channels' unit, unless the channels differ in unit or in scale."""
        channels = [channel for event in self.events for channel in event.channels]
        if len({(channel.unit, channel.scale) for channel in channels}) > 1:
            return DisplayUnit("scaled")
        return display_unit(channels[0].unit, [model.own_tolerance for model in self.models])

    @property
    def has_emulated_runs(self) -> bool:
        return any(run.emulation for model in self.models for run in model.runs)

    def first_run(self, model: ModelResult) -> StoredRun:
        return self.stored[model.name][0]

    def model_by_model(self, blocks: Callable[[ModelResult], Sequence[str]]) -> list[Markup]:
        """Each model's blocks under its name. Only the first is unfolded."""
        return [
            folded(marked_name(model), blocks(model), opened=model is self.models[0]) for model in self.models
        ]

    def is_drawn(self, model: ModelResult) -> bool:
        return any(model is other for other in self.drawn)

    def undrawn_note(self) -> Markup:
        return left_out("models by rank", MOST_DRAWN_MODELS, len(self.models))


def marked_name(model: ModelResult) -> str:
    return f"{model.name} ⚠" if model.is_doubted else model.name


def left_out(things: str, shown: int, count: int) -> Markup:
    """Say so where the figures do not show everything."""
    return (
        paragraph(f"The figures show the first {shown} of {count} {things}.", "note")
        if count > shown
        else Markup()
    )
