"""The search for flaws, in its order, and what the user is told of each."""

from dataclasses import dataclass, field

import numpy as np

from abcsubsim.arrays import Booleans, Floats, Integers
from abcsubsim.cyclic.path import turning_rows
from abcsubsim.cyclic.screening.endings import last_gauged_row, last_whole_row, stuck_from
from abcsubsim.cyclic.screening.gaps import Gap, Kind, find_gaps
from abcsubsim.cyclic.screening.rows import Spans, listing, within
from abcsubsim.cyclic.screening.steps import Norms
from abcsubsim.cyclic.screening.strays import FEW_ROWS, marks, padding, stray_displacements, stray_forces
from abcsubsim.errors import InputError

LEAST_ROWS = 20
# A wild row hides milder ones.
_PASSES = 5
_OVERRIDE = "To choose the rows yourself, give --rows"
_FRACTURE = "The specimen fractures: it loses much of its strength at once, and never regains it."
_GAUGE_OFF = "The gauge comes off or sticks: the displacement stops following the force, for good."
_BREAKS = {
    Kind.RESTART: "row {after} jumps back to the start, so the file seems to hold two tests.",
    Kind.BREAK: "the record jumps between rows {before} and {after}, in a way that no specimen does. "
    "Rows may be missing, a sensor reset, or two tests joined.",
    Kind.PATH_LOST: "the displacement is missing or false between rows {before} and {after}, where it turns "
    "back, so that peak is unknown.",
}
# If a break leaves less than this share of the travel after it, the test is fitted up to there.
_REMNANT = 0.1


@dataclass
class Screened:
    """NaN stands for each value that is not to be used."""

    x: Floats
    f: Floats
    numbers: Integers
    flaws: list[tuple[str, Integers]] = field(default_factory=list)
    """A notice with a place for its rows, and their positions."""
    jumps: list[int] = field(default_factory=list)
    """The rows after which the path was not measured, up to the next row."""

    @property
    def notices(self) -> list[str]:
        texts = (text.format(listing(self.numbers, rows)) for text, rows in self.flaws if len(rows))
        return [text[0].upper() + text[1:] for text in texts]

    @property
    def rows(self) -> Integers:
        """Those on the path."""
        return np.flatnonzero(~np.isnan(self.x))

    @property
    def whole(self) -> Booleans:
        return ~np.isnan(self.x + self.f)

    @property
    def norms(self) -> Norms:
        if (count := self.whole.sum()) < LEAST_ROWS:
            found = "".join(f". {notice.removesuffix('.')}" for notice in self.notices)
            raise InputError(f"only {count} rows hold both values, and a fit needs {LEAST_ROWS}{found}")
        return Norms.of(self.x[self.rows], self.f[self.rows])

    def path(self) -> tuple[Floats, Floats]:
        """With a point that has no force in each jump, so that none is interpolated there."""
        rows = self.rows
        x, f, after = self.x[rows], self.f[rows], np.searchsorted(rows, self.jumps, side="right")
        after = after[(after > 0) & (after < len(rows))]
        return np.insert(x, after, (x[after - 1] + x[after]) / 2), np.insert(f, after, np.nan)

    def leave_out(self, values: Floats, rows: Integers, notice: str) -> None:
        values[rows] = np.nan
        self.flaws.append((notice, rows))

    def end_at(self, row: int, notice: str) -> None:
        """What was wrong with later rows no longer matters."""
        self.x[row + 1 :] = np.nan
        self.flaws = [(text, rows[rows <= row]) for text, rows in self.flaws]
        notice = f"{notice} The fit ends at row {self.numbers[row]}, and leaves out {{}}. {_OVERRIDE}."
        self.flaws.append((notice, np.arange(row + 1, len(self.x))))


def _as_given(x: Floats, f: Floats, numbers: Integers) -> Screened:
    """With nothing left out but what is missing."""
    test = Screened(x.copy(), f.copy(), numbers)
    test.flaws = [
        ("There is no displacement in {}, so the path leaves that out.", np.flatnonzero(np.isnan(x))),
        (
            "There is no force in {}. The path still goes through the displacement there.",
            np.flatnonzero(np.isnan(f) & ~np.isnan(x)),
        ),
    ]
    return test


def screen(x: Floats, f: Floats, numbers: Integers, labelled: Integers) -> Screened:
    """Takes a force that rises with the displacement. Refuses a test whose path cannot be known."""
    test = _as_given(x, f, numbers)
    test.f[labelled] = np.nan
    test.leave_out(test.x, labelled, "A label, such as Max, marks {} as no part of the test: left out.")
    for name, values in (("displacement", test.x), ("force", test.f)):
        marked = np.flatnonzero(marks(values))
        mark = f"{values[marked[0]]:g}" if marked.size else ""
        notice = f"The {name} reads {mark} in {{}}, a logger's mark for a missing value: left out."
        test.leave_out(values, marked, notice)
    _refuse_cloud(test)
    rows = test.rows
    if count := padding(test.x[rows], test.f[rows], test.norms):
        test.leave_out(test.x, rows[-count:], "The zeros in {} are padding: left out.")
    _leave_out_strays(test, "displacement")
    rows = test.rows
    if (still := stuck_from(test.x[rows], test.f[rows], test.norms)) is not None:
        _end_with_gauge(test, rows[: still + 1])
    _leave_out_strays(test, "force")
    rows, norms = test.rows, test.norms
    if (last := last_whole_row(test.x[rows], test.f[rows], norms)) is not None:
        test.end_at(int(rows[last]), _FRACTURE)
    _cross(test, find_gaps(test.x, test.f, test.norms))
    return test


