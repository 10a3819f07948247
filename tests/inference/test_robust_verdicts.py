"""The robust verdict and its intervals, over many data sets with a known truth."""

import numpy as np
import pytest
from support.model_error import one_story, two_stories

from abcsubsim import select

pytestmark = pytest.mark.slow
DATA_SETS = 30
STRUCTURES = pytest.mark.parametrize("make", [one_story, two_stories])


def trial(structure, row, laws, number):
    data = structure.measure(row, np.random.default_rng([number, *row.encode()]))
    result = select({law: structure.model(law, data) for law in laws}, seed=number)
    true, first, last = (
        result["bilinear" if row == "bilinear" else "linear"],
        result[laws[0]],
        result[laws[-1]],
    )
    k = true.parameters[0]
    leads = last.robust_log_evidence - first.robust_log_evidence, last.log_evidence - first.log_evidence
    return *leads, k.robust_mean, k.robust_low, k.robust_high, k.low, k.high, true.effective_count


@STRUCTURES
@pytest.mark.parametrize("row", ["missed input", "missed mode", "bilinear"])
def test_the_verdict_and_the_interval_hold_under_model_error(make, row):
    structure = make()
    k = structure.truth["stiffness"]
    trials = [trial(structure, row, ("linear", "bilinear"), number) for number in range(DATA_SETS)]
    lead, plain_lead, mean, low, high, plain_low, plain_high, count = np.array(trials).T
    covered, plainly = np.sum((low < k) & (k < high)), np.sum((plain_low < k) & (k < plain_high))
    width = np.median(high - low) / (2 * 1.96 * np.sqrt(np.mean((mean - k) ** 2)))
    print(f"\n{make.__name__}, {row}: leads {np.sum(lead > 5)} (plain {np.sum(plain_lead > 5)}), ", end="")
    print(
        f"covered {covered} (plain {plainly}), width {width:.2f}, counts {np.percentile(count, [16, 50, 84])}"
    )
    assert np.sum(lead > 5) >= 28 if row == "bilinear" else np.sum(lead > 5) <= 1
    assert covered >= 25 and width <= 2
    assert plainly < 25  # The control: the plain posterior fails the same test.


@STRUCTURES
def test_without_model_error_the_interval_is_no_wider(make):
    trials = [trial(make(), "no error", ("linear",), number) for number in range(DATA_SETS)]
    _, _, _, low, high, plain_low, plain_high, count = np.array(trials).T
    print(f"\n{make.__name__}: the count is full in {np.sum(count == count.max())}")
    assert np.median(high - low) <= 1.1 * np.median(plain_high - plain_low)
