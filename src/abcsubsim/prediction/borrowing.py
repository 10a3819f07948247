"""What a new event takes from those that were fitted: the values that are per event, and the errors."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.prediction.error_growth import fit_error_growth
from abcsubsim.store.stored import Fit, StoredRun
from abcsubsim.study.events import Channel, Event, weight_name
from abcsubsim.study.sharing import unknowns_of


@dataclass(frozen=True)
class Lender:
    """A run, with the event that is to be followed first. The others give what it lacks."""

    stored: StoredRun
    like: str | None

    @property
    def fits(self) -> list[tuple[Event, Fit]]:
        return sorted(self.stored.fits, key=lambda each: each[0].title != self.like)

    def names_for(self, event: Event) -> dict[str, str]:
        """The run's name for each parameter of the event that some fitted event has."""
        renamed = self.stored.specification.per_event
        names = {
            own: name
            for fitted, _ in reversed(self.fits)
            for own, name in renamed.get(fitted.title, {}).items()
        }
        names = {own: names.get(own, own) for own in self.stored.specification.ranges}
        for fitted, _ in reversed(self.fits):
            theirs = {own: renamed.get(fitted.title, {}).get(own, own) for own in unknowns_of(fitted)}
            supports = event.excitation.loading.supports or ()
            if set(supports) == set(fitted.excitation.loading.supports or ()):
                names |= {weight_name(each): theirs[weight_name(each)] for each in supports}
            for channel in event.channels:
                if (column := _column_of(channel, fitted)) is not None:
                    pairs = (
                        (channel.parameter(kind), fitted.channels[column].parameter(kind))
                        for kind in channel.settings
                    )
                    names |= {own: theirs[their] for own, their in pairs if their in theirs}
        return names

    def error_sd(self, channel: Channel, size: Floats, dt: float) -> Floats:
        """At each time of a response of this size. NaN if no fitted event has measured that channel.

        Of a series of cyclic tests each is as likely to resemble the next, so their variances are averaged.
        """
        sds = (
            fit_error_growth(event.times, event.values[:, column], fit.response[:, column]).sd(size, dt)
            for event, fit in self.fits
            if (column := _column_of(channel, event)) is not None
            and np.isfinite(event.values[:, column]).any()
        )
        used = list(islice(sds, None if self.stored.specification.specimen else 1))
        return np.sqrt(np.mean(np.square(used), axis=0)) if used else np.full_like(size, np.nan)


def _column_of(channel: Channel, event: Event) -> int | None:
    """Of the same sensor: the one of that name, or else the only one that reads the same thing."""
    alike = [
        column
        for column, other in enumerate(event.channels)
        if (other.quantity, other.story, other.unit) == (channel.quantity, channel.story, channel.unit)
    ]
    named = [column for column in alike if event.channels[column].name == channel.name]
    return next(iter(named or (alike if len(alike) == 1 else ())), None)