def as_chosen(x: Floats, f: Floats, numbers: Integers, labelled: Integers, spans: Spans) -> Screened:
    """The user's rows, whatever is wrong with them. A notice names those that `screen` would leave out."""
    chosen = within(numbers, spans)
    test = _as_given(np.where(chosen, x, np.nan), f, numbers)
    if (count := test.whole.sum()) < LEAST_ROWS:
        raise InputError(
            f"--rows leaves {count} rows with both values, and a fit needs {LEAST_ROWS}. The test is in rows "
            f"{numbers[0]} to {numbers[-1]}"
        )
    test.flaws = [(text, rows[chosen[rows]]) for text, rows in test.flaws]
    test.flaws.insert(0, ("As --rows says, the fit takes {}.", np.flatnonzero(chosen)))
    test.jumps = np.flatnonzero(chosen[:-1] & ~chosen[1:]).tolist()
    try:
        doubted = test.whole & ~screen(test.x, test.f, numbers, labelled).whole
        doubt = "Only --rows keeps {}: without it, they would be left out as flawed."
    except InputError as error:
        doubted, doubt = test.whole, f"Only --rows lets this be fitted: {str(error).partition('. ')[0]}."
    test.flaws.append((doubt, np.flatnonzero(doubted)))
    return test


def _refuse_cloud(test: Screened) -> None:
    """In a path, it takes more than a row or two to cross a quarter of the range and to turn back."""
    x, f = test.x[test.whole], test.f[test.whole]
    for name, values, other in (("displacement", x, f), ("force", f, x)) if len(x) >= LEAST_ROWS else ():
        lengths = np.diff(turning_rows(values, float(np.ptp(np.quantile(values, [0.02, 0.98]))) / 4))
        # A push is in order too, but it starts unloaded.
        is_sorted = len(turning_rows(other)) == 2 and abs(f[0]) > np.abs(f).max() / 4 and len(lengths) > 4
        if is_sorted or lengths[lengths <= 2].sum() > max(len(values) / 5, 10):
            raise InputError(
                f"the rows are a cloud of points, not a path: the {name} leaps back and forth. They may be "
                "sorted, out of order, or only the peaks. Give every row, in the order in "
                f"which it was measured. {_OVERRIDE}"
            )


def _leave_out_strays(test: Screened, name: str) -> None:
    is_force = name == "force"
    values, other, find = (
        (test.f, test.x, stray_forces) if is_force else (test.x, test.f, stray_displacements)
    )
    before = np.flatnonzero(~np.isnan(values + test.x))
    for _ in range(_PASSES):
        rows = test.rows
        if not (strays := find(test.x[rows], test.f[rows], test.norms)).any():
            break
        values[rows[strays]] = np.nan
    gone, left = before[np.isnan(values[before])], before[~np.isnan(values[before])]
    last = int(left.max(initial=-1))
    test.flaws.append((f"The {name} has a spike or a dropout in {{}}: left out.", gone[gone < last]))
    tail = gone[gone > last]
    if len(tail) <= FEW_ROWS or len(np.unique(other[tail])) <= 2:
        notice = f"At the end the {name} jumps away, as in a collapse or a summary: {{}} left out."
        test.leave_out(test.x, tail, notice)
    elif is_force:
        test.end_at(last, "The force stops for good: the specimen fractures, or the load cell fails.")
    else:
        _end_with_gauge(test, left)


def _end_with_gauge(test: Screened, rows: Integers) -> None:
    test.end_at(int(rows[last_gauged_row(test.x[rows], test.f[rows], test.norms)]), _GAUGE_OFF)


def _cross(test: Screened, gaps: list[Gap]) -> None:
    rows, norms = test.rows, test.norms
    turns = rows[turning_rows(test.x[rows], norms.displacement_limit)]
    travel = np.append(0, np.cumsum(np.abs(np.diff(test.x[turns]))))
    passed = []
    for gap in gaps:
        before, after = test.numbers[[gap.before, gap.after]]
        if gap.kind in _BREAKS:
            cause = _BREAKS[gap.kind].format(before=before, after=after)
            if np.interp(gap.after, turns, travel) < (1 - _REMNANT) * travel[-1]:
                raise InputError(f"{cause} Give --rows :{before} to fit up to there, or choose other rows")
            test.end_at(gap.before, cause)
            break
        # Where the force is level across a jump, its two ends say what lies between.
        if (
            gap.kind is Kind.PEAK_LOST
            or not abs(test.f[gap.after] - test.f[gap.before]) < norms.force_limit / 2
        ):
            test.jumps.append(gap.before)
        if gap.kind is Kind.PEAK_LOST:
            following = turns[turns > gap.after + FEW_ROWS // 2]
            branch = np.arange(gap.after, following[0] + 1 if following.size else rows[-1] + 1)
            notice = "A peak was not measured, so the branch after it is followed but not fitted: {}."
            test.leave_out(test.f, branch, notice)
        elif gap.after == gap.before + 1:
            passed.append(gap.after)
    notice = "The displacement jumps ahead at {}. If the gauge slipped, end the fit there with --rows."
    test.flaws.append((notice, np.array(passed)))
