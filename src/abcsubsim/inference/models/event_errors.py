"""The profile likelihood of several events, with an unknown error variance for each, or one for all."""

from collections.abc import Sequence

import numpy as np

from abcsubsim.arrays import Floats, Integers
from abcsubsim.inference.models.error_models import WhiteErrors

Block = tuple[slice, slice]


def blocks_of(shapes: Sequence[tuple[int, ...]]) -> list[Block]:
    """Where each event lies in a table that stacks them in time, each in columns of its own."""
    ends = np.cumsum([(0, 0), *shapes], axis=0).tolist()
    return [(slice(a[0], b[0]), slice(a[1], b[1])) for a, b in zip(ends, ends[1:], strict=False)]


def stacked(tables: Sequence[Floats], elsewhere: float = np.nan) -> Floats:
    """That table, from arrays whose last two axes are (times, channels)."""
    blocks = blocks_of([table.shape[-2:] for table in tables])
    whole = np.full((*tables[0].shape[:-2], *(each.stop for each in blocks[-1])), elsewhere)
    for table, block in zip(tables, blocks, strict=True):
        whole[..., block[0], block[1]] = table
    return whole


class EventErrors(WhiteErrors):
    """Each event has an error model of its own, and each one's level σ̂ₑ is profiled out.

    The likelihood Π (2πe·σ̂ₑ²)^(−nₑ/2) is that of one level σ̂ = Π σ̂ₑ^(nₑ/n). Multiplying each event's
    residuals by σ̂/σ̂ₑ gives them that RMS, and has determinant 1.
    """

    def __init__(self, data: Floats, parts: Sequence[WhiteErrors]) -> None:
        super().__init__(data, None, is_series=parts[0].is_series)
        self.parts = tuple(parts)
        self.blocks = blocks_of([part.data.shape for part in parts])
        self.weights = stacked([part.weights for part in parts], 0.0)
        self.error_model = parts[0].error_model
        self.is_sum_of_squares = len(parts) == 1 and parts[0].is_sum_of_squares

    @property
    def counts(self) -> Integers:
        return np.array([part.count for part in self.parts])

    def weighted(self, responses: Floats) -> Floats:
        pieces = zip(self.parts, self.responses_by_event(responses), strict=True)
        return np.hstack([part.weighted(piece) for part, piece in pieces])

    def whitened(self, responses: Floats) -> Floats:
        return self.levelled(self.by_event(responses))

    def by_event(self, responses: Floats) -> list[Floats]:
        pieces = zip(self.parts, self.responses_by_event(responses), strict=True)
        return [part.whitened(piece) for part, piece in pieces]

    def levelled(self, residuals: Sequence[Floats]) -> Floats:
        if len(residuals) == 1:
            return residuals[0]
        with np.errstate(all="ignore"):
            squares = np.array([np.einsum("ij,ij->i", each, each) for each in residuals])
            factors = self.level(squares) / np.sqrt(squares / self.counts[:, None])
            return np.hstack(
                [each * factor[:, None] for each, factor in zip(residuals, factors, strict=True)]
            )

    def level(self, squares: Floats) -> Floats:
        """σ̂ of each draw, from its sums of squares (events, draws). Infinite where one is not finite."""
        with np.errstate(all="ignore"):
            logs = sum(n * np.log(each / n) for n, each in zip(self.counts, squares, strict=True))
            return np.fmin(np.exp(logs / (2 * self.count)), np.inf)

    def correlation(self, residuals: Floats) -> Floats:
        """The mean of the events' coefficients."""
        counts = [part.count for part in self.parts]
        pieces = zip(self.parts, np.split(residuals, np.cumsum(counts)[:-1], axis=1), strict=True)
        return np.average([part.correlation(piece) for part, piece in pieces], axis=0, weights=counts)

    def responses_by_event(self, responses: Floats) -> list[Floats]:
        tables = responses.reshape(len(responses), *self.data.shape)
        return [tables[:, rows, columns] for rows, columns in self.blocks]


class RelativeErrors(EventErrors):
    """One level for all events, as a share of each one's RMS. A sampler sees them as a single event.

    With a level for each, the likelihood gains without bound from fitting the cleanest at the others' cost.
    """

    def __init__(self, data: Floats, parts: Sequence[WhiteErrors]) -> None:
        super().__init__(data, parts)
        sizes = [np.sqrt(np.mean(part.weighted(0 * part.data[None]) ** 2)) or 1.0 for part in parts]
        logs = np.log(sizes)
        # Their determinant is 1.
        self._factors = np.exp(np.average(logs, weights=[part.count for part in parts]) - logs)
        self.weights = stacked(
            [by * part.weights for by, part in zip(self._factors, parts, strict=True)], 0.0
        )

    @property
    def counts(self) -> Integers:
        return np.array([self.count])

    def weighted(self, responses: Floats) -> Floats:
        return super().weighted(responses) * np.repeat(self._factors, [part.count for part in self.parts])

    def by_event(self, responses: Floats) -> list[Floats]:
        return [self.levelled(super().by_event(responses))]

    def levelled(self, residuals: Sequence[Floats]) -> Floats:
        if len(residuals) == 1:
            return residuals[0]
        with np.errstate(all="ignore"):
            return np.hstack([by * each for by, each in zip(self._factors, residuals, strict=True)])

    def level(self, squares: Floats) -> Floats:
        with np.errstate(all="ignore"):
            total = sum(by**2 * each for by, each in zip(self._factors, squares, strict=True))
            return np.fmin(np.sqrt(total / self.count), np.inf)
